"""What every golden model shares: channels, bypass, and state that outlives a call."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .parameters import MISSING, Parameters

Samples = NDArray[np.int64]
Floats = NDArray[np.float64]
P = TypeVar("P", bound=Parameters)


def quantised(p: Parameters, uv: Floats) -> Samples:
    """The nearest samples that the core can take."""
    limit = 1 << (p.width - 1)
    return np.rint(uv / p.lsb_uv).clip(-limit, limit - 1).astype(np.int64)


def check_inputs(p: Parameters, samples: ArrayLike, side: Mapping[str, ArrayLike]) -> None:
    """Refuse what the hardware could not take. `missing` may be left out."""
    shape, limit = np.shape(samples), 1 << (p.width - 1)
    if not set(p.side_signals) <= set(side) <= set(p.side_inputs):
        raise ValueError(f"this core's side inputs are {list(p.side_inputs)}, not {list(side)}")
    if shape[1:] != (p.channels,) and (len(shape), p.channels) != (1, 1):
        raise ValueError(f"expected samples by {p.channels} channels, not shape {shape}")
    for x in map(np.asarray, [samples, *(side[n] for n in p.side_signals)] if shape[0] else []):
        if x.dtype.kind not in "iu" or x.min() < -limit or x.max() >= limit:
            raise ValueError(f"samples must be integers from {-limit} to {limit - 1}")
    if MISSING in side and not np.isin(side[MISSING], (0, 1)).all():
        raise ValueError(f"{MISSING} must hold only True and False, or 1 and 0")


def _table(values: ArrayLike, shape: tuple[int, ...]) -> Samples:
    """`values` as samples by channels."""
    x = np.asarray(values, np.int64)
    return (x if x.shape == shape else np.broadcast_to(x, shape).copy()).reshape(shape[0], -1)


class GoldenModel(ABC, Generic[P]):
    """A core, bit for bit, from reset. Chunks give the same result as one call."""

    def __init__(self, parameters: P) -> None:
        self.parameters = parameters
        self._states: list[Any] = []
        self._recent = np.empty((0, parameters.channels), np.int64)

    @abstractmethod
    def _start(self, first_sample: int) -> Any:
        """One channel's state, as if its first sample had stood for ever."""

    @abstractmethod
    def _filter(self, state: Any, x: Samples, *side: Samples) -> Samples | tuple[Samples, ...]:
        """One channel's output, followed by its status outputs if it has any."""

    def process(self, samples: ArrayLike, bypass: ArrayLike = False, **side: ArrayLike) -> Samples:
        """The output for one channel's samples, or for samples by channels.

        `bypass` and the side inputs hold one value, or one for each sample. Unless `missing` is
        given, no sample is missing.
        """
        return self.ports(samples, bypass, **side)["sample"]

    def ports(
        self, samples: ArrayLike, bypass: ArrayLike = False, **side: ArrayLike
    ) -> dict[str, Samples]:
        """Like `process`, but gives `sample` and every status output, by name."""
        p, shape = self.parameters, np.shape(samples)
        names = ["sample", *p.status_outputs]
        check_inputs(p, samples, side)
        if not shape[0]:
            return {name: np.empty(shape, np.int64) for name in names}

        x = _table(samples, shape)
        inputs = [x, *(_table(side.get(name, 0), shape) for name in p.side_inputs)]
        if not self._states:
            self._states = [self._start(int(first)) for first in x[0]]
            self._recent = np.repeat(x[:1], p.latency, axis=0)

        by_channel = []
        for channel, state in enumerate(self._states):
            result = self._filter(state, *(np.ascontiguousarray(i[:, channel]) for i in inputs))
            by_channel.append(result if isinstance(result, tuple) else (result,))
        outputs = {
            name: (np.stack(port, axis=1) if p.channels > 1 else port[0]).reshape(shape)
            for name, port in zip(names, zip(*by_channel, strict=True), strict=True)
        }

        if np.any(bypass):
            delayed = np.concatenate([self._recent, x])[: len(x)].reshape(shape)
            outputs["sample"] = np.where(bypass, delayed, outputs["sample"])
        if p.latency:
            self._recent = np.concatenate([self._recent, x[-p.latency :]])[-p.latency :]
        return outputs
