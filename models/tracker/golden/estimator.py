"""The mains estimator, which runs once a frame: equations 14 to 23."""

from __future__ import annotations

from typing import Any

from ...common.fixed import Format, inlined, mul, rectified, sat, scale, wrap, zoomed
from ...common.sine import cosine, sine
from ..constants import DRIFT_SHIFT, Constants, Estimator, Loop
from ..state import State
from .arithmetic import one


@inlined
def update(f: Format, k: Constants, state: State) -> None:
    s = state.estimator[0]
    searching = s.detected_size < 1
    if len(state.leads) > 1:
        _pool(f, k.estimator, s, searching)
    jump = sat(f, scale(f, k.estimator.leap_to_uncertainty, s.leap))  # (14)
    for loop in s.gain, s.phase:
        loop.uncertainty = sat(f, loop.uncertainty + jump)
    _correct_gain(f, k.estimator, s)
    _correct_frequency(f, k.estimator, s, searching)
    if len(state.mains) > 1:
        _detect_mains(f, k, s, state.mains, searching)
    _weigh_phase(f, k.estimator, s, searching)
    s.detected_size = s.leap = 0
    _oscillate(f, k.estimator, s, state)


@inlined
def _pool(f: Format, k: Estimator, s: Any, searching: bool) -> None:
    """(14)"""
    s.leap = sat(f, s.leap - s.largest_leap)
    if searching:
        for loop in s.gain, s.phase:
            loop.score = scale(f, k.per_lead, loop.score)
            loop.information = scale(f, k.per_lead, loop.information)
    s.mean_share, s.largest_leap = s.share, 0


@inlined
def _steer(f: Format, k: Estimator, own: Loop, loop: Any) -> tuple[int, int]:
    """Half of the step in the loop's value, and the step in its rate."""
    # (15)
    score = scale(f, k.independence, loop.score)
    gain = scale(f, k.independence, min(loop.information, one(f) // 2))
    step = sat(f, mul(f, loop.uncertainty, score))
    loop.score = loop.information = 0

    # (16)
    blend = sat(f, own.mean_blend + scale(f, k.mean_blend_per_gain, gain))
    loop.mean = sat(f, loop.mean + score - mul(f, loop.mean, blend))
    excess = rectified(f, abs(loop.mean) - k.mean_threshold)

    # (17)
    ageing = scale(f, k.bandwidth_step, loop.bandwidth)
    growth = sat(f, zoomed(f, mul(f, excess, blend), 1) + ageing - gain)
    uncertainty = sat(f, loop.uncertainty + mul(f, loop.uncertainty, growth))
    loop.uncertainty = max(uncertainty, k.least_uncertainty)

    # (18)
    rate_step = sat(f, mul(f, loop.bandwidth, sat(f, scale(f, k.rate_gain, step))))
    loop.rate = sat(f, loop.rate + rate_step)
    widening = sat(f, scale(f, own.widening, gain) - ageing)
    bandwidth = sat(f, loop.bandwidth + mul(f, loop.bandwidth, widening))
    loop.bandwidth = max(bandwidth, k.least_bandwidth)
    return step, rate_step


@inlined
def _correct_gain(f: Format, k: Estimator, s: Any) -> None:
    """(19)"""
    step, _ = _steer(f, k, k.gain, s.gain)
    carried = s.gain_correction + mul(f, s.gain_correction, -one(f))
    s.gain_correction = sat(f, carried + 2 * step + scale(f, k.rate_to_gain, s.gain.rate))
    s.gain.rate -= scale(f, k.gain_damping, s.gain.rate)


@inlined
def _correct_frequency(f: Format, k: Estimator, s: Any, searching: bool) -> None:
    """(20)"""
    phase = s.phase
    step, rate_step = _steer(f, k, k.phase, phase)
    s.angle = wrap(f, s.angle + scale(f, k.step_to_phase, zoomed(f, step, k.phase_step_shift)))
    phase.rate = sat(f, phase.rate + scale(f, k.drift_to_rate, s.drift))
    drift_step = zoomed(f, scale(f, k.drift_gain, rate_step), DRIFT_SHIFT)
    s.drift = sat(f, s.drift + mul(f, phase.bandwidth, drift_step))
    phase.bandwidth = sat(f, phase.bandwidth + scale(f, k.leap_to_bandwidth, s.leap))
    if searching:
        unsure_rate = mul(f, phase.uncertainty, mul(f, phase.uncertainty, phase.rate))
        phase.rate -= scale(f, k.homing, unsure_rate)
        s.drift = s.gain.rate = 0


@inlined
def _detect_mains(f: Format, constants: Constants, s: Any, mains: Any, searching: bool) -> None:
    """(21)"""
    k = constants.vote
    for side in range(2):
        u, c = s.resonators[side], mains[side]
        new = sat(f, scale(f, c.a1, u[0]) - scale(f, c.a2, u[1]) + scale(f, c.b, s.drive))
        u[0], u[1] = new, u[0]
    s.drive = 0

    gap = sat(f, abs(s.resonators[1, 0]) - abs(s.resonators[0, 0]))
    square, own = sat(f, mul(f, gap, gap)), -1 if s.vote < 0 else 1
    lead = -square if gap < 0 else square
    if searching:
        s.vote = sat(f, s.vote + scale(f, k.searching_gain, sat(f, lead - own * k.loyalty)))
    else:
        s.vote = sat(f, s.vote + scale(f, k.locked_gain, sat(f, lead + own * k.loyalty)))
    s.restart = own * s.vote < 1
    if s.restart:
        s.vote = -own * k.head_start
        s.phase.rate = s.drift = 0
        s.phase.bandwidth = constants.estimator.phase.first_bandwidth
        s.phase.uncertainty = one(f) - 1


@inlined
def _oscillate(f: Format, k: Estimator, s: Any, state: State) -> None:
    """(22)"""
    s.side = side = 0 if s.vote < 0 else len(state.mains) - 1
    mains = state.mains[side]
    s.angle = wrap(f, s.angle + mains.step + scale(f, k.rate_to_phase, s.phase.rate))
    s.frequency = mains.frequency + scale(f, k.rate_to_status, s.phase.rate)

    cos1 = cos = cosine(f, s.angle)
    sin, last_cos, last_sin = sine(f, s.angle), one(f) - 1, 0
    for n in range(len(state.oscillators)):
        if n:  # Chebyshev's recurrence
            cos, last_cos = zoomed(f, mul(f, cos1, cos) + (-last_cos >> 1), 1), cos
            sin, last_sin = zoomed(f, mul(f, cos1, sin) + (-last_sin >> 1), 1), sin
        z, h = state.oscillators[n], state.responses[side, n]
        z.cos, z.sin = cos, sin
        z.regressor_re = sat(f, scale(f, h.re, cos) - scale(f, h.im, sin))
        z.regressor_im = sat(f, scale(f, h.im, cos) + scale(f, h.re, sin))


@inlined
def _weigh_phase(f: Format, k: Estimator, s: Any, searching: bool) -> None:
    """(23)"""
    unsteady = sat(f, scale(f, k.bandwidth_penalty, s.phase.bandwidth))
    s.penalty = mul(f, s.phase.uncertainty, unsteady)
    s.margin = k.searching_margin if searching else k.locked_margin
