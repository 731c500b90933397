"""Files that can be read after every block, so that whatever ends a recording loses little."""

from __future__ import annotations

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import IO, Any

import numpy as np

from humless.files import staged
from humless.models.common.golden import Floats
from humless.progress import say
from humless.recordings import Recording, open_recording, writing
from humless.recordings.npy import DESCRIPTION_VERSION, description_of
from humless.recordings.writing import csv_output, wfdb_output


class Growing(ABC):
    """Holds the columns of `source`. When `add` returns, its rows are on the disk."""

    def __init__(self, path: Path, source: Recording) -> None:
        self.path, self._source, self._rows = path, source, 0

    @abstractmethod
    def add(self, rows: Floats) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


def growing(path: Path, source: Recording) -> Growing:
    """`path` has passed `writing.check_target`."""
    kinds: dict[str, Callable[[Path, Recording], Growing]] = {
        **dict.fromkeys((".hea", ".dat", ""), _Wfdb),
        **dict.fromkeys((".edf", ".bdf"), _Edf),
        ".npy": _Npy,
    }
    file = kinds.get(path.suffix.lower(), _Text)(path, source)
    _sync_folder(path)
    return file


class _SyncedTable(csv_output.Table):
    def sync(self) -> None:
        _sync(self._file)


class _Text(Growing):
    def __init__(self, path: Path, source: Recording) -> None:
        super().__init__(path, source)
        self._table = _SyncedTable(path, source, dict(enumerate(source.columns)))

    def add(self, rows: Floats) -> None:
        self._table.add(list(rows.T))
        self._table.sync()

    def close(self) -> None:
        self._table.__exit__()


class _Npy(Growing):
    """NumPy pads its header, so that the length can change in place."""

    def __init__(self, path: Path, source: Recording) -> None:
        super().__init__(path, source)
        columns = [{"name": c.name, "unit": c.unit, "lead": True} for c in source.columns]
        told = {"version": DESCRIPTION_VERSION, "fs": source.fs, "start": None, "columns": columns}
        _replace(description_of(path), json.dumps(told, indent=2) + "\n")
        self._file = path.open("wb")
        self._state_length()

    def add(self, rows: Floats) -> None:
        self._file.write(np.ascontiguousarray(rows, "<f8").data)
        # The header must never promise more than the disk holds.
        _sync(self._file)
        self._rows += len(rows)
        self._state_length()

    def close(self) -> None:
        self._file.close()

    def _state_length(self) -> None:
        shape = self._rows, len(self._source.columns)
        self._file.seek(0)
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(self._file, header)
        _sync(self._file)
        self._file.seek(0, os.SEEK_END)


class _Wfdb(Growing):
    """Until the end the header states no length, so a reader takes that of the signal file."""

    _MISSING = -(2**31)

    def __init__(self, path: Path, source: Recording) -> None:
        super().__init__(path, source)
        self._header, self._signals = wfdb_output.files(path)
        self._gains = [column.gain or 1.0 for column in source.columns]
        self._firsts = self._sums = np.zeros(len(self._gains), np.int64)
        self._file = self._signals.open("wb")
        self._describe(length="")

    def add(self, rows: Floats) -> None:
        digital = np.nan_to_num(np.rint(rows * self._gains), nan=self._MISSING).astype("<i4")
        self._file.write(digital.tobytes())
        _sync(self._file)
        self._firsts = self._firsts if self._rows else digital[0]
        self._rows, self._sums = self._rows + len(rows), self._sums + digital.sum(axis=0)

    def close(self) -> None:
        self._file.close()
        self._describe(length=f" {self._rows}")

    def _describe(self, length: str) -> None:
        columns = self._source.columns
        lines = [f"{self._header.stem} {len(columns)} {self._source.fs:.12g}{length}"]
        facts = zip(columns, self._gains, self._firsts, self._sums.astype(np.int16), strict=True)
        for column, gain, first, checksum in facts:
            scale = f"{gain!r}(0)/{column.unit}"
            lines.append(f"{self._signals.name} 32 {scale} 32 0 {first} {checksum} 0 {column.name}")
        _replace(self._header, "\n".join(lines) + "\n")


class _Edf(_Npy):
    """Its header states each range, which only the end can tell. So an array grows beside it."""

    def __init__(self, path: Path, source: Recording) -> None:
        # An earlier one may be all that is left of a recording.
        names = (path.with_name(f"{path.name}.partial{n or ''}.npy") for n in count())
        super().__init__(next(name for name in names if not name.exists()), source)
        self._target = path
        say(f"Until the end, the samples are kept in {self.path}.")

    def close(self) -> None:
        super().close()
        blocks = open_recording(self.path).blocks()
        writing.write(self._target, self._source, self._source.columns, blocks)
        with self._target.open("r+b") as file:
            _sync(file)
        _sync_folder(self._target)
        for journal in self.path, description_of(self.path):
            journal.unlink()


def _sync(file: IO[Any]) -> None:
    file.flush()
    os.fsync(file.fileno())


def _sync_folder(path: Path) -> None:
    """So that the name of `path` lasts too. Not every system allows it."""
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _replace(path: Path, text: str) -> None:
    with staged(path.parent) as scratch, (scratch / path.name).open("wb") as file:
        file.write(text.encode())
        _sync(file)
