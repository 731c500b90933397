"""The clocks that a core can run at, and the one that it gets by default."""

from __future__ import annotations

from math import ceil
from typing import TYPE_CHECKING

from humless.errors import UserError

if TYPE_CHECKING:
    from humless.models.common.timing import Timing

USUAL_CLOCK_MHZ = 12


def least_clock_mhz(contract: Timing, extra_cycles: int = 0) -> float:
    """The slowest clock that keeps up with the samples, rounded up to a kilohertz."""
    p = contract.parameters
    return ceil((contract.frame_cycles + extra_cycles * p.channels) * p.fs / 1000) / 1000


def checked_clock(clock_mhz: float | None, least_mhz: float, chip: bool = False) -> float:
    """On a chip every cycle costs energy, so there the default is the slowest clock."""
    if clock_mhz is None:
        return least_mhz if chip else max(USUAL_CLOCK_MHZ, ceil(least_mhz))
    if not least_mhz <= clock_mhz <= 10_000:
        raise UserError(
            f"the clock must be from {least_mhz:g} MHz, which just keeps up with the samples, "
            f"to 10000 MHz, not {clock_mhz:g}"
        )
    return clock_mhz
