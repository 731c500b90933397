"""Gives each word of a program its address in the RAM."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from amaranth.utils import ceil_log2

from ..program import Program
from ..program.expression import Space, Word
from ..program.lives import life, predecessors
from ..program.statements import Branch, Statement, Store, words_read


class Allocation:
    """`addresses` maps each word that is in the RAM to the address that instructions give.

    Each channel has a copy of the first `channel_words`, which start with the delay lines' ring.
    In a joint program the other words have one copy, at their true address above all of those.
    """

    def __init__(self, program: Program) -> None:
        # The delay lines share a ring, which turns once for each sample.
        in_lines = program.words[Space.LINE]
        self.ring_words = 1 << ceil_log2(len(in_lines)) if in_lines else 0
        self.addresses = {word: word.address for word in in_lines}

        # Where one copy serves all channels, every temporary word may take turns.
        variables, booted = program.words[Space.VARIABLE], {store.word for store in program.boot}
        passing = [w for w in variables if w not in booted] if program.is_joint else program.lets
        rows = [[word] for word in variables if word not in passing]
        rows += _taking_turns(program, passing)
        own, common = rows, []
        if program.is_joint:
            lasting = {store.word for store in program.channel_boot}
            own = [row for row in rows if row[0] in lasting]
            common = [row for row in rows if row[0] not in lasting]

        self.copies = 1 << ceil_log2(program.channels)
        self.channel_words = max(1, self.ring_words + len(own))
        self.own = dict(enumerate(own, self.ring_words))
        self.common = dict(enumerate(common, self.channel_words * self.copies))
        self.depth = self.channel_words * self.copies + len(common)
        for address, row in (self.own | self.common).items():
            self.addresses |= dict.fromkeys(row, address)


class _Step(NamedTuple):
    kind: str
    reads: Sequence[Word] = ()
    stores: Word | None = None


def _steps(statements: Sequence[Statement]) -> Iterator[_Step]:
    for s in statements:
        reads = list(words_read(s.value))
        if isinstance(s, Branch):
            yield from (_Step("IF", reads), *_steps(s.then))
            yield from (_Step("ELSE"), *_steps(s.otherwise), _Step("END"))
        else:
            yield _Step("STORE", reads, s.word if isinstance(s, Store) else None)


def _taking_turns(program: Program, passing: Sequence[Word]) -> list[list[Word]]:
    """The `passing` words, in groups whose lives never overlap."""
    frame = list(_steps(program.frame_block))
    steps = [_Step("TAKE"), *frame, *_steps(program.channel_block), _Step("GIVE", [program.result])]
    kinds = [step.kind for step in steps]
    as_channel_0, as_any = predecessors(kinds), predecessors(kinds, range(1, 1 + len(frame)))

    def life_of(word: Word, before: list[list[int]]) -> set[int]:
        stores = {at for at, step in enumerate(steps) if step.stores is word}
        reads = (at for at, step in enumerate(steps) if word in step.reads)
        return life([*stores, *(last for at in reads for last in before[at])], stores, before)

    groups: list[tuple[list[Word], set[int]]] = []
    for word in passing:
        if 0 in life_of(word, as_channel_0):
            raise ValueError(f"{word.name} may be read before it is set; let it before the `when`")
        kept = life_of(word, as_any)
        group = next((group for group in groups if group[1].isdisjoint(kept)), None)
        if group is None:
            groups.append(group := ([], set()))
        group[0].append(word)
        group[1].update(kept)
    return [words for words, _ in groups]
