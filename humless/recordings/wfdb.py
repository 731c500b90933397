"""WFDB records, in one segment or many, read through the wfdb package block by block."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from . import units
from .limits import MAX_FRAME, MAX_HEADER_BYTES
from .lines import TextFile
from .recording import Block, Column, Reading, Recording, RecordingError, decoding

_ABSENT = "~"
_DEFAULT_GAIN = 200
_DAMAGED = "the WFDB record is damaged or unsupported", "check its header"


def _parts(header: Path, record: Any) -> list[Path]:
    """The signal files or the segment headers that a header names."""
    names = [f"{name}.hea" for name in getattr(record, "seg_name", []) if name != _ABSENT]
    names += [name for name in getattr(record, "file_name", None) or [] if name != _ABSENT]
    return [header.parent / name for name in dict.fromkeys(names)]


def _lines(header: Path) -> list[list[str]]:
    lines = (line.split(maxsplit=8) for line in TextFile(header, "utf-8").top.split("\n"))
    return [words for words in lines if words and not words[0].startswith("#")]


def _read_header(path: Path) -> Any:
    import wfdb  # It is slow to import.

    with decoding(path, *_DAMAGED):
        if path.stat().st_size > MAX_HEADER_BYTES:
            raise ValueError(f"the header is longer than the limit of {MAX_HEADER_BYTES} bytes")
        return wfdb.rdheader(path.with_suffix(""))


def companions(header: Path) -> list[Path]:
    with suppress(RecordingError):
        return _parts(header, _read_header(header))
    return []


class _Segment:
    """A record of one segment, as its header describes it."""

    def __init__(self, path: Path, record: Any) -> None:
        self.path, self.record, self.frames = path, record, record.sig_len
        self.columns: list[Column] = []
        _, *signals = _lines(path)
        # wfdb drops what is not ASCII, which turns microvolts into volts. It also gives a gain
        # to an uncalibrated signal. So units and names are taken as they were written.
        for index in range(record.n_sig):
            _, _, calibration, _, zero, *_, name = [*signals[index], *[""] * 7][:9]
            gain, _, unit = calibration.partition("/")
            column = Column(name.strip() or f"column {index + 1}", gain=1.0)
            column.per_frame = record.samps_per_frame[index]
            if float(gain.partition("(")[0] or 0):
                column.unit, column.gain = unit or "mV", abs(record.adc_gain[index])
            if "(" not in gain:  # wfdb stops reading a line at a unit such as `a.u.`.
                record.baseline[index] = int(zero or 0)
            self.columns.append(column)
        if not all(0 < column.per_frame <= MAX_FRAME >> 10 for column in self.columns):
            raise ValueError("too many or too few samples in a frame")
        if max(skew or 0 for skew in record.skew) * sum(record.samps_per_frame) > MAX_FRAME >> 2:
            raise ValueError("a skew is too long")

    def frames_in(self, file: Path) -> int | None:
        """How many frames a signal file holds, unless it is compressed."""
        from wfdb.io._signal import BYTES_PER_SAMPLE

        record = self.record
        own = [index for index, name in enumerate(record.file_name) if name == file.name]
        frame = sum(record.samps_per_frame[i] * BYTES_PER_SAMPLE[record.fmt[i]] for i in own)
        size = max(file.stat().st_size - (record.byte_offset[own[0]] or 0), 0)
        return int(size / frame + 1e-6) if frame else None

    def read(self, spans: Iterable[tuple[int, int | None]]) -> Iterator[tuple[Block, list[int]]]:
        """Blocks, each with the sums of its stored values."""
        import wfdb

        # wfdb can read no part of a record that states no length, or that stores differences.
        if self.frames and (self.record.sig_len is None or "8" in self.record.fmt):
            spans = [(0, self.record.sig_len and self.frames)]
        for first, end in spans:
            with decoding(self.path, *_DAMAGED):
                name = self.path.with_suffix("")
                part = wfdb.rdrecord(name, first, end, physical=False, smooth_frames=False)
                part.baseline = self.record.baseline
                values = part.dac(expanded=True)
            block = [
                x if c.unit else np.rint(x * _DEFAULT_GAIN)
                for x, c in zip(values, self.columns, strict=True)
            ]
            yield block, [int(stored.sum()) for stored in part.e_d_signal]


class WfdbRecording(Recording):
    def __init__(self, path: Path, reading: Reading, notify: Callable[[str], None]) -> None:
        super().__init__(path, reading, notify)
        with decoding(path, *_DAMAGED):
            record = self._header(path)
            self.frame_hz, self.comments = float(record.fs), record.comments
            self.start = record.base_datetime or record.base_time
            self._by_name = getattr(record, "layout", None) == "variable"
            self._segments: list[_Segment | int] = []
            """A pause is just its length."""
            if hasattr(record, "seg_name"):
                named = {h.stem: _Segment(h, self._header(h)) for h in _parts(path, record)}
                self._segments += map(named.get, record.seg_name, record.seg_len)
            else:
                self._segments.append(_Segment(path, record))
            stored = [segment for segment in self._segments if isinstance(segment, _Segment)]
            self.columns = [replace(column) for column in stored[0].columns]
            self._layout = stored[0].columns
            for segment in dict.fromkeys(stored[self._by_name :]):
                self._measure(segment)
            present = sum(segment.frames for segment in stored[self._by_name :])
            self.frames = present + sum(s for s in self._segments if isinstance(s, int))
            self._check_pauses(present)

    def blocks(self) -> Iterator[Block]:
        for segment in self._segments[self._by_name :]:
            if isinstance(segment, int):
                yield from (self._gap(end - first) for first, end in self._spans(segment))
                continue
            places, totals = self._places(segment), np.zeros(len(segment.columns), np.int64)
            for values, sums in segment.read(self._spans(segment.frames)):
                block = self._gap(len(values[0]) // segment.columns[0].per_frame)
                for (index, factor), x in zip(places, values, strict=True):
                    block[index] = x * factor
                totals += sums
                yield block
            self._compare_checksums(segment, totals)

    def _header(self, path: Path) -> Any:
        (name, *_), *lines = _lines(path)
        self.check_columns(0 if "/" in name else len(lines))  # After a slash come segments.
        record = _read_header(path)
        for part in _parts(path, record):
            if not part.is_file():
                raise self.error(
                    f"the header names {part.name}, which is missing; put it beside it"
                )
            self.files.append(part)
        return record

    def _measure(self, segment: _Segment) -> None:
        self._places(segment)
        for file in _parts(segment.path, segment.record):
            if (present := segment.frames_in(file)) is not None:
                segment.frames = self._length(file.name, segment.frames or present, present)
        if segment.frames is None:
            raise ValueError("a compressed record must state its length")

    def _places(self, segment: _Segment) -> list[tuple[int, float]]:
        """The column of each signal, and the factor that brings it to that column's unit."""
        names, places = [column.name for column in self._layout], []
        for position, own in enumerate(segment.columns):
            index = names.index(own.name) if self._by_name else position
            usual = self._layout[index]
            sizes = [units.MICROVOLTS.get(units.recognise(c.unit) or "", 0) for c in (own, usual)]
            if own.per_frame != usual.per_frame or not (own.unit == usual.unit or all(sizes)):
                raise self.error(
                    f"{own.name!r} in {segment.path.name} does not match the other segments; "
                    "read the segments one by one"
                )
            places.append((index, sizes[0] / sizes[1] if all(sizes) else 1.0))
        return places

    def _compare_checksums(self, segment: _Segment, totals: Iterable[int]) -> None:
        record = segment.record
        facts = zip(segment.columns, totals, record.checksum, record.skew, strict=True)
        wrong = [
            repr(c.name)
            for c, total, stated, skew in facts
            if stated and not skew and (total - stated) % 65536
        ]
        if wrong:
            self.notice(f"the checksum of {', '.join(wrong)} is wrong, so samples may be damaged")
