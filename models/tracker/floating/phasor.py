"""One harmonic in one lead, and the evidence for it: equations 10 to 13."""

from __future__ import annotations

from ..design import FIRST_NOISE, MOST_MEAN, MOST_SUPPORT, STEERING_ORDERS, Design
from .arithmetic import clipped, size
from .estimator import Frame
from .noise import Measured


class Phasor:
    """A Kalman filter in square-root form, whose process noise follows its mean innovation."""

    def __init__(self, d: Design, order: int) -> None:
        self._d, self.order = d, order
        self.by_mains = {mains: d.harmonic(mains, order) for mains in d.nominals}
        self.value = self._mean = 0j
        self.uncertainty, self.evidence = FIRST_NOISE * d.resolution_uv, -1.0

    @property
    def is_detected(self) -> bool:
        return self.evidence >= 0

    def forget(self) -> None:
        self.evidence = -1

    def share(self, noise: float) -> float:
        """(10) The square root of its gain."""
        return min(self.uncertainty / noise, 1)

    def correct(self, regressor: complex, seen: Measured) -> complex:
        """(10) Gives the step."""
        gain = 2 * self._d.independence * self.share(seen.noise) ** 2
        step = gain * seen.innovation * regressor.conjugate()
        self.value += step
        return step

    def update_uncertainty(
        self,
        mains: int,
        regressor: complex,
        seen: Measured,
        normalised: float,
        common: float,
        boost: float,
    ) -> None:
        """`common` is how much the loops leave unknown of the hum."""
        d, t, h = self._d, self._d.tuning, self.by_mains[mains]
        # (11) High harmonics make spikes together, which the usual limit would cut.
        limit = t.innovation_limit if self.order <= STEERING_ORDERS else 1
        drive = 2 * d.independence * clipped(normalised, limit)
        mean = (1 - t.phasor_mean_rate * d.dt) * self._mean
        mean += t.phasor_mean_weight * drive * regressor
        self._mean = complex(clipped(mean.real, MOST_MEAN), clipped(mean.imag, MOST_MEAN))
        excess = min(max(0, size(self._mean) - 1), MOST_MEAN)

        # (12)
        growth = min(h.leap_weight * seen.leap + boost * h.growth * excess + h.forgetting, 1)
        change = growth - h.information * self.share(seen.noise) ** 2
        uncertainty = (
            self.uncertainty * (1 + change) + h.is_coupled * t.coupling_rate * d.dt * common
        )
        self.uncertainty = min(uncertainty, h.most_share * seen.noise)

    def weigh_evidence(self, wave: float, seen: Measured, frame: Frame) -> None:
        """(13) `wave` is what it predicted of the innovation, before it learns from this sample."""
        d, t = self._d, self._d.tuning
        benefit = abs(seen.innovation + wave) - abs(seen.innovation)
        support = clipped(benefit / seen.envelope, MOST_SUPPORT) - frame.penalty
        support = clipped(support + 2 * max(0, support - t.support_knee), MOST_SUPPORT)
        self.evidence = clipped(self.evidence + t.evidence_rate * d.tick * support, 1)
