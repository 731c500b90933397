"""The design as integers, for the golden model and the RTL.

The factors of 2 here follow from the words' scales, which docs/cores/tracker.md lists.
"""

from __future__ import annotations

from math import log2, pi, sqrt, tau
from typing import NamedTuple

from ..common.fixed import Format
from . import design
from .design import MOST_BANDWIDTH, MOST_DRIFT_RANGES_PER_S, MOST_MEAN, MOST_SUPPORT

Coefficient = int
Word = int
"""Both are fractions, as `fixed` defines them."""

STATUS_HZ = 128
"""The full scale of the `frequency` output."""
FREQUENCY_BITS = 16
TONE_SHIFT = round(log2(design.MOST_TONE_TO_NOISE))
SUPPORT_SHIFT = round(log2(MOST_SUPPORT))
OUTLIER_SHIFT = round(log2(design.OUTLIER_WEIGHT))
SLOPE_SHIFT = -round(log2(design.SLOPE_WEIGHT))
UNCERTAINTY_SHIFT = 3
"""A phasor's uncertainty is small, and changes slowly, so it is kept this much finer."""
MARGIN_SHIFT = 2
MOST_MARGIN = 1 << MARGIN_SHIFT + UNCERTAINTY_SHIFT
DRIFT_SHIFT = 6
NOISE_DROPS, EVIDENCE_DROPS, MEAN_DROPS = 8, 12, 16
"""The lowest bits that these words of each lead do without."""
ROUNDING_UP = (1 << NOISE_DROPS) - 1
"""For the envelope, which is a divisor, and so must never be rounded down to 0."""
MAGNITUDE_SERIES = (0.4152, 0.6843, -0.1010)
"""sqrt(2 + 2 q) - 1 in the powers of q: within 0.1 % of the root for q from 0 to 1."""


class Noise(NamedTuple):
    high_pass_blend: Coefficient
    high_pass_gain: Coefficient
    resonator_gain: Coefficient
    slope_leak: Coefficient
    envelope_blend: Coefficient
    background_blend: Coefficient
    leap_gain: Coefficient
    leap_threshold: Word
    least: Word
    first: Word


class Phasors(NamedTuple):
    boost_shift: int
    independence: Coefficient
    mean_gain: Coefficient
    mean_blend: Coefficient
    coupling: Coefficient
    evidence_gain: Coefficient
    support_knee: Word
    first_uncertainty: Word


class Lead(NamedTuple):
    direct_orders: int
    budget_orders: int
    flat_samples: int
    lead_shift: int
    common_weight: int
    alias_budget: Coefficient
    alias_decay: Coefficient
    per_root_lead: Coefficient
    innovation_limit: Word
    settled_share: Word
    rail: Word


class Loop(NamedTuple):
    widening: Coefficient
    mean_blend: Word
    first_bandwidth: Word


class Estimator(NamedTuple):
    phase_step_shift: int
    independence: Coefficient
    per_lead: Coefficient
    leap_to_uncertainty: Coefficient
    mean_blend_per_gain: Coefficient
    bandwidth_step: Coefficient
    rate_gain: Coefficient
    rate_to_gain: Coefficient
    gain_damping: Coefficient
    homing: Coefficient
    step_to_phase: Coefficient
    drift_gain: Coefficient
    drift_to_rate: Coefficient
    leap_to_bandwidth: Coefficient
    rate_to_phase: Coefficient
    rate_to_status: Coefficient
    bandwidth_penalty: Coefficient
    mean_threshold: Word
    least_uncertainty: Word
    least_bandwidth: Word
    searching_margin: Word
    locked_margin: Word
    gain: Loop
    phase: Loop


class Vote(NamedTuple):
    searching_gain: Coefficient
    locked_gain: Coefficient
    loyalty: Word
    head_start: Word


class Constants(NamedTuple):
    noise: Noise
    phasors: Phasors
    lead: Lead
    estimator: Estimator
    vote: Vote


class Mains(NamedTuple):
    step: Word
    frequency: Word
    b: Coefficient
    a1: Coefficient
    a2: Coefficient


class Response(NamedTuple):
    re: Coefficient
    im: Coefficient


class Harmonic(NamedTuple):
    most_shift: int
    gain_shift: int
    leap_shift: int
    """These three shift to the left, or if negative to the right."""
    information: Coefficient
    growth: Coefficient
    is_coupled: int
    forgetting: Word


class Tables(NamedTuple):
    constants: Constants
    mains: list[Mains]
    responses: list[list[Response]]
    harmonics: list[list[Harmonic]]
    """Both are by mains, then by order."""


def _exponent(power_of_two: float) -> int:
    return round(log2(power_of_two))


class Quantiser:
    def __init__(self, design: design.Design, f: Format, full_scale_uv: float) -> None:
        self.design, self.f, self.full_scale_uv = design, f, full_scale_uv

    def tables(self) -> Tables:
        nominals, orders = self.design.nominals, range(1, self.design.orders + 1)
        return Tables(
            Constants(
                self._noise(), self._phasors(), self._lead(), self._estimator(), self._vote()
            ),
            [self._mains(hz) for hz in nominals],
            [[self._response(hz, order) for order in orders] for hz in nominals],
            [[self._harmonic(hz, order) for order in orders] for hz in nominals],
        )

    def _level(self, steps: float) -> Word:
        """So many steps of the design's resolution, at the innovation's scale."""
        return self.f.word(steps * self.design.resolution_uv / 2 / self.full_scale_uv)

    def _noise(self) -> Noise:
        d, t, c = self.design, self.design.tuning, self.f.coefficient
        return Noise(
            high_pass_blend=c(d.high_pass_blend),
            high_pass_gain=c(d.high_pass_gain / 2),
            resonator_gain=c(4 * d.resonator_blend),
            slope_leak=c(d.slope_leak),
            envelope_blend=c(t.envelope_share * d.resonator_blend),
            background_blend=c(t.background_rate * d.dt),
            leap_gain=c(t.leap_rate * d.tick * design.MOST_TONE_TO_NOISE**2),
            leap_threshold=self.f.word((t.leap_threshold / design.MOST_TONE_TO_NOISE) ** 2),
            least=self._level(design.LEAST_NOISE / 2),  # ROUNDING_UP adds about as much again.
            first=self._level(design.FIRST_NOISE) >> NOISE_DROPS << NOISE_DROPS,
        )

    def _phasors(self) -> Phasors:
        d, t, f = self.design, self.design.tuning, self.f
        first_uncertainty = self._level(design.FIRST_NOISE) << UNCERTAINTY_SHIFT
        return Phasors(
            boost_shift=_exponent(d.growth_boost),
            independence=f.coefficient(d.independence),
            mean_gain=f.coefficient(4 * d.independence * t.phasor_mean_weight / MOST_MEAN),
            coupling=f.coefficient(t.coupling_rate * d.dt * 2**UNCERTAINTY_SHIFT),
            evidence_gain=f.coefficient(t.evidence_rate * d.tick * MOST_SUPPORT),
            mean_blend=f.coefficient(t.phasor_mean_rate * d.dt),
            support_knee=f.word(t.support_knee / MOST_SUPPORT),
            first_uncertainty=min(first_uncertainty, f.word(1) - 1),
        )

    def _lead(self) -> Lead:
        d, f, c = self.design, self.f, self.f.coefficient
        return Lead(
            direct_orders=d.direct_orders,
            budget_orders=d.budget_orders,
            flat_samples=d.flat_samples,
            lead_shift=-_exponent(d.per_lead),
            common_weight=d.common_weight,
            alias_budget=c(design.ALIAS_BUDGET),
            alias_decay=c(d.alias_decay),
            per_root_lead=c(1 / sqrt(d.leads)),
            innovation_limit=f.word(d.tuning.innovation_limit),
            settled_share=f.word(d.tuning.settled_share),
            rail=f.word(1) - (1 << (f.word_bits - f.sample_bits)),
        )

    def _estimator(self) -> Estimator:
        d, t, c, word = self.design, self.design.tuning, self.f.coefficient, self.f.word
        rate_to_phase = c(2 * d.range_hz * d.dt)
        range_hz = rate_to_phase / c(1) * d.fs / 2  # as rounded, so that the status is true
        most_drift, leap_scale = MOST_DRIFT_RANGES_PER_S, 1 / d.per_lead / max(1, d.leads - 1)
        return Estimator(
            phase_step_shift=round(log2(2 / d.most_phase_step)),
            independence=c(d.independence),
            per_lead=c(1 / d.leads),
            leap_to_uncertainty=c(d.leap_to_uncertainty * leap_scale),
            mean_blend_per_gain=c(2 * t.loop_mean_rate_per_gain),
            bandwidth_step=c(MOST_BANDWIDTH * d.dt),
            rate_gain=c(2 * MOST_BANDWIDTH / (tau * range_hz)),
            rate_to_gain=c(tau * range_hz * d.dt),
            gain_damping=c(t.gain_damping * d.dt),
            homing=c(t.homing_rate * d.dt),
            step_to_phase=c(d.most_phase_step / pi),
            drift_gain=c(t.drift_gain * MOST_BANDWIDTH / most_drift / 2**DRIFT_SHIFT),
            drift_to_rate=c(most_drift * d.dt),
            leap_to_bandwidth=c(leap_scale),
            rate_to_phase=rate_to_phase,
            rate_to_status=c(range_hz / STATUS_HZ),
            bandwidth_penalty=c(t.bandwidth_penalty / MOST_SUPPORT),
            mean_threshold=word(t.loop_mean_threshold / MOST_MEAN),
            least_uncertainty=word(design.LEAST_UNCERTAINTY),
            least_bandwidth=word(design.LEAST_BANDWIDTH / MOST_BANDWIDTH),
            searching_margin=word(t.searching_margin / MOST_MARGIN),
            locked_margin=word(t.locked_margin / MOST_MARGIN),
            gain=self._loop(t.gain_narrowing, t.gain_mean_rate, design.LEAST_BANDWIDTH),
            phase=self._loop(t.phase_narrowing, t.phase_mean_rate, design.FIRST_PHASE_BANDWIDTH),
        )

    def _loop(self, narrowing: float, mean_rate: float, bandwidth: float) -> Loop:
        return Loop(
            widening=self.f.coefficient(1 - 2 * narrowing),
            mean_blend=self.f.word(mean_rate * self.design.dt),
            first_bandwidth=self.f.word(bandwidth / MOST_BANDWIDTH),
        )

    def _vote(self) -> Vote:
        f, gain = self.f, 4 * self.design.tuning.vote_rate * self.design.tick
        return Vote(
            searching_gain=f.coefficient(gain),
            locked_gain=f.coefficient(design.LOCKED_VOTE_SHARE * gain),
            loyalty=f.word(design.LOYALTY / 4),
            head_start=f.word(0.5),
        )

    def _mains(self, hz: int) -> Mains:
        d, f = self.design, self.f
        step, frequency = 2 * f.word(hz * d.dt), 2 * f.word(hz / STATUS_HZ / 2)
        return Mains(step, frequency, *map(f.coefficient, d.resonator(hz)))

    def _response(self, hz: int, order: int) -> Response:
        half, top = self.design.response(hz, order) / 2, self.f.coefficient(1) - 1
        re, im = (max(-top, min(top, self.f.coefficient(part))) for part in (half.real, half.imag))
        return Response(re, im)

    def _harmonic(self, hz: int, order: int) -> Harmonic:
        h, c = self.design.harmonic(hz, order), self.f.coefficient
        return Harmonic(
            information=c(h.information),
            most_shift=UNCERTAINTY_SHIFT + _exponent(h.most_share),
            gain_shift=_exponent(h.gain_weight),
            leap_shift=_exponent(h.leap_weight),
            growth=c(h.growth * MOST_MEAN),
            forgetting=self.f.word(h.forgetting),
            is_coupled=h.is_coupled,
        )
