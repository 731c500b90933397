"""Text with a row for each lead, turned so that it has a row for each sample."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from tempfile import TemporaryFile
from weakref import finalize

from humless import disk

from .. import lines
from ..limits import MAX_COLUMNS, MAX_HEADER_LINES, MAX_LINE, MAX_ROW
from ..lines import TextFile
from ..recording import Recording
from . import layout

_WIDE = 32
"""A table with more columns than this, and fewer rows than columns, lies on its side."""
_NUMBERS = re.compile(r"[-+\d][-+\d.,;:|eE\s]*")
_BRACKETS = str.maketrans("", "", '[]{}"')


def turned(recording: Recording, file: TextFile) -> Sideways | None:
    top, given = file.top.split("\n", MAX_HEADER_LINES)[:MAX_HEADER_LINES], recording.reading
    delimiters = [layout.given_delimiter(recording)] if given.delimiter else [*"\t;|", ", ", *", "]
    numeric = 0
    for number, line in enumerate(top):
        if numeric > 2:
            break
        numeric += bool(_NUMBERS.fullmatch(line[:MAX_LINE]))
        if layout.COMMENT.match(line) or len(line) < 2 * _WIDE:
            continue
        start = line[:4000].translate(_BRACKETS)
        splits = {d: _cells(start, d)[:-1] for d in delimiters if d and d != given.decimal}
        shares = {d: layout.share(row) for d, row in splits.items() if len(row) >= _WIDE}
        if not shares:
            continue
        delimiter = max(shares, key=shares.__getitem__)
        if shares[delimiter] < 0.8:
            if sum(map(bool, splits[delimiter])) > max(_WIDE - 1, len(start) / 40):
                return None  # These are the names of many columns.
            continue
        rows = file.size / len(line)
        if rows < min(len(_cells(line, delimiter)), MAX_COLUMNS + 1) or len(line) > MAX_LINE:
            return Sideways(recording, file, top[:number], delimiter)
        break
    return None


def _cells(text: str, delimiter: str) -> list[str]:
    return text.split() if delimiter == " " else text.split(delimiter)


class Sideways:
    """Rows may be of any length, so their cells wait in a scratch file, one on a line."""

    def __init__(
        self, recording: Recording, file: TextFile, header: list[str], delimiter: str
    ) -> None:
        self._header, self._file = header, file
        self._joint = layout.given_delimiter(recording) or ";"
        self._scratch = TemporaryFile()  # noqa: SIM115 (it lasts as long as the recording)
        finalize(self, self._scratch.raw.close)
        self._rows: list[tuple[int, int]] = []
        """Where each row starts in the scratch file, and its number of cells."""
        start = count = 0
        with disk.scratch():  # It names the temporary folder, should that be full.
            for row, ended in self._pieces(delimiter):
                self._scratch.write("\n".join([*row, ""]).encode())
                if (count := count + len(row)) > MAX_ROW:
                    raise file.too_long("a line", f"{MAX_ROW} samples")
                if ended and count:
                    self._rows.append((start, count))
                    start, count = self._scratch.tell(), 0
                if len(self._rows) > MAX_COLUMNS:
                    raise file.too_long("a line")
            self._scratch.flush()
        lengths = sorted({count for _, count in self._rows})
        if len(lengths) != 1:
            raise recording.error(
                f"its rows hold from {lengths[0]} to {lengths[-1]} samples, so they are not "
                "leads; save one line for each sample"
            )
        self.samples = lengths[0]
        recording.notice(
            f"its shape is {len(self._rows)} by {self.samples}, so each row is taken as a lead"
        )

    def batches(self) -> Iterator[list[str]]:
        places, header = [start for start, _ in self._rows], self._header
        step = max(1, lines.BATCH_CHARACTERS // (8 * len(places)))
        for done in range(0, self.samples, step):
            columns = []
            for row, place in enumerate(places):
                self._scratch.seek(place)
                cut = b"".join(islice(self._scratch, min(step, self.samples - done)))
                places[row] += len(cut)
                columns.append(map(str.strip, cut.decode().split("\n")[:-1]))
            rows = [self._joint.join((*row, "")) for row in zip(*columns, strict=True)]
            yield [*header, *rows, *[""] * (done + step >= self.samples)]
            header = []

    def _pieces(self, delimiter: str) -> Iterator[tuple[list[str], bool]]:
        """Some cells of a row at a time, and whether they end it."""
        rest, skip = "", sum(len(line) + 1 for line in self._header)
        for chunk in self._file.chunks():
            *whole, rest = (rest + chunk[skip:].translate(_BRACKETS)).split("\n")
            yield from ((self._ending(line, delimiter), True) for line in whole)
            skip = 0
            if not layout.COMMENT.match(rest):
                done, found, rest = rest.rpartition(delimiter)
                yield _cells(done, delimiter) if found else [], False
            if len(rest) > MAX_LINE:
                raise self._file.too_long("a cell")
        yield self._ending(rest, delimiter), True

    def _ending(self, line: str, delimiter: str) -> list[str]:
        line = re.sub(r"[,;|]$", "", line.rstrip())
        row = (
            [] if layout.COMMENT.match(line) or not line.strip(",;| ") else _cells(line, delimiter)
        )
        return [cell if cell.strip() else "NaN" for cell in row]
