"""Where the harmonics of one mains fall after sampling, and what that means for the tracker."""

from __future__ import annotations

from cmath import rect
from dataclasses import dataclass
from functools import cached_property
from math import cos, exp, inf, pi, sin, tau

from .parameters import aliased
from .tracker_tuning import RANGE_HZ, Scout

LOWEST_ALIAS_HZ = 8.0
"""A harmonic that aliases below this cannot be told from the ECG, so it is left alone."""


def resonator(fs: float, hz: float) -> tuple[float, float, float]:
    """b, a1 and a2 of one of the scout's pair, which respond alike to a tone at the tie."""
    radius = exp(-Scout.decay_rate / fs)
    a1, a2 = 2 * radius * cos(tau * hz / fs), radius**2
    z = rect(1, -tau * Scout.tie_hz / fs)
    return abs((1 - a1 * z + a2 * z * z) / (1 - z) ** 2) / 4, a1, a2


@dataclass(frozen=True)
class Band:
    fs: float
    mains: int
    harmonics: int

    @cached_property
    def orders(self) -> list[int]:
        """The harmonics that are removed. The fundamental is 1."""
        return [
            order
            for order in range(1, self.harmonics + 1)
            if aliased(order * self.mains, self.fs) >= LOWEST_ALIAS_HZ
        ]

    @cached_property
    def span(self) -> int:
        """Samples between the taps of the second difference, chosen for its weakest harmonic."""

        def weakest(span: int) -> float:
            # The fundamental needs twice the gain, since every other harmonic hangs on its phase.
            return min(self._gain(1, span) / 2, *(self._gain(order, span) for order in self.orders))

        return max(range(1, max(1, int(0.3 * self.fs / self.mains)) + 1), key=weakest)

    def sensitivity(self, order: int) -> float:
        """The factor that turns the demodulated second difference into a harmonic's peak."""
        return 2 / self._gain(order, self.span) if order in self.orders else 0.0

    @cached_property
    def crossing(self) -> tuple[float, list[int]]:
        """The nearest offset from nominal, in Hz, at which harmonics alias onto the fundamental,
        and their orders. There are none if that is well outside the oscillator's range.
        """
        offsets = {
            (order, beat): round(beat * self.mains / self.fs) * self.fs / beat - self.mains
            for order in self.orders[1:]
            for beat in (order - 1, order + 1)
        }
        nearest = min(offsets.values(), key=abs, default=inf)
        if abs(nearest) > RANGE_HZ + 1:
            return 0.0, []
        return nearest, [order for (order, _), hz in offsets.items() if abs(hz - nearest) < 1e-6]

    def _gain(self, order: int, span: int) -> float:
        """Of x[span] - (x[0] + x[2 span]) / 2, whose phase is exactly that of its middle tap."""
        return 2 * sin(pi * order * self.mains * span / self.fs) ** 2
