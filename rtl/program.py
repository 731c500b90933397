"""The straight-line program that a `Machine` runs for each sample, and its assembler."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from humless.models.fixed import Format
from humless.models.parameters import Parameters

from .expression import Negative, Ratio, Shifted, Space, Sum, Term, Word


class Op(Enum):
    NOP = auto()
    TAKE = auto()  # wait for a sample
    GIVE = auto()  # offer the accumulator as the output
    ADD = auto()
    SUB = auto()
    ADD_MAGNITUDE = auto()
    SUB_MAGNITUDE = auto()
    ADD_SIGNED = auto()  # with the sign of the word that the last instruction read
    SUB_SIGNED = auto()
    FACTOR = auto()  # load the multiplier's coefficient
    ADD_PRODUCT = auto()
    SUB_PRODUCT = auto()
    HALVE = auto()
    DOUBLE = auto()
    DIVIDE = auto()  # leave the quotient in its port, and clear the accumulator
    STORE = auto()
    WRAP = auto()  # store without saturating
    RECTIFY = auto()  # store, or store 0 in place of a negative sum
    PUBLISH = auto()  # store to a status output
    IF = auto()
    ELSE = auto()
    END = auto()


STORES = (Op.STORE, Op.WRAP, Op.RECTIFY)
MAGNITUDES = (Op.ADD_MAGNITUDE, Op.SUB_MAGNITUDE)
SIGNED = (Op.ADD_SIGNED, Op.SUB_SIGNED)
PRODUCTS = (Op.ADD_PRODUCT, Op.SUB_PRODUCT)
QUOTIENT = "quotient"
STORE_DELAY = 2
"""Instructions after a store that the pipeline has already read memory for."""


class Instruction(NamedTuple):
    op: Op
    space: Space = Space.VARIABLE
    address: int = 0
    origin: str = ""
    """The source line that asked for it, for coverage reports."""


class Program:
    """Statements run in order, once for each sample. Each channel has its own words.

    A condition only holds stores back, so the time taken never depends on the data.
    """

    def __init__(self, parameters: Parameters, format: Format) -> None:
        self.format = format
        self.ports = ["sample", "bypass", *parameters.side_inputs]
        self.status = parameters.status_outputs
        self.sample = self.port("sample")
        self.constants: list[int] = []
        self.sizes = {Space.VARIABLE: 0, Space.LINE: 0}
        self.boot: list[Instruction] = []
        self.body: list[Instruction] = []
        self.nesting = 0
        self.largest_sum = 1 << (format.word_bits - 1)
        self._depth = 0
        self._factor: Word | None = None
        self._initial: list[tuple[Word, Sum | int]] = []

    def port(self, name: str) -> Word:
        """A side input, in the top bits of a word."""
        return Word(Space.PORT, self.ports.index(name))

    def temporary(self) -> Word:
        """A word that must be set before it is read."""
        return self._allocate(Space.VARIABLE)

    def variable(self, initial: Sum | int = 0) -> Word:
        """A word that lasts from sample to sample. It may start from the first `sample`."""
        word = self.temporary()
        self._initial.append((word, initial))
        return word

    def line(self, history: int, initial: Sum | int = 0) -> list[Word]:
        """A delay line. Set `line[0]` for every sample; `line[k]` is what it was k samples ago."""
        words = [self._allocate(Space.LINE) for _ in range(history + 1)]
        self._initial += [(word, initial) for word in words[1:]]
        return words

    def set(self, word: Word, value: Sum | Shifted | Ratio | int) -> None:
        """Store `value`, saturated."""
        self._accumulate(self._divide(value) if isinstance(value, Ratio) else value)
        self._emit(Op.STORE, word)

    def rectify(self, word: Word, value: Sum | Shifted) -> None:
        """Store `value`, saturated, or 0 if it is negative."""
        self._accumulate(value)
        self._emit(Op.RECTIFY, word)

    def wrap(self, word: Word, value: Sum | int) -> None:
        """Store `value` modulo the range of a word."""
        self._accumulate(value)
        self._emit(Op.WRAP, word)

    def set_sign(self, word: Word, value: Word, size: int) -> None:
        """Store -`size`, 0 or `size`, by the sign of another word."""
        self.set(word, 0)
        with self.when(value < 0):
            self.set(word, -size)
        with self.when(value > 0):
            self.set(word, size)

    def publish(self, name: str, value: Sum | Shifted | int) -> None:
        """Set a status output, for every sample, to the bits below the sign of `value`."""
        self._accumulate(value)
        self.body.append(Instruction(Op.PUBLISH, address=list(self.status).index(name)))

    @contextmanager
    def when(self, condition: Negative) -> Iterator[None]:
        """Let the block's stores happen only if `condition`, such as `a < b`, holds."""
        self._accumulate(condition.value)
        self._emit(Op.IF)
        self._depth += 1
        self.nesting = max(self.nesting, self._depth)
        yield
        self._depth -= 1
        self._emit(Op.END)

    def otherwise(self) -> None:
        """Inside `when`: what follows happens only if the condition does not hold."""
        self._emit(Op.ELSE)

    def output(self, value: Sum, unfiltered: Word | None = None) -> None:
        """End the program with `value` rounded to a sample, or with `unfiltered` under bypass."""
        y = self.temporary()
        half_step = (1 << (self.format.word_bits - self.format.sample_bits)) >> 1
        self.set(y, value + half_step)
        with self.when(self.port("bypass") < 0):
            self.set(y, unfiltered or self.sample)
        self._accumulate(y)
        self._emit(Op.GIVE)

        # Every word is known by now, so the code that initialises them can be assembled.
        body, self.body, self._factor = self.body, [], None
        for word, initial in self._initial:
            self.set(word, initial)
        self.boot, self.body = self.body + [Instruction(Op.NOP)] * STORE_DELAY, body

        # A machine that divides doubles the adder's output, so a plain doubling must add zero.
        if QUOTIENT in self.ports:
            zero = self._constant(0)
            double = Instruction(Op.DOUBLE, zero.space, zero.address)
            for code in (self.boot, self.body):
                code[:] = [double if i.op is Op.DOUBLE else i for i in code]

    def _allocate(self, space: Space) -> Word:
        self.sizes[space] += 1
        return Word(space, self.sizes[space] - 1)

    def _constant(self, value: int) -> Word:
        limit = 1 << (self.format.word_bits - 1)
        if not -limit <= value < limit:
            raise OverflowError(f"constant {value} does not fit {self.format.word_bits} bits")
        if value not in self.constants:
            self.constants.append(value)
        return Word(Space.CONSTANT, self.constants.index(value))

    def _accumulate(self, value: Sum | Shifted | int) -> int:
        """Leave `value` in the accumulator, and return a bound on its size.

        The accumulator is made as wide as the largest bound, so no sum can wrap.
        """
        if isinstance(value, Shifted):
            bound = self._accumulate(value.value)
            self.body += [Instruction(Op.DOUBLE)] * value.bits
            return bound
        value, bound = Sum.of(value), 0
        if value.start:
            bound = (self._accumulate(value.start.value) >> value.start.bits) + 1
            self.body += [Instruction(Op.HALVE)] * value.start.bits
        terms = [simple for term in value.terms for simple in self._simplified(term)]
        # Words that were stored a moment ago come last, so that the wait for them is filled.
        for term in sorted(terms, key=lambda t: max(self._wait(t.word), self._wait(t.factor))):
            bound += self._add(term)
        self.largest_sum = max(self.largest_sum, bound)
        return bound

    def _divide(self, value: Ratio) -> Word:
        """The port that holds the quotient until the next shift."""
        if QUOTIENT not in self.ports:
            self.ports.append(QUOTIENT)
        # The remainder reaches twice the denominator, and must stay clear of the overflow guard.
        self.largest_sum = max(self.largest_sum, 1 << self.format.word_bits)
        self._accumulate(value.numerator << 1)
        self._emit(Op.DIVIDE, value.denominator)
        self._emit(Op.NOP)
        return self.port(QUOTIENT)

    def _simplified(self, term: Term) -> list[Term]:
        """Split the whole part off a fixed coefficient, since the multiplier takes fractions."""
        if not isinstance(term.factor, int):
            return [term]
        negative = term.negative ^ (term.factor < 0)
        whole, fraction = divmod(abs(term.factor), self.format.coefficient(1))
        terms = [Term(term.word, negative)] * whole
        if fraction:
            terms.append(
                Term(term.word, term.negative, factor=-fraction if term.factor < 0 else fraction)
            )
        return terms

    def _add(self, term: Term) -> int:
        f = self.format
        word = self._constant(term.word) if isinstance(term.word, int) else term.word
        bound = abs(term.word) if isinstance(term.word, int) else 1 << (f.word_bits - 1)
        if isinstance(term.factor, int):
            self._load_factor(self._constant(term.factor << (f.word_bits - f.coefficient_bits)))
            bound = (bound * abs(term.factor) >> (f.coefficient_bits - 1)) + 1
        elif term.factor:
            self._load_factor(term.factor)

        if term.factor is not None:
            add, subtract = PRODUCTS
        elif term.sign_of is word:
            add, subtract = MAGNITUDES
        elif term.sign_of:
            add, subtract = SIGNED
            # No wait may come between the two reads.
            self.body += [Instruction(Op.NOP)] * (self._wait(word) - 1)
            self._emit(Op.NOP, term.sign_of)
        else:
            add, subtract = Op.ADD, Op.SUB
        self._emit(subtract if term.negative else add, word)
        return bound

    def _load_factor(self, word: Word) -> None:
        if not _same(self._factor, word):
            self._emit(Op.FACTOR, word)
            self._factor = word

    def _wait(self, word: Word | int | None) -> int:
        """Cycles until `word` can be read."""
        for age, past in enumerate(reversed(self.body[-STORE_DELAY:])):
            if past.op in STORES and _same(past, word):
                return STORE_DELAY - age
        return 0

    def _emit(self, op: Op, word: Word | None = None) -> None:
        if op not in STORES:
            self.body += [Instruction(Op.NOP)] * self._wait(word)
        elif _same(self._factor, word):
            self._factor = None
        place = (word.space, word.address) if word else (Space.VARIABLE, 0)
        self.body.append(Instruction(op, *place, _caller()))


def _caller() -> str:
    frame = sys._getframe()
    while frame.f_back and frame.f_globals["__name__"] in (__name__, "contextlib"):
        frame = frame.f_back
    return f"{Path(frame.f_code.co_filename).name}:{frame.f_lineno}"


def _same(a: Word | Instruction | None, b: Word | int | None) -> bool:
    return a is not None and isinstance(b, Word) and (a.space, a.address) == (b.space, b.address)
