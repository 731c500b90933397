"""Lines of a text file that are no whole row of samples.

A torn first or last line, a row of totals, a first row that counts the samples, and a line of words
in mid-file are left out. A torn line in mid-file is a gap, as long as the times or a counter say,
and so are words that stand for a sample.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from humless.mains import Floats

from .. import cells
from ..limits import MAX_TORN_SHARE
from ..recording import Recording
from . import layout
from .layout import Layout

_FEW = 5
_FAULT = re.compile(
    r"(?i)\b(off|lo\b|lost|miss|invalid|err|fail|ovf|over|time.?out|drop|no |discon)"
)
_REMARK = re.compile(r"[-=*;<>\[(!\"\'\s]*([^\W\d]{2}.*)?")


class Damage:
    """The torn lines and the remarks that one pass meets."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._first = recording, ""
        self._torn: set[int] = set()
        self._remarks = self._rows = 0

    def tear(self, number: int, fault: str) -> None:
        self._torn.add(number)
        self._first = self._first or f"line {number}{fault}"

    def remark(self, number: int, line: str) -> None:
        if not self._remarks:
            self._recording.notice(
                f"line {number}, {line[:40]!r}, is left out as a comment, as are any more like it"
            )
        self._remarks += 1

    def judge(self, rows: int) -> None:
        """Tell of the damage so far, after so many more `rows`."""
        self._rows += rows
        if len(self._torn) > _FEW + MAX_TORN_SHARE * self._rows:
            raise self._recording.error(
                f"{self._first}, and {len(self._torn)} of {self._rows} lines are torn like it; "
                "mend them, or check --delimiter, --decimal and --leads"
            )
        if self._remarks > _FEW + self._rows:
            raise self._recording.error(
                f"{self._remarks} lines among its {self._rows} rows hold words; "
                "take them out, or check --delimiter"
            )
        if self._first:
            self._recording.notice(f"{self._first}; each torn line is taken as a gap")


def remarks(rows: list[str], shape: Layout) -> list[int]:
    """The places of the lines that hold words, or a rule, where a row should start."""
    worded = list(compress(range(len(rows)), map(_REMARK.fullmatch, rows)))
    if not shape.numbered:
        worded = [i for i in worded if rows[i].count(shape.delimiter) != shape.width - 1]
    return [i for i in worded if _is_remark(rows[i], shape)]


def stand_ins(rows: list[str], places: list[int]) -> set[int]:
    """The remarks that took a sample's place: words in a run, or a fault that recurs."""
    counts = Counter(rows[i] for i in places if re.search(r"[^\W\d]", rows[i]))
    runs = {i for i in places if rows[max(i - 1, 0) : i + 2].count(rows[i]) > 1}
    return {i for i in places if counts[rows[i]] > 1 and (i in runs or _FAULT.search(rows[i]))}


def _is_remark(line: str, shape: Layout) -> bool:
    if not line.replace("\t", " ").isprintable():
        return False
    first, *rest = layout.split(line, shape.delimiter)
    values = list(map(layout.is_value, rest))
    row_like = all(values) and len(rest) + 1 == shape.width > 2 if shape.numbered else any(values)
    return not (row_like or cells.is_gap(first) or layout.is_value(first))


def run_together(counts: Floats) -> NDArray[np.intp]:
    """Where a lost line end has joined two unsigned counts, as in 484503."""
    beside = np.fmax(counts[:-2], counts[2:])
    places = 1 + np.flatnonzero((counts[1:-1] > 9 * beside) & (beside >= 100))
    if not len(places) or np.nanmin(counts) < 0:
        return places[:0]
    return places[counts[places] > 4 * np.nanpercentile(counts, 98)]


def counts_samples(
    row: str, neighbours: list[str], shape: Layout, rows: Callable[[int], bool]
) -> bool:
    """Whether a first row holds a count of the samples. `rows` says if a count is the true one."""
    found = layout.split(row, shape.delimiter)
    if not any(found) or not all(re.fullmatch(r"\d{0,12}", cell) for cell in found):
        return False
    count, place = max((int(cell or 0), i) for i, cell in enumerate(found))
    near = (layout.split(line, shape.delimiter)[place : place + 1] for line in neighbours)
    values = np.array(
        [cells.normalised(c, shape.decimal) or "nan" for cell in near for c in cell], float
    )
    values = values[np.isfinite(values)]
    if len(values) < 10 or values.min() <= count <= values.max():
        return False
    return bool((values % 1).any() and count > max(100, 20 * abs(values).max())) or rows(count)


def is_torn_end(shape: Layout, row: str, neighbours: list[str], first: bool, whole: bool) -> bool:
    """Whether the first or last row is no sound row. A `whole` one was not cut mid-cell."""
    edge = 0 if first else -1
    found = layout.split(row, shape.delimiter)
    others = [layout.split(line, shape.delimiter) for line in neighbours]
    columns = list(zip(*(other for other in others if len(other) == shape.width), strict=True))
    if not columns or len(found) < shape.used:
        return bool(columns)
    # The first cell also gives a footer away, such as a row of totals.
    for place in {0, edge} if len(found) == shape.width else {0}:
        sound = layout.is_value(found[place]) or cells.is_gap(found[place])
        if not sound and all(map(layout.is_value, columns[place])):
            return True
    if whole or len(found) != shape.width or not all(map(cells.is_number, columns[edge])):
        return False
    return _has_lost_digits(found[edge], columns[edge], shape.decimal)


def _has_lost_digits(cell: str, neighbours: Sequence[str], decimal: str) -> bool:
    """A number cut short lacks the decimals that its neighbours all have, or lies far from them."""
    if cell in ("", "-"):
        return True
    if len(neighbours) < 10 or not cells.is_number(cell):
        return False
    own, *usual = (len(text.partition(decimal)[2]) for text in (cell, *neighbours))
    if own < min(usual) == max(usual):
        return True
    value, *near = (float(cells.normalised(c, decimal) or "nan") for c in (cell, *neighbours))
    short = len(cell) < min(map(len, neighbours))
    return short and abs(value - np.median(near)) > 2 * np.ptp(near)
