"""One lead's innovation, how noisy it is, and whether its hum has leapt: equations 4 to 7."""

from __future__ import annotations

from typing import NamedTuple

from ..design import FIRST_NOISE, LEAST_NOISE, MOST_TONE_TO_NOISE, SLOPE_WEIGHT, Design
from .arithmetic import size


class Measured(NamedTuple):
    """What one sample shows."""

    innovation: float
    envelope: float
    noise: float
    is_in_doubt: bool
    """Unless the residual is so pure a tone that its ratio to the noise saturates."""
    leap: float


class Noise:
    def __init__(self, d: Design, first_sample: float) -> None:
        self._d, self.baseline, self._slope, self.residual = d, first_sample, 0.0, 0j
        self.envelope = self._background = FIRST_NOISE * d.resolution_uv

    def measure(self, rest: float, regressor: complex) -> Measured:
        """`rest` is the sample less the hum."""
        d, t = self._d, self._d.tuning
        # (4)
        above = rest - self.baseline
        self.baseline += d.high_pass_blend * above
        bend = above - self._slope
        self._slope += d.high_pass_blend * bend
        innovation = d.high_pass_gain * bend

        # (5)
        notched = innovation - (self.residual * regressor).real
        self.residual += d.resonator_blend * notched * regressor.conjugate()

        # (6) The baseline's slope shows a QRS complex sooner than the innovation does.
        midway = self._slope - d.high_pass_blend * bend / 2
        steepness = abs(midway - d.slope_leak * (self.residual * regressor).imag)
        activity = abs(notched) + SLOPE_WEIGHT * steepness + LEAST_NOISE * d.resolution_uv
        self.envelope += t.envelope_share * d.resonator_blend * (activity - self.envelope)
        rise = min(self.envelope - self._background, self._background / 4)
        self._background += t.background_rate * d.dt * rise
        noise = self.envelope + 1.5 * self._background

        # (7)
        tone = min(size(self.residual) / noise, MOST_TONE_TO_NOISE)
        leap = min(t.leap_rate * d.tick * max(0, tone**2 - t.leap_threshold**2), 1)
        return Measured(innovation, self.envelope, noise, tone < MOST_TONE_TO_NOISE, leap)
