"""EDF+ and BDF+, written a few data records at a time.

edfio writes a file only whole. Even from memory-mapped samples, a day of three leads at 360 Hz
then took 549 MB. So the bytes are laid out here, and the tests read them back with edfio.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from itertools import islice
from math import ceil, log
from pathlib import Path

import numpy as np
from edfio import EdfAnnotation
from numpy.typing import NDArray

from humless.mains import Floats

from ..edf import GAP, GAP_MARK, PADDING
from ..labels import in_ascii
from ..recording import Column, Scale
from ..spool import Spool

FILE_FIELDS = {
    "patient": 80, "recording": 80, "date": 8, "time": 8, "header_bytes": 8, "variant": 44,
    "records": 8, "duration": 8, "signals": 4,
}  # fmt: skip
SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "low": 8, "high": 8, "digital_low": 8,
    "digital_high": 8, "prefiltering": 80, "samples": 8, "reserved": 32,
}  # fmt: skip
_MOST_GAPS_ANNOTATED = 10_000
_MOST_RECORD_BYTES = 61_440
_LEAST_RECORD_BYTES, _LEAST_RECORD_SAMPLES = 200, 10
"""In a shorter data record, the onset would be a large share."""
_ONSET_BYTES, _NOTE_BYTES = 32, 40
"""At most, beside an annotation's own text."""
_LARGEST = 9_999_999
"""A header's numbers have eight characters, with the sign."""
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


@dataclass(frozen=True)
class _Signal:
    """How one column is stored."""

    index: int
    origin: float
    """Taken off values that are too large for a header to state, such as timestamps."""
    scale: Scale
    exact: bool

    def packed(self, values: Floats, length: int, size: int) -> NDArray[np.uint8]:
        """Data records of `length` samples of `size` bytes. The last value pads the last."""
        padded = np.pad(values, (0, -len(values) % length), "edge")
        steps = np.nan_to_num((padded - self.origin - self.scale.low) * self.scale.gain)
        digital = (np.rint(steps) + self.scale.digital_low).astype("<i4")
        return digital.view(np.uint8).reshape(-1, 4)[:, :size].reshape(-1, length * size)


def write(path: Path, spool: Spool) -> list[int]:
    size = 3 if path.suffix.lower() == ".bdf" else 2
    signals = [s for index in spool.numeric if (s := _signal(spool, index, 8 * size))]
    notes = [*spool.source.annotations, *islice(_gaps(spool), _MOST_GAPS_ANNOTATED)]
    frames, duration = _record_shape(spool, signals, notes, size)
    records = ceil(spool.frames / frames)
    _report_losses(path, spool, signals)

    if padding_s := -spool.frames % frames / spool.frame_hz:
        notes.append(EdfAnnotation(spool.frames / spool.frame_hz, padding_s, PADDING))
        spool.source.notice(f"{path.name} ends with {padding_s:.3g} s of annotated padding")
    timeline = _Timeline(notes, records, duration, spool.source.start, size)
    # A plain EDF stays plain if it can, since EDF+ has no room for its free identification.
    plain = spool.source.is_plain_edf and not notes

    with path.open("wb") as file:
        file.write(_header(spool, signals, frames, timeline, size, plain))
        done = 0
        for block in spool.blocks([signal.index for signal in signals], frames):
            parts = [
                signal.packed(x, frames * spool.per_frame[signal.index], size)
                for signal, x in zip(signals, block, strict=True)
            ]
            count = len(parts[0])
            parts += [] if plain else [timeline.packed(range(done, done + count))]
            file.write(np.hstack(parts).data)
            done += count
    held = {signal.index for signal in signals if signal.exact and not signal.origin}
    return [index for index in spool.numeric if index not in held]


def _report_losses(path: Path, spool: Spool, signals: list[_Signal]) -> None:
    for signal in signals:
        column = spool.columns[signal.index]
        if not signal.exact and signal.index not in spool.from_text:
            spool.source.notice(
                f"{path.name} holds {column.name!r} in steps of {1 / signal.scale.gain:.2g} "
                f"{column.unit}; .bdf is finer than .edf, and .hea finer still"
            )
        if signal.origin and signal.index not in spool.from_text:
            spool.source.notice(f"{path.name} holds {column.name!r} less {signal.origin:.17g}")
        label = in_ascii(column.name)[: SIGNAL_FIELDS["label"]]
        if column.is_lead and label != column.name:
            spool.source.notice(f"to fit an EDF label, {column.name!r} becomes {label!r}")


def _header(
    spool: Spool, signals: list[_Signal], frames: int, timeline: _Timeline, size: int, plain: bool
) -> bytes:
    family, top = "BDF" if size == 3 else "EDF", 2 ** (8 * size - 1) - 1
    described: list[dict[str, object]] = [
        {
            "label": spool.columns[signal.index].name,
            "transducer": _transducer(spool.columns[signal.index], signal.origin),
            "prefiltering": spool.columns[signal.index].prefiltering,
            "unit": spool.columns[signal.index].unit,
            **{name: _fitted(value) for name, value in signal.scale._asdict().items()},
            "samples": frames * spool.per_frame[signal.index],
            "reserved": GAP_MARK if signal.index in spool.gapped else "",
        }
        for signal in signals
    ]
    annotations = {"label": f"{family} Annotations", "samples": timeline.length // size}
    described += [] if plain else [{**annotations, **Scale(-1, 1, ~top, top)._asdict()}]
    general = {
        **_identification(spool, plain),
        "header_bytes": 256 * (len(described) + 1),
        "variant": ("24BIT" if size == 3 else "") if plain else f"{family}+C",
        "records": timeline.records,
        "duration": f"{timeline.duration:f}",
        "signals": len(described),
    }
    version = b"\xffBIOSEMI" if size == 3 else b"0       "
    return version + _packed([general], FILE_FIELDS) + _packed(described, SIGNAL_FIELDS)


def _packed(items: list[dict[str, object]], widths: dict[str, int]) -> bytes:
    fields = (
        in_ascii(str(item.get(name, "")))[:width].ljust(width)
        for name, width in widths.items()
        for item in items
    )
    return "".join(fields).encode()


def _transducer(column: Column, origin: float) -> str:
    """The column's own, after what its range has no room for; or else a name that is too long."""
    if origin:
        return f"less {origin:.17g} {column.transducer}".strip()
    return column.transducer or column.name * (len(column.name) > SIGNAL_FIELDS["label"])


def _fitted(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """A number in eight characters at most."""
    number = Decimal(f"{value:.12g}")
    for decimals in range(6, -1, -1):
        text = f"{number.quantize(Decimal(10) ** -decimals, rounding).normalize():f}"
        if len(text) <= 8:
            break
    return text


def _record_shape(
    spool: Spool, signals: list[_Signal], notes: list[EdfAnnotation], size: int
) -> tuple[int, str]:
    """Frames in a data record, and its duration. Best is a lawful size, the rate, no padding."""
    samples = [spool.per_frame[signal.index] for signal in signals]
    note_bytes = _NOTE_BYTES + max((len(note.text.encode()) for note in notes), default=0)

    def excess(frames: int) -> int:
        share = ceil((len(notes) + 1) / ceil(spool.frames / frames))
        held = frames * sum(samples) * size + _ONSET_BYTES + share * note_bytes
        return max(held - _MOST_RECORD_BYTES, 0)

    def cost(frames: int) -> tuple[int, bool, bool, bool, bool, float]:
        seconds = frames / spool.frame_hz
        error = abs(float(_fitted(seconds)) / seconds - 1)
        wasteful = (
            frames * sum(samples) * size < _LEAST_RECORD_BYTES
            or frames * max(samples) < _LEAST_RECORD_SAMPLES
        )
        padded = spool.frames % frames > 0
        return excess(frames), wasteful, error > 1e-6, error > 1e-12, padded, abs(log(seconds))

    # Records of more than two seconds are only worth it if they save padding.
    lengths = range(1, _MOST_RECORD_BYTES // (sum(samples) * size) + 2)
    usual = max(min(2 * spool.frame_hz, 10_000), _LEAST_RECORD_BYTES)
    frames = min((n for n in lengths if n <= usual or spool.frames % n == 0), key=cost)
    if excess(frames):
        spool.source.notice(
            f"no data record of {_MOST_RECORD_BYTES} bytes holds these rates and annotations, "
            "so some programs may refuse the output"
        )
    return frames, _fitted(frames / spool.frame_hz)


def _signal(spool: Spool, index: int, bits: int) -> _Signal | None:
    """The scale that suits a column, or None if it must be left to the file of columns."""
    bottom, most, gapped = -(2 ** (bits - 1)), 2**bits - 1, index in spool.gapped
    own = spool.columns[index].scale
    if own and not gapped and all(bottom <= limit < -bottom for limit in own[2:]):
        return _Signal(index, 0.0, own, True)

    low, high = spool.range(index)
    origin = low if max(-low, high / 9) > _LARGEST else 0.0
    if high - origin > _LARGEST * 9:
        if index in spool.from_text:
            return None
        name = spool.columns[index].name
        raise spool.source.error(f"{name!r} spans more than EDF can state; write .csv or .hea")

    gain = spool.exact_gain(index, most - 2)
    step = 1 / gain if gain else max((high - low) / (most - 2), 1e-6)
    low, high = (
        float(_fitted(low - origin - step * gapped, ROUND_FLOOR)),
        float(_fitted(max(high, low + step) - origin, ROUND_CEILING)),
    )
    ends = np.array([low, high]) / step
    steps = round((high - low) / step)
    exact = bool(gain) and steps <= most and np.allclose(ends, ends.round(), rtol=0, atol=1e-6)
    return _Signal(
        index, origin, Scale(low, high, bottom, bottom + (steps if exact else most)), exact
    )


def _gaps(spool: Spool) -> Iterator[EdfAnnotation]:
    """The stretches in which any lead is missing."""
    leads = [index for index in spool.gapped if spool.columns[index].is_lead]
    at, began = 0, None
    for block in spool.blocks(leads) if leads else ():
        by_lead = [
            np.isnan(x).reshape(-1, spool.per_frame[i]) for i, x in zip(leads, block, strict=True)
        ]
        missing = np.logical_or.reduce(np.hstack(by_lead), axis=1)
        if at + len(missing) == spool.frames:
            missing = np.append(missing, False)
        for edge in at + np.flatnonzero(np.diff(missing, prepend=began is not None)):
            if began is not None:
                yield EdfAnnotation(began / spool.frame_hz, (edge - began) / spool.frame_hz, GAP)
            began = edge if began is None else None
        at += len(missing)


class _Timeline:
    """Each data record's onset, and its share of the annotations."""

    def __init__(
        self,
        notes: list[EdfAnnotation],
        records: int,
        duration: str,
        start: datetime | time | None,
        size: int,
    ) -> None:
        # The header's start time has whole seconds. The first record's onset holds the rest.
        self._first = Decimal(start.microsecond if start else 0) / 10**6
        self.records, self.duration = records, Decimal(duration)
        self._share = ceil(len(notes) / records)
        self._lists = [
            f"{note.onset + float(self._first):+.7f}".encode()
            + (b"" if note.duration is None else b"\x15%.7f" % note.duration)
            + b"\x14%s\x14\0" % note.text.encode()
            for note in sorted(notes, key=lambda note: note.onset)
        ]
        self.length = ceil(max(len(self._of(n)) for n in range(records)) / size) * size
        """Bytes in each data record: whole samples of `size` bytes."""

    def packed(self, records: range) -> NDArray[np.uint8]:
        data = b"".join(self._of(record).ljust(self.length, b"\0") for record in records)
        return np.frombuffer(data, np.uint8).reshape(len(records), -1)

    def _of(self, record: int) -> bytes:
        onset = f"+{self._first + record * self.duration:f}\x14\x14\0".encode()
        return onset + b"".join(self._lists[record * self._share : (record + 1) * self._share])


def _identification(spool: Spool, plain: bool) -> dict[str, str]:
    start = spool.source.start
    day, date = "X", "01.01.85"
    if isinstance(start, datetime) and 1985 <= start.year <= 2084:
        day, date = f"{start:%d}-{_MONTHS[start.month - 1]}-{start.year}", f"{start:%d.%m.%y}"
    elif isinstance(start, datetime):
        spool.source.notice(f"EDF cannot hold a date in {start.year}, so only the time is kept")
    unknown = ("X X X X", f"Startdate {day} X X X")
    patient, recording = spool.source.identification or unknown
    if spool.source.is_plain_edf and not plain:
        patient, recording = f"{unknown[0]} {patient}", f"{unknown[1]} {recording}"
        if max(len(patient), len(recording)) > FILE_FIELDS["patient"]:
            spool.source.notice("to fit EDF+, the end of its identification is cut off")
    return {
        "patient": patient,
        "recording": recording,
        "date": date,
        "time": f"{start or time():%H.%M.%S}",
    }
