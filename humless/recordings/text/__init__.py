"""Delimited text, as devices, spreadsheets and serial terminals save it.

Blank lines are skipped. A row of bare delimiters is too if the first column counts or times the
rows, and is otherwise a gap. A word in a lead's cell is an error that names its line.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, compress, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from humless.mains import Floats

from .. import cells, labels, units
from ..lines import TextFile
from ..recording import Block, Reading
from ..table import Table
from . import damage, dialects, header, layout, notations, sideways
from .damage import Damage
from .layout import COMMENT
from .notations import TORN, Batches

_NEIGHBOURS = 50
_ONLY_NUMBERS = re.compile(r"[-+0-9,;|eENa\t\n ]*")
_NOT_A_NUMBER_FIRST = re.compile(r"\n(?!-?\d)")
_Lines = tuple[list[int], list[str]]


class TextRecording(Table):
    def __init__(self, file: TextFile, reading: Reading, notify: Callable[[str], None]) -> None:
        super().__init__(file.path, reading, notify)
        if file.doubt:
            self.notice(file.doubt)
        turned = sideways.turned(self, file)
        self._source = turned or file
        self._notations: list[notations.Notation] = []
        top = next(self._batches(), [])
        self.frames = turned.samples if turned else len(top) * file.size // (len(file.top) or 1)

        start = dialects.outline(top)
        dialect = dialects.find(start)
        if dialect.rewrite:
            self._notations.append(
                notations.replacing(f"(?m){dialect.rewrite[0]}", dialect.rewrite[1])
            )
            top = next(self._batches(), [])
        if notation := notations.find(self, top):
            self._notations.append(notation)
            top = next(self._batches(), [])
        above = re.match(dialect.header, start, dialects.FLAGS)
        decimal = (notation and notation.decimal) or reading.decimal
        self._layout = layout.detect(self, top, above[0].count("\n") if above else 0, decimal)
        header.describe(self, top[: self._layout.first_row], self._layout, dialect, start)
        if notation:
            header.adopt(self, notation, self._layout)
        self._indexed = labels.says_lead(self.columns[0]) is False
        self._padding = f" \t\x1a\0{self._layout.delimiter}"

    def rows(self) -> Iterator[Block]:
        seen = Damage(self)
        for numbers, rows in self._lines():
            numbers, rows = self._rows_and_gaps(numbers, rows, seen)
            mark, text = self._layout.decimal, "\n".join(rows)
            if rows and mark == "," != self._layout.delimiter and _ONLY_NUMBERS.fullmatch(text):
                mark, rows = ".", text.replace(",", ".").split("\n")
            table = self._regular_table(rows, float if mark == "." else object)
            table = table or self._regular_table(rows, object) or self._table(numbers, rows, seen)
            block = [self._convert(i, c, mark, numbers, seen) for i, c in enumerate(table)]
            seen.judge(len(numbers))
            if numbers:
                yield block

    def _batches(self) -> Batches:
        batches = self._source.batches()
        for notation in self._notations:
            batches = notation.plain(batches)
        return batches

    def _lines(self) -> Iterator[_Lines]:
        """Batches of the lines that hold samples, with their numbers in the file."""
        numbers: list[int] = []
        rows: list[str] = []
        seen, ended = 0, True
        for batch in self._batches():
            # The end of each batch waits for the next, since only the file's end is trimmed.
            if len(rows) > _NEIGHBOURS:
                yield numbers[:-_NEIGHBOURS], rows[:-_NEIGHBOURS]
                numbers, rows = numbers[-_NEIGHBOURS:], rows[-_NEIGHBOURS:]
            kept = self._kept(batch, 0 if seen else self._layout.first_row)
            numbers += [seen + index + 1 for index in kept]
            rows += [batch[index] for index in kept]
            if not seen and rows and (fault := self._fault_of_first(rows)):
                self.notice(f"line {numbers.pop(0)}, {rows.pop(0)[:40]!r}, {fault}; left out")
            seen, ended = seen + len(batch), not batch[-1].strip()
        while rows and not rows[-1].strip(self._padding):
            del numbers[-1], rows[-1]
        if rows and damage.is_torn_end(self._layout, rows[-1], rows[-_NEIGHBOURS:-1], False, ended):
            self.notice(f"line {numbers.pop()}, {rows.pop()[:40]!r}, is no whole row; left out")
        yield numbers, rows

    def _fault_of_first(self, rows: list[str]) -> str | None:
        shape, (row, *neighbours) = self._layout, rows[:_NEIGHBOURS]

        def is_length(count: int) -> bool:
            below = islice(chain.from_iterable(self._batches()), shape.first_row + 1, None)
            likely = self.frames / 2 < count < 2 * self.frames
            return likely and count == sum(bool(line.strip(self._padding)) for line in below)

        if damage.counts_samples(row, neighbours, shape, is_length):
            return "counts the samples"
        headed = self.columns[0].name != "column 1"
        return (
            "is no whole row" if damage.is_torn_end(shape, row, neighbours, True, headed) else None
        )

    def _kept(self, batch: list[str], first: int) -> Sequence[int]:
        """The places of the lines that are neither comments nor blank."""
        kept: Sequence[int] = range(first, len(batch))
        text = "".join(batch)
        if any(mark in text for mark in "#%/"):
            kept = [i for i in kept if not COMMENT.match(batch[i])]
        if self.reading.empty_rows == "gap" or all(map(str.strip, batch)):
            return kept
        tabbed = self._layout.delimiter == "\t" and self._layout.used > 1
        full = [i for i in kept if batch[i].strip() or (tabbed and "\t" in batch[i])]
        lone = self._layout.used == 1 and not self.reading.empty_rows
        if lone and full and kept.index(full[-1]) >= len(full):
            self.notice("empty lines are skipped; --empty-rows gap makes them gaps")
        return full

    def _rows_and_gaps(self, numbers: list[int], rows: list[str], seen: Damage) -> _Lines:
        """Each line of words, or of bare delimiters, becomes a gap or is left out."""
        if not _NOT_A_NUMBER_FIRST.search("\n".join(["", *rows])):
            return numbers, rows
        shape, policy = self._layout, self.reading.empty_rows
        remarks = damage.remarks(rows, shape)
        if gaps := set() if policy == "skip" else damage.stand_ins(rows, remarks):
            line = rows[min(gaps)][:40]
            self.notice(f"each line {line!r} is taken as a gap; --empty-rows skip leaves them out")
        for index in sorted(set(remarks) - gaps):
            seen.remark(numbers[index], rows[index])
        empty = [i for i, row in enumerate(rows) if not row.strip(self._padding)]
        if empty and policy is None and not self._indexed:
            self.notice("rows of empty cells are taken as gaps; --empty-rows skip leaves them out")
        if policy == "gap" or (policy is None and not self._indexed):
            gaps.update(empty)
        gap = shape.delimiter.join(["NaN"] * shape.used + [""] * (shape.width - shape.used))
        for index in remarks + empty:
            rows[index] = gap if index in gaps else ""
        return list(compress(numbers, rows)), list(filter(None, rows))

    def _regular_table(self, rows: list[str], kind: type) -> list[Any] | None:
        """The columns by NumPy's fast parser, with the leads as `kind`, unless a line is odd."""
        shape, count, text = self._layout, len(self.columns), "".join(rows)
        if not rows or count > shape.width or TORN in text or ('"' in text and ' "' in text):
            return None
        kinds = [("", kind if c.is_lead else object) for c in self.columns]
        kinds += [("", object)] * (shape.width - count)
        delimiter = shape.delimiter.strip(" ") or None
        try:
            table = np.loadtxt(rows, kinds, None, delimiter, ndmin=1, unpack=True, quotechar='"')
        except ValueError:
            return None
        is_whole = len(table[0]) == len(rows) and not "".join(chain(*table[count:])).strip()
        return list(table[:count]) if is_whole else None

    def _table(self, numbers: list[int], rows: list[str], seen: Damage) -> list[list[str]]:
        """The cells of each column, with gaps for the lines that are torn."""
        shape, count, table = self._layout, len(self.columns), []
        needed = min(max(shape.full, max(self.leads, default=0) + 1), shape.width)
        for number, line in zip(numbers, rows, strict=True):
            row = layout.split(line, shape.delimiter)
            if line.startswith(TORN):
                seen.tear(number, f", {line[1:41]!r}, is no whole row")
                row = ["NaN"] * count
            elif any(row[count:]) or len(row) < needed:
                seen.tear(number, f" has {len(row)} cells where {count} are expected")
                row = ["NaN"] * count
            table.append(row[:count] + [""] * (count - len(row)))
        return [list(column) for column in zip(*table, strict=True)]

    def _convert(
        self, index: int, column: Any, decimal: str, numbers: list[int], seen: Damage
    ) -> NDArray[Any]:
        """A lead as floats. Other columns keep their own digits, with a decimal point."""
        described = self.columns[index]
        if not described.is_lead:
            column = list(map(str.strip, column))
            text = "".join(column)
            if decimal != "." or any(mark in text for mark in f",'{cells.MINUS}"):
                column = [cells.normalised(c, decimal) or cells.restored(c) for c in column]
            return np.array(column, object)

        if isinstance(column[0], str):
            column = self._floats(described.name, column, decimal, numbers, seen)
        values = cells.numbers(column)
        if described.unit == units.COUNTS and not self.reading.unit and (values % 1 > 0).any():
            raise self.error(
                f"line {numbers[np.argmax(values % 1 > 0)]}: {described.name!r} is no whole "
                "number of counts; give --unit V, mV, uV or counts"
            )
        if described.unit == units.COUNTS and len(self.columns) == 1:
            for place in damage.run_together(values):
                seen.tear(numbers[place], f": '{values[place]:.0f}' is two counts in one")
                values[place] = np.nan
        return values

    def _floats(
        self, name: str, column: list[str], decimal: str, numbers: list[int], seen: Damage
    ) -> Floats:
        text = "\n".join(column)
        if "_" not in text and (decimal == "." or "." not in text):
            with suppress(ValueError):
                plain = column if decimal == "." else text.replace(",", ".").split("\n")
                return np.fromiter(map(float, plain), float, len(column))
        spelt = {c: "nan" if cells.is_gap(c) else cells.normalised(c, decimal) for c in set(column)}
        for number, cell in zip(numbers, column, strict=True):
            if spelt[cell] is None:
                fault = f": {cell.strip()[:40]!r} in {name!r} is not a number"
                if cell.strip().isalpha() and cell.isascii():
                    raise self.error(
                        f"line {number}{fault}; mend it, leave the cell empty for a gap, "
                        "or check --leads"
                    )
                seen.tear(number, fault)
        return np.array([spelt[cell] or "nan" for cell in column], float)
