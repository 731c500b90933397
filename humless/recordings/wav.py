"""WAV, decoded by SciPy a block at a time."""

import struct
from collections.abc import Callable, Iterator
from io import BytesIO
from pathlib import Path

from . import cells
from .limits import MAX_HEADER_LINES, MAX_LINE
from .recording import Block, Column, Reading, Recording, decoding

_CORE_BITS = 24
_UNKNOWN_SIZES = (0, 0x7FFFFFFF, 0xFFFFFFFF)
"""What recorders put in a header that they never came back to."""


class WavRecording(Recording):
    def __init__(self, path: Path, reading: Reading, notify: Callable[[str], None]) -> None:
        super().__init__(path, reading, notify)
        with decoding(path, "it is damaged, or no WAV file of PCM or floats", "export it as PCM"):
            size = self._find_samples()
            channels, fs, _, self._frame_bytes = struct.unpack_from("<HIIH", self._format, 2)
            self.frame_hz = float(fs)
            present = (path.stat().st_size - self._offset) // self._frame_bytes
            self._bits = 8 * self._frame_bytes // channels
            self.columns = [Column(f"channel {n + 1}", is_lead=True) for n in range(channels)]
            self._excerpt(0, min(present, 1))
        promised = present if size in _UNKNOWN_SIZES else size // self._frame_bytes
        self.frames = self._length("the file", promised, present)

    def blocks(self) -> Iterator[Block]:
        for first, end in self._spans(self.frames):
            yield self._excerpt(first, end - first)

    def _find_samples(self) -> int:
        """Note the format and where the samples start, and give their stated size."""
        self._format = b""
        with self.path.open("rb") as file:
            if file.read(12)[:4] not in (b"RIFF", b"RF64"):
                raise ValueError("it has no RIFF header")
            for _ in range(MAX_HEADER_LINES):
                name, size = struct.unpack("<4sI", file.read(8))
                self._offset = file.tell()
                if name == b"data":
                    return size
                if name == b"fmt ":
                    self._format = file.read(min(size, MAX_LINE) & ~1)
                file.seek(self._offset + size + size % 2)
        raise ValueError("it has no data chunk")

    def _excerpt(self, first: int, count: int) -> Block:
        """Some frames as a file of their own, since SciPy would load all of a 24-bit file."""
        from scipy.io import wavfile

        with self.path.open("rb") as file:
            file.seek(self._offset + first * self._frame_bytes)
            data = file.read(count * self._frame_bytes)
        body = b"WAVE" + _chunk(b"fmt ", self._format) + _chunk(b"data", data)
        samples = wavfile.read(BytesIO(_chunk(b"RIFF", body)))[1].reshape(-1, len(self.columns))
        if samples.dtype.kind == "i":
            if self._bits > _CORE_BITS:
                self.notice(f"the top {_CORE_BITS} of its {self._bits} bits are taken as counts")
            samples = samples >> max(8 * samples.itemsize - _CORE_BITS, 0)
        return [cells.numbers(column) for column in samples.T]


def _chunk(name: bytes, data: bytes) -> bytes:
    return name + struct.pack("<I", len(data)) + data
