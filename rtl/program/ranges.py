"""What each word of a program can hold, for any input, by interval arithmetic."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from humless.models.common.fixed import Format

from . import Program
from .expression import Ratio, Shifted, Sum, Term, Word
from .statements import Branch, Limit, Statement, Store

_ALL_ZEROS = 128
_EXACT_ROUNDS = 4
"""A bound that still moves after this many samples is taken to reach a word's limit."""


class Range(NamedTuple):
    """The whole numbers from `low` to `high` whose lowest `zeros` bits are 0."""

    low: int
    high: int
    zeros: int

    @staticmethod
    def of(value: int) -> Range:
        return Range(value, value, (value & -value).bit_length() - 1 if value else _ALL_ZEROS)

    @staticmethod
    def filling(bits: int, zeros: int = 0) -> Range:
        return Range(-1 << (bits - 1), (1 << (bits - 1)) - (1 << zeros), zeros)

    @property
    def bits(self) -> int:
        """As a signed number."""
        return max(self.high, ~self.low, 0).bit_length() + 1

    def joined(self, other: Range) -> Range:
        low, high = min(self.low, other.low), max(self.high, other.high)
        return Range(low, high, min(self.zeros, other.zeros))

    def plus(self, other: Range) -> Range:
        return Range(self.low + other.low, self.high + other.high, min(self.zeros, other.zeros))

    def negated(self) -> Range:
        return Range(-self.high, -self.low, self.zeros)

    def halved(self, times: int) -> Range:
        return Range(self.low >> times, self.high >> times, max(0, self.zeros - times))

    def limited(self, limit: Limit, bits: int) -> Range:
        """What is left of it in a word of so many bits."""
        word = Range.filling(bits)
        if limit is Limit.WRAP:
            return self if self.bits <= bits else Range.filling(bits, min(self.zeros, bits - 1))
        least = 0 if limit is Limit.RECTIFY else word.low
        low, high = (max(least, min(word.high, bound)) for bound in (self.low, self.high))
        return Range(low, high, min(self.zeros, bits - 1) if self.high <= word.high else 0)

    def stored(self, store: Store, bits: int) -> Range:
        """What `store` leaves of it in its word."""
        (low, high, zeros), n = self.limited(store.limit, bits), store.word.dropped
        return Range(low >> n << n, high >> n << n, max(zeros, n))


ZERO = Range.of(0)
Words = Mapping[Word, Range]


def range_of(value: Sum | Shifted | Ratio, words: Words, f: Format) -> Range:
    """Of an expression, before it is stored."""
    if isinstance(value, Ratio):
        return Range.filling(f.word_bits, f.word_bits - f.coefficient_bits)
    if isinstance(value, Shifted):
        low, high, zeros = range_of(value.value, words, f)
        return Range(low << value.bits, high << value.bits, zeros + value.bits)
    total = range_of(value.start.value, words, f).halved(value.start.bits) if value.start else ZERO
    for term in value.terms:
        total = total.plus(_term_range(term, words, f))
    return total


def _term_range(term: Term, words: Words, f: Format) -> Range:
    size = Range.of(term.word) if isinstance(term.word, int) else words.get(term.word, ZERO)
    if isinstance(term.factor, int):
        size = _product(Range.of(term.factor), size, f)
    elif term.factor:
        factor = words.get(term.factor, ZERO).halved(f.word_bits - f.coefficient_bits)
        size = _product(factor, size, f)
    elif term.sign_of:
        size = size.joined(size.negated())
        size = size._replace(low=0) if term.sign_of is term.word else size
    return size.negated() if term.negative else size


def _product(factor: Range, word: Range, f: Format) -> Range:
    shift = f.coefficient_bits - 1
    corners = [a * b + (1 << (shift - 1)) for a in factor[:2] for b in word[:2]]
    return Range(min(corners), max(corners), factor.zeros + word.zeros).halved(shift)


def ranges_before(program: Program) -> dict[Statement, Words]:
    """For each statement, the range of every word as it starts. It holds for all samples."""
    f, found = program.format, dict[Statement, Words]()

    def run(statements: Sequence[Statement], words: Words) -> Words:
        for s in statements:
            found[s] = words
            if isinstance(s, Branch):
                words = _joined([run(s.then, words), run(s.otherwise, words)])
            elif isinstance(s, Store):
                words = {**words, s.word: range_of(s.value, words, f).stored(s, f.word_bits)}
        return words

    ports = {
        program.port(name): Range.filling(f.word_bits, f.word_bits - bits)
        for name, bits in program.port_bits.items()
    }
    start = run(program.boot, ports)
    for samples in count():
        # Every channel but the first finds the shared words as the one before it left them.
        framed = _joined([start, run(program.frame_block, start)])
        end = dict(run(program.channel_block, framed))
        for line in program.lines:
            end |= dict.fromkeys(line[1:], end[line[0]])
        grown = _joined([start, end])
        if grown == start:
            break
        start = grown if samples < _EXACT_ROUNDS else _widened(start, grown, f)
    return found


def _joined(choices: Iterable[Words]) -> Words:
    words: dict[Word, Range] = {}
    for choice in choices:
        words |= {word: size.joined(words.get(word, size)) for word, size in choice.items()}
    return words


def _widened(before: Words, after: Words, f: Format) -> Words:
    whole = Range.filling(f.word_bits)
    return {
        word: Range(
            low if low == before[word].low else whole.low,
            high if high == before[word].high else whole.high,
            zeros,
        )
        for word, (low, high, zeros) in after.items()
    }
