"""Proofs that no input makes a store saturate, by induction over samples.

A store whose terms are too small by interval arithmetic is no point at all. For the others, Yices
looks for a way there within linear bounds. Failing that, the range of a phase or of a factor is
halved until intervals clear every part.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from humless import tools
from humless.cache import cached_file
from humless.rtl.program.expression import Ratio, Shifted, Sum, Term, Word
from humless.rtl.program.ranges import Range, Words, range_of
from humless.rtl.program.statements import Branch, Limit, Publish, Statement, Store, walk

from .limits import Limits, Point
from .relaxation import Relaxation

_DEPTHS = (4, 8, 14)
"""Most proofs are local, and the solver slows down sharply with all else that it is told."""
_TIMEOUT_S = 30
_MOST_HALVINGS = 3000


def unreachable(limits: Limits, points: Sequence[Point]) -> dict[Point, str]:
    """Those of `points` that can never be hit, and how that is proved.

    Nothing is proved unless the words start above their floors, and no sample takes them below.
    """
    program, sample = limits.program, Relaxation(limits)
    booted = {s.word: range_of(s.value, limits.ports, program.format) for s in program.boot}
    impossible = _impossible(sample, [*sample.mishaps, *map(sample.hit, points)])
    starts_above = all(booted[word].low >= floor for word, floor in limits.floors.items())
    if not (starts_above and impossible >= set(sample.mishaps)):
        return {}
    proved = {point: "linear bounds" for point in points if sample.hit(point) in impossible}
    stores = (s for s in walk(program.statements) if isinstance(s, Store))
    wrapped = [s.word for s in stores if s.limit is Limit.WRAP]
    for phase in (word for word in limits.state if word in wrapped):
        # A phase is used as the last sample left it, or after this one has moved it on.
        for since in program.statements, _since_stored(program.statements, phase):
            start = limits.start if since is program.statements else limits.ranges[since[0]]
            within = set(walk(since))
            left = [p for p in points if p not in proved and p.statement in within]
            never = _by_halving(limits, since, start, phase, left)
            proved |= dict.fromkeys(never, f"halving {phase.name}")
    for point in (point for point in points if point not in proved):
        for factor, since in _factors(program.statements, point.statement):
            if _by_halving(limits, since, limits.ranges[since[0]], factor, [point]):
                proved[point] = f"halving {factor.name}"
    return proved


def _impossible(sample: Relaxation, claims: Sequence[str]) -> set[str]:
    proved: set[str] = set()
    for depth in _DEPTHS:
        if left := [claim for claim in claims if claim not in proved]:
            answers = _answers("".join(sample.question(claim, depth) for claim in left))
            proved |= {claim for claim, a in zip(left, answers, strict=True) if a == "unsat"}
    return proved


def _answers(questions: str) -> list[str]:
    def solve(folder: Path) -> None:
        (folder / "questions.smt2").write_text(questions)
        command = ["yices-smt2", f"--timeout={_TIMEOUT_S}", "questions.smt2"]
        (folder / "answers").write_text(tools.run(command, folder))

    return cached_file("answers", questions, solve).read_text().split()


def _factors(
    statements: list[Statement], last: Store | Publish
) -> Iterator[tuple[Word, list[Statement]]]:
    """Each word that `last` multiplies by, and the statements since that word was stored."""
    if last in statements and isinstance(last.value, Sum):
        before = statements[: statements.index(last)]
        for factor in (t.factor for t in last.value.terms if isinstance(t.factor, Word)):
            yield factor, [*_since_stored(before, factor), *statements[len(before) :]]


def _since_stored(statements: list[Statement], word: Word) -> list[Statement]:
    stores = [n for n, s in enumerate(statements) if isinstance(s, Store) and s.word is word]
    return statements[max(stores, default=-1) + 1 :]


def _by_halving(
    limits: Limits, statements: list[Statement], start: Words, word: Word, points: Sequence[Point]
) -> list[Point]:
    """Intervals lose the tie between two uses of a word, but less so the narrower its range."""
    failed: set[Point] = set()
    tries: Counter[Point] = Counter()
    parts = [(start[word], points)]
    while parts:
        size, undecided = parts.pop()
        if not (undecided := [point for point in undecided if point not in failed]):
            continue
        sums = _Sums(limits, {point.statement for point in undecided})
        sums.run(statements, {**start, word: size})
        undecided = [
            p for p in undecided if max(p.side * end for end in sums[p.statement][:2]) >= p.bound
        ]
        low, high, middle = size.low, size.high, (size.low + size.high) // 2
        tries.update(undecided)
        failed.update(point for point in undecided if low == high or tries[point] > _MOST_HALVINGS)
        if undecided:
            parts += [(Range(*half, 0), undecided) for half in ((low, middle), (middle + 1, high))]
    return [point for point in points if point not in failed]


class _Sums(dict[Statement, Range]):
    """The range of each statement's value, as far as the last of `wanted`."""

    def __init__(self, limits: Limits, wanted: set[Statement]) -> None:
        self._f, self._wanted = limits.program.format, wanted
        self._turn, self._later = limits.program.channel_block[0], limits.later

    def run(self, statements: Sequence[Statement], words: dict[Word, Range]) -> dict[Word, Range]:
        for s in statements:
            if not self._wanted:
                break
            self._wanted.discard(s)
            if s is self._turn:
                words |= self._later
            self[s] = size = range_of(_with_known_signs(s.value, words), words, self._f)
            if isinstance(s, Branch):
                then, words = self.run(s.then, dict(words)), self.run(s.otherwise, words)
                words |= {word: r.joined(words.get(word, r)) for word, r in then.items()}
            elif isinstance(s, Store):
                if s.limit is Limit.WRAP:
                    turn = self._f.word(2)
                    size = size.plus(Range.of(-((size.low + turn // 2) // turn) * turn))
                words[s.word] = size.stored(s, self._f.word_bits)
        return words


def _with_known_signs(value: Sum | Shifted | Ratio, words: Words) -> Sum | Shifted | Ratio:
    def settled(term: Term) -> Term:
        if not term.sign_of or words[term.sign_of].low < 0 <= words[term.sign_of].high:
            return term
        return replace(term, sign_of=None, negative=term.negative ^ (words[term.sign_of].low < 0))

    return Sum(*map(settled, value.terms), start=value.start) if isinstance(value, Sum) else value
