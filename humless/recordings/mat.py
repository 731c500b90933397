"""MATLAB's `.mat` up to version 7, through SciPy. The longest variables are the columns."""

import re
import struct
import zlib
from collections.abc import Callable, Iterator
from io import SEEK_CUR, BytesIO
from math import prod
from pathlib import Path
from typing import Any, BinaryIO
from warnings import catch_warnings

import numpy as np

from . import cells, labels
from .limits import MAX_COLUMNS, MAX_MAT_BYTES
from .recording import Block, Column, Reading, decoding
from .table import Table

_RATE = re.compile(r"(?i)fs|sr|s?freq|s?rate|sampl(e|ing)_?(rate|freq\w*)")
_NAMES = re.compile(r"(?i)labels?|names|leads|channels")
_UNITS = re.compile(r"(?i)units?")
_BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_ARRAY, _COMPRESSED, _COMPLEX = 14, 15, 0x800
_ARRAY_BYTES = 2000
"""What each array counts for, however small, since SciPy is slow to make one."""
_ITEM_BYTES = {1: _ARRAY_BYTES, 2: _ARRAY_BYTES, 3: _ARRAY_BYTES, 4: 8}
"""By class: cells, structures, objects and text. SciPy makes room before it reads any of them."""


class MatRecording(Table):
    def __init__(self, path: Path, reading: Reading, notify: Callable[[str], None]) -> None:
        super().__init__(path, reading, notify)
        found = dict(_flattened(self._loaded()))
        numeric = {name: x for name, x in found.items() if x.dtype.kind in "iufb"}
        signals = {name: x for name, x in numeric.items() if x.size > 1 and x.ndim <= 2}
        if not signals:
            raise self.error("it holds no vector or matrix of real numbers; save the signal as one")
        self.frames = max(max(x.shape) for x in signals.values())
        self._vectors: list[np.ndarray] = []
        for name, x in signals.items():
            if self.frames not in x.shape:
                self.notice(f"the variable {name!r} is shorter than the signal; left out")
                continue
            vectors = np.atleast_2d(x.T if len(x) == self.frames else x)
            self.check_columns(len(self.columns) + len(vectors))
            if len(x) != self.frames:
                self.notice(f"the shape of {name!r} is {x.shape}, so each row is taken as a lead")
            self._vectors += list(vectors)
            numbered = (f"{name} {n + 1}" for n in range(len(vectors)))
            self.columns += map(labels.parse, numbered if len(vectors) > 1 else [name])
        self._describe(
            {name.rpartition(".")[2]: x for name, x in found.items() if x.size <= MAX_COLUMNS}
        )

    def rows(self) -> Iterator[Block]:
        for first, end in self._spans(self.frames):
            yield [cells.numbers(vector[first:end]) for vector in self._vectors]

    def _describe(self, found: dict[str, np.ndarray]) -> None:
        """Take the rate, names and units from variables that are named for them."""
        leads: list[Column] = [column for column in self.columns if not labels.is_clock(column)]
        for name, x in found.items():
            is_number = x.size == 1 and x.dtype.kind in "iuf"
            texts = [text.strip() for text in x.ravel() if isinstance(text, str)]
            if is_number and _RATE.fullmatch(name):
                self.frame_hz = float(x.item())
            elif is_number and name == "isi" and x.item() > 0:  # Biopac's period.
                size = labels.TIME_UNITS.get(str(found.get("isi_units")), np.inf)
                self.frame_hz = 1 / size / x.item()
            elif _NAMES.fullmatch(name) and len(texts) == len(leads):
                for lead, text in zip(leads, texts, strict=True):
                    lead.name = text
            elif _UNITS.fullmatch(name) and len(texts) in (1, len(leads)):
                for lead, text in zip(leads, texts * len(leads), strict=False):
                    lead.unit = text

    def _loaded(self) -> dict[str, Any]:
        from scipy.io import loadmat

        with decoding(self.path, "it is damaged, or of version 7.3", "save it again with -v7"):
            with self.path.open("rb") as file:
                version = file.read(128)[124:]
                size = self.path.stat().st_size
                if version in _BYTE_ORDERS and size <= MAX_MAT_BYTES:
                    size = _claimed_bytes(file, _BYTE_ORDERS[version], MAX_MAT_BYTES)
            if size > MAX_MAT_BYTES:
                raise self.error(
                    f"it holds more than the limit of {MAX_MAT_BYTES // 10**6} MB for .mat; "
                    "save the signal alone, or as .npy, EDF or text"
                )
            with catch_warnings(action="ignore"):
                return loadmat(self.path, simplify_cells=True)


def _claimed_bytes(file: BinaryIO, order: str, limit: int) -> int:
    """What SciPy would hold, until it passes `limit`. An array's elements follow its own tag."""
    total, copies = 0, 1
    while total <= limit and len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        if kind == _COMPRESSED:
            unpacked, stream, end = BytesIO(), zlib.decompressobj(), file.tell() + size
            while unpacked.tell() <= limit and (piece := file.read(min(end - file.tell(), 4096))):
                unpacked.write(stream.decompress(piece))
            unpacked.seek(0)
            total += _claimed_bytes(unpacked, order, limit - total)
        elif kind == _ARRAY and size:
            _, _, flags, _, form, length = struct.unpack(f"{order}6I", file.read(24))
            # This is the shape, or in MATLAB's own objects a name, which counts for nothing.
            shape = b"" if form >> 16 else file.read(length + -length % 8)[:length]
            items = prod(struct.unpack_from(f"{order}{len(shape) // 4}I", shape))
            item_bytes = 16 if flags & _COMPLEX else _ITEM_BYTES.get(flags & 0xFF, 0)
            total += _ARRAY_BYTES + items * item_bytes
            # The names of a structure's fields come next, and each item has all of those fields.
            copies = 8 * items if flags & 0xFF in (2, 3) else 1
        else:
            size = 0 if kind >> 16 else size + -size % 8  # A small element lies within its tag.
            total += 8 + size * copies
            file.seek(size, SEEK_CUR)
    return total


def _flattened(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """Every array, with those in structures named as MATLAB names them."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__") and isinstance(value, np.ndarray | str | int | float):
            yield prefix + name, np.asarray(value)
