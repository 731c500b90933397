"""The mains estimator, which runs once a frame: equations 14 to 23."""

from __future__ import annotations

from cmath import rect
from math import tau
from typing import NamedTuple

from .. import design
from ..design import MOST_BANDWIDTH, MOST_MEAN, MOST_SUPPORT, Design
from .arithmetic import clipped


class Frame(NamedTuple):
    """What the estimator tells every lead."""

    mains: int
    oscillators: list[complex]
    regressors: list[complex]
    gain_correction: float
    penalty: float
    margin: float
    mean_share: float
    restart: bool


class Loop:
    """Follows the gain or the phase that all the hum shares, and its rate of change."""

    def __init__(self, d: Design, narrowing: float, mean_rate: float, bandwidth: float) -> None:
        self._d, self._narrowing, self._mean_rate = d, narrowing, mean_rate
        self.score = self.information = self.rate = self._mean = 0.0
        self.uncertainty, self.bandwidth = 1.0, bandwidth

    def add(self, weight: float, normalised: float) -> None:
        """(9)"""
        self.score = clipped(self.score + weight * normalised, 1)
        self.information = min(self.information + weight**2, 1)

    def steer(self) -> tuple[float, float]:
        """The steps in the loop's value and in its rate."""
        d, t = self._d, self._d.tuning
        # (15)
        score = 2 * d.independence * self.score
        gain = 2 * d.independence * min(self.information, 0.5)
        step = self.uncertainty * score
        self.score = self.information = 0

        # (16) Corrections that keep to one side show that the value moves more than was thought.
        blend = self._mean_rate * d.dt + t.loop_mean_rate_per_gain * gain
        self._mean = clipped(self._mean + score - blend * self._mean, MOST_MEAN)

        # (17)
        ageing, excess = self.bandwidth * d.dt, max(0, abs(self._mean) - t.loop_mean_threshold)
        uncertainty = self.uncertainty * (1 + ageing + blend * excess - gain / 2)
        self.uncertainty = max(design.LEAST_UNCERTAINTY, min(uncertainty, 1))

        # (18)
        rate_step = self.bandwidth * step
        self.rate = clipped(self.rate + rate_step, tau * d.range_hz)
        self.widen(self.bandwidth * ((0.5 - self._narrowing) * gain - ageing))
        return step, rate_step

    def widen(self, by: float) -> None:
        self.bandwidth = max(design.LEAST_BANDWIDTH, min(self.bandwidth + by, MOST_BANDWIDTH))


class Estimator:
    """Its public attributes are the sums that the leads add to, and it empties them each frame."""

    def __init__(self, d: Design) -> None:
        self._d, t = d, d.tuning
        self.gain = Loop(d, t.gain_narrowing, t.gain_mean_rate, design.LEAST_BANDWIDTH)
        self.phase = Loop(d, t.phase_narrowing, t.phase_mean_rate, design.FIRST_PHASE_BANDWIDTH)
        self.detected_size = self.share = self.drive = self._angle = self._drift = 0.0
        self.leaps: list[float] = []
        self._vote = -0.125
        self._resonators = [(d.resonator(mains), [0.0, 0.0]) for mains in d.nominals]
        orders = range(1, d.orders + 1)
        self._responses = {hz: [d.response(hz, order) for order in orders] for hz in d.nominals}

    def update(self) -> Frame:
        searching, mean_share = not self.detected_size, self.share
        leap = self._pool(searching) if self._d.leads > 1 else sum(self.leaps)
        for loop in self.gain, self.phase:  # (14)
            loop.uncertainty = min(loop.uncertainty + self._d.leap_to_uncertainty * leap, 1)
        gain_correction = self._correct_gain()
        self._correct_frequency(leap, searching)
        restart = len(self._d.nominals) > 1 and self._detect_mains(searching)
        self.detected_size, self.drive, self.leaps = 0, 0, []
        caution = self._weigh_phase(searching)
        return Frame(*self._oscillate(), gain_correction, *caution, mean_share, restart)

    def _pool(self, searching: bool) -> float:
        """(14) Gives the common leap, which no one lead can make."""
        d = self._d
        # One artefact in every lead must not pass for many witnesses of the mains.
        if searching:
            for loop in self.gain, self.phase:
                loop.score /= d.leads
                loop.information /= d.leads
        return sum(sorted(self.leaps)[:-1]) / (d.leads - 1)

    def _correct_gain(self) -> float:
        """(19)"""
        d, (step, _) = self._d, self.gain.steer()
        correction = step + self.gain.rate * d.dt
        self.gain.rate *= 1 - d.tuning.gain_damping * d.dt
        return correction

    def _correct_frequency(self, leap: float, searching: bool) -> None:
        """(20)"""
        d, t, phase, most_rate = self._d, self._d.tuning, self.phase, tau * self._d.range_hz
        step, rate_step = phase.steer()
        self._angle += clipped(step, d.most_phase_step)
        phase.rate = clipped(phase.rate + self._drift * d.dt, most_rate)
        drift_step = clipped(t.drift_gain * rate_step, most_rate / (4 * MOST_BANDWIDTH))
        drift = self._drift + phase.bandwidth * drift_step
        self._drift = clipped(drift, design.MOST_DRIFT_RANGES_PER_S * most_rate)
        phase.widen(MOST_BANDWIDTH * leap)
        if searching:
            phase.rate *= 1 - t.homing_rate * d.dt * phase.uncertainty**2
            self._drift = self.gain.rate = 0

    def _detect_mains(self, searching: bool) -> bool:
        """(21) Whether the vote has changed sides."""
        d, t, own = self._d, self._d.tuning, -1 if self._vote < 0 else 1
        for (b, a1, a2), u in self._resonators:
            u[:] = b * self.drive + a1 * u[0] - a2 * u[1], u[0]
        fifty, sixty = (2 * abs(u[0]) for _, u in self._resonators)

        # The square lets strong hum decide at once, and gives weak hum the time that it needs.
        lead = (sixty - fifty) * abs(sixty - fifty)
        # In lock, the vote leans to its own side. Without, it leans away, to try each in turn.
        share, lean = (1, -own) if searching else (design.LOCKED_VOTE_SHARE, own)
        step = share * t.vote_rate * d.tick * (lead + lean * design.LOYALTY)
        self._vote = clipped(self._vote + step, 1)
        if restart := own * self._vote <= 0:
            self._vote = -own / 2
            self.phase.rate = self._drift = 0
            self.phase.bandwidth, self.phase.uncertainty = design.FIRST_PHASE_BANDWIDTH, 1
        return restart

    def _oscillate(self) -> tuple[int, list[complex], list[complex]]:
        """(22) The mains, each harmonic's oscillator, and the same after the high-pass filter."""
        d = self._d
        mains = d.nominals[0 if self._vote < 0 else -1]
        self._angle += (tau * mains + self.phase.rate) * d.dt
        oscillators = [rect(1, order * self._angle) for order in range(1, d.orders + 1)]
        pairs = zip(oscillators, self._responses[mains], strict=True)
        return mains, oscillators, [z * response for z, response in pairs]

    def _weigh_phase(self, searching: bool) -> tuple[float, float]:
        """(23) The less is known of the mains, the more a lead needs to prove its hum."""
        t, phase = self._d.tuning, self.phase
        unsteady = t.bandwidth_penalty * phase.bandwidth / MOST_BANDWIDTH
        penalty = phase.uncertainty * min(unsteady, MOST_SUPPORT)
        return penalty, t.searching_margin if searching else t.locked_margin
