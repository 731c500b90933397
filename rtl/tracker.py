"""The tracker."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext

from humless.models.tracker import Parameters
from humless.models.tracker_constants import Constants, Mains, Resonator

from .expression import Sum, Word, mul, scale, signed_by
from .machine import Machine
from .program import Program
from .sine import Sinusoid
from .tracker_parts import Gate, Gearbox, Loop, Probe, Scratch, at_most, smooth, top

YES, NO = -1, 0
"""A flag is set when it is negative."""


class _Overtone(Gearbox):
    def __init__(self, p: Program, k: Constants, scratch: Scratch) -> None:
        super().__init__(p, k.overtone_gear, 2, scratch)
        self.probe = Probe(p, k.probe, scratch)
        self.phasor = p.variable(), p.variable()


class _Tracker:
    """The words of one channel, and the steps that work on them."""

    def __init__(self, parameters: Parameters) -> None:
        self.p = p = Program(parameters, parameters.format)
        self.k = k = parameters.constants
        self.sensitivities = parameters.sensitivities
        self.auto = k.mains[0] != k.mains[1]
        self.scratch = scratch = Scratch(p)
        self.span = max(mains.span for mains in k.mains)

        orders = range(parameters.harmonics)
        self.cosines = [p.line(self.span) for _ in orders]
        self.sines = [p.line(self.span) for _ in orders]
        self.waves = [p.temporary() for _ in orders]
        self.residue = p.line(2 * self.span, p.sample >> 1)
        self.error = p.temporary()
        self.sample = p.sample

        self.gate, self.probe = Gate(p, k.gate, scratch), Probe(p, k.probe, scratch)
        self.amplitude = Loop(p, k.amplitude_gear, k.amplitude_loop, scratch)
        self.phase = Loop(p, k.phase_gear, k.phase_loop, scratch)
        self.overtones = [_Overtone(p, k, scratch) for _ in orders[1:]]
        self.phasor_parts = [part for overtone in self.overtones for part in overtone.phasor]
        self.locked = p.variable(NO)
        self.age = p.variable(-top(p))  # negative during the warm-up
        self.vote = p.variable(-k.scout.head_start)  # negative for 50 Hz

    def either(self, below: int, above: int) -> Sum:
        """One of two even numbers, by the sign of the vote."""
        half = (above - below) // 2
        return (signed_by(self.vote, half) if half else Sum()) + (below + half)

    def each_mains(self) -> Iterator[tuple[Mains, AbstractContextManager[None]]]:
        """Each mains that the core can be on, with the condition that it is."""
        if not self.auto:
            yield self.k.mains[0], nullcontext()
            return
        yield self.k.mains[0], self.p.when(self.vote < 0)
        yield self.k.mains[1], self.p.when(self.vote > -1)

    def oscillate(self) -> None:
        """Each harmonic's cosine and sine, by Chebyshev's recurrence, and its wave."""
        p, sinusoid = self.p, Sinusoid(self.p)
        cos: list[Word] = [line[0] for line in self.cosines]
        sin: list[Word] = [line[0] for line in self.sines]
        p.set(self.age, self.age + self.k.lock.warming)
        sinusoid.cosine(cos[0], self.phase.value)
        sinusoid.sine(sin[0], self.phase.value)
        p.set(self.waves[0], mul(cos[0], self.amplitude.value))
        for n in range(1, len(cos)):
            p.set(cos[n], 2 * mul(cos[0], cos[n - 1]) - (cos[n - 2] if n > 1 else top(p)))
            p.set(sin[n], 2 * mul(cos[0], sin[n - 1]) - (sin[n - 2] if n > 1 else 0))
        for n, overtone in enumerate(self.overtones, 1):
            p.set(self.waves[n], mul(cos[n], overtone.phasor[0]) + mul(sin[n], overtone.phasor[1]))

    def coast(self) -> None:
        """The last residue, with the hum carried on, stands in for a missing sample."""
        p = self.p
        self.sample = p.temporary()
        p.set(self.sample, p.sample)
        with p.when(p.port("missing") < 0):
            p.set(self.sample, 2 * self.residue[1] + sum(self.waves, Sum()))

    def find_curvature(self) -> None:
        """The residue's second difference. It drops the baseline, and the P and T waves."""
        p, r = self.p, self.residue
        p.set(r[0], (self.sample - sum(self.waves, Sum())) >> 1)
        p.set(self.error, 2 * r[self.span] - r[0] - r[2 * self.span])
        for mains, chosen in self.each_mains():
            if mains.span < self.span:
                with chosen:
                    p.set(self.error, 2 * r[mains.span] - r[0] - r[2 * mains.span])
                    for line in self.cosines + self.sines:
                        p.set(line[-1], line[mains.span])

    def hide_absent_waves(self) -> None:
        """Only what stands out of its own uncertainty is subtracted."""
        p = self.p
        with p.when(self.locked > YES):
            p.set(self.waves[0], 0)
        for wave, overtone in zip(self.waves[1:], self.overtones, strict=True):
            (i, q), noise = overtone.phasor, overtone.probe.noise
            doubt = scale(self.k.lock.overtone_base, noise) + mul(overtone.gear, noise)
            with p.when((abs(i) + abs(q)) >> 2 < doubt):
                p.set(wave, 0)

    def measure(self, probe: Probe, index: int) -> tuple[Word, Word, Word, Word]:
        below, above, bits = self.sensitivities[index]
        then = self.cosines[index][-1], self.sines[index][-1]
        return probe.measure(then, self.error, self.gate.floor, self.either(below, above), bits)

    def learn_overtones(self) -> None:
        p, gain = self.p, self.scratch.a
        for index, overtone in enumerate(self.overtones, 1):
            probe = overtone.probe
            self.measure(probe, index)
            p.set(gain, scale(self.k.overtone_gain, overtone.gear))
            with p.when(self.age < 0):
                p.set(gain, 0)
            for part, left in zip(overtone.phasor, probe.left, strict=True):
                p.set(part, part + mul(gain, left))
            overtone.shift(probe.left, probe.noise, self.gate.trust)

    def learn_fundamental(self) -> None:
        p, k, amplitude, phase, probe = self.p, self.k, self.amplitude, self.phase, self.probe
        miss, slip, size, ceiling = self.measure(probe, 0)
        # The lower its gear, the more smoothing a loop can bear.
        for word, left, loop in zip((miss, slip), probe.left, (amplitude, phase), strict=True):
            p.set(word, left + mul(loop.gear, word) - mul(loop.gear, left))
        self.judge_lock(ceiling)
        self.divide_by_amplitude(slip, size)

        p.set(amplitude.value, amplitude.value + amplitude.steer(miss, self.age))
        step = self.either(k.mains[0].step, k.mains[1].step)
        p.wrap(phase.value, phase.value + step + phase.steer(slip, self.age))
        with p.when(self.locked > YES):
            p.set(phase.gear, phase.gear + k.lock.widening)
            p.set(phase.rate, phase.rate - scale(k.lock.homing, phase.rate))
            p.set(phase.bend, 0)
        amplitude.shift(probe.left[:1], probe.noise, self.gate.trust, self.form_habit())
        phase.shift(probe.left[1:], probe.noise, self.gate.trust)

    def jump(self) -> None:
        """A large bias means that the hum has changed. If it is in the phase, all of it has."""
        p, k, amplitude, phase = self.p, self.k.jump, self.amplitude, self.phase
        with p.when(amplitude.bias > scale(k.amplitude_at, self.probe.noise)):
            p.set(amplitude.gear, amplitude.gear + k.step)
        with p.when(phase.bias > scale(k.phase_at, self.probe.noise)):
            for box in (amplitude, phase, *self.overtones):
                p.set(box.gear, box.gear + k.step)

    def form_habit(self) -> Word:
        """The amplitude's lowest gear, which creeps up while the amplitude keeps moving."""
        p, k, noise = self.p, self.k.habit, self.probe.noise
        habit = p.variable(self.k.amplitude_gear.lowest)
        with p.when(abs(self.amplitude.rate) > scale(k.moving_at, noise) + mul(habit, noise)):
            p.set(habit, habit + k.rise)
        p.set(habit, habit - mul(habit, k.fall) + k.least)
        return habit

    def judge_lock(self, ceiling: Word) -> None:
        """Every probe has seen the error by now, so its word is free."""
        p, k, noise, doubt = self.p, self.k.lock, self.probe.noise, self.error
        size = abs(self.amplitude.value)
        p.set(doubt, scale(k.fundamental_base, noise) + mul(self.amplitude.gear, noise) + k.least)
        with p.when(size >> 2 < doubt):
            with p.when(self.locked < 0), p.when(size < doubt):
                p.set(self.locked, NO)
                # Colliding harmonics are slow to unlearn an upset, so they start again.
                for part in self.phasor_parts:
                    p.set(part, 0)
            p.otherwise()
            # The ceiling follows a burst of noise sooner than the noise itself does.
            with p.when(size > 3 * mul(self.amplitude.gear, ceiling)):
                p.set(self.locked, YES)

    def divide_by_amplitude(self, slip: Word, size: Word) -> None:
        """Turn the quadrature miss into a phase error. `size` is used up.

        `reciprocal` follows the inverse square root of the amplitude, by Newton's method. Its
        square spans a range that a single factor could not.
        """
        p, amplitude, level = self.p, self.amplitude.value, size
        reciprocal = p.variable(top(p))
        p.set(level, abs(amplitude) + size + self.probe.noise)
        if self.overtones:
            # Without a fundamental, a restless search would smear the other harmonics.
            with p.when(self.locked > YES):
                p.set(level, level + 2 * sum(map(abs, self.phasor_parts), Sum()))
        p.set(slip, -signed_by(amplitude, slip))
        for word in (level, slip, level, slip):
            p.set(word, mul(reciprocal, word) << self.k.reciprocal_bits)
        p.set(reciprocal, reciprocal + mul(reciprocal, p.format.word(0.5)) - mul(reciprocal, level))

    def mind_crossings(self) -> None:
        """Close to the fundamental, a harmonic merges with it. Further off, both go slowly."""
        p, k, beat = self.p, self.k.crossing, self.scratch.a
        crossings = [each for each in self.each_mains() if each[0].crossing_orders]
        if not crossings:
            return
        offset, merged = p.variable(), p.variable(YES)
        for mains, chosen in crossings:
            with chosen:
                smooth(p, offset, k.blend, self.phase.rate)
                p.set(beat, offset - mains.crossing)
                with p.when(abs(beat) > k.part_beyond - 1):
                    p.set(merged, NO)
                for reason in (abs(beat) < k.merge_within, self.locked > YES):
                    with p.when(reason):
                        p.set(merged, YES)
                with p.when(abs(beat) < k.crowded_within):
                    self.slow_down(mains.crossing_orders, merged)

    def slow_down(self, orders: int, merged: Word) -> None:
        p, k = self.p, self.k.crossing
        crossing = [each for order, each in enumerate(self.overtones, 2) if orders >> order & 1]
        for overtone in crossing:
            at_most(p, overtone.gear, k.overtone_gear)
        with p.when(merged < 0):
            for overtone in crossing:
                for part in overtone.phasor:
                    p.set(part, 0)
            p.otherwise()
            for gear in (self.amplitude.gear, self.phase.gear):
                with p.when(gear > k.fundamental_gear):
                    p.set(gear, gear - scale(k.braking, gear))

    def publish_status(self) -> None:
        p, k, f = self.p, self.k, self.p.format
        nominal = self.either(k.mains[0].frequency, k.mains[1].frequency)
        p.publish("locked", self.locked)
        p.publish("frequency", nominal + scale(k.offset_to_status, self.phase.rate))
        p.publish("amplitude", abs(self.amplitude.value) + (1 << (f.word_bits - f.sample_bits - 1)))

    def scout(self) -> None:
        """Vote for the stronger mains, and start afresh when the vote changes sides."""
        p, k = self.p, self.k.scout
        drive, vote = self.scratch.a, self.scratch.b
        x, lean = p.line(2, p.sample), p.variable()
        p.set(drive, self.sample - 2 * x[1] + x[2])
        p.set(x[0], self.sample)
        p.set(drive, mul(self.gate.trust, drive))
        fifty, sixty = self.resonate(k.fifty, drive), self.resonate(k.sixty, drive)
        p.set(drive, abs(sixty) - abs(fifty))
        smooth(p, lean, k.blend, drive)
        p.set(vote, self.vote + signed_by(lean, k.step))
        with p.when(signed_by(self.vote, vote) < 1):
            p.set(vote, signed_by(lean, k.head_start))
            self.restart()
        p.set(self.vote, vote)

    def resonate(self, k: Resonator, drive: Word) -> Word:
        u = self.p.line(2)
        self.p.set(u[0], scale(k.a1, u[1]) - scale(k.a2, u[2]) + scale(k.b, drive))
        return u[0]

    def restart(self) -> None:
        p, loops = self.p, (self.amplitude, self.phase)
        p.set(self.age, -top(p))
        for box in (*loops, *self.overtones):
            p.set(box.gear, top(p))
        for loop in loops:
            p.set(loop.rate, 0)
            p.set(loop.bend, 0)
        for overtone in self.overtones:
            for word in (*overtone.phasor, *overtone.probe.left):
                p.set(word, 0)


class Core(Machine):
    def __init__(self, parameters: Parameters) -> None:
        t = _Tracker(parameters)
        t.oscillate()
        if parameters.missing == "input":
            t.coast()
        t.find_curvature()
        t.hide_absent_waves()
        t.gate.weigh(t.error, t.amplitude.gear, [overtone.gear for overtone in t.overtones])
        t.learn_overtones()
        t.learn_fundamental()
        t.jump()
        t.mind_crossings()
        t.publish_status()
        if t.auto:
            t.scout()
        t.p.output(t.sample - sum(t.waves, Sum()))
        super().__init__(parameters, t.p)
