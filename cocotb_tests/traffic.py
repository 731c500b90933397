"""What a driver is asked to do to a core, what it sees, and what the core promises."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from humless.models.common.golden import Samples
from humless.models.common.parameters import MISSING, Parameters
from humless.models.common.timing import Timing


@dataclass(frozen=True)
class Contract(Timing):
    """A core's pins and timing, as `rtl.core.Filter` states them."""

    parameters: Parameters
    cycles: int
    first_cycles: int
    wake_cycles: int
    shared_cycles: int = 0
    first_shared_cycles: int = 0

    @property
    def inputs(self) -> dict[str, int]:
        """The pins that are taken with a sample, and their widths."""
        p = self.parameters
        last = {"s_axis_tlast": 1} if p.channels > 1 else {}
        side = {f"s_axis_{name}": bits for name, bits in p.side_input_bits.items()}
        return {"s_axis_tdata": p.width, "bypass": 1} | side | last

    @property
    def outputs(self) -> dict[str, int]:
        p = self.parameters
        last = {"m_axis_tlast": 1} if p.channels > 1 else {}
        return {"m_axis_tdata": p.width} | p.status_outputs | last

    def busy(self, samples: int) -> Samples:
        """The cycles that each sample after reset takes."""
        channels, cycles = self.parameters.channels, np.full(samples, self.cycles)
        cycles[::channels] += self.shared_cycles
        cycles[:channels] = self.first_cycles
        cycles[:1] = self.longest_cycles
        return cycles


class Traffic:
    """Samples by channels, and the manner in which they pass.

    The source presents transfer `n` `idle[n]` cycles after the one before it was taken, and the
    sink lets its output wait for `stall[n]` cycles. If `noise_seed` is not 0, pins that should not
    matter change at random. The driver runs for `cycles`: by default, time for every transfer.
    """

    def __init__(
        self,
        contract: Contract,
        samples: Samples,
        bypass: ArrayLike = False,
        side: Mapping[str, ArrayLike] | None = None,
        idle: ArrayLike = 0,
        stall: ArrayLike = 0,
        noise_seed: int = 0,
    ) -> None:
        self.contract = contract
        self.samples, self.bypass, self.side = samples, np.asarray(bypass, bool), side or {}
        self.idle = np.full(samples.size, idle, np.int64)
        self.stall = np.full(samples.size, stall, np.int64)
        self.noise_seed = noise_seed

        channels = contract.parameters.channels
        values = {
            "s_axis_tdata": samples,
            "bypass": self.bypass,
            "s_axis_tlast": np.arange(channels) == channels - 1,
            f"s_axis_{MISSING}": False,
            **{f"s_axis_{name}": beside for name, beside in self.side.items()},
        }
        self.inputs = np.empty((samples.size, len(contract.inputs)), np.int32)
        for column, pin in enumerate(contract.inputs):
            self.inputs[:, column] = np.broadcast_to(values[pin], samples.shape).ravel()

        held = contract.busy(samples.size) + self.stall
        # Cycles from each transfer's intake to the next one's.
        self.spacing = np.maximum(held[:-1], self.idle[1:] + 1)
        start = max(contract.wake_cycles, int(self.idle[0]))
        self.cycles = start + int(self.spacing.sum() + held[-1])


class Trace:
    """What a driver saw. Cycles count from the start of the traffic."""

    def __init__(self, contract: Contract, transfers: int) -> None:
        self._contract = contract
        self.outputs: NDArray[np.int32] = np.zeros((transfers, len(contract.outputs)), np.int32)
        self.taken_at = np.zeros(transfers, np.int64)
        self.offered_at = np.zeros(transfers, np.int64)
        self.taken = self.given = 0
        self.unsteady_at = -1
        """The first transfer whose output changed or vanished while it waited."""

    def ports(self) -> dict[str, Samples]:
        """Each output pin's values, with the samples signed."""
        columns = self.outputs[: self.given].T.astype(np.int64)
        ports = dict(zip(self._contract.outputs, columns, strict=True))
        sign = 1 << (self._contract.parameters.width - 1)
        return {"sample": (ports.pop("m_axis_tdata") ^ sign) - sign, **ports}
