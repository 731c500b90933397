"""The clock cycles that a core takes. None of them depends on the data."""

from __future__ import annotations

from .parameters import Parameters


class Timing:
    """A sample takes `cycles`, and each channel's first after reset takes `first_cycles`.

    A joint core does its shared work before channel 0's sample, which takes `shared_cycles`
    longer, and `first_shared_cycles` longer the first time.
    """

    parameters: Parameters
    cycles: int
    first_cycles: int
    shared_cycles: int = 0
    first_shared_cycles: int = 0

    @property
    def frame_cycles(self) -> int:
        """For one sample of each channel."""
        return self.parameters.channels * self.cycles + self.shared_cycles

    @property
    def mean_cycles(self) -> float:
        """For a sample, with its part of the shared work."""
        return self.frame_cycles / self.parameters.channels

    @property
    def longest_cycles(self) -> int:
        """For the first sample after reset. No other takes longer."""
        return self.first_cycles + self.first_shared_cycles
