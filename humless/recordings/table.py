"""Recordings that are rows of samples, of which some may have been lost on the way."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import cells, losses
from .limits import MAX_LOST_SHARE, MAX_PAUSE_S
from .losses import Counts, Pace
from .recording import Block, Recording


class Table(Recording):
    """A frame is a row. Where a counter or a clock skips, `blocks` puts gaps between the rows."""

    may_skip = True
    counters: tuple[int, ...] = ()
    timer: tuple[int, Pace] | None = None
    """The column of times that is watched for skips."""

    @abstractmethod
    def rows(self) -> Iterator[Block]:
        """The rows as they stand in the file."""

    def blocks(self) -> Iterator[Block]:
        frames = 0
        for block in self._filled() if self.counters or self.timer else self.rows():
            frames += len(block[0])
            yield block
        self.frames = frames

    def _count_frames(self) -> int:
        return sum(len(block[0]) for block in self.blocks())

    def _filled(self) -> Iterator[Block]:
        rows = missing = 0
        for block, first, end in self._in_context():
            lost, place = self._lost(block)[first:end], rows + missing
            rows, missing = rows + end - first, missing + int(lost.sum())
            if missing > MAX_PAUSE_S * self.frame_hz + MAX_LOST_SHARE * rows:
                raise self.error(
                    f"its times or counts skip {missing} samples in {rows} rows; "
                    "check them, or take the rows as consecutive with --skips ignore"
                )
            if missing and missing == lost.sum():
                at = (place + np.argmax(lost > 0)) / self.frame_hz
                size = f"{missing}" if end == len(block[0]) else f"at least {missing}"
                self.notice(
                    f"its times or counts skip, first at {at:.3f} s, and lost samples become "
                    f"gaps ({size} of them); --skips ignore takes the rows as consecutive"
                )
            yield from self._spread(block, first, end, lost)

    def _in_context(self) -> Iterator[tuple[Block, int, int]]:
        """Stretches of rows, each as a block that has more on both sides, and its place there."""
        margin = max(losses.LONGEST_WINDOW, 2 * self.timer[1].window if self.timer else 0)
        held: Block = []
        first = 0
        for block in map(self._without_blanks, self.rows()):
            if held and len(held[0]) > first + 2 * margin:
                yield held, first, len(held[0]) - margin
                held, first = [column[-2 * margin :] for column in held], margin
            held = (
                [np.concatenate(pair) for pair in zip(held, block, strict=True)] if held else block
            )
        if held:
            yield held, first, len(held[0])

    def _without_blanks(self, block: Block) -> Block:
        """A torn line may stand for any number of samples. A counter or an exact clock tells."""
        exact = [self.timer[0]] if self.timer and self.timer[1].is_exact else []
        witnesses = [*self.counters, *exact]
        if not witnesses or self.reading.empty_rows == "gap":
            return block
        blank = np.all([np.isnan(block[index]) for index in self.leads], axis=0)
        blank[blank] = np.isnan(cells.times(block[witnesses[0]][blank]))
        return [column[~blank] for column in block] if blank.any() else block

    def _lost(self, block: Block) -> Counts:
        """Samples lost before each row. The clock adds those that the counters cannot show."""
        lost, modulus = counted(block, self.counters)
        if self.timer:
            index, pace = self.timer
            times = cells.times(block[index])
            more = pace.lost(times, places(lost))
            lost += (
                more if pace.is_exact or not modulus else (more + modulus // 2) // modulus * modulus
            )
            if (np.diff(times) < -pace.window * pace.period).any():
                name = self.columns[index].name
                self.notice(f"{name!r} jumps back, but the rows are taken as consecutive")
        if (endless := lost > MAX_PAUSE_S * self.frame_hz).any():
            self.notice("its times or counts skip over an hour; no gap is put there")
            lost[endless] = 0
        return lost

    def _spread(self, block: Block, first: int, end: int, lost: Counts) -> Iterator[Block]:
        """Rows `first` to `end` with the gaps before them, in blocks of bounded length."""
        if not lost.any():
            yield from [[column[first:end] for column in block]] * (end > first)
            return
        at, step = places(lost), self._frames_in_a_block()
        for start in range(0, at[-1] + 1, step):
            wanted = np.arange(start, min(start + step, at[-1] + 1))
            rows = np.searchsorted(at, wanted)
            early = at[rows] - wanted
            spread = [column[first + rows] for column in block]
            for index, column in enumerate(spread):
                column[early > 0] = self._filler(index, column[early > 0], early[early > 0])
            yield spread

    def _filler(self, index: int, following: NDArray[Any], early: Counts) -> Any:
        """What a column holds in gaps that lie `early` samples before some `following` cells."""
        if index != self.clock or not self.timer:
            return "NaN" if following.dtype == object else np.nan
        times = np.round(cells.numbers(following) - early * self.timer[1].period, 9)
        return list(map(cells.spelt, times.tolist())) if following.dtype == object else times


def counted(block: Block, counters: tuple[int, ...]) -> tuple[Counts, int]:
    """Samples lost before each row by any counter, and the longest cycle among those."""
    found = [losses.counted(cells.numbers(block[index])) for index in counters]
    lost, moduli = zip((np.zeros(len(block[0]), np.int64), 0), *found, strict=True)
    return np.max(lost, axis=0), max(moduli)


def places(lost: Counts) -> Counts:
    return np.arange(len(lost)) + np.cumsum(lost)
