"""The points at which a program can saturate, and the states that it can be in."""

from __future__ import annotations

from typing import NamedTuple

from humless.cocotb_tests.states import least_value
from humless.rtl.program import Program
from humless.rtl.program.expression import Ratio, Word
from humless.rtl.program.ranges import Range, range_of, ranges_before
from humless.rtl.program.statements import Branch, Limit, Publish, Statement, Store, walk


class Point(NamedTuple):
    """It is hit when the statement's value, times `side`, is at least `bound`."""

    statement: Store | Publish
    side: int
    bound: int


class Limits:
    """`points` leaves out the sums whose terms are too small to saturate."""

    def __init__(self, program: Program) -> None:
        self.program, self.ranges = program, ranges_before(program)
        first = self.ranges[program.statements[0]]
        self.ports = {word: first[word] for word in map(program.port, program.ports)}
        self.state: dict[Word, Range] = {s.word: first[s.word] for s in program.boot}
        self.floors = {w: v for w in self.state if (v := least_value(w.name)) is not None}
        """What keeps every divisor positive. Intervals cannot show it; `unreachable` proves it."""
        self.start = self.ports | {
            w: size._replace(low=self.floors.get(w, size.low)) for w, size in self.state.items()
        }
        self.later = self._later(program.channel_block) if program.is_joint else {}
        """The shared words that a channel sets, and what the next one may find in them."""
        self.points = [
            point
            for statement in walk(program.statements)
            if not isinstance(statement, Branch)
            for point in self._points(statement)
        ]

    def _later(self, block: list[Statement]) -> dict[Word, Range]:
        stored = (s.word for s in walk(block) if isinstance(s, Store))
        sizes = {w: self.ranges[block[0]][w] for w in stored if self.program.is_common(w)}
        return {w: size._replace(low=self.floors.get(w, size.low)) for w, size in sizes.items()}

    def _points(self, s: Store | Publish) -> list[Point]:
        f, limit = self.program.format, s.limit if isinstance(s, Store) else Limit.SATURATE
        size, one = range_of(s.value, self.ranges[s], f), f.word(1)
        if limit is Limit.WRAP:
            return []
        if isinstance(s.value, Ratio):  # The divider itself stops at its limits.
            return [Point(s, 1, size.high), Point(s, -1, one)]
        both = Point(s, 1, one), Point(s, -1, 1 if limit is Limit.RECTIFY else one + 1)
        return [p for p, most in zip(both, (size.high, -size.low), strict=True) if most >= p.bound]
