"""From a path to an open recording."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from warnings import warn

from . import clock, leads, vector_layout
from .edf import EdfRecording
from .limits import MAX_DAYS, MAX_FS
from .lines import TextFile, plain_suffix
from .mat import MatRecording
from .npy import NpyRecording
from .recording import COLUMNS_SUFFIX, Reading, Recording, RecordingError
from .table import Table
from .text import TextRecording
from .vectors import VectorRecording
from .wav import WavRecording
from .wfdb import WfdbRecording, companions

_FORMATS: dict[str, Callable[..., Recording]] = {
    ".hea": WfdbRecording,
    ".edf": EdfRecording,
    ".bdf": EdfRecording,
    ".rec": EdfRecording,
    ".npy": NpyRecording,
    ".wav": WavRecording,
    ".mat": MatRecording,
}
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", *vector_layout.SUFFIXES)
_NOT_RECORDINGS = ("license", "licence", "readme", "copying", "records", "sha256sums")


def open_recording(
    path: str | Path,
    reading: Reading = Reading(),  # noqa: B008 (it is frozen)
    notify: Callable[[str], None] = partial(warn, stacklevel=2),  # noqa: B008
) -> Recording:
    """Read a recording's header, and settle its leads, their units and its rate."""
    path = _main_file(Path(path))
    recording = _FORMATS.get(path.suffix.lower(), _open_text)(path, reading, notify)
    recording.check_columns(len(recording.columns))
    head = next(recording.blocks(), None) if recording.columns else None
    if head is None:
        raise recording.error("it holds no samples; check that it was saved completely")
    leads.choose(recording, head)
    if isinstance(recording, Table) and recording.may_skip and not reading.leads:
        leads.check_table(recording, head)
    clock.settle_rate(recording, head)
    leads.settle_units(recording, head)
    for column in recording.columns:
        if not 0 < recording.rate(column) <= MAX_FS:
            raise recording.error(
                f"the rate must be above 0 and at most {MAX_FS} Hz, not "
                f"{recording.rate(column):g}; give the right one with --fs"
            )
    if recording.frames / recording.frame_hz > MAX_DAYS * 86400:
        raise recording.error(f"it lasts more than {MAX_DAYS} days; check its rate, or split it")
    return recording


def _open_text(path: Path, reading: Reading, notify: Callable[[str], None]) -> Recording:
    file = TextFile(path, reading.encoding)
    if shape := vector_layout.shape_of(file, reading):
        return VectorRecording(file, shape, reading, notify)
    return TextRecording(file, reading, notify)


def expand(paths: Iterable[str | Path]) -> list[Path]:
    """The paths, with each folder replaced by the recordings in and below it."""
    found: list[Path] = []
    for path in map(Path, paths):
        if not path.is_dir() or _header_of(path):
            found.append(path)
            continue
        files = [
            file
            for file in sorted(path.rglob("*"))
            if (file.suffix.lower() in _FORMATS or plain_suffix(file) in _TEXT_SUFFIXES)
            and file.stem.lower() not in _NOT_RECORDINGS
            and not any(part.startswith(".") for part in file.relative_to(path).parts)
            and not file.name.endswith(COLUMNS_SUFFIX)
            and file.is_file()
        ]
        parts = {part for file in files if file.suffix == ".hea" for part in companions(file)}
        if not (recordings := [file for file in files if file not in parts]):
            raise RecordingError(f"{path}: this folder holds no recording; name a file instead")
        found += recordings
    return list(dict.fromkeys(found))


def _header_of(record: Path) -> Path | None:
    header = Path(f"{record}.hea")
    return header if header.is_file() else None


def _main_file(path: Path) -> Path:
    """The file itself, or the WFDB header that it stands for."""
    if not path.is_file() and (header := _header_of(path)):
        return header
    if path.suffix.lower() in (".dat", ".mat") and (header := _header_of(path.with_suffix(""))):
        return header
    if path.is_dir():
        raise RecordingError(f"{path} is a folder; name one recording in it")
    if not path.is_file():
        fault = "this is not a regular file" if path.exists() else "there is no such recording"
        raise RecordingError(f"{path}: {fault}; give the path of a saved file")
    return path
