"""A recording's numbers, parked on disk while their lengths and ranges become known."""

from collections.abc import Iterator
from math import gcd
from pathlib import Path

import numpy as np

from humless.mains import Floats

from . import cells
from .recording import BLOCK_VALUES, Block, Column, Recording


class Spool:
    """Here a frame is the shortest stretch in which every column has whole samples."""

    def __init__(self, folder: Path, source: Recording, columns: list[Column]) -> None:
        self._folder, self.source, self.columns = folder, source, columns
        common = gcd(*(column.per_frame for column in columns))
        self.per_frame = [column.per_frame // common for column in columns]
        self.frame_hz = round(source.frame_hz * common, 9)
        self.frames = 0
        self.from_text: list[int] = []
        self.numeric = list(range(len(columns)))
        """The columns that hold nothing but numbers and gaps. The others are not kept."""
        self.gapped: set[int] = set()
        self._ranges = np.full((len(columns), 2), np.nan)

    def add(self, block: Block) -> None:
        self.frames += len(block[0]) // self.per_frame[0]
        self.from_text = [i for i, column in enumerate(block) if column.dtype == object]
        for index in list(self.numeric):
            values = cells.numbers(block[index])
            missing = np.isnan(values)
            if index in self.from_text and not all(map(cells.is_gap, block[index][missing])):
                self.numeric.remove(index)
                continue
            if missing.any():
                self.gapped.add(index)
            low, high = self._ranges[index]
            self._ranges[index] = (
                np.fmin.reduce(values, initial=low),
                np.fmax.reduce(values, initial=high),
            )
            with (self._folder / str(index)).open("ab") as file:
                file.write(values.data)

    def range(self, index: int) -> tuple[float, float]:
        low, high = np.nan_to_num(self._ranges[index])
        return float(low), float(high)

    def exact_gain(self, index: int, most_steps: int) -> float | None:
        """A gain that turns a column into whole numbers which span at most `most_steps`."""
        low, high = self.range(index)
        for gain in (self.columns[index].gain, *(10.0**digits for digits in range(10))):
            if gain and (high - low) * gain <= most_steps:
                steps = (values * gain for [values] in self.blocks([index]))
                if not any(
                    (abs(x - np.rint(x)) > 1e-6 * min(1, gain * max(-low, high))).any()
                    for x in steps
                ):
                    return gain
        return None

    def blocks(self, indices: list[int], multiple: int = 1) -> Iterator[list[Floats]]:
        """Some of the columns again. Each block but the last holds a `multiple` of frames."""
        step = max(1, BLOCK_VALUES // (multiple * sum(self.per_frame))) * multiple
        for first in range(0, self.frames, step):
            yield [
                np.fromfile(self._folder / str(i), float, step * n, offset=first * n * 8)
                for i, n in ((i, self.per_frame[i]) for i in indices)
            ]
