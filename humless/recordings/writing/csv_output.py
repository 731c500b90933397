"""Plain CSV: one row of headings, then one row for each sample."""

import re
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import accumulate
from math import ceil, log10
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from humless.mains import Floats

from .. import cells, labels
from ..recording import Block, Column, Recording


def spread(values: NDArray[Any], rows: int, filler: Any) -> NDArray[Any]:
    """A slower column's samples, each on the row nearest before its time."""
    if len(values) == rows:
        return values
    column = np.full(rows, filler, values.dtype)
    column[np.arange(len(values)) * rows // len(values)] = values
    return column


class Table(AbstractContextManager["Table"]):
    """Writes some of a recording's columns, behind a column of times that states the rate."""

    def __init__(self, path: Path, source: Recording, columns: dict[int, Column]) -> None:
        self._indices, self._rows = list(columns), 0
        self._delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
        rates = {source.rate(column) for column in columns.values()}
        self._fs = max(rates)
        if len(rates) > 1:
            source.notice(f"{path.name} has {self._fs:g} rows a second; slower columns skip rows")

        shown = list(columns.values())
        since = f" since {source.start.isoformat()}" if source.start else ""
        own = columns.get(-1 if source.clock is None else source.clock)
        self._timed = own is None or bool(since and not own.unit)
        if self._timed:
            taken = any(column.name.casefold() == "time" for column in shown)
            shown.insert(0, Column("elapsed" if taken else "time", f"s{since}"))
        elif own and since:
            shown = [replace(c, unit=c.unit + since) if c is own else c for c in shown]
        headings = [labels.heading(column) for column in shown]
        self._file = path.open("w", encoding="utf-8", newline="")
        self._file.write(self._delimiter.join(map(_quoted, headings)) + "\n")

    def add(self, block: Block) -> None:
        rows = max(len(block[index]) for index in self._indices)
        spelt = _spelt([block[index] for index in self._indices])
        columns = [spread(column, rows, "").tolist() for column in spelt]
        if self._timed:
            seconds = (self._rows + np.arange(rows)) / self._fs
            columns.insert(0, list(map(self._time_format().format, seconds.tolist())))
        self._file.write("\n".join(map(self._delimiter.join, zip(*columns, strict=True))) + "\n")
        self._rows += rows

    def _time_format(self) -> str:
        """As many decimals as make every time exact, or else a thousandth of a period."""
        enough = max(ceil(log10(self._fs)), 0) + 3
        exact = (digits for digits in range(enough) if (10**digits / self._fs).is_integer())
        return f"{{:.{next(exact, enough)}f}}"

    def __exit__(self, *exception: object) -> None:
        self._file.close()


def _quoted(text: str) -> str:
    # A spreadsheet may split at any of these, whatever our delimiter, and so start a formula.
    text = re.sub(r"(?<=[;\t])(?=\s*[=+@-])", "'", cells.defused(" ".join(text.splitlines())))
    return '"{}"'.format(text.replace('"', '""')) if re.search(r'[",;\t]|^[#%]', text) else text


def _spelt(columns: Block) -> Block:
    numbers = [column for column in columns if column.dtype != object]
    texts = _as_digits(np.concatenate(numbers) + 0.0) if numbers else np.empty(0)
    parts = iter(np.split(texts, list(accumulate(map(len, numbers)))))
    return [_as_text(column) if column.dtype == object else next(parts) for column in columns]


def _as_digits(x: Floats) -> NDArray[np.object_]:
    """Leads repeat few values, so each is formatted once, and looked up by its size if it can."""
    values = np.unique(x)
    texts = np.array(list(map(cells.spelt, values.tolist())), object)
    half_step = np.diff(values).min(initial=1) / 2
    if not len(x) or not np.ptp(values) < 4 * len(x) * half_step:  # Gaps, or steps too fine.
        return texts[values.searchsorted(x)]
    places = ((values - values[0]) / half_step).astype(int)
    table = np.empty(places[-1] + 1, object)
    table[places] = texts
    return table[((x - values[0]) / half_step).astype(int)]


def _as_text(column: NDArray[np.object_]) -> NDArray[np.object_]:
    if re.fullmatch(r"[\d.:\n]*", "\n".join(column)):
        return column
    spelt = {cell: _quoted(cell) for cell in set(column)}
    return np.array([spelt[cell] for cell in column], object)
