"""From a program's statements to the instructions of the pipelined `Machine`."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from ..program import Program
from ..program.expression import Ratio, Shifted, Space, Sum, Term, Word
from ..program.statements import Branch, Limit, Publish, Statement, walk
from .allocation import Allocation


class Op(Enum):
    """Each value is what the Verilog's listing says of it."""

    NOP = "wait a cycle, or read a word for its sign"
    TAKE = "wait for a sample, and clear the sum"
    GIVE = "offer the sum's top bits as the output, and wait until it is taken"
    ADD = "add the word to the sum"
    SUB = "subtract the word"
    ADD_MAGNITUDE = "add the word's magnitude"
    SUB_MAGNITUDE = "subtract the word's magnitude"
    ADD_SIGNED = "add the word, times the sign of the word that the last instruction read"
    SUB_SIGNED = "subtract the word, times that sign"
    FACTOR = "load the multiplier with the word's top bits, as a fraction from -1 to 1"
    ADD_PRODUCT = "add the word times the factor"
    SUB_PRODUCT = "subtract the word times the factor"
    HALVE = "halve the sum, rounding down"
    DOUBLE = "double the sum, unless that would overflow"
    DIVIDE = "leave the sum over twice the word in the port quotient, and clear the sum"
    MASK = "let the next store keep only the bits that are set in the word"
    STORE = "store the sum, saturated, and clear it"
    WRAP = "store the sum's low bits, and clear it"
    RECTIFY = "store the sum, saturated, or 0 if it is negative; and clear it"
    PUBLISH = "store the sum to a status output, and clear it"
    IF = "hold stores back until ELSE or END unless the sum is negative; and clear it"
    ELSE = "turn the innermost condition round"
    END = "close the innermost condition"


STORES = (Op.STORE, Op.WRAP, Op.RECTIFY)
_STORE_OPS = dict(zip((Limit.SATURATE, Limit.WRAP, Limit.RECTIFY), STORES, strict=True))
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
    """The source line that asked for it."""
    operand: str = ""
    """The name of what it addresses."""


# The sample reaches its register one cycle too late for the instruction after TAKE.
HEAD = [Instruction(Op.TAKE), Instruction(Op.NOP)]


class Assembly:
    """The `code` and its `constants`, and what they ask of a machine.

    The code is `HEAD`, `frame_boot`, `boot`, `frame` and `body`. The boots run only in the first
    frame after reset, and `frame_boot` and `frame` only for channel 0 of a joint program.
    A condition only holds stores back, so the time taken never depends on the data.
    """

    def __init__(self, program: Program) -> None:
        self.format, self.status = program.format, program.status
        self.lines, self.ram = program.lines, Allocation(program)
        divides = any(isinstance(s.value, Ratio) for s in walk(program.statements))
        self.ports = program.ports + [QUOTIENT] * divides
        self.dropped = sorted({word.dropped for word in program.words[Space.VARIABLE]} | {0})
        self.constants: list[int] = []
        self.nesting = 0
        self.largest_sum = 1 << (self.format.word_bits - 1)
        self._origin = ""

        self.body = self._assemble(program.channel_block)
        self._accumulate(program.result)
        self._emit(Op.GIVE)
        self.boot = self._assemble(program.channel_boot)
        self._repeat(Op.NOP, STORE_DELAY)
        self.frame_boot = self._assemble(program.frame_boot)
        self.frame = self._assemble(program.frame_block)
        self._repeat(Op.NOP, STORE_DELAY if self.frame else 0)
        self.code = [*HEAD, *self.frame_boot, *self.boot, *self.frame, *self.body]
        self.ops = [op for op in Op if any(i.op is op for i in self.code)]

    def _assemble(self, statements: Sequence[Statement]) -> list[Instruction]:
        self._code: list[Instruction] = []
        self._factor: tuple[Space, int] | None = None
        self._block(statements, depth=0)
        return self._code

    def _block(self, statements: Sequence[Statement], depth: int) -> None:
        self.nesting = max(self.nesting, depth)
        for s in statements:
            self._origin = s.origin
            self._accumulate(self._divide(s.value) if isinstance(s.value, Ratio) else s.value)
            if isinstance(s, Branch):
                self._branch(s, depth + 1)
            elif isinstance(s, Publish):
                index = list(self.status).index(s.name)
                self._code.append(Instruction(Op.PUBLISH, Space.VARIABLE, index, s.origin, s.name))
            else:
                if s.word.dropped:
                    self._emit(Op.MASK, self._constant(-1 << s.word.dropped))
                self._emit(_STORE_OPS[s.limit], s.word)

    def _branch(self, branch: Branch, depth: int) -> None:
        self._emit(Op.IF)
        self._block(branch.then, depth)
        if branch.otherwise:
            self._code.append(Instruction(Op.ELSE, origin=branch.origin))
            self._block(branch.otherwise, depth)
        self._code.append(Instruction(Op.END, origin=branch.origin))

    def _constant(self, value: int) -> Word:
        limit = 1 << (self.format.word_bits - 1)
        if not -limit <= value < limit:
            raise OverflowError(f"constant {value} does not fit {self.format.word_bits} bits")
        if value not in self.constants:
            self.constants.append(value)
        return Word(Space.CONSTANT, self.constants.index(value))

    def _accumulate(self, value: Sum | Shifted) -> int:
        """Leave `value` in the accumulator, and return a bound on its size.

        The accumulator is made as wide as the largest bound, so no sum can wrap.
        """
        if isinstance(value, Shifted):
            bound = self._accumulate(value.value)
            # A machine that divides doubles the adder's output, so a plain doubling must add zero.
            for _ in range(value.bits):
                self._emit(Op.DOUBLE, self._constant(0) if QUOTIENT in self.ports else None)
            return bound
        bound = 0
        if value.start:
            bound = (self._accumulate(value.start.value) >> value.start.bits) + 1
            self._repeat(Op.HALVE, value.start.bits)
        terms = [
            simple for term in value.terms for simple in term.split(self.format.coefficient(1))
        ]
        # Words that were stored a moment ago come last, so that the wait for them is filled.
        for term in sorted(terms, key=lambda t: max(self._wait(t.word), self._wait(t.factor))):
            bound += self._add(term)
        self.largest_sum = max(self.largest_sum, bound)
        return bound

    def _divide(self, value: Ratio) -> Word:
        """The port that holds the quotient until the next shift."""
        # The remainder reaches twice the denominator, and must stay clear of the overflow guard.
        self.largest_sum = max(self.largest_sum, 1 << self.format.word_bits)
        self._accumulate(value.numerator << 1)
        self._emit(Op.DIVIDE, value.denominator)
        self._emit(Op.NOP)
        return Word(Space.PORT, self.ports.index(QUOTIENT), QUOTIENT)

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
            self._repeat(Op.NOP, self._wait(word) - 1)
            self._emit(Op.NOP, term.sign_of)
        else:
            add, subtract = Op.ADD, Op.SUB
        self._emit(subtract if term.negative else add, word)
        return bound

    def _load_factor(self, word: Word) -> None:
        if self._place(word) != self._factor:
            self._emit(Op.FACTOR, word)
            self._factor = self._place(word)

    def _wait(self, word: Word | int | None) -> int:
        """Cycles until `word` can be read."""
        place = self._place(word) if isinstance(word, Word) else None
        for age, past in enumerate(reversed(self._code[-STORE_DELAY:])):
            if past.op in STORES and (past.space, past.address) == place:
                return STORE_DELAY - age
        return 0

    def _repeat(self, op: Op, times: int) -> None:
        self._code += [Instruction(op, origin=self._origin)] * times

    def _place(self, word: Word) -> tuple[Space, int]:
        return word.space, self.ram.addresses.get(word, word.address)

    def _emit(self, op: Op, word: Word | None = None) -> None:
        place = self._place(word) if word else (Space.VARIABLE, 0)
        if op not in STORES:
            self._repeat(Op.NOP, self._wait(word))
        elif place == self._factor:
            self._factor = None
        self._code.append(Instruction(op, *place, self._origin, word.name if word else ""))
