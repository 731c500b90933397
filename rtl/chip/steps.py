"""From a program's statements to steps for a machine that has one register: its accumulator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import pairwise

from ..program import Program
from ..program.expression import Ratio, Shifted, Space, Sum, Term, Word
from ..program.ranges import ZERO, Range, range_of, ranges_before
from ..program.statements import Branch, Limit, Publish, Statement, Store, words_used


class Op(Enum):
    """The sum starts afresh after any step that does not add to it. Values go into the listing."""

    ADD = "add the word to the sum"
    SUB = "subtract the word"
    PRODUCT = "start the sum with the word times the factor, a fraction from -1 to 1"
    NEGATIVE_PRODUCT = "start the sum with minus the word times the factor"
    ADD_MAGNITUDE = "add the word's magnitude"
    SUB_MAGNITUDE = "subtract the word's magnitude"
    ADD_SIGNED = "add the word, times the factor's sign"
    SUB_SIGNED = "subtract the word, times the factor's sign"
    STORE = "store the sum, saturated; a delay line's word takes its neighbour instead"
    WRAP = "store the sum's low bits"
    RECTIFY = "store the sum, saturated, or 0 if it is negative"
    HALVE = "halve the sum, rounding down"
    DOUBLE = "double the sum, unless that would overflow"
    DIVIDE = "leave the sum over the word in quotient"
    IF = "hold stores back until ELSE or END, unless the sum is negative"
    ELSE = "turn the innermost condition round"
    END = "close the innermost condition"
    TAKE = "wait for a sample, and start the sum with it"
    GIVE = "offer the word's top bits as the output, and wait until it is taken"


STORES = (Op.STORE, Op.WRAP, Op.RECTIFY)
PRODUCTS = (Op.PRODUCT, Op.NEGATIVE_PRODUCT)
MAGNITUDES = (Op.ADD_MAGNITUDE, Op.SUB_MAGNITUDE)
SIGNED = (Op.ADD_SIGNED, Op.SUB_SIGNED)
SLOW = (*PRODUCTS, Op.DIVIDE)
"""These take the cycles that `slow_cycles` gives, and the others take one."""
_STORE_OPS = {Limit.SATURATE: Op.STORE, Limit.WRAP: Op.WRAP, Limit.RECTIFY: Op.RECTIFY}

INPUT, FIRST, QUOTIENT = (Word(Space.PORT, -1, name) for name in ("input", "first", "quotient"))
"""The sample on the pins, a word that is negative for a channel's first sample, and a result."""


def slow_cycles(program: Program) -> dict[Op, int]:
    """A cycle for each bit of a coefficient. At radix 4, a product takes its fraction in pairs."""
    bits = program.format.coefficient_bits
    return dict.fromkeys(PRODUCTS, bits if program.radix == 2 else bits // 2 + 1) | {
        Op.DIVIDE: bits
    }


@dataclass(frozen=True)
class Step:
    """An integer `word` is a constant, and an integer `factor` a coefficient."""

    op: Op
    word: Word | int | None = None
    factor: Word | int | None = None
    origin: str = ""
    stored: Range = ZERO
    """Of a store: what it can leave in `word`."""


class Lowering:
    """A program's `steps`, and the `sum_bits` that no sum among them outgrows.

    A delay line is a chain of words. A store to one that is in `feeds` takes the word before it,
    and not the sum. Each status output is a word of its own, in `status`. Only channel 0 takes the
    steps whose numbers are in `frame`.
    """

    def __init__(self, program: Program) -> None:
        self.steps: list[Step] = []
        self.sum_bits = program.format.word_bits + program.radix // 2
        self.status = {name: Word(Space.VARIABLE, -1, name) for name in program.status}
        self.feeds = {new: old for line in program.lines for old, new in pairwise(line[1:])}
        self._format, self._ranges = program.format, ranges_before(program)
        self._origin = ""
        self._words = self._history = self._ranges[program.statements[0]]

        self._emit(Op.TAKE, INPUT)
        self._emit(Op.STORE, program.sample, stored=self._words[program.sample])
        first = len(self.steps)
        if program.frame_boot:
            self._boot(program.frame_boot)
        self._block(program.frame_block)
        self.frame, self._origin = range(first, len(self.steps)), ""
        self._boot(program.channel_boot)
        # A line moves on as soon as it may, which frees its newest word for other work.
        last_uses = {word: s for s in program.channel_block for word in words_used([s])}
        order = {s: index for index, s in enumerate(program.channel_block)}
        due = [max(order[last_uses[w]] for w in line if w in last_uses) for line in program.lines]
        for index, statement in enumerate(program.channel_block):
            self._block([statement])
            for line in (line for line, at in zip(program.lines, due, strict=True) if at == index):
                self._move_on(line)
        self._emit(Op.GIVE, program.result)

    def _boot(self, stores: Sequence[Store]) -> None:
        self._emit(Op.ADD, FIRST)
        self._emit(Op.IF)
        self._block(stores)
        self._emit(Op.END)

    def _block(self, statements: Sequence[Statement]) -> None:
        for s in statements:
            self._origin, self._words = s.origin, self._ranges[s]
            if isinstance(s, Store) and s.word in self.feeds:
                self._emit(Op.STORE, s.word)
                continue
            self._accumulate(s.value)
            if isinstance(s, Branch):
                self._branch(s)
            elif isinstance(s, Publish):
                self._emit(Op.STORE, self.status[s.name])
            else:
                stored = self._range(s.value).stored(s, self._format.word_bits)
                self._emit(_STORE_OPS[s.limit], s.word, stored=stored)

    def _branch(self, branch: Branch) -> None:
        self._emit(Op.IF)
        self._block(branch.then)
        if branch.otherwise:
            self.steps.append(Step(Op.ELSE, origin=branch.origin))
            self._block(branch.otherwise)
        self.steps.append(Step(Op.END, origin=branch.origin))

    def _move_on(self, line: list[Word]) -> None:
        for word in reversed(line[2:]):
            self._emit(Op.STORE, word)
        if len(line) > 1:
            self._emit(Op.ADD, line[0])
            self._emit(Op.STORE, line[1], stored=self._history[line[1]])

    def _accumulate(self, value: Sum | Shifted | Ratio) -> None:
        if isinstance(value, Ratio):
            self._accumulate(value.numerator)
            self._emit(Op.DIVIDE, value.denominator)
            self._emit(Op.ADD, QUOTIENT)
        elif isinstance(value, Shifted):
            self._accumulate(value.value)
            self.steps += [Step(Op.DOUBLE, origin=self._origin)] * value.bits
        else:
            self._sum(value)

    def _sum(self, value: Sum) -> None:
        """A product needs the accumulator to itself, so what is in it first goes to a word."""
        terms = [simple for t in value.terms for simple in t.split(self._format.coefficient(1))]
        done = Sum(start=value.start)
        if value.start:
            self._accumulate(value.start.value)
            self.steps += [Step(Op.HALVE, origin=self._origin)] * value.start.bits
        for product in (term for term in terms if term.factor is not None):
            partial = Word(Space.VARIABLE, -1, "partial_sum") if done.start or done.terms else None
            if partial:
                stored = self._range(done)
                wide = stored.bits > self._format.word_bits
                self._emit(Op.WRAP if wide else Op.STORE, partial, stored=stored)
            self._emit(PRODUCTS[product.negative], product.word, product.factor)
            if partial:
                self._emit(Op.ADD, partial)
            done += Sum(product)
            self.sum_bits = max(self.sum_bits, self._range(done).bits)
        for term in (term for term in terms if term.factor is None):
            self._add(term)
        # The adder may wrap on the way, so long as the end is in range.
        self.sum_bits = max(self.sum_bits, self._range(value).bits)

    def _add(self, term: Term) -> None:
        if term.sign_of is term.word:
            self._emit(MAGNITUDES[term.negative], term.word)
        elif term.sign_of:
            self._emit(SIGNED[term.negative], term.word, term.sign_of)
        else:
            self._emit(Op.SUB if term.negative else Op.ADD, term.word)

    def _range(self, value: Sum | Shifted | Ratio) -> Range:
        return range_of(value, self._words, self._format)

    def _emit(
        self,
        op: Op,
        word: Word | int | None = None,
        factor: Word | int | None = None,
        stored: Range = ZERO,
    ) -> None:
        self.steps.append(Step(op, word, factor, self._origin, stored))
