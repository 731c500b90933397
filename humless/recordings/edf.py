"""EDF, EDF+ and BDF, read through edfio a few data records at a time."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, time
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import edfio
import numpy as np

from humless.mains import Floats

from .clock import plainest
from .limits import MAX_FRAME
from .recording import Block, Column, Reading, Recording, Scale, decoding

GAP_MARK = "digital minimum marks a gap"
"""In a signal's reserved field: EDF has no code of its own for a missing sample."""
GAP = "gap"
"""The annotation that tells other programs the same."""
PADDING = "padding"
"""The annotation on samples that only fill the last data record."""
_DAY_S = 86400


class EdfRecording(Recording):
    """A frame is a data record."""

    def __init__(self, path: Path, reading: Reading, notify: Callable[[str], None]) -> None:
        super().__init__(path, reading, notify)
        self._runs: list[tuple[int, int, int]] = []
        """The first data record, the count and the first frame of each stretch to read."""
        self._padding = 0.0
        with decoding(path, "its EDF header or annotations are damaged", "export it again"):
            if records := self._measure():
                self._describe(self._excerpt(0, 1))
            if self.columns:
                self._place(records)

    def blocks(self) -> Iterator[Block]:
        done = 0
        for first, count, frame in self._runs:
            yield from (self._gap(end - start) for start, end in self._spans(frame - done))
            done = frame + count
            kept = count - self._padding * (done == self.frames)
            yield [
                _values(signal, column)[: round(kept * column.per_frame)]
                for signal, column in zip(
                    self._excerpt(first, count).signals, self.columns, strict=True
                )
            ]

    def _count_frames(self) -> float:
        return self.frames - self._padding

    def _measure(self) -> int:
        """Find where the data records lie, and give their number."""
        with self.path.open("rb") as file:
            general = file.read(256)
            count = max(int(general[252:]), 0)
            self.check_columns(count - 1)  # One may hold the annotations.
            self._header = general + file.read(256 * count)
        self._is_bdf = general.startswith(b"\xff")
        samples = [int(self._header[256 + 216 * count + 8 * i :][:8]) for i in range(count)]
        if min(samples) < 1 or sum(samples) > MAX_FRAME:
            raise ValueError(samples)
        self._record_bytes = sum(samples) * (3 if self._is_bdf else 2)
        promised = int(general[236:244])
        present = (self.path.stat().st_size - len(self._header)) // self._record_bytes
        return present if promised < 0 else self._length("the file", promised, present)

    def _excerpt(self, first: int, count: int) -> Any:
        """Some data records as a file of their own, since edfio would load all of a BDF."""
        header = bytearray(self._header)
        header[184:192], header[236:244] = b"%-8d" % len(header), b"%-8d" % count
        with self.path.open("rb") as file:
            file.seek(len(header) + first * self._record_bytes)
            data = header + file.read(count * self._record_bytes)
        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        return read(bytes(data), header_encoding="latin-1")

    def _describe(self, edf: Any) -> None:
        for number, signal in enumerate(edf.signals, 1):
            name = _text(signal.label) or f"column {number}"
            column = Column(name, per_frame=signal.samples_per_data_record)
            column.transducer = _text(signal.transducer_type)
            column.prefiltering = _text(signal.prefiltering)
            scale = Scale(*signal.physical_range, *signal.digital_range)
            if abs(scale.high - scale.low) > 0 and scale.digital_low != scale.digital_high:
                column.unit = _text(signal.physical_dimension)
                column.scale, column.gain = scale, abs(scale.gain)
            self.columns.append(column)
        if self.columns:
            samples = max(column.per_frame for column in self.columns)
            self.frame_hz = _rate(samples, edf.data_record_duration) / samples
        self._interrupted = "+D" in edf.reserved
        self.is_plain_edf = "+" not in edf.reserved
        self.identification = (
            _text(edf.local_patient_identification),
            _text(edf.local_recording_identification),
        )
        with suppress(ValueError, OverflowError), catch_warnings(action="ignore"):
            self.start = edf.starttime if edf.starttime != time() else None
            self.start = datetime.combine(edf.startdate, edf.starttime)

    def _place(self, records: int) -> None:
        """Gather the annotations, and put each run of data records at its time."""
        origin = None
        for first, count, edf in self._continuous(0, records):
            if self._interrupted:
                clock = edf.starttime
                now = clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6
                origin = now if origin is None else origin
                late = now - origin - (self.frames - 0.5) / self.frame_hz
                if pause := int(late % _DAY_S * self.frame_hz):
                    self.notice("its pauses are read as gaps, rounded to whole data records")
                    self.frames += pause
            onset = self.frames / self.frame_hz
            self.annotations += [a._replace(onset=onset + a.onset) for a in edf.annotations]
            self._runs.append((first, count, self.frames))
            self.frames += count
        self._check_pauses(records)

        for annotation in self.annotations:
            padding = self.frames - annotation.onset * self.frame_hz
            if annotation.text == PADDING and 0 < padding < 1:
                self._padding = padding
        own = (PADDING, GAP) if GAP_MARK.encode() in self._header else (PADDING,)
        self.annotations = [a for a in self.annotations if a.text not in own]

    def _continuous(self, first: int, end: int) -> Iterator[tuple[int, int, Any]]:
        """Excerpts no longer than a block, with no pause inside."""
        if 0 < end - first <= self._frames_in_a_block():
            edf = self._excerpt(first, end - first)
            if not self._interrupted or edf.is_continuous:
                yield first, end - first, edf
                return
        if end - first > 1:
            yield from self._continuous(first, (first + end) // 2)
            yield from self._continuous((first + end) // 2, end)


def _text(field: str) -> str:
    """A header should be ASCII, but writers use UTF-8 as well as Latin-1."""
    with suppress(UnicodeError):
        field = field.encode("latin-1").decode()
    return field.strip(" \0")


def _rate(samples: int, duration: float) -> float:
    """A duration that fills its eight characters was rounded, so the plainest rate is meant."""
    text = f"{duration:.10g}"
    doubt = 0.5 * 10.0 ** -len(text.partition(".")[2]) / duration
    return plainest(samples / duration, doubt) if len(text) == 8 else samples / duration


def _values(signal: Any, column: Column) -> Floats:
    if column.gain is None:
        return signal.digital.astype(float)
    # Rounding drops what scaling adds to decimal values, and nothing that was stored.
    values = np.round(signal.data, 7 + int(np.log10(column.gain)))
    if signal.reserved == GAP_MARK:
        values[signal.digital == signal.digital_min] = np.nan
    return values
