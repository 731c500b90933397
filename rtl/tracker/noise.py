"""One lead's innovation, how noisy it is, and whether its hum has leapt: equations 4 to 7."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

from humless.models.tracker import constants
from humless.models.tracker.constants import NOISE_DROPS, ROUNDING_UP, SLOPE_SHIFT, TONE_SHIFT

from ..program import Program
from ..program.expression import Sum, Word, mul, ratio, scale
from ..program.statements import Limit
from .estimator import Complex


def real_product(turning: Complex, phasor: Complex) -> Sum:
    return mul(turning.re, phasor.re) - mul(turning.im, phasor.im)


def imaginary_product(turning: Complex, phasor: Complex) -> Sum:
    return mul(turning.im, phasor.re) + mul(turning.re, phasor.im)


def half_size(phasor: Complex) -> Sum:
    """Half of a magnitude that needs no square root."""
    return (abs(phasor.re) + abs(phasor.im)) >> 1


class Measured(NamedTuple):
    """What one sample shows."""

    innovation: Word
    noise: Word
    tone_to_noise: Word
    leap: Word


class Noise:
    def __init__(self, p: Program, k: constants.Noise, first_sample: Sum) -> None:
        self._p, self._k = p, k
        short = partial(p.variable, dropped=NOISE_DROPS)
        self.baseline, self._slope = short(first_sample, "baseline"), short(0, "slope")
        self.residual = Complex(short(0, "residual_re"), short(0, "residual_im"))
        self.envelope = short(k.first, "envelope")
        self._background = p.variable(k.first, "background")

    def measure(self, hum: Sum, regressor: Complex) -> Measured:
        p, k, residual = self._p, self._k, self.residual
        # (4)
        above = p.let("above", p.sample - hum - self.baseline)
        p.set(self.baseline, self.baseline + scale(k.high_pass_blend, above))
        bend = p.let("bend", above - self._slope)
        slope_step = p.let("slope_step", scale(k.high_pass_blend, bend))
        p.set(self._slope, self._slope + slope_step)
        innovation = p.let("innovation", scale(k.high_pass_gain, bend))

        # (5)
        notched = p.let("notched", innovation - real_product(regressor, residual))
        pull = p.let("pull", scale(k.resonator_gain, notched))
        p.set(residual.re, residual.re + mul(regressor.re, pull))
        p.set(residual.im, residual.im - mul(regressor.im, pull))

        # (6) The baseline's slope shows a QRS complex sooner than the innovation does.
        quadrature = p.let("quadrature", imaginary_product(regressor, residual))
        midway = (2 * self._slope - slope_step) >> 2
        steepness = p.let("steepness", midway - scale(k.slope_leak, quadrature))
        activity = (abs(steepness) >> SLOPE_SHIFT) + abs(notched) + k.least
        rise = p.let("rise", activity - self.envelope)
        p.set(self.envelope, self.envelope + scale(k.envelope_blend, rise) + ROUNDING_UP)
        p.set(rise, self.envelope - self._background)
        p.at_most(rise, self._background >> 2)
        p.set(self._background, self._background + scale(k.background_blend, rise))
        noise = p.let("noise", (self._background >> 1) + self._background + self.envelope)

        # (7)
        tone = p.let("tone_to_noise", ratio(half_size(residual) >> TONE_SHIFT, noise))
        excess = p.let("excess", mul(tone, tone) - k.leap_threshold, Limit.RECTIFY)
        return Measured(innovation, noise, tone, p.let("own_leap", scale(k.leap_gain, excess)))
