"""The statements that a core runs for each sample, as its author writes them."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from humless.models.common.fixed import Format
from humless.models.common.parameters import Parameters

from .expression import Negative, Ratio, Shifted, Space, Sum, Word
from .statements import Branch, Limit, Publish, Statement, Store, words_read, words_used


class Program:
    """Statements run in order, once for each sample. Each channel has its own words.

    Before a channel's first sample, `boot` runs too. After each sample, every one of `lines`
    moves on by a word. The output is the top bits of `result`.

    If the parameters are joint, the `shared` words have one copy for all channels, and the block
    `each_frame` runs only before channel 0's sample. With a `radix` of 4, the chip form takes two
    bits of a factor in each cycle. That costs gates, and changes no result.
    """

    result: Word

    def __init__(self, parameters: Parameters, format: Format, radix: Literal[2, 4] = 2) -> None:
        self.format, self.radix = format, radix
        self.channels, self.is_joint = parameters.channels, parameters.is_joint
        self.port_bits = {"sample": parameters.width, "bypass": 1, **parameters.side_input_bits}
        self.ports = list(self.port_bits)
        self.status = parameters.status_outputs
        self._ports = {name: Word(Space.PORT, i, name) for i, name in enumerate(self.ports)}
        self.sample = self.port("sample")
        self.words: dict[Space, list[Word]] = {Space.VARIABLE: [], Space.LINE: []}
        self.lines: list[list[Word]] = []
        self.boot: list[Store] = []
        self.statements: list[Statement] = []
        self.lets: list[Word] = []
        self.shared: list[Word] = []
        """The shared variables, and the temporary words of `each_frame`."""
        self._blocks = [self.statements]
        self._in_frame, self._frame_length = False, 0
        self._read_only: set[Word] = set()

    @property
    def frame_block(self) -> list[Statement]:
        """The first of `statements`, which only channel 0 runs. There are none unless joint."""
        return self.statements[: self._frame_length] if self.is_joint else []

    @property
    def channel_block(self) -> list[Statement]:
        """The rest of `statements`, which every sample runs."""
        return self.statements[len(self.frame_block) :]

    @property
    def frame_boot(self) -> list[Store]:
        """The part of `boot` that only channel 0 runs."""
        return [store for store in self.boot if self.is_common(store.word)]

    @property
    def channel_boot(self) -> list[Store]:
        return [store for store in self.boot if not self.is_common(store.word)]

    def is_common(self, word: Word) -> bool:
        """Whether one channel finds in `word` what another left there."""
        return self.is_joint and word in self.shared

    def port(self, name: str) -> Word:
        """A side input, in the top bits of a word."""
        return self._ports[name]

    def temporary(self, name: str = "word") -> Word:
        """A word that must be set before it is read. Unless joint, it has its own address."""
        word = self._allocate(Space.VARIABLE, name)
        if self._in_frame:
            self.shared.append(word)
            self._read_only.add(word)
        return word

    def let(
        self, name: str, value: Sum | Shifted | Ratio | int, limit: Limit = Limit.SATURATE
    ) -> Word:
        """Store `value` in a new temporary word, whose storage is free again after its last use."""
        word = self.temporary(name)
        self.lets.append(word)
        self._store(word, value, limit)
        return word

    def variable(
        self, initial: Sum | int = 0, name: str = "word", shared: bool = False, dropped: int = 0
    ) -> Word:
        """A word that lasts from sample to sample.

        It may start from the first `sample`, unless it is `shared` by the channels. Each store
        clears its lowest `dropped` bits, so a chip needs no latches for them.
        """
        if not 0 <= dropped < self.format.word_bits - 1:
            raise ValueError(f"{name} cannot drop {dropped} of {self.format.word_bits} bits")
        word = self._allocate(Space.VARIABLE, name, dropped)
        if shared:
            if not isinstance(initial, int):
                raise ValueError(f"{word.name} is shared, so it must start from a constant")
            self.shared.append(word)
        self._start(word, initial)
        return word

    def line(self, history: int, initial: Sum | int = 0, name: str = "line") -> list[Word]:
        """A delay line. Set `line[0]` for every sample; `line[k]` is what it was k samples ago."""
        words = [self._allocate(Space.LINE, f"{name}_{age}") for age in range(history + 1)]
        self.lines.append(words)
        for word in words[1:]:
            self._start(word, initial)
        return words

    def set(self, word: Word, value: Sum | Shifted | Ratio | int) -> None:
        """Store `value`, saturated."""
        self._store(word, value, Limit.SATURATE)

    def rectify(self, word: Word, value: Sum | Shifted) -> None:
        """Store `value`, saturated, or 0 if it is negative."""
        self._store(word, value, Limit.RECTIFY)

    def wrap(self, word: Word, value: Sum | int) -> None:
        """Store `value` modulo the range of a word."""
        self._store(word, value, Limit.WRAP)

    def set_sign(self, word: Word, value: Word, size: int) -> None:
        """Store -`size`, 0 or `size`, by the sign of another word."""
        self.set(word, 0)
        with self.when(value < 0):
            self.set(word, -size)
        with self.when(value > 0):
            self.set(word, size)

    def at_most(self, word: Word, limit: Sum | int) -> None:
        """Store `min(word, limit)` in `word`."""
        with self.when(word > limit):
            self.set(word, limit)

    def at_least(self, word: Word, limit: Sum | int) -> None:
        """Store `max(word, limit)` in `word`."""
        with self.when(word < limit):
            self.set(word, limit)

    def clip(self, word: Word, limit: Sum | int) -> None:
        """Keep `word` between `-limit` and `limit`."""
        self.at_most(word, limit)
        self.at_least(word, -limit)

    def publish(self, name: str, value: Sum | Shifted | int) -> None:
        """Set a status output, for every sample, to the bits below the sign of `value`."""
        value = Sum.of(value) if isinstance(value, int) else value
        self._blocks[-1].append(Publish(name, value, _caller()))

    @contextmanager
    def each_frame(self) -> Iterator[None]:
        """The program's first statements, which run once for a sample of each joint channel.

        They may use only shared variables and their own temporary words, which the rest of the
        program may read too.
        """
        if self.statements:
            raise ValueError("each_frame must come before every other statement")
        self._in_frame = True
        yield
        self._in_frame, self._frame_length = False, len(self.statements)
        if own := [word.name for word in words_used(self.statements) if word not in self.shared]:
            raise ValueError(f"each_frame cannot use {own[0]}, which belongs to one channel")

    @contextmanager
    def when(self, condition: Negative) -> Iterator[None]:
        """Let the block's stores happen only if `condition`, such as `a < b`, holds."""
        branch = Branch(condition.value, _caller())
        self._blocks[-1].append(branch)
        self._blocks.append(branch.then)
        yield
        self._blocks.pop()

    def otherwise(self) -> None:
        """Inside `when`: what follows happens only if the condition does not hold."""
        branch = self._blocks[-2][-1]
        assert isinstance(branch, Branch)
        self._blocks[-1] = branch.otherwise

    def output(self, value: Sum, unfiltered: Word | None = None) -> None:
        """End the program with `value` rounded to a sample, or with `unfiltered` under bypass."""
        self.result = self.temporary("result")
        half_step = (1 << (self.format.word_bits - self.format.sample_bits)) >> 1
        self.set(self.result, value + half_step)
        with self.when(self.port("bypass").is_set):
            self.set(self.result, unfiltered or self.sample)

    def _allocate(self, space: Space, name: str, dropped: int = 0) -> Word:
        """A name that is taken already gets a number."""
        taken = {*self.ports, *(word.name for words in self.words.values() for word in words)}
        numbered = (f"{name}_{number}" for number in range(2, len(taken) + 3))
        free = next(choice for choice in (name, *numbered) if choice not in taken)
        self.words[space].append(Word(space, len(self.words[space]), free, dropped))
        return self.words[space][-1]

    def _start(self, word: Word, initial: Sum | int) -> None:
        value = Sum.of(initial)
        if any(read in self.shared or read in self.lets for read in words_read(value)):
            raise ValueError(f"{word.name} cannot start from a shared or temporary word")
        self.boot.append(Store(word, value, Limit.SATURATE, _caller()))

    def _store(self, word: Word, value: Sum | Shifted | Ratio | int, limit: Limit) -> None:
        if word in self._read_only and not self._in_frame:
            raise ValueError(f"only each_frame may set {word.name}; use a shared variable")
        value = Sum.of(value) if isinstance(value, int) else value
        self._blocks[-1].append(Store(word, value, limit, _caller()))


def _caller() -> str:
    """The line that called into this module, from the folder `rtl` if it is in there."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals["__name__"] in (__name__, "contextlib"):
        frame = frame.f_back
    file, here = Path(frame.f_code.co_filename), Path(__file__).parents[1]
    name = file.relative_to(here).as_posix() if file.is_relative_to(here) else file.name
    return f"{name}:{frame.f_lineno}"
