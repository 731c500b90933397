"""What a program is made of: stores and branches, for a back end to translate."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto

from .expression import Ratio, Shifted, Sum, Word


class Limit(Enum):
    """What a store makes of a sum that a word cannot hold."""

    SATURATE = auto()
    WRAP = auto()
    RECTIFY = auto()  # saturate, and take 0 for anything negative


@dataclass(frozen=True, eq=False)
class Store:
    """`origin` is the source line that asked for it, such as `notch.py:23`."""

    word: Word
    value: Sum | Shifted | Ratio
    limit: Limit
    origin: str


@dataclass(frozen=True, eq=False)
class Publish:
    """Sets a status output to the bits below the sign of the saturated `value`."""

    name: str
    value: Sum | Shifted
    origin: str


@dataclass(frozen=True, eq=False)
class Branch:
    """Runs `then` if `value` is below zero, and `otherwise` if not."""

    value: Sum
    origin: str
    then: list[Statement] = field(default_factory=list)
    otherwise: list[Statement] = field(default_factory=list)


Statement = Store | Publish | Branch


def walk(statements: Iterable[Statement]) -> Iterator[Statement]:
    """Every statement in the order of the source, with those inside branches."""
    for statement in statements:
        yield statement
        if isinstance(statement, Branch):
            yield from walk([*statement.then, *statement.otherwise])


def words_read(value: Sum | Shifted | Ratio) -> Iterator[Word]:
    if isinstance(value, Ratio):
        yield from (*words_read(value.numerator), value.denominator)
    elif isinstance(value, Shifted):
        yield from words_read(value.value)
    else:
        yield from words_read(value.start) if value.start else ()
        parts = (part for t in value.terms for part in (t.word, t.factor, t.sign_of))
        yield from (part for part in parts if isinstance(part, Word))


def words_used(statements: Iterable[Statement]) -> Iterator[Word]:
    """Those that the statements read or set."""
    for s in walk(statements):
        yield from words_read(s.value)
        if isinstance(s, Store):
            yield s.word
