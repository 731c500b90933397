"""What every golden model shares: channels, bypass, and state that outlives a call."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .parameters import MISSING, SLIPPED, Parameters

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
    """A core, bit for bit, from reset. Chunks give the same result as one call.

    Each channel has a state of its own. If the parameters are joint, one state serves them all.
    """

    def __init__(self, parameters: P) -> None:
        self.parameters = parameters
        self._states: list[Any] = []
        self._recent: list[Samples] = []
        self._next_channel = 0

    @abstractmethod
    def _start(self, first_sample: int) -> Any:
        """A state, as if its first channel's first sample had stood for ever."""

    def _join(self, state: Any, channel: int, first_sample: int) -> None:
        """Start one of the further channels of a joint state in the same way."""
        raise NotImplementedError

    @abstractmethod
    def _filter(self, state: Any, x: Samples, *side: Samples) -> Samples | tuple[Samples, ...]:
        """The output, followed by the status outputs if there are any.

        A joint state gets its channels' samples in turn. They may stop within a frame, so the
        state must remember which channel is next.
        """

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
        check_inputs(p, samples, side)
        if self._next_channel:
            raise ValueError(
                f"a chunk starts with channel 0, but channel {self._next_channel} is next; "
                "finish the rotation with step"
            )
        if not shape[0]:
            return {name: np.empty(shape, np.int64) for name in ["sample", *p.status_outputs]}

        inputs = [_table(v, shape) for v in [samples, *(side.get(n, 0) for n in p.side_inputs)]]
        bypassed = np.broadcast_to(np.asarray(bypass, bool), shape).reshape(shape[0], -1)
        size, ports = p.joint_channels, dict[str, list[Samples]]()
        for first in range(0, p.channels, size):
            in_turn = (table[:, first : first + size].ravel() for table in [bypassed, *inputs])
            for name, port in self._run(first, *in_turn).items():
                ports.setdefault(name, []).append(port.reshape(-1, size))
        return {
            name: (np.hstack(port) if port[1:] else port[0]).reshape(shape)
            for name, port in ports.items()
        }

    def step(
        self, sample: int, bypass: bool = False, last: bool | None = None, **side: int
    ) -> dict[str, int]:
        """One transfer: `sample`, every status output and `last`, for the channel that is next.

        `last` is the input's flag. Only `realign` reads it; unless it is given, it fits the count.
        """
        p, slipped = self.parameters, False
        check_inputs(p, [[sample] * p.channels], side)
        while True:
            channel, self._next_channel = self._next_channel, (self._next_channel + 1) % p.channels
            at_last = self._next_channel == 0
            stands_in = p.realigns and last is not None and bool(last) != at_last
            beside = side | {MISSING: stands_in or side.get(MISSING, 0)}
            inputs = np.array([[sample], *([beside[name]] for name in p.side_inputs)], np.int64)
            outputs = self._run(channel, np.array([bypass], bool), *inputs)
            if not stands_in:
                flags = {"last": int(at_last)} | ({SLIPPED: 1} if slipped else {})
                return {name: int(port[0]) for name, port in outputs.items()} | flags
            slipped = True

    def _run(
        self, first: int, bypass: NDArray[Any], x: Samples, *side: Samples
    ) -> dict[str, Samples]:
        """Samples for one state: of the channel `first`, or if joint, of each in turn from it."""
        p, size = self.parameters, self.parameters.joint_channels
        turns = {first + n: np.s_[n::size] for n in range(min(size, len(x)))}
        for channel, own in turns.items():
            if channel == len(self._recent):
                self._recent.append(np.repeat(x[own][:1], p.latency))
                if channel % size:
                    self._join(self._states[-1], channel, int(x[own][0]))
                else:
                    self._states.append(self._start(int(x[own][0])))

        result = self._filter(self._states[first // size], x, *side)
        ports = list(result) if isinstance(result, tuple) else [result]
        if p.realigns:
            ports.append(np.zeros_like(x))
        if bypass.any():
            unfiltered = np.empty_like(x)
            for channel, own in turns.items():
                unfiltered[own] = np.r_[self._recent[channel], x[own]][: len(x[own])]
            ports[0] = np.where(bypass, unfiltered, ports[0])
        if lag := p.latency:
            for channel, own in turns.items():
                self._recent[channel] = np.r_[self._recent[channel], x[own][-lag:]][-lag:]
        return dict(zip(["sample", *p.status_outputs], ports, strict=True))
