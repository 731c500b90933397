"""One lead's canceller: equations 1 to 3, 8 and 9, and the order of all its steps."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import NamedTuple

from humless.models.common.fixed import ratio as fixed_ratio
from humless.models.common.parameters import MISSING
from humless.models.tracker.constants import (
    MAGNITUDE_SERIES,
    MARGIN_SHIFT,
    OUTLIER_SHIFT,
    SUPPORT_SHIFT,
    UNCERTAINTY_SHIFT,
    Tables,
)
from humless.models.tracker.design import PLAIN_ENVELOPES, STEERING_ORDERS

from ..program import Program
from ..program.expression import Sum, Word, mul, ratio, scale, signed_by
from .estimator import Estimator, Frame
from .noise import Measured, Noise, half_size, imaginary_product, real_product
from .phasor import Lesson, Phasor


class Hum(NamedTuple):
    """Sums over the harmonics."""

    whole: Sum
    trusted: Word
    detected_size: Word
    locked: Word
    """Positive if the fundamental is trusted."""


class Canceller:
    def __init__(self, p: Program, tables: Tables, estimator: Estimator) -> None:
        self._p, self._k, self._estimator = p, tables.constants, estimator
        first: Sum = p.sample
        if MISSING in p.ports:  # A first sample that is missing counts as 0.
            first = (p.sample + signed_by(p.port(MISSING), p.sample)) >> 1
        self._noise = Noise(p, self._k.noise, first)
        self._previous = p.variable(first, "previous")
        self._patience = p.variable(self._k.lead.flat_samples, "patience")
        self._phasors = [Phasor(p, tables, n + 1) for n in range(len(tables.harmonics[0]))]

    def clean(self, frame: Frame) -> Word:
        p = self._p
        hum = self._predict(frame)
        output, usable = self._watch()
        self._publish_lock(hum.locked)
        with p.when(usable > 0):
            seen = self._noise.measure(hum.whole, frame.regressors[0])
            self._subtract(output, hum, seen, frame)
            self._learn(seen, frame)
            p.otherwise()
            # (3) A lead that coasts until the phase is lost must prove its hum anew.
            with p.when(self._estimator.phase.uncertainty > p.format.word(0.5)):
                for phasor in self._phasors:
                    phasor.forget()
        self._publish_amplitude()
        return output

    def _predict(self, frame: Frame) -> Hum:
        """(1)"""
        p, k = self._p, self._k.lead
        trusted, detected_size = p.let("trusted_hum", 0), p.let("own_detected_size", 0)
        whole, below_bar, locked = Sum(), self._below_bar(), p.let("is_locked", 0)
        for phasor, oscillator in zip(self._phasors, frame.oscillators, strict=True):
            for part in phasor.value:
                p.set(part, part + mul(frame.gain_correction, part))
            if phasor.order > k.direct_orders:
                self._keep_within_budget(phasor)
            wave = p.let("wave", real_product(oscillator, phasor.value))
            whole = p.let("hum", whole + wave) if phasor.order > 1 else wave
            with phasor.when_trusted(below_bar):
                p.set(trusted, trusted + wave)
                if phasor.order == 1:
                    p.set(locked, p.format.word(0.5))
            if phasor.order <= k.direct_orders:
                with phasor.when_detected():
                    p.set(detected_size, half_size(phasor.value) + detected_size)
            if phasor.order == k.budget_orders and k.direct_orders < len(self._phasors):
                self._budget = p.let("budget", scale(k.alias_budget, detected_size))
        total = self._estimator.detected_size
        p.set(total, total + detected_size)
        return Hum(whole, trusted, detected_size, locked)

    def _below_bar(self) -> Word:
        """(8) The most evidence that is not trusted. Noise can hide a stale phase of weak hum."""
        p, below_bar = self._p, self._p.let("below_bar", -1)
        with p.when(half_size(self._phasors[0].value) < PLAIN_ENVELOPES * self._noise.envelope):
            p.set(below_bar, 2 * self._estimator.phase.uncertainty - 1)
        return below_bar

    def _keep_within_budget(self, alias: Phasor) -> None:
        """(2) An alias may lie in the ECG's own band, so it must be smaller than proven hum."""
        p, budget = self._p, self._budget
        with p.when(budget < 1):
            for part in alias.value:
                p.set(part, 0)
        size = p.let("size", half_size(alias.value))
        p.set(budget, budget - size)
        with p.when(budget < 0):
            for part in alias.value:
                p.set(part, part - scale(self._k.lead.alias_decay, part))

    def _watch(self) -> tuple[Word, Word]:
        """(3) The output of a lead that coasts, and a word that is positive unless it does."""
        p = self._p
        output = p.let("output", p.sample)
        if MISSING not in p.ports:
            self._count_repeats()
            return output, self._patience
        usable = p.let("usable", 0)
        with p.when(p.port(MISSING).is_set):
            p.set(output, self._noise.baseline)
            p.otherwise()
            self._count_repeats()
            p.set(usable, self._patience)
        return output, usable

    def _count_repeats(self) -> None:
        p, k = self._p, self._k.lead
        change = p.let("change", p.sample - self._previous)
        p.set(self._previous, p.sample)
        p.rectify(self._patience, self._patience - 1)
        with p.when(abs(change) > 0):
            p.set(self._patience, k.flat_samples)
        with p.when(abs(p.sample) > k.rail - 1):
            p.set(self._patience, 0)

    def _subtract(self, output: Word, hum: Hum, seen: Measured, frame: Frame) -> None:
        """(8)"""
        p, removed = self._p, hum.trusted
        residual = p.let("residual", real_product(frame.oscillators[0], self._noise.residual))
        # Unless the tone is beyond doubt, a false leap must not be larger than the hum.
        with self._when_in_doubt(seen):
            p.clip(residual, 2 * hum.detected_size)
        with p.when(hum.locked > 0), p.when(seen.leap > 0):
            p.set(removed, removed + residual)
        p.set(output, p.sample - removed)

    def _learn(self, seen: Measured, frame: Frame) -> None:
        p, k, (fundamental, *_) = self._p, self._k, self._phasors
        if frame.restart:
            with p.when(frame.restart.is_set):
                for phasor in self._phasors:
                    phasor.forget()
                    p.set(phasor.uncertainty, seen.noise << UNCERTAINTY_SHIFT - 2)

        re, im = fundamental.value
        least_size = p.let("least_size", mul(frame.margin, fundamental.uncertainty) << MARGIN_SHIFT)
        shortfall = p.let("shortfall", ((-abs(re) - abs(im)) >> 1) + least_size)
        share = fundamental.share(seen.noise)
        waves = self._weigh_evidence(seen, frame)
        self._dismiss_noise(shortfall, share, seen)
        common_uncertainty, normalised, limited = self._steer(waves, share, seen, frame)
        lesson = Lesson(
            push=p.let("push", scale(k.phasors.independence, seen.innovation) << 3),
            drive=p.let("mean_drive", scale(k.phasors.mean_gain, limited)),
            coupled=p.let("coupled", scale(k.phasors.coupling, common_uncertainty)),
            shortfall=shortfall,
        )
        for phasor, regressor in zip(self._phasors, frame.regressors, strict=True):
            if phasor.order == STEERING_ORDERS + 1:
                # High harmonics make spikes together, which the limit would cut.
                p.set(lesson.drive, scale(k.phasors.mean_gain, normalised))
            if phasor is not fundamental:
                share = phasor.share(seen.noise)
            step = phasor.correct(share, regressor, lesson)
            if phasor is fundamental:  # What it has taken over is no longer residual.
                p.set(self._noise.residual.re, self._noise.residual.re - step.re)
                p.set(self._noise.residual.im, self._noise.residual.im + step.im)
            phasor.update_uncertainty(share, regressor, seen, lesson, frame)

    def _weigh_evidence(self, seen: Measured, frame: Frame) -> list[Word]:
        """(13) Gives the steering harmonics, as they come out of the high-pass filter."""
        p, waves = self._p, []
        divisor = p.let("support_divisor", self._noise.envelope << SUPPORT_SHIFT)
        for phasor, regressor in zip(self._phasors, frame.regressors, strict=True):
            waves.append(p.let(f"h{phasor.order}_wave", real_product(regressor, phasor.value)))
            phasor.weigh_evidence(waves[-1], seen.innovation, divisor, frame.penalty)
        return waves[:STEERING_ORDERS]

    def _dismiss_noise(self, shortfall: Word, share: Word, seen: Measured) -> None:
        """(13) A quick fundamental that is small beside its uncertainty may have followed noise."""
        p, fundamental, is_quick = self._p, self._phasors[0], share > self._k.lead.settled_share - 1
        with p.when(shortfall > -1), p.when(is_quick), self._when_in_doubt(seen):
            with fundamental.when_detected():
                p.otherwise()
                fundamental.forget()

    def _when_in_doubt(self, seen: Measured) -> AbstractContextManager[None]:
        """Unless the residual is so pure a tone that its ratio to the noise saturates."""
        return self._p.when(seen.tone_to_noise < fixed_ratio(self._p.format, 1, 1))

    def _steer(
        self, waves: list[Word], share: Word, seen: Measured, frame: Frame
    ) -> tuple[Word, Word, Word]:
        """(9) Add to the estimator's sums.

        Gives how much the loops leave unknown of the hum, and the normalised innovation before and
        after its limit.
        """
        p, k, sums = self._p, self._k.lead, self._estimator
        by_gain, by_phase = Sum(), Sum()
        for wave, phasor, regressor in zip(waves, self._phasors, frame.regressors, strict=False):
            quadrature = p.let("quadrature", imaginary_product(regressor, phasor.value))
            by_phase -= phasor.order * quadrature
            if bits := -phasor.by_mains[0].gain_shift:
                wave = p.let("weighted_wave", wave >> bits)
            by_gain += wave
        by_gain, by_phase = p.let("by_gain", by_gain), p.let("by_phase", by_phase)
        p.set(by_gain, mul(sums.gain.uncertainty, by_gain))
        p.set(by_phase, mul(sums.phase.uncertainty, by_phase))
        common_uncertainty = p.let("common_uncertainty", abs(by_gain) + abs(by_phase))
        spread = p.let("spread", seen.noise + k.common_weight * common_uncertainty)
        normalised = p.let("normalised", ratio(seen.innovation, spread))
        limited = p.let("limited", normalised)
        p.clip(limited, k.innovation_limit)

        if frame.mean_share:
            # A lead that is less sure of its hum than the others, as when it is off, gives way.
            excess = p.let("excess", share - frame.mean_share)
            p.set(sums.share, (excess >> k.lead_shift) + sums.share)
            p.rectify(excess, mul(excess, seen.noise) << OUTLIER_SHIFT)
            p.set(spread, spread + excess)
            leap = p.let("leap_part", seen.leap >> k.lead_shift)
            p.set(sums.leap, sums.leap + leap)
            p.at_least(sums.largest_leap, leap)
        else:
            p.set(sums.leap, seen.leap)

        for loop, sensitivity in (sums.gain, by_gain), (sums.phase, by_phase):
            weight = p.let("weight", ratio(sensitivity, spread))
            p.set(loop.score, loop.score + mul(limited, weight))
            p.set(loop.information, loop.information + mul(weight, weight))
        if sums.finds_mains:
            filtered = p.let("filtered", ratio(sum(waves, seen.innovation), seen.noise))
            p.set(sums.drive, sums.drive + scale(k.per_root_lead, filtered))
        return common_uncertainty, normalised, limited

    def _publish_lock(self, locked: Word) -> None:
        with self._p.when(self._patience < 1):
            self._p.set(locked, 0)
        self._p.publish("locked", locked)

    def _publish_amplitude(self) -> None:
        p, fundamental = self._p, self._phasors[0]
        (re, im), (c0, c1, c2) = fundamental.value, map(p.format.word, MAGNITUDE_SERIES)
        size = p.let("size", half_size(fundamental.value) + 1)
        square = p.let("square", ratio((abs(re) - abs(im)) >> 1, size))
        p.set(square, mul(square, square))
        series = p.let("series", c1 + mul(square, c2))
        p.set(series, c0 + mul(square, series))
        half_step = 1 << (p.format.word_bits - p.format.sample_bits - 1)
        p.publish("amplitude", size + mul(series, size) + half_step)
