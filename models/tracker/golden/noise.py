"""One lead's innovation, how noisy it is, and whether its hum has leapt: equations 4 to 7."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...common.fixed import Format, inlined, mul, ratio, rectified, sat, scale, shortened
from ..constants import NOISE_DROPS, ROUNDING_UP, SLOPE_SHIFT, TONE_SHIFT, Noise
from .arithmetic import half_size, imaginary_product, real_product


class Measured(NamedTuple):
    """What one sample shows."""

    innovation: int
    noise: int
    tone_to_noise: int
    leap: int


@inlined
def short(f: Format, value: int) -> int:
    return shortened(f, value, NOISE_DROPS)


@inlined
def measure(f: Format, k: Noise, lead: Any, rest: int, z: Any) -> Measured:
    """`rest` is the sample less the hum, and `z` the fundamental's oscillator."""
    # (4)
    above = sat(f, rest - lead.baseline)
    lead.baseline = short(f, lead.baseline + scale(f, k.high_pass_blend, above))
    bend = sat(f, above - lead.slope)
    slope_step = scale(f, k.high_pass_blend, bend)
    lead.slope = short(f, lead.slope + slope_step)
    innovation = sat(f, scale(f, k.high_pass_gain, bend))

    # (5)
    cos, sin = z.regressor_re, z.regressor_im
    notched = sat(f, innovation - real_product(f, cos, sin, lead.residual_re, lead.residual_im))
    pull = sat(f, scale(f, k.resonator_gain, notched))
    lead.residual_re = short(f, lead.residual_re + mul(f, cos, pull))
    lead.residual_im = short(f, lead.residual_im - mul(f, sin, pull))

    # (6)
    quadrature = sat(f, imaginary_product(f, cos, sin, lead.residual_re, lead.residual_im))
    midway = (2 * lead.slope - slope_step) >> 2
    steepness = sat(f, midway - scale(f, k.slope_leak, quadrature))
    activity = abs(notched) + (abs(steepness) >> SLOPE_SHIFT) + k.least
    rise = sat(f, activity - lead.envelope)
    lead.envelope = short(f, lead.envelope + scale(f, k.envelope_blend, rise) + ROUNDING_UP)
    rise = min(lead.envelope - lead.background, lead.background >> 2)
    lead.background += scale(f, k.background_blend, rise)
    noise = sat(f, lead.envelope + lead.background + (lead.background >> 1))

    # (7)
    tone = ratio(f, half_size(lead.residual_re, lead.residual_im) >> TONE_SHIFT, noise)
    excess = rectified(f, mul(f, tone, tone) - k.leap_threshold)
    return Measured(innovation, noise, tone, sat(f, scale(f, k.leap_gain, excess)))
