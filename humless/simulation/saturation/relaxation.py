"""One sample of a program in linear arithmetic, for a solver.

A product or a quotient may take any value within linear bounds, which can only add behaviour.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction

from humless.rtl.program.expression import Ratio, Shifted, Sum, Term, Word
from humless.rtl.program.ranges import Range, Words, range_of
from humless.rtl.program.statements import Branch, Limit, Statement, Store

from .limits import Limits, Point

_UNKNOWN = re.compile(r"\bv\d+")


def _number(value: int | Fraction) -> str:
    size = abs(Fraction(value))
    text = f"(/ {size.numerator} {size.denominator})"
    return f"(- {text})" if value < 0 else text


class Relaxation:
    """`mishaps` are the ways in which a word could fall below its floor, or a divisor reach 0."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._f, self._one = (
            limits,
            limits.program.format,
            limits.program.format.word(1),
        )
        self._step = 1 << (self._f.word_bits - self._f.coefficient_bits)
        self._unknowns: dict[str, tuple[Range, Sequence[str]]] = {}
        self.mishaps: list[str] = []
        self._values: dict[Statement, tuple[str, str]] = {}
        self._words = {word: self._new(size) for word, size in limits.start.items()}
        self._block(limits.program.frame_block, "true")
        self._words |= {word: self._new(size) for word, size in limits.later.items()}
        self._block(limits.program.channel_block, "true")

    def hit(self, point: Point) -> str:
        value, active = self._values[point.statement]
        return f"(and {active} (>= (* {_number(point.side)} {value}) {point.bound}))"

    def question(self, claim: str, depth: int) -> str:
        """Whether `claim` can hold. Of unknowns over `depth` steps back, only the range is told."""
        facts, names, newest = [claim], dict[str, None](), [claim]
        for step in range(depth + 1):
            found = [n for n in dict.fromkeys(_UNKNOWN.findall(" ".join(newest))) if n not in names]
            names |= dict.fromkeys(found)
            newest = [f.replace("?", n) for n in found for f in self._unknowns[n][1]]
            facts += newest * (step < depth)
        for name in names:
            low, high, _ = self._unknowns[name][0]
            facts.append(f"(<= {_number(low)} {name} {_number(high)})")
        declared = "".join(f"(declare-const {name} Real)" for name in names)
        return f"(set-logic QF_LRA){declared}(assert (and {' '.join(facts)}))(check-sat)(reset)\n"

    def _new(self, size: Range, *facts: str) -> str:
        """An unknown, of which `facts` hold. They call it `?`."""
        self._unknowns[name := f"v{len(self._unknowns)}"] = size, facts
        return name

    def _read(self, word: Word | int) -> str:
        return _number(word) if isinstance(word, int) else self._words[word]

    def _block(self, statements: Sequence[Statement], active: str) -> None:
        for s in statements:
            ranges = {word: self._unknowns[name][0] for word, name in self._words.items()}
            size = range_of(s.value, ranges, self._f)
            if isinstance(s.value, Ratio) and range_of(s.value.numerator, ranges, self._f).low >= 0:
                size = size._replace(low=0)
            value = self._new(size, f"(= ? {self._value(s.value, ranges, active)})")
            self._values[s] = value, active
            if isinstance(s, Branch):
                before = dict(self._words)
                self._block(s.then, f"(and {active} (< {value} 0))")
                then, self._words = self._words, before
                self._block(s.otherwise, f"(and {active} (>= {value} 0))")
                self._merge(f"(< {value} 0)", then)
            elif isinstance(s, Store):
                self._words[s.word] = self._shortened(self._stored(value, size, s.limit), s)
                if s.word in self._limits.floors:
                    self._keep_above(s.word, self._limits.floors[s.word])

    def _keep_above(self, word: Word, floor: int) -> None:
        """Later statements may rely on it. A true value is whole, so above `floor - 1` will do."""
        value = self._words[word]
        self.mishaps.append(f"(<= {value} {_number(floor - 1)})")
        self._words[word] = self._new(
            self._unknowns[value][0]._replace(low=floor), f"(= ? {value})"
        )

    def _shortened(self, value: str, store: Store) -> str:
        if not store.word.dropped:
            return value
        size = self._unknowns[value][0].stored(store, self._f.word_bits)
        unit, floor = 1 << store.word.dropped, self._limits.floors.get(store.word, 0)
        # A floor is a multiple of the unit, so rounding down cannot cross it.
        stays_above = f"(=> (> {value} {_number(floor - 1)}) (>= ? {floor}))"
        return self._new(size, f"(<= 0 (- {value} ?) {unit - 1})", stays_above)

    def _stored(self, value: str, size: Range, limit: Limit) -> str:
        kept = size.limited(limit, self._f.word_bits)
        low, high = _number(kept.low), _number(kept.high)
        if kept[:2] == size[:2]:
            return value
        clipped = f"(= ? (ite (< {value} {low}) {low} (ite (> {value} {high}) {high} {value})))"
        return self._new(kept) if limit is Limit.WRAP else self._new(kept, clipped)

    def _merge(self, condition: str, then: dict[Word, str]) -> None:
        for word, value in then.items():
            if (other := self._words.setdefault(word, value)) != value:
                size = self._unknowns[value][0].joined(self._unknowns[other][0])
                self._words[word] = self._new(size, f"(= ? (ite {condition} {value} {other}))")

    def _value(self, value: Sum | Shifted | Ratio, ranges: Words, active: str) -> str:
        if isinstance(value, Ratio):
            a, b = self._value(value.numerator, ranges, active), self._read(value.denominator)
            self.mishaps.append(f"(and {active} (<= {b} 0))")
            size = range_of(value, ranges, self._f)
            marks = [
                size.low + self._step,
                *range(size.low, size.high, self._one // 16)[1:],
                size.high,
            ]
            facts = (
                f"(ite (< {a} (* {_number(Fraction(mark, self._one))} {b})) "
                f"(<= ? {_number(mark - self._step)}) (>= ? {_number(mark)}))"
                for mark in marks
            )
            return self._new(size, *facts)
        if isinstance(value, Shifted):
            return f"(* {1 << value.bits} {self._value(value.value, ranges, active)})"
        parts = [self._term(term, ranges) for term in value.terms]
        if value.start:
            whole, unit = self._value(value.start.value, ranges, active), 1 << value.start.bits
            size = range_of(Sum(start=value.start), ranges, self._f)
            floor = f"(<= 0 (- {whole} (* {unit} ?)) {unit - 1})"
            parts.append(self._new(size, floor, f"(=> (>= {whole} 0) (>= ? 0))"))
        return f"(+ 0 0 {' '.join(parts)})"

    def _term(self, term: Term, ranges: Words) -> str:
        if term.factor == 0:  # Its word need not have been set.
            return "0"
        value = self._read(term.word)
        if term.factor is not None:
            size = range_of(Sum(Term(term.word, factor=term.factor)), ranges, self._f)
            value = self._new(size, *self._product(value, term.factor, ranges))
        elif term.sign_of:
            value = f"(ite (< {self._read(term.sign_of)} 0) (- {value}) {value})"
        return f"(- {value})" if term.negative else value

    def _product(self, word: str, factor: Word | int, ranges: Words) -> list[str]:
        """What holds of a rounded product."""
        if isinstance(factor, int):
            value, ends = _number(factor * self._step), (factor, factor)
        else:
            value, ends = self._read(factor), ranges[factor].halved(self._step.bit_length() - 1)[:2]
        a, b = (f"(* {_number(Fraction(k * self._step, self._one))} {word})" for k in ends)
        between = "(and (> ? (- {} 0.5)) (<= ? (+ {} 0.5)))"
        facts = [
            f"(ite (>= {word} 0) {between.format(a, b)} {between.format(b, a)})",
            f"(ite (= (>= {value} 0) (>= {word} 0)) (>= ? 0) (<= ? 0))",
        ]
        if max(map(abs, ends)) * self._step <= self._one:
            # A factor that is cut short moves down, so only a negative one grows.
            sizes = [(word, 0), (value, self._step)]
            bounds = (f"(ite (< {v} 0) (- {growth} {v}) {v})" for v, growth in sizes)
            facts += [f"(<= (- {most}) ? {most})" for most in bounds]
        return facts
