"""One lead's canceller: equations 1 to 3, 8 and 9, and the order of all its steps."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...common.fixed import Format, inlined, mul, ratio, sat, scale, zoomed
from ..constants import (
    MARGIN_SHIFT,
    OUTLIER_SHIFT,
    SUPPORT_SHIFT,
    UNCERTAINTY_SHIFT,
    Constants,
    Lead,
)
from ..design import PLAIN_ENVELOPES, STEERING_ORDERS
from ..state import State
from . import phasor
from .arithmetic import clipped, half_size, imaginary_product, one, real_product
from .noise import Measured, measure, short


class Hum(NamedTuple):
    """Sums over the harmonics."""

    whole: int
    trusted: int
    detected_size: int


@inlined
def clean(f: Format, k: Constants, state: State, n: int, x: int, missing: int) -> int:
    """Lead number `n`'s output for the sample `x`."""
    lead, hum = state.leads[n], _predict(f, k.lead, state, n)
    if missing and not lead.started:  # A first sample that is missing counts as 0.
        lead.baseline = lead.previous = 0
    lead.started = True
    if not missing:
        _count_repeats(k.lead, lead, x)
    if missing or lead.patience < 1:
        # (3)
        if state.estimator[0].phase.uncertainty > one(f) // 2:
            for order in range(len(state.oscillators)):
                state.phasors[n, order].evidence = -one(f)
        return lead.baseline if missing else x

    seen = measure(f, k.noise, lead, x - hum.whole, state.oscillators[0])
    output = _subtract(f, state, n, x, hum, seen)
    _learn(f, k, state, n, seen)
    return output


@inlined
def _predict(f: Format, k: Lead, state: State, n: int) -> Hum:
    """(1)"""
    shared, bar = state.estimator[0], _bar(f, state, n)
    state.leads[n].locked = state.phasors[n, 0].evidence >= bar
    whole = trusted = detected_size = budget = 0
    for index in range(len(state.oscillators)):
        a, z = state.phasors[n, index], state.oscillators[index]
        a.re = sat(f, a.re + mul(f, shared.gain_correction, a.re))
        a.im = sat(f, a.im + mul(f, shared.gain_correction, a.im))
        if index >= k.direct_orders:
            budget = _keep_within_budget(f, k, a, budget)
        wave = sat(f, real_product(f, z.cos, z.sin, a.re, a.im))
        whole = sat(f, whole + wave)
        if a.evidence >= bar:
            trusted = sat(f, trusted + wave)
        if phasor.is_detected(a) and index < k.direct_orders:
            detected_size = sat(f, detected_size + half_size(a.re, a.im))
        if index + 1 == k.budget_orders:
            budget = scale(f, k.alias_budget, detected_size)
    shared.detected_size = sat(f, shared.detected_size + detected_size)
    return Hum(whole, trusted, detected_size)


@inlined
def _bar(f: Format, state: State, n: int) -> int:
    """(8) The evidence that trust takes."""
    a = state.phasors[n, 0]
    is_plain = half_size(a.re, a.im) >= PLAIN_ENVELOPES * state.leads[n].envelope
    return 0 if is_plain else 2 * state.estimator[0].phase.uncertainty


@inlined
def _keep_within_budget(f: Format, k: Lead, alias: Any, budget: int) -> int:
    """(2) Gives what is left of the budget."""
    if budget < 1:
        alias.re = alias.im = 0
    budget = sat(f, budget - sat(f, half_size(alias.re, alias.im)))
    if budget < 0:
        alias.re -= scale(f, k.alias_decay, alias.re)
        alias.im -= scale(f, k.alias_decay, alias.im)
    return budget


@inlined
def _count_repeats(k: Lead, lead: Any, x: int) -> None:
    """(3)"""
    lead.patience = max(0, lead.patience - 1) if x == lead.previous else k.flat_samples
    lead.previous = x
    if abs(x) >= k.rail:
        lead.patience = 0


@inlined
def _subtract(f: Format, state: State, n: int, x: int, hum: Hum, seen: Measured) -> int:
    """(8)"""
    lead, z, removed = state.leads[n], state.oscillators[0], hum.trusted
    if seen.leap > 0 and lead.locked:
        residual = sat(f, real_product(f, z.cos, z.sin, lead.residual_re, lead.residual_im))
        if _is_in_doubt(f, seen):
            residual = clipped(residual, 2 * hum.detected_size)
        removed = sat(f, removed + residual)
    return sat(f, x - removed)


@inlined
def _learn(f: Format, k: Constants, state: State, n: int, seen: Measured) -> None:
    shared, lead = state.estimator[0], state.leads[n]
    if shared.restart:
        for index in range(len(state.oscillators)):
            state.phasors[n, index].evidence = -one(f)
            state.phasors[n, index].uncertainty = zoomed(f, seen.noise, UNCERTAINTY_SHIFT - 2)

    fundamental = state.phasors[n, 0]
    least_size = zoomed(f, mul(f, shared.margin, fundamental.uncertainty), MARGIN_SHIFT)
    is_clear = abs(fundamental.re) + abs(fundamental.im) > 2 * least_size
    share = phasor.share_of(f, fundamental, seen.noise)
    _weigh_evidence(f, k, state, n, seen)
    is_settled = share < k.lead.settled_share
    if _is_in_doubt(f, seen) and not (is_clear or is_settled or phasor.is_detected(fundamental)):
        fundamental.evidence = -one(f)  # (13)
    common_uncertainty, normalised = _steer(f, k.lead, state, n, share, seen)
    lesson = phasor.Lesson(
        seen.noise,
        seen.leap,
        zoomed(f, scale(f, k.phasors.independence, seen.innovation), 3),
        scale(f, k.phasors.coupling, common_uncertainty),
    )
    drive = scale(f, k.phasors.mean_gain, clipped(normalised, k.lead.innovation_limit))
    for index in range(len(state.oscillators)):
        a, z, h = (
            state.phasors[n, index],
            state.oscillators[index],
            state.harmonics[shared.side, index],
        )
        if index == STEERING_ORDERS:
            drive = scale(f, k.phasors.mean_gain, normalised)
        if index:
            share = phasor.share_of(f, a, seen.noise)
        step_re, step_im = phasor.correct(f, a, z, share, lesson)
        if index == 0:
            lead.residual_re = short(f, lead.residual_re - step_re)
            lead.residual_im = short(f, lead.residual_im + step_im)
        boost_shift = k.phasors.boost_shift if index == 0 and is_clear else 0
        phasor.update_uncertainty(f, k.phasors, h, a, z, share, drive, boost_shift, lesson)


@inlined
def _weigh_evidence(f: Format, k: Constants, state: State, n: int, seen: Measured) -> None:
    """(13) Leaves each harmonic's `wave`, as it comes out of the high-pass filter."""
    divisor, penalty = zoomed(f, state.leads[n].envelope, SUPPORT_SHIFT), state.estimator[0].penalty
    for index in range(len(state.oscillators)):
        a, z = state.phasors[n, index], state.oscillators[index]
        z.wave = sat(f, real_product(f, z.regressor_re, z.regressor_im, a.re, a.im))
        phasor.weigh_evidence(f, k.phasors, a, z.wave, seen.innovation, divisor, penalty)


@inlined
def _is_in_doubt(f: Format, seen: Measured) -> bool:
    return seen.tone_to_noise < one(f) - (1 << (f.word_bits - f.coefficient_bits))


@inlined
def _steer(f: Format, k: Lead, state: State, n: int, share: int, seen: Measured) -> tuple[int, int]:
    """(9) Gives how much the loops leave unknown of the hum, and the normalised innovation."""
    sums = state.estimator[0]
    waves = by_gain = by_phase = 0
    for index in range(min(STEERING_ORDERS, len(state.oscillators))):
        a, z = state.phasors[n, index], state.oscillators[index]
        quadrature = sat(f, imaginary_product(f, z.regressor_re, z.regressor_im, a.re, a.im))
        by_phase -= (index + 1) * quadrature
        by_gain += z.wave >> -state.harmonics[0, index].gain_shift
        waves += z.wave
    by_gain = mul(f, sums.gain.uncertainty, sat(f, by_gain))
    by_phase = mul(f, sums.phase.uncertainty, sat(f, by_phase))
    common_uncertainty = sat(f, abs(by_gain) + abs(by_phase))
    spread = sat(f, seen.noise + k.common_weight * common_uncertainty)
    normalised = ratio(f, seen.innovation, spread)

    if len(state.leads) > 1:
        excess = sat(f, share - sums.mean_share)
        sums.share = sat(f, sums.share + (excess >> k.lead_shift))
        spread = sat(f, spread + max(0, zoomed(f, mul(f, excess, seen.noise), OUTLIER_SHIFT)))
        leap = seen.leap >> k.lead_shift
        sums.leap, sums.largest_leap = sat(f, sums.leap + leap), max(sums.largest_leap, leap)
    else:
        sums.leap = seen.leap

    limited = clipped(normalised, k.innovation_limit)
    _add_score(f, sums.gain, ratio(f, by_gain, spread), limited)
    _add_score(f, sums.phase, ratio(f, by_phase, spread), limited)
    if len(state.mains) > 1:
        filtered = ratio(f, seen.innovation + waves, seen.noise)
        sums.drive = sat(f, sums.drive + scale(f, k.per_root_lead, filtered))
    return common_uncertainty, normalised


@inlined
def _add_score(f: Format, loop: Any, weight: int, normalised: int) -> None:
    loop.score = sat(f, loop.score + mul(f, normalised, weight))
    loop.information = sat(f, loop.information + mul(f, weight, weight))
