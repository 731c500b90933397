"""One lead's canceller: equations 1 to 3, 8 and 9, and the order of all its steps."""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

from .. import design
from ..design import STEERING_ORDERS, Design
from .arithmetic import clipped, size
from .estimator import Estimator, Frame
from .noise import Measured, Noise
from .phasor import Phasor


class Hum(NamedTuple):
    """Sums over the harmonics."""

    whole: float
    trusted: float
    detected_size: float
    is_locked: bool
    """Whether the fundamental is trusted."""


class Canceller:
    def __init__(self, d: Design, estimator: Estimator, first: float, rail_uv: float) -> None:
        self._d, self._estimator, self._rail_uv = d, estimator, rail_uv
        self._noise, self._previous, self._patience = Noise(d, first), first, d.flat_samples
        self._phasors = [Phasor(d, order) for order in range(1, d.orders + 1)]

    def clean(self, frame: Frame, x: float, missing: bool) -> float:
        hum = self._predict(frame)
        if not missing:
            self._count_repeats(x)
        if missing or not self._patience:
            # (3) A lead that coasts until the phase is lost must prove its hum anew.
            if self._estimator.phase.uncertainty > 0.5:
                for phasor in self._phasors:
                    phasor.forget()
            return self._noise.baseline if missing else x

        seen = self._noise.measure(x - hum.whole, frame.regressors[0])
        output = self._subtract(x, hum, seen, frame)
        self._learn(seen, frame)
        return output

    def _predict(self, frame: Frame) -> Hum:
        """(1)"""
        d, bar = self._d, self._bar()
        whole = trusted = detected_size = budget = 0.0
        for phasor, oscillator in zip(self._phasors, frame.oscillators, strict=True):
            phasor.value *= 1 + frame.gain_correction
            if phasor.order > d.direct_orders:
                budget = self._keep_within_budget(phasor, budget)
            wave = (phasor.value * oscillator).real
            whole += wave
            if phasor.evidence >= bar:
                trusted += wave
            if phasor.is_detected and phasor.order <= d.direct_orders:
                detected_size += size(phasor.value)
            if phasor.order == d.budget_orders:
                budget = design.ALIAS_BUDGET * detected_size
        self._estimator.detected_size += detected_size
        return Hum(whole, trusted, detected_size, self._phasors[0].evidence >= bar)

    def _bar(self) -> float:
        """(8) The evidence that trust takes. Noise can hide that weak hum has a stale phase."""
        is_plain = size(self._phasors[0].value) >= design.PLAIN_ENVELOPES * self._noise.envelope
        return 0 if is_plain else 2 * self._estimator.phase.uncertainty

    def _keep_within_budget(self, alias: Phasor, budget: float) -> float:
        """(2) An alias may lie in the ECG's own band, so it must be smaller than proven hum."""
        if budget <= 0:
            alias.value = 0
        budget -= size(alias.value)
        if budget < 0:
            alias.value *= 1 - self._d.alias_decay
        return budget

    def _count_repeats(self, x: float) -> None:
        """(3)"""
        self._patience = max(0, self._patience - 1) if x == self._previous else self._d.flat_samples
        self._previous = x
        if abs(x) >= self._rail_uv:
            self._patience = 0

    def _subtract(self, x: float, hum: Hum, seen: Measured, frame: Frame) -> float:
        """(8)"""
        removed = hum.trusted
        if seen.leap and hum.is_locked:
            residual = (self._noise.residual * frame.oscillators[0]).real
            # Unless the tone is beyond doubt, a false leap must not be larger than the hum.
            if seen.is_in_doubt:
                residual = clipped(residual, hum.detected_size)
            removed += residual
        return x - removed

    def _learn(self, seen: Measured, frame: Frame) -> None:
        if frame.restart:
            for phasor in self._phasors:
                phasor.forget()
                phasor.uncertainty = seen.noise / 4

        fundamental = self._phasors[0]
        is_clear = size(fundamental.value) > frame.margin * fundamental.uncertainty
        is_settled = fundamental.share(seen.noise) < self._d.tuning.settled_share
        waves = [a.value * r for a, r in zip(self._phasors, frame.regressors, strict=True)]
        for phasor, wave in zip(self._phasors, waves, strict=True):
            phasor.weigh_evidence(wave.real, seen, frame)
        # (13) A quick fundamental that is small beside its uncertainty may have followed noise.
        if seen.is_in_doubt and not (is_clear or is_settled or fundamental.is_detected):
            fundamental.forget()

        common_uncertainty, normalised = self._steer(waves[:STEERING_ORDERS], seen, frame)
        for phasor, regressor in zip(self._phasors, frame.regressors, strict=True):
            step = phasor.correct(regressor, seen)
            if phasor is fundamental:  # What it has taken over is no longer residual.
                self._noise.residual -= step
            boost = self._d.growth_boost if phasor is fundamental and is_clear else 1
            phasor.update_uncertainty(
                frame.mains, regressor, seen, normalised, common_uncertainty, boost
            )

    def _steer(self, waves: list[complex], seen: Measured, frame: Frame) -> tuple[float, float]:
        """(9) Gives how much the loops leave unknown of the hum, and the normalised innovation."""
        d, sums, pairs = self._d, self._estimator, zip(self._phasors, waves, strict=False)
        by_gain = sums.gain.uncertainty * sum(
            a.by_mains[frame.mains].gain_weight * w.real for a, w in pairs
        )
        by_phase = -sums.phase.uncertainty * sum(n * w.imag for n, w in enumerate(waves, 1))
        common_uncertainty = abs(by_gain) + abs(by_phase)
        spread = seen.noise + d.common_weight * common_uncertainty
        normalised = seen.innovation / spread

        if d.leads > 1:
            # A lead that is less sure of its hum than the others, as when it is off, gives way.
            excess = self._phasors[0].share(seen.noise) - frame.mean_share
            sums.share += d.per_lead * excess
            spread += design.OUTLIER_WEIGHT * max(0, excess) * seen.noise
        sums.leaps.append(seen.leap)

        limited = clipped(normalised, d.tuning.innovation_limit)
        sums.gain.add(clipped(by_gain / spread, 1), limited)
        sums.phase.add(clipped(by_phase / spread, 1), limited)
        filtered = clipped((seen.innovation + sum(waves).real) / seen.noise, 1)
        sums.drive = clipped(sums.drive + filtered / sqrt(d.leads), 1)
        return common_uncertainty, normalised
