"""One harmonic in one lead, and the evidence for it: equations 10 to 13."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import NamedTuple

from humless.models.tracker.constants import (
    EVIDENCE_DROPS,
    MEAN_DROPS,
    UNCERTAINTY_SHIFT,
    Harmonic,
    Tables,
)

from ..program import Program
from ..program.expression import Shifted, Sum, Word, mul, ratio, scale
from ..program.statements import Limit
from .estimator import Complex, Frame
from .noise import Measured


def shifted(word: Word, bits: int) -> Sum | Shifted:
    """To the left, or if `bits` is negative to the right."""
    return word << bits if bits > 0 else word >> -bits


class Lesson(NamedTuple):
    """What all of a lead's phasors learn from, in the scales that they need."""

    push: Word
    drive: Word
    coupled: Word
    shortfall: Word
    """Negative once the fundamental stands clear of its uncertainty."""


class Phasor:
    def __init__(self, p: Program, tables: Tables, order: int) -> None:
        self._p, self._k, self.order = p, tables.constants.phasors, order
        self.by_mains = [harmonics[order - 1] for harmonics in tables.harmonics]
        self.value = Complex(self._variable("re"), self._variable("im"))
        self.uncertainty = self._variable("uncertainty", self._k.first_uncertainty)
        self._mean = Complex(*(self._variable(n, 0, MEAN_DROPS) for n in ("mean_re", "mean_im")))
        self._evidence = self._variable("evidence", -p.format.word(1), EVIDENCE_DROPS)

    def when_detected(self) -> AbstractContextManager[None]:
        return self._p.when(self._evidence > -1)

    def when_trusted(self, below_bar: Word) -> AbstractContextManager[None]:
        return self._p.when(self._evidence > below_bar)

    def forget(self) -> None:
        self._p.set(self._evidence, -self._p.format.word(1))

    def share(self, noise: Word) -> Word:
        """(10) The square root of its gain."""
        return self._p.let("share_of_noise", ratio(self.uncertainty >> UNCERTAINTY_SHIFT, noise))

    def correct(self, share: Word, regressor: Complex, lesson: Lesson) -> Complex:
        """(10) Gives the conjugate of the step."""
        p, (re, im) = self._p, self.value
        pull = p.let("pull", mul(share, lesson.push))
        p.set(pull, mul(share, pull))
        step = Complex(
            p.let("step_re", mul(regressor.re, pull)), p.let("step_im", mul(regressor.im, pull))
        )
        p.set(re, re + step.re)
        p.set(im, im - step.im)
        return step

    def update_uncertainty(
        self, share: Word, regressor: Complex, seen: Measured, lesson: Lesson, frame: Frame
    ) -> None:
        p, k = self._p, self._k
        # (11)
        for mean, turning in zip(self._mean, regressor, strict=True):
            change = mul(turning, lesson.drive) - scale(k.mean_blend, mean)
            p.set(mean, mean + change + (1 << MEAN_DROPS - 1))
        size = abs(self._mean.re) + abs(self._mean.im)
        excess = p.let("excess", size - p.format.word(0.5), Limit.RECTIFY)

        fifty, sixty = self.by_mains[0], self.by_mains[-1]
        if frame.vote and fifty != sixty:
            with p.when(frame.vote < 0):
                self._grow_and_shrink(fifty, excess, share, seen, lesson)
                p.otherwise()
                self._grow_and_shrink(sixty, excess, share, seen, lesson)
        else:
            self._grow_and_shrink(fifty, excess, share, seen, lesson)

    def _grow_and_shrink(
        self, harmonic: Harmonic, excess: Word, share: Word, seen: Measured, lesson: Lesson
    ) -> None:
        """(12)"""
        p, k, uncertainty = self._p, self._k, self.uncertainty
        growth = p.let("growth", scale(harmonic.growth, excess))
        if self.order == 1 and k.boost_shift:
            with p.when(lesson.shortfall < 0):
                p.set(growth, growth << k.boost_shift)
        leap = seen.leap
        if harmonic.leap_shift:
            leap = p.let("weighted_leap", shifted(leap, harmonic.leap_shift))
        p.set(growth, growth + leap + harmonic.forgetting)
        learnt = p.let("learnt", mul(share, uncertainty))
        p.set(learnt, mul(share, learnt))
        change = mul(growth, uncertainty) - scale(harmonic.information, learnt)
        p.set(uncertainty, uncertainty + change + harmonic.is_coupled * lesson.coupled)
        most = p.let("most", shifted(seen.noise, harmonic.most_shift))
        p.at_most(uncertainty, most)

    def weigh_evidence(self, wave: Word, innovation: Word, divisor: Word, penalty: Word) -> None:
        """(13) `wave` is what it predicted of the innovation, before it learns from this sample."""
        p, k = self._p, self._k
        without = p.let("without", innovation + wave)
        benefit = abs(without) - abs(innovation)
        support = p.let("support", ratio(benefit, divisor))
        p.set(support, support - penalty)
        strong = p.let("strong", support - k.support_knee, Limit.RECTIFY)
        p.set(support, support + 2 * strong)
        rounding = 1 << EVIDENCE_DROPS - 1
        p.set(self._evidence, self._evidence + scale(k.evidence_gain, support) + rounding)

    def _variable(self, name: str, initial: int = 0, dropped: int = 0) -> Word:
        return self._p.variable(initial, f"h{self.order}_{name}", dropped=dropped)
