"""A search for states from which one sample drives each store of a program into saturation.

It only chooses the stimulus. The hardware's own cover statements say what was hit.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from humless.cocotb_tests.extremes import Extremes
from humless.models.common.golden import Samples
from humless.rtl.machine import Machine
from humless.rtl.program.expression import Ratio, Shifted, Sum, Term, Word
from humless.rtl.program.statements import Branch, Limit, Statement, Store

from ..dut import RAM
from .limits import Limits

_POPULATION, _GENERATIONS, _AGE, _CHANGES = 4000, 80, 20, 3
_NEVER = np.iinfo(np.int64).min


def extremes(machine: Machine, seed: int, least: int) -> Extremes:
    """A start for each point that the search reaches, and random ones to make `least`."""
    limits, rng = Limits(machine.program), np.random.default_rng(seed)
    sizes, bounds = limits.start, np.array(list(limits.start.values()))

    def drawn(count: int) -> Samples:
        return _drawn(rng, np.broadcast_to(bounds, (count, *bounds.shape)))

    starts: list[Samples] = []
    population, missed = drawn(_POPULATION), limits.points
    for generation in range(1, _GENERATIONS):
        values = _Run(limits, dict(zip(sizes, population.T.copy(), strict=True))).values
        reach = [np.where(values[s][1], side * values[s][0], _NEVER) for s, side, _ in missed]
        # A child wins a tie with its parent, so that the search drifts across level ground.
        best = [(point, r.max(), ~r[::-1].argmax()) for point, r in zip(missed, reach, strict=True)]
        starts += [population[n] for n in {n for point, most, n in best if most >= point.bound}]
        missed = [point for point, most, _ in best if most < point.bound]
        if not missed:
            break
        nearest = population[[n for point, most, n in best if most < point.bound]]
        population = _offspring(rng, nearest, bounds) if generation % _AGE else drawn(_POPULATION)

    table = np.array([*starts, *drawn(max(0, least - len(starts)))])
    columns = dict(zip(sizes, table.T, strict=True))
    ram = machine.assembly.ram
    return Extremes(
        RAM,
        ram.ring_words,
        {w.name: ram.addresses[w] for w in limits.state},
        {w.name: columns[w] for w in limits.state},
        {w.name: columns[w] >> size.zeros for w, size in limits.ports.items()},
        frozenset(w.name for w in limits.state if machine.program.is_common(w)),
    )


def _drawn(rng: Generator, bounds: Samples, near: Samples | int = 0) -> Samples:
    """Values at their limits, between them, or `near` others. The last axis holds a `Range`."""
    low, high, zeros = np.moveaxis(bounds, -1, 0)
    anywhere = rng.integers(low, high, endpoint=True)
    small = rng.integers(low - high, high - low, endpoint=True) >> rng.integers(0, 32, low.shape)
    # A sinusoid's harmonics peak at simple fractions of a turn.
    fraction = low + (high - low + 1) * rng.integers(0, 24, low.shape) // 24
    choices: list[Any] = [low, high, anywhere, fraction, small, near + small, near + small, ~near]
    value, zeros = np.choose(rng.integers(0, len(choices), low.shape), choices), zeros.clip(0, 62)
    return (value >> zeros << zeros).clip(low, high)


def _offspring(rng: Generator, parents: Samples, bounds: Samples) -> Samples:
    """The parents, and copies of them with a few words drawn again."""
    children = parents[np.arange(max(_POPULATION, 2 * len(parents))) % len(parents)]
    rows = np.arange(len(parents), len(children))
    for _ in range(_CHANGES):
        words = rng.integers(0, len(bounds), len(rows))
        children[rows, words] = _drawn(rng, bounds[words], children[rows, words])
    return children


class _Run:
    """One sample, for many starts at once. `values` has each sum, and where it takes effect.

    A joint program runs a whole frame of identical channels, so that its shared sums pile up.
    `values` is then the last channel's.
    """

    def __init__(self, limits: Limits, words: dict[Word, Samples]) -> None:
        self._f, self._words = limits.program.format, words
        self._zero = np.zeros_like(words[limits.program.sample])
        self.values: dict[Statement, tuple[Samples, Samples]] = {}
        program = limits.program
        own = {word: values for word, values in words.items() if not program.is_common(word)}
        self._block(program.frame_block, self._zero == 0)
        for _ in range(program.channels if program.is_joint else 1):
            self._words |= own
            self._block(program.channel_block, self._zero == 0)

    def _block(self, statements: Sequence[Statement], active: Samples) -> None:
        one = self._f.word(1)
        for s in statements:
            self.values[s] = (value := self._value(s.value)), active
            if isinstance(s, Branch):
                self._block(s.then, active & (value < 0))
                self._block(s.otherwise, active & (value >= 0))
            elif isinstance(s, Store):
                if s.limit is Limit.WRAP:
                    value = (value + one) % (2 * one) - one
                kept = value.clip(0 if s.limit is Limit.RECTIFY else -one, one - 1)
                kept &= -1 << s.word.dropped
                self._words[s.word] = np.where(active, kept, self._read(s.word))

    def _read(self, word: Word | int) -> Samples:
        return self._zero + word if isinstance(word, int) else self._words.get(word, self._zero)

    def _value(self, value: Sum | Shifted | Ratio) -> Samples:
        _, word_bits, bits = self._f
        if isinstance(value, Ratio):
            divisor = self._read(value.denominator).clip(1)
            quotient = (self._value(value.numerator) << (bits - 1)) // divisor
            far = 1 << (60 - word_bits + bits)
            return quotient.clip(-far, far) << (word_bits - bits)
        if isinstance(value, Shifted):
            far = 1 << (60 - value.bits)
            return self._value(value.value).clip(-far, far) << value.bits
        start = self._value(value.start.value) >> value.start.bits if value.start else self._zero
        return sum(map(self._term, value.terms), start)

    def _term(self, term: Term) -> Samples:
        (_, word_bits, bits), value = self._f, self._read(term.word)
        if term.factor is not None:
            cut = 0 if isinstance(term.factor, int) else word_bits - bits
            value = ((self._read(term.factor) >> cut) * value + (1 << (bits - 2))) >> (bits - 1)
        elif term.sign_of:
            value = np.where(self._read(term.sign_of) < 0, -value, value)
        return -value if term.negative else value
