"""The expressions that programs are written in: signed sums of words and of products."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum


class Space(Enum):
    """Where a word is kept."""

    VARIABLE = 0
    LINE = 1
    CONSTANT = 2
    PORT = 3


@dataclass(frozen=True)
class Term:
    """`word`, times a word's sign, or times a `factor`: a word or a fixed coefficient."""

    word: Word | int
    negative: bool = False
    sign_of: Word | None = None
    factor: Word | int | None = None

    def split(self, one: int) -> list[Term]:
        """Take the whole part off a fixed coefficient, since a multiplier takes fractions."""
        if not isinstance(self.factor, int):
            return [self]
        whole, fraction = divmod(abs(self.factor), one)
        terms = [Term(self.word, self.negative ^ (self.factor < 0))] * whole
        if fraction:
            terms.append(replace(self, factor=-fraction if self.factor < 0 else fraction))
        return terms


class Sum:
    """Terms that add exactly. An integer among them is a constant word."""

    def __init__(self, *terms: Term, start: Shifted | None = None) -> None:
        self.terms = terms
        self.start = start

    @staticmethod
    def of(value: Sum | int) -> Sum:
        if isinstance(value, Sum):
            return value
        return Sum(Term(value)) if value else Sum()

    def __add__(self, other: Sum | int) -> Sum:
        other = Sum.of(other)
        if self.start and other.start:
            raise TypeError("a sum can hold one shifted part only")
        return Sum(*self.terms, *other.terms, start=self.start or other.start)

    __radd__ = __add__

    def __neg__(self) -> Sum:
        if self.start:
            raise TypeError("a shifted sum cannot be negated; negate it before the shift")
        return Sum(*(replace(term, negative=not term.negative) for term in self.terms))

    def __sub__(self, other: Sum | int) -> Sum:
        return self + -other

    def __rsub__(self, other: int) -> Sum:
        return -self + other

    def __rmul__(self, count: int) -> Sum:
        """A small whole multiple, by repeated addition."""
        return sum([self if count > 0 else -self] * abs(count), Sum())

    def __rshift__(self, bits: int) -> Sum:
        """Divide, rounding down. One cycle for each bit."""
        return Sum(start=Shifted(self, bits)) if bits else self

    def __lshift__(self, bits: int) -> Shifted:
        """Multiply, as the last step before a saturating store. One cycle for each bit."""
        return Shifted(self, bits)

    def __lt__(self, other: Sum | int) -> Negative:
        return Negative(self - other)

    def __gt__(self, other: Sum | int) -> Negative:
        return Negative(Sum.of(other) - self)


class Word(Sum):
    """A word that the machine can read. Each store clears its lowest `dropped` bits."""

    def __init__(self, space: Space, address: int, name: str = "", dropped: int = 0) -> None:
        super().__init__(Term(self))
        self.space = space
        self.address = address
        self.name = name
        self.dropped = dropped

    @property
    def is_set(self) -> Negative:
        """For a flag, which is the word's sign bit."""
        return self < 0

    def __abs__(self) -> Sum:
        return signed_by(self, self)


@dataclass(frozen=True)
class Shifted:
    value: Sum
    bits: int


@dataclass(frozen=True)
class Ratio:
    numerator: Sum
    denominator: Word


@dataclass(frozen=True)
class Negative:
    """The condition that `value` is below zero."""

    value: Sum

    def __bool__(self) -> bool:
        raise TypeError("this is decided in hardware; use `with program.when(...)`")


def scale(coefficient: int, word: Word) -> Sum:
    """A word times a fixed coefficient, as `fixed.scale`."""
    return Sum(Term(word, factor=coefficient))


def mul(factor: Word, word: Word | int) -> Sum:
    """The product of two words, as `fixed.mul`."""
    return Sum(Term(word, factor=factor))


def ratio(numerator: Sum, denominator: Word) -> Ratio:
    """The quotient by a positive word, as `fixed.ratio`. It can only be stored."""
    return Ratio(numerator, denominator)


def signed_by(other: Word, word: Word | int) -> Sum:
    """`-word` where `other` is below zero, and `word` elsewhere. It needs no multiplier."""
    return Sum(Term(word, sign_of=other))
