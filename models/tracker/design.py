"""What the tuning comes to at one sample rate, in floating point."""

from __future__ import annotations

from cmath import rect
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import ceil, cos, exp, floor, log2, sin, sqrt, tan, tau
from statistics import mean
from typing import NamedTuple

from ..common.parameters import aliased
from .tuning import Tuning

RANGE_HZ = 4.0
"""How far the oscillator can leave the nominal frequency: over 6 % of either mains."""
STEERING_ORDERS = 3
"""Higher harmonics only follow the loops."""
OVERTONE_WEIGHT = 0.25
"""Overtones often change by themselves. So they have less say in the gain loop, and a leap of the
fundamental says less about them.
"""
COLLIDING_LEAP_WEIGHT = 2.0
"""An alias that beats with the fundamental looks like a leap. It must learn before the loops."""
SLOPE_WEIGHT = 0.25
ALIAS_BUDGET = 0.75
"""The share of the proven hum that all aliases together may take out."""
OUTLIER_WEIGHT = 512.0
"""How fast a lead loses its say as it grows less sure than the others."""
FLAT_S = 0.005
"""A lead is flat once it has repeated one value for this long, and at least three times."""
PLAIN_ENVELOPES = 4
"""Hum of this many times the noise's envelope shows a wrong phase at once."""
LOYALTY = 1 / 256
"""The mains detector's lean towards its side in lock, and away from it without."""
LOCKED_VOTE_SHARE = 1 / 8

# Where the estimates start and end. Noise is in steps of a sample, or in microvolts if finer.
FIRST_NOISE, LEAST_NOISE = 12.0, 0.5
FIRST_PHASE_BANDWIDTH, LEAST_BANDWIDTH, MOST_BANDWIDTH = 0.5, 0.004, 48.0
LEAST_UNCERTAINTY = 2.0**-14
MOST_TONE_TO_NOISE = 8.0
MOST_MEAN = 2.0
MOST_SUPPORT = 8.0
MOST_DRIFT_RANGES_PER_S = 0.25


class Harmonic(NamedTuple):
    """The constants of equations 9 and 12 for one harmonic of one mains."""

    information: float
    """In one sample, at a share of 1."""
    most_share: float
    """A power of two. It keeps the gains of all the overtones together below 1/2."""
    gain_weight: float
    leap_weight: float
    growth: float
    forgetting: float
    is_coupled: bool


class Resonator(NamedTuple):
    b: float
    a1: float
    a2: float


@dataclass(frozen=True)
class Design:
    fs: float
    nominals: tuple[int, ...]
    """The mains that the core can be on."""
    orders: int
    leads: int
    """That share one estimator."""
    resolution_uv: float
    tuning: Tuning

    @cached_property
    def dt(self) -> float:
        return 1 / self.fs

    @cached_property
    def independence(self) -> float:
        """The share of a sample's noise that is independent of the samples before."""
        return min(1.0, self.tuning.noise_band_hz / self.fs)

    @cached_property
    def tick(self) -> float:
        """The time that a detector counts for each sample. Noise mimics hum for a number of
        independent samples, which takes longer at a slow rate.
        """
        return self.independence / self.tuning.noise_band_hz

    @cached_property
    def per_lead(self) -> float:
        """A power of two, by which each lead's part fits into a sum over all."""
        return 2.0 ** -ceil(log2(self.leads))

    @cached_property
    def growth_boost(self) -> float:
        """A power of two. The more leads, the less the loops follow each one's own changes."""
        return 2.0 ** min(2, floor(log2(self.leads)))

    @cached_property
    def leap_to_uncertainty(self) -> float:
        """One lead's leap may be its own affair, so it does no more than wake the loops."""
        return self.tuning.leap_to_uncertainty / (1 if self.leads > 1 else 64)

    @cached_property
    def common_weight(self) -> int:
        """Of the loops' own uncertainty in their noise.

        More keeps them from following a beat, and keeps many leads from saturating their sums.
        """
        collides = any(map(self.collides, range(2, self.orders + 1)))
        return max(1 + collides, ceil(self.leads / 8) if self.leads > 12 else 1)

    @cached_property
    def flat_samples(self) -> int:
        return max(3, int(FLAT_S * self.fs))

    @cached_property
    def range_hz(self) -> float:
        """Beyond Nyquist, the oscillator would lock to the hum's mirror image."""
        return min(RANGE_HZ, 0.4 * (self.fs / 2 - max(self.nominals)))

    @cached_property
    def most_phase_step(self) -> float:
        """A power of two, in radians. Larger corrections could hold the oscillator at Nyquist,
        where a wave of any size can hide in its zero crossings.
        """
        room_hz = self.fs / 2 - max(self.nominals) - self.range_hz
        return 2.0 ** floor(log2(tau * room_hz / 2 * self.dt))

    @cached_property
    def direct_orders(self) -> int:
        """How many harmonics, from the fundamental up, stay clear of Nyquist."""
        return max(1, min(self.orders, int(self.fs / 2 / (max(self.nominals) + 1))))

    @cached_property
    def budget_orders(self) -> int:
        """How many of those give the aliases their budget.

        If an alias can pass for a direct overtone, only the fundamental can part them.
        """
        direct = self.direct_orders
        pairs = product(range(direct + 1, self.orders + 1), range(2, direct + 1))
        beats = {alias + sign * order for alias, order in pairs for sign in (-1, 1)}
        confusable = any(self._vanishes(n, mains) for n, mains in product(beats, self.nominals))
        return 1 if confusable else direct

    @cached_property
    def alias_decay(self) -> float:
        """Of an alias that is over its budget."""
        return self.resonator_blend / 3

    @cached_property
    def high_pass_blend(self) -> float:
        return 1 - exp(-self.tuning.high_pass_rate * self.dt)

    @cached_property
    def high_pass_gain(self) -> float:
        """Brings the high-pass filter's gain at the fundamental to 1."""
        return 1 / mean(abs(self._high_pass(hz)) for hz in self.nominals)

    @cached_property
    def resonator_blend(self) -> float:
        return 1 - exp(-self.tuning.resonator_rate * self.tick)

    @cached_property
    def slope_leak(self) -> float:
        """How much of the innovation's fundamental shows in the baseline's slope, in quadrature."""
        steepness = mean(2 * tan(tau * hz * self.dt / 2) for hz in self.nominals)
        return self.high_pass_blend / self.high_pass_gain / steepness

    def response(self, mains: int, order: int) -> complex:
        """Of the high-pass filter to a harmonic."""
        # An alias that can reach 0 Hz cannot be told from the ECG, so it is left alone.
        seen = aliased(order * mains, self.fs) > 2 * RANGE_HZ
        return self.high_pass_gain * self._high_pass(order * mains) * seen

    def harmonic(self, mains: int, order: int) -> Harmonic:
        t, growth = self.tuning, self.tuning.growth_rate * self.dt
        # One `information` serves both mains, which spares the hardware a choice at most rates.
        gains = [self.independence * abs(self.response(hz, order)) ** 2 for hz in self.nominals]
        if order == 1:
            # Near Nyquist, a phasor at full gain is unstable.
            most_share = 0.5 if self.fs < 3 * max(self.nominals) else 1
            return Harmonic(mean(gains) / 2, most_share, 1, 1, growth, 0, False)
        # Dozens of overtones need a larger share of the gain, to keep up with the loops.
        crowding = sqrt(
            gains[self.nominals.index(mains)] * min(8 * self.orders, 2 * self.orders + 60)
        )
        limits = min(gains) / 2, 2.0 ** -round(log2(max(1.0, crowding)))
        # An alias can lie where the filter passes far less than at the nominal mains.
        forgetting = t.forgetting_rate * self.dt * (order > self.direct_orders)
        weight = 1 if self.collides(order) else OVERTONE_WEIGHT
        if self._collides_on(mains, order):
            return Harmonic(*limits, weight, COLLIDING_LEAP_WEIGHT, 0, forgetting, False)
        return Harmonic(*limits, weight, OVERTONE_WEIGHT, growth, forgetting, True)

    def collides(self, order: int) -> bool:
        """Whether an overtone can alias onto the fundamental, on either mains."""
        return any(self._collides_on(mains, order) for mains in self.nominals)

    def resonator(self, mains: int) -> Resonator:
        """One of the mains detector's pair. It is as wide as the range.

        Together with the high-pass filter, its gain is 1/2.
        """
        radius, w = exp(-tau * RANGE_HZ * self.dt), tau * mains * self.dt
        a1, a2, z = 2 * radius * cos(w), radius**2, complex(cos(w), -sin(w))
        return Resonator(abs(1 - a1 * z + a2 * z * z) / 2 / abs(self.response(mains, 1)), a1, a2)

    def _collides_on(self, mains: int, order: int) -> bool:
        return any(self._vanishes(n, mains) for n in (order - 1, order + 1))

    def _vanishes(self, multiple: int, mains: int) -> bool:
        """Whether this multiple of the mains can alias to 0 Hz, in or just outside the range."""
        return aliased(multiple * mains, self.fs) < multiple * (self.range_hz + 0.5)

    def _high_pass(self, hz: float) -> complex:
        z = rect(1, -tau * hz * self.dt)
        return ((1 - z) / (1 - (1 - self.high_pass_blend) * z)) ** 2
