"""One harmonic in one lead, and the evidence for it: equations 10 to 13."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...common.fixed import Format, inlined, mul, ratio, rectified, sat, scale, shortened, zoomed
from ..constants import EVIDENCE_DROPS, MAGNITUDE_SERIES, MEAN_DROPS, UNCERTAINTY_SHIFT, Phasors
from .arithmetic import half_size, one, shifted


class Lesson(NamedTuple):
    """What all of a lead's phasors learn from, in the scales that they need."""

    noise: int
    leap: int
    push: int
    coupled: int


@inlined
def is_detected(a: Any) -> bool:
    return a.evidence >= 0


@inlined
def share_of(f: Format, a: Any, noise: int) -> int:
    """(10) The square root of its gain."""
    return ratio(f, a.uncertainty >> UNCERTAINTY_SHIFT, noise)


@inlined
def correct(f: Format, a: Any, z: Any, share: int, lesson: Lesson) -> tuple[int, int]:
    """(10) Gives the conjugate of the step."""
    pull = mul(f, share, mul(f, share, lesson.push))
    step_re, step_im = mul(f, z.regressor_re, pull), mul(f, z.regressor_im, pull)
    a.re, a.im = sat(f, a.re + step_re), sat(f, a.im - step_im)
    return step_re, step_im


@inlined
def update_uncertainty(
    f: Format,
    k: Phasors,
    h: Any,
    a: Any,
    z: Any,
    share: int,
    drive: int,
    boost_shift: int,
    lesson: Lesson,
) -> None:
    # (11)
    a.mean_re = _averaged(f, k, a.mean_re, mul(f, z.regressor_re, drive))
    a.mean_im = _averaged(f, k, a.mean_im, mul(f, z.regressor_im, drive))
    excess = rectified(f, abs(a.mean_re) + abs(a.mean_im) - one(f) // 2)

    # (12)
    growth = zoomed(f, sat(f, scale(f, h.growth, excess)), boost_shift)
    growth = sat(f, growth + shifted(f, lesson.leap, h.leap_shift) + h.forgetting)
    learnt = mul(f, share, mul(f, share, a.uncertainty))
    change = mul(f, growth, a.uncertainty) - scale(f, h.information, learnt)
    uncertainty = sat(f, a.uncertainty + change + h.is_coupled * lesson.coupled)
    a.uncertainty = min(uncertainty, shifted(f, lesson.noise, h.most_shift))


@inlined
def _averaged(f: Format, k: Phasors, mean: int, new: int) -> int:
    change = new - scale(f, k.mean_blend, mean)
    return shortened(f, mean + change + (1 << MEAN_DROPS - 1), MEAN_DROPS)


@inlined
def weigh_evidence(
    f: Format, k: Phasors, a: Any, wave: int, innovation: int, divisor: int, penalty: int
) -> None:
    """(13) `wave` is what it predicted of the innovation, before it learns from this sample."""
    benefit = abs(sat(f, innovation + wave)) - abs(innovation)
    support = sat(f, ratio(f, benefit, divisor) - penalty)
    support = sat(f, support + 2 * rectified(f, support - k.support_knee))
    evidence = a.evidence + scale(f, k.evidence_gain, support) + (1 << EVIDENCE_DROPS - 1)
    a.evidence = shortened(f, evidence, EVIDENCE_DROPS)


@inlined
def magnitude(f: Format, a: Any) -> int:
    size = sat(f, half_size(a.re, a.im) + 1)
    skew = ratio(f, (abs(a.re) - abs(a.im)) >> 1, size)
    square = sat(f, mul(f, skew, skew))
    series = round(MAGNITUDE_SERIES[2] * one(f))
    for power in (1, 0):
        series = round(MAGNITUDE_SERIES[power] * one(f)) + mul(f, square, series)
    return size + mul(f, series, size)
