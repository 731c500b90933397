"""The mains estimator, which runs once a frame: equations 14 to 23."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from humless.models.tracker import constants
from humless.models.tracker.constants import DRIFT_SHIFT, Tables

from ..program import Program
from ..program.expression import Negative, Sum, Word, mul, scale, signed_by
from ..program.statements import Limit
from ..routines.sine import Sinusoid


class Complex(NamedTuple):
    re: Word
    im: Word


class Frame(NamedTuple):
    """What the estimator tells every lead."""

    oscillators: list[Complex]
    regressors: list[Complex]
    gain_correction: Word
    penalty: Word
    margin: Word
    mean_share: Word | None
    """Only if there are several leads."""
    restart: Word | None
    vote: Word | None
    """With `mains="auto"`: a flag, and a word that is negative on 50 Hz."""


class Loop:
    """Follows the gain or the phase that all the hum shares. Leads add to the first two words."""

    def __init__(self, p: Program, k: constants.Estimator, name: str) -> None:
        own: constants.Loop = getattr(k, name)
        self._p, self._k, self._own, self._name = p, k, own, name
        self.score = p.variable(0, f"{name}_score", shared=True)
        self.information = p.variable(0, f"{name}_information", shared=True)
        self.uncertainty = p.variable(p.format.word(1) - 1, f"{name}_uncertainty", shared=True)
        self.bandwidth = p.variable(own.first_bandwidth, f"{name}_bandwidth", shared=True)
        self.rate = p.variable(0, f"{name}_rate", shared=True)
        self._mean = p.variable(0, f"{name}_mean", shared=True)

    def steer(self) -> tuple[Word, Word]:
        """Half of the step in the loop's value, and the step in its rate."""
        p, k = self._p, self._k
        # (15)
        p.at_most(self.information, p.format.word(0.5))
        score = p.let("score", scale(k.independence, self.score))
        gain = p.let("gain", scale(k.independence, self.information))
        step = p.let(f"{self._name}_step", mul(self.uncertainty, score))
        p.set(self.score, 0)
        p.set(self.information, 0)

        # (16) Corrections that keep to one side show that the value moves more than was thought.
        blend = p.let("blend", self._own.mean_blend + scale(k.mean_blend_per_gain, gain))
        p.set(self._mean, self._mean + score - mul(self._mean, blend))
        excess = p.let("excess", abs(self._mean) - k.mean_threshold, Limit.RECTIFY)

        # (17)
        ageing = p.let("ageing", scale(k.bandwidth_step, self.bandwidth))
        growth = p.let("growth", mul(excess, blend) << 1)
        p.set(growth, growth + ageing - gain)
        p.set(self.uncertainty, self.uncertainty + mul(self.uncertainty, growth))
        p.at_least(self.uncertainty, k.least_uncertainty)

        # (18)
        rate_step = p.let(f"{self._name}_rate_step", scale(k.rate_gain, step))
        p.set(rate_step, mul(self.bandwidth, rate_step))
        p.set(self.rate, self.rate + rate_step)
        widening = p.let("widening", scale(self._own.widening, gain) - ageing)
        p.set(self.bandwidth, self.bandwidth + mul(self.bandwidth, widening))
        p.at_least(self.bandwidth, k.least_bandwidth)
        return step, rate_step


class Estimator:
    """Its public words are the sums that the leads add to, and it empties them in each frame."""

    def __init__(self, p: Program, tables: Tables) -> None:
        self._p, self._k, self._tables = p, tables.constants.estimator, tables
        self.gain, self.phase = Loop(p, self._k, "gain"), Loop(p, self._k, "phase")
        self.detected_size, self.leap = self._shared("detected_size"), self._shared("leap")
        self._angle, self._drift = self._shared("angle"), self._shared("drift")
        self._gain_correction = self._shared("gain_correction")
        if p.is_joint:
            self.largest_leap, self.share = self._shared("largest_leap"), self._shared("share")
        self.finds_mains = len(tables.mains) > 1
        if self.finds_mains:
            self.drive = self._shared("drive")
            self._vote = self._shared("vote", -tables.constants.vote.head_start // 4)

    def update(self) -> Frame:
        p = self._p
        mean_share = self._pool() if p.is_joint else None
        jump = p.let("jump", scale(self._k.leap_to_uncertainty, self.leap))  # (14)
        for loop in self.gain, self.phase:
            p.set(loop.uncertainty, loop.uncertainty + jump)
        self._correct_gain()
        self._correct_frequency()
        restart, vote = (self._detect_mains(), self._vote) if self.finds_mains else (None, None)
        caution = self._weigh_phase()
        p.set(self.detected_size, 0)
        p.set(self.leap, 0)
        return Frame(*self._oscillate(), self._gain_correction, *caution, mean_share, restart, vote)

    @property
    def _searching(self) -> Negative:
        return self.detected_size < 1

    def _pool(self) -> Word:
        """(14) No one lead can make a common leap. Gives the leads' mean share."""
        p, k = self._p, self._k
        p.set(self.leap, self.leap - self.largest_leap)
        # One artefact in every lead must not pass for many witnesses of the mains.
        with p.when(self._searching):
            for loop in self.gain, self.phase:
                p.set(loop.score, scale(k.per_lead, loop.score))
                p.set(loop.information, scale(k.per_lead, loop.information))
        p.set(self.largest_leap, 0)
        return p.let("mean_share", self.share)

    def _correct_gain(self) -> None:
        """(19)"""
        p, k, correction, rate = self._p, self._k, self._gain_correction, self.gain.rate
        step, _ = self.gain.steer()
        # The leads took only a factor's 16 bits of the last correction. The rest is carried over.
        carried = correction + mul(correction, -p.format.word(1))
        p.set(correction, carried + 2 * step + scale(k.rate_to_gain, rate))
        p.set(rate, rate - scale(k.gain_damping, rate))

    def _correct_frequency(self) -> None:
        """(20)"""
        p, k, phase, drift = self._p, self._k, self.phase, self._drift
        step, rate_step = phase.steer()
        p.set(step, step << k.phase_step_shift)
        p.wrap(self._angle, self._angle + scale(k.step_to_phase, step))
        p.set(phase.rate, phase.rate + scale(k.drift_to_rate, drift))
        drift_step = p.let("drift_step", scale(k.drift_gain, rate_step) << DRIFT_SHIFT)
        p.set(drift, drift + mul(phase.bandwidth, drift_step))
        p.set(phase.bandwidth, phase.bandwidth + scale(k.leap_to_bandwidth, self.leap))
        with p.when(self._searching):
            unsure_rate = p.let("unsure_rate", mul(phase.uncertainty, phase.rate))
            p.set(unsure_rate, mul(phase.uncertainty, unsure_rate))
            p.set(phase.rate, phase.rate - scale(k.homing, unsure_rate))
            p.set(drift, 0)
            p.set(self.gain.rate, 0)

    def _detect_mains(self) -> Word:
        """(21) Gives a flag that is set if the vote has changed sides."""
        p, k, vote, levels = self._p, self._tables.constants.vote, self._vote, []
        for mains in self._tables.mains:
            u1, u2 = self._shared("detector_u1"), self._shared("detector_u2")
            u = p.let("u", scale(mains.a1, u1) - scale(mains.a2, u2) + scale(mains.b, self.drive))
            p.set(u2, u1)
            p.set(u1, u)
            levels.append(abs(u1))
        p.set(self.drive, 0)

        # The square lets strong hum decide at once, and gives weak hum the time that it needs.
        fifty, sixty = levels
        gap = p.let("gap", sixty - fifty)
        square = signed_by(gap, p.let("square", mul(gap, gap)))
        # In lock, the vote leans to its own side. Without, it leans away, to try each in turn.
        lead = p.let("lead", square + signed_by(vote, k.loyalty))
        new = p.let("new_vote", vote + scale(k.locked_gain, lead))
        with p.when(self._searching):
            p.set(lead, square - signed_by(vote, k.loyalty))
            p.set(new, vote + scale(k.searching_gain, lead))

        restart = p.let("restart", 0)
        with p.when(signed_by(vote, new) < 1):
            p.set(restart, -p.format.word(1))
            p.set(new, -signed_by(vote, k.head_start))
            p.set(self.phase.rate, 0)
            p.set(self._drift, 0)
            p.set(self.phase.bandwidth, self._k.phase.first_bandwidth)
            p.set(self.phase.uncertainty, p.format.word(1) - 1)
        p.set(vote, new)
        return restart

    def _oscillate(self) -> tuple[list[Complex], list[Complex]]:
        """(22) Each harmonic's oscillator, and the same after the high-pass filter."""
        p, k, angle, rate = self._p, self._k, self._angle, self.phase.rate
        nominal_step = self._by_mains(lambda side: self._tables.mains[side].step)
        p.wrap(angle, angle + nominal_step + scale(k.rate_to_phase, rate))
        nominal = self._by_mains(lambda side: self._tables.mains[side].frequency)
        p.publish("frequency", nominal + scale(k.rate_to_status, rate))

        first, sinusoid = Complex(p.let("h1_cos", 0), p.let("h1_sin", 0)), Sinusoid(p)
        sinusoid.cosine(first.re, angle)
        sinusoid.sine(first.im, angle)
        oscillators, before = [first], (Sum.of(p.format.word(1) - 1), Sum())
        for order in range(2, len(self._tables.harmonics[0]) + 1):
            last = oscillators[-1]  # Chebyshev's recurrence
            cos = p.let(f"h{order}_cos", ((-before[0] >> 1) + mul(first.re, last.re)) << 1)
            sin = p.let(f"h{order}_sin", ((-before[1] >> 1) + mul(first.re, last.im)) << 1)
            oscillators.append(Complex(cos, sin))
            before = last
        return oscillators, [self._regressor(n + 1, z) for n, z in enumerate(oscillators)]

    def _regressor(self, order: int, oscillator: Complex) -> Complex:
        p, (cos, sin) = self._p, oscillator
        by_mains = [responses[order - 1] for responses in self._tables.responses]
        re = self._times("response_re", [response.re for response in by_mains])
        im = self._times("response_im", [response.im for response in by_mains])
        return Complex(
            p.let(f"h{order}_regressor_re", re(cos) - im(sin)),
            p.let(f"h{order}_regressor_im", im(cos) + re(sin)),
        )

    def _weigh_phase(self) -> tuple[Word, Word]:
        """(23) The less is known of the mains, the more a lead needs to prove its hum."""
        p, k = self._p, self._k
        penalty = p.let("penalty", scale(k.bandwidth_penalty, self.phase.bandwidth))
        p.set(penalty, mul(self.phase.uncertainty, penalty))
        margin = p.let("margin", k.locked_margin)
        with p.when(self._searching):
            p.set(margin, k.searching_margin)
        return penalty, margin

    def _shared(self, name: str, initial: int = 0) -> Word:
        return self._p.variable(initial, name, shared=True)

    def _by_mains(self, word: Callable[[int], int]) -> Sum:
        """The even `word(0)` on the first mains, and `word(-1)` on the last."""
        half = (word(-1) - word(0)) // 2
        return (signed_by(self._vote, half) if half else Sum()) + (word(0) + half)

    def _times(self, name: str, coefficients: list[int]) -> Callable[[Word], Sum]:
        """Multiplication by the present mains' coefficient."""
        if coefficients[0] == coefficients[-1]:
            return lambda word: scale(coefficients[0], word)
        _, word_bits, coefficient_bits = self._p.format
        shift = word_bits - coefficient_bits
        factor = self._p.let(name, self._by_mains(lambda side: coefficients[side] << shift))
        return lambda word: mul(factor, word)
