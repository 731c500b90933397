"""What a recording is, whatever its format."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, time
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from edfio import EdfAnnotation
from numpy.typing import NDArray

from humless import mains
from humless.errors import UserError
from humless.mains import Floats

from . import units
from .limits import MAX_COLUMNS, MAX_LOST_SHARE, MAX_PAUSED

Block = list[NDArray[Any]]
"""One stretch of time, as an array for each column: floats, or a text file's own cells."""

BLOCK_VALUES = 1 << 18
"""About as many values as a block holds, so that memory does not grow with length."""
COLUMNS_SUFFIX = ".columns.csv"
"""Ends the name of the file that keeps what a binary output cannot hold."""


class RecordingError(UserError):
    """A recording cannot be read as it stands."""


@contextmanager
def decoding(path: Path, fault: str, remedy: str) -> Iterator[None]:
    """A damaged file makes a decoder raise errors of every class. Each becomes a refusal."""
    try:
        yield
    except (RecordingError, PermissionError):
        raise
    except Exception as error:
        raise RecordingError(f"{path}: {fault} ({error!s:.80}); {remedy}") from None


@dataclass(frozen=True)
class Reading:
    """What the user says about a file. Each field is the flag of the same name."""

    fs: float | None = None
    unit: str | None = None
    leads: tuple[str, ...] = ()
    partial: bool = False
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    empty_rows: str | None = None
    skips: str | None = None
    radix: str | None = None
    sign: str | None = None


class Scale(NamedTuple):
    """How EDF maps stored integers to values."""

    low: float
    high: float
    digital_low: int
    digital_high: int

    @property
    def gain(self) -> float:
        return (self.digital_high - self.digital_low) / (self.high - self.low)


@dataclass
class Column:
    name: str
    unit: str = ""
    is_lead: bool | None = None
    """None until the file's header, the user or the column's contents have settled it."""
    per_frame: int = 1
    """Samples in each frame. A frame is a stretch in which every column has whole samples."""
    gain: float | None = None
    """Stored steps in one unit."""
    scale: Scale | None = None
    bits: int | None = None
    """In a sample of the core that made it."""
    transducer: str = ""
    prefiltering: str = ""


class Recording(ABC):
    """An open recording. It holds no samples: each pass reads them from the file again."""

    def __init__(self, path: Path, reading: Reading, notify: Callable[[str], None]) -> None:
        self.path, self.reading, self._notify = path, reading, notify
        self.files = [path]
        self.columns: list[Column] = []
        self.frame_hz = 0.0
        self.frames = 0
        """The length. For text it is an estimate, until a pass has reached the end."""
        self.start: datetime | time | None = None
        self.clock: int | None = None
        """The column of evenly spaced times that states the rate, if there is one."""
        self.comments: list[str] = []
        self.annotations: list[EdfAnnotation] = []
        self.identification: tuple[str, str] | None = None
        """The patient and recording fields of an EDF header."""
        self.is_plain_edf = False
        """Whether those are free text, and not the subfields of EDF+."""
        self.notices: list[str] = []

    @abstractmethod
    def blocks(self) -> Iterator[Block]:
        """Every column in its own unit, a whole number of frames at a time. Gaps are NaN."""

    @property
    def leads(self) -> dict[int, Column]:
        return {index: column for index, column in enumerate(self.columns) if column.is_lead}

    @property
    def names(self) -> list[str]:
        return [lead.name for lead in self.leads.values()]

    @property
    def units(self) -> list[str]:
        return [lead.unit for lead in self.leads.values()]

    @property
    def fs(self) -> float:
        """The rate of the leads, which must all have the same."""
        rates = {self.rate(lead) for lead in self.leads.values()}
        if len(rates) > 1:
            raise self.error(
                f"the leads have different rates ({', '.join(f'{r:g}' for r in sorted(rates))} "
                "Hz); choose leads of one rate with --leads"
            )
        return rates.pop()

    @cached_property
    def samples(self) -> int:
        """Samples in each lead."""
        return round(self._count_frames() * self.fs / self.frame_hz)

    def rate(self, column: Column) -> float:
        return round(self.frame_hz * column.per_frame, 9)

    def chunks(self, lsb_uv: float = 1.0) -> Iterator[Floats]:
        """Samples by leads, in microvolts. A count is `lsb_uv` of them."""
        _ = self.fs
        sizes = {index: units.microvolts(lead.unit, lsb_uv) for index, lead in self.leads.items()}
        for block in self.blocks():
            yield np.stack([block[index] * size for index, size in sizes.items()], axis=1)

    def read(self, seconds: float | None = None, lsb_uv: float = 1.0) -> Floats:
        """The first `seconds` of `chunks`, or all of them, as one array."""
        wanted = None if seconds is None else round(seconds * self.fs)
        chunks, count = [], 0
        for chunk in self.chunks(lsb_uv):
            chunks.append(chunk)
            count += len(chunk)
            if wanted is not None and count >= wanted:
                break
        return np.concatenate(chunks)[:wanted]

    def mains(self, lsb_uv: float = 1.0) -> int | None:
        """The nominal frequency of the hum in the first five minutes, if there is any."""
        spectra = [mains.Spectrum(self.fs) for _ in self.leads]
        for spectrum, lead in zip(spectra, self.read(300, lsb_uv).T, strict=True):
            spectrum.add(lead)
        hum = mains.find(spectra)
        return hum.nominal if hum else None

    def notice(self, message: str) -> None:
        """Tell the user once, however many passes there are."""
        message = f"{self.path.name}: {message}"
        if message not in self.notices:
            self.notices.append(message)
            self._notify(message)

    def error(self, message: str) -> RecordingError:
        return RecordingError(f"{self.path}: {message}")

    def check_columns(self, count: int) -> None:
        if count > MAX_COLUMNS:
            raise self.error(
                f"it has {count} columns, and the limit is {MAX_COLUMNS}; "
                "save it with one column for each lead"
            )

    def _check_pauses(self, stored: int) -> None:
        """Of its frames, only so many are `stored`. The others cost a file next to nothing."""
        paused = self.frames - stored
        if paused - MAX_LOST_SHARE * stored > MAX_PAUSED / sum(c.per_frame for c in self.columns):
            hours = paused / self.frame_hz / 3600
            raise self.error(f"it pauses for {hours:.0f} hours; save its parts one by one")

    def _count_frames(self) -> float:
        return self.frames

    def _frames_in_a_block(self) -> int:
        return max(1, BLOCK_VALUES // sum(column.per_frame for column in self.columns))

    def _spans(self, frames: int) -> Iterator[tuple[int, int]]:
        """The first frame and the end of each block, in a stretch of so many `frames`."""
        step = self._frames_in_a_block()
        return ((first, min(first + step, frames)) for first in range(0, frames, step))

    def _gap(self, frames: int) -> Block:
        return [np.full(frames * column.per_frame, np.nan) for column in self.columns]

    def _length(self, what: str, promised: int, present: int) -> int:
        """How many of the frames that a header promises can be read."""
        if present < promised:
            fault = f"{what} is truncated: it holds {present / promised:.1%} of its stated length"
            if not self.reading.partial:
                raise self.error(f"{fault}; copy it again, or read what is there with --partial")
            self.notice(fault)
        return min(promised, present)
