"""NumPy's `.npy`. What the format cannot hold stands in a JSON file beside it."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from . import cells, labels
from .clock import parse_start
from .recording import Block, Column, Reading, decoding
from .table import Table

DESCRIPTION_VERSION = 1


def description_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.json")


class NpyRecording(Table):
    def __init__(self, path: Path, reading: Reading, notify: Callable[[str], None]) -> None:
        super().__init__(path, reading, notify)
        array = self._mapped()
        fields = array.dtype.names
        kinds = {array.dtype[name].kind for name in fields} if fields else {array.dtype.kind}
        if not kinds <= set("iufb") or array.ndim not in ((1,) if fields else (1, 2)):
            raise self.error(
                f"it holds {array.dtype} of shape {array.shape}; "
                "save real numbers, as one lead or as samples by leads"
            )
        self.flat = array.ndim == 1 and not fields
        described = description_of(path).is_file()
        self._transposed = array.ndim == 2 and 0 < len(array) < array.shape[1] and not described
        if self._transposed:
            self.notice(f"its shape is {array.shape}, so each row is taken as a lead")
            array = array.T
        self.frames, count = len(array), array.shape[1] if array.ndim == 2 else 1
        self.check_columns(count)
        names = fields or [f"column {n + 1}" for n in range(count)]
        self.columns = [labels.parse(name) for name in names]
        if described:
            self._describe(description_of(path))

    def rows(self) -> Iterator[Block]:
        for first, end in self._spans(self.frames):
            # Mapped afresh, so that the pages already read do not stay in memory.
            array = self._mapped()
            rows = np.asarray((array.T if self._transposed else array)[first:end])
            fields = rows.dtype.names
            columns = [rows[name] for name in fields] if fields else rows.reshape(len(rows), -1).T
            yield [cells.numbers(column) for column in columns]

    def _mapped(self) -> np.memmap:
        with decoding(self.path, "it is truncated, or no array of numbers", "save it again"):
            return np.lib.format.open_memmap(self.path, mode="r")

    def _describe(self, path: Path) -> None:
        self.files.append(path)
        with decoding(self.path, f"{path.name} does not describe it", "remove that, and give --fs"):
            stored = json.loads(path.read_bytes())
            columns = [
                Column(str(column["name"]), str(column["unit"]), bool(column["lead"]))
                for column in stored["columns"]
            ]
            self.frame_hz, self.start = float(stored["fs"]), parse_start(stored["start"] or "")
            if (stored["version"], len(columns)) != (DESCRIPTION_VERSION, len(self.columns)):
                raise ValueError("its version or its number of columns differs")
        self.columns, self.may_skip = columns, False
