"""Gives each value of a program a register, in as few bits as it can find."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

from ..program import Program
from ..program.expression import Word
from ..program.lives import life, predecessors
from .steps import FIRST, INPUT, QUOTIENT, SIGNED, STORES, Lowering, Op, Step

_REGISTER_COST = 2
"""A register's clock gate and decoder, in stored bits."""
_ORDERS_TRIED = 20


@dataclass(frozen=True, eq=False)
class Register:
    """Keeps bits `low` to `high` - 1 of a word: those below are 0, and those above the sign."""

    name: str
    holds: tuple[str, ...]
    """The program's words that take turns in it."""
    low: int
    high: int
    lasting: bool
    """Whether it keeps a channel's word from sample to sample, so that each needs its own."""
    fed_by: Register | None = None
    """In a delay line, the register that it copies."""


Place = Register | Word | int | None
"""A register, an input, a constant, or nothing."""


class Instruction(NamedTuple):
    op: Op
    word: Place
    factor: Place
    text: str
    origin: str
    in_frame: bool
    """Whether only channel 0 runs it."""


@dataclass(eq=False)
class _Value:
    """Stores to one word, and the reads that they can reach. It is kept after `steps`."""

    word: Word
    steps: set[int]
    low: int = 0
    high: int = 0
    lasting: bool = False
    common: bool = False
    """It lasts, but passes from each channel to the next, so that one register serves all."""
    wrapped: bool = False
    """Its sign is not extended as it is stored, so its register may not be wider than a word."""


@dataclass
class _Group:
    """Values that share a register."""

    values: list[_Value] = field(default_factory=list)
    steps: set[int] = field(default_factory=set)


class Allocation:
    """The `code` of a lowered program, its `registers`, and those that hold its `status`."""

    def __init__(self, program: Program, lowered: Lowering, channels: int) -> None:
        self._format, self.channels, self._steps = program.format, channels, lowered.steps
        self._is_common, self._frame = program.is_common, lowered.frame
        word_bits = program.format.word_bits
        inputs = {INPUT, FIRST, QUOTIENT, *map(program.port, program.ports[1:])}
        self._feeds = lowered.feeds
        self._values = self._find_values({*inputs, *lowered.feeds, *lowered.status.values()})
        self._of_value: dict[_Value, Register] = {}
        for number, group in enumerate(self._best_groups()):
            self._of_value |= dict.fromkeys(group.values, _register(group.values, number))

        self._of_word: dict[Word, Register] = {}
        for word, feed in lowered.feeds.items():
            self._of_word[word] = self._next_in_line(word, feed)
        for name, word in lowered.status.items():
            low = word_bits - 1 - program.status[name]
            self._of_word[word] = Register(f"status_{name}", (name,), low, word_bits - 1, False)

        self.registers = list(dict.fromkeys([*self._of_value.values(), *self._of_word.values()]))
        self.status = {name: self._of_word[word] for name, word in lowered.status.items()}
        self.code = _without_idle_copies([self._placed(at) for at in range(len(self._steps))])

    def _next_in_line(self, word: Word, feed: Word) -> Register:
        """A line's first register may be shared, and so wider than the rest need be."""
        name = f"word_{word.name}"
        if source := self._of_word.get(feed):
            return Register(name, (word.name,), source.low, source.high, True, source)
        value = next(value for value in self._values[feed] if value.lasting)
        return Register(name, (word.name,), value.low, value.high, True, self._of_value[value])

    def _placed(self, at: int) -> Instruction:
        step = self._steps[at]
        # A value is kept after the step that stores it, and after the one before each read.
        kept_after = at if step.op in STORES else at - 1

        def place(word: Word | int | None) -> Place:
            if not isinstance(word, Word):
                return word
            for value in self._values.get(word, ()):
                if kept_after in value.steps:
                    return self._of_value[value]
            return self._of_word.get(word, word)

        parts = (part for part in (step.word, step.factor) if part is not None)
        text = ", ".join(part.name if isinstance(part, Word) else str(part) for part in parts)
        places = place(step.word), place(step.factor)
        return Instruction(step.op, *places, text, step.origin, at in self._frame)

    def _find_values(self, fixed: set[Word]) -> dict[Word, list[_Value]]:
        """Walk back from each read to the stores that reach it. Walks that meet are one value."""
        steps = self._steps
        before = predecessors([step.op.name for step in steps], self._frame)
        stores: dict[Word, set[int]] = {}
        reads: list[tuple[Word, list[int], int]] = []
        for at, step in enumerate(steps):
            if step.op in STORES and isinstance(step.word, Word):
                stores.setdefault(step.word, set()).add(at)
                reads.append((step.word, [at], self._format.word_bits))
            reads += [(word, before[at], low) for word, low in self._reads(step)]

        values: dict[Word, list[_Value]] = {}
        for word, start, low in (read for read in reads if read[0] not in fixed):
            value = _Value(word, life(start, stores.get(word, ()), before), low)
            for met in [
                other for other in values.setdefault(word, []) if other.steps & value.steps
            ]:
                values[word].remove(met)
                value.steps |= met.steps
                value.low = min(value.low, met.low)
            values[word].append(value)

        for value in (value for of_word in values.values() for value in of_word):
            own = [steps[at] for at in value.steps & stores[value.word]]
            value.high = max(step.stored.bits for step in own)
            value.high = max(value.high, value.word.dropped + 1)
            value.low = min(max(value.low, min(s.stored.zeros for s in own)), value.high - 1)
            value.wrapped = value.high <= self._format.word_bits and any(
                step.op is Op.WRAP for step in own
            )
            value.lasting = len(steps) - 1 in value.steps
            value.common = value.lasting and self._is_common(value.word)
        return values

    def _reads(self, step: Step) -> list[tuple[Word, int]]:
        """The words that a step reads, and the lowest bit of each that matters to it."""
        f, word = self._format, step.word
        if step.op in STORES:
            word = self._feeds.get(word) if isinstance(word, Word) else None
        word_low = f.word_bits - f.sample_bits if step.op is Op.GIVE else 0
        factor_low = f.word_bits - (1 if step.op in SIGNED else f.coefficient_bits)
        both = (word, word_low), (step.factor, factor_low)
        return [(part, low) for part, low in both if isinstance(part, Word)]

    def _best_groups(self) -> list[_Group]:
        """Wide values choose first. Several orders are tried, the same ones each time."""
        values = [value for of_word in self._values.values() for value in of_word]
        random = Random(0)

        def attempt(spread: int) -> list[_Group]:
            urge = {v: v.high - v.low + spread * random.random() for v in values}
            return self._grouped(sorted(values, key=lambda v: (not v.lasting, -urge[v])))

        attempts = map(attempt, range(_ORDERS_TRIED))
        return min(attempts, key=lambda groups: sum(self._cost(g.values) for g in groups))

    def _grouped(self, values: Iterable[_Value]) -> list[_Group]:
        groups: list[_Group] = []
        for value in values:
            new = _Group()
            group = min(
                (g for g in [*groups, new] if self._may_join(value, g)),
                key=lambda g: self._cost([*g.values, value]) - self._cost(g.values),
            )
            groups += [new] * (group is new)
            group.values.append(value)
            group.steps |= value.steps
        return groups

    def _may_join(self, value: _Value, group: _Group) -> bool:
        both = [*group.values, value]
        too_wide = any(v.high > self._format.word_bits for v in both)
        return (
            group.steps.isdisjoint(value.steps)
            and not (too_wide and any(v.wrapped for v in both))
            # Only the register's lack of latches clears the bits that a word drops.
            and min(v.low for v in both) >= max(v.word.dropped for v in both)
        )

    def _cost(self, values: Sequence[_Value]) -> int:
        if not values:
            return 0
        bits = max(v.high for v in values) - min(v.low for v in values)
        copies = self.channels if values[0].lasting and not values[0].common else 1
        return (bits + _REGISTER_COST) * copies


def _register(values: Sequence[_Value], number: int) -> Register:
    """One that lasts is named after the word that it keeps from sample to sample."""
    holds, lasting = tuple(dict.fromkeys(value.word.name for value in values)), values[0].lasting
    low, high = min(v.low for v in values), max(v.high for v in values)
    name = f"word_{holds[0]}" if lasting else f"spare_{number}"
    return Register(name, holds, low, high, lasting and not values[0].common)


def _without_idle_copies(code: list[Instruction]) -> list[Instruction]:
    """A copy between two values that share a register has nothing to do."""
    idle = {
        at + offset
        for at, (past, add, store) in enumerate(zip(code, code[1:], code[2:], strict=False), 1)
        if past.op in (*STORES, Op.IF, Op.ELSE, Op.END)
        and (add.op, store.op) == (Op.ADD, Op.STORE)
        and add.word is store.word
        for offset in (0, 1)
    }
    return [instruction for at, instruction in enumerate(code) if at not in idle]
