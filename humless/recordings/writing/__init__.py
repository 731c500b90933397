"""Saving a recording's blocks, in the format that a file name asks for."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path

from humless import disk
from humless.errors import UserError
from humless.files import move, staged

from ..npy import description_of
from ..recording import COLUMNS_SUFFIX, Block, Column, Recording
from ..spool import Spool
from . import edf_output, npy_output, vector_output, wfdb_output
from .csv_output import Table

_TEXT = (".csv", ".tsv", ".txt")
VECTORS = (".mem", ".hex")
_WFDB = (".hea", ".dat", "")
_BINARY: dict[str, Callable[[Path, Spool], list[int]]] = {
    **dict.fromkeys(_WFDB, wfdb_output.write),
    **dict.fromkeys((".edf", ".bdf"), edf_output.write),
    ".npy": npy_output.write,
    **dict.fromkeys(VECTORS, vector_output.write),
}
"""Each writes a spool, and returns the columns that it could not hold exactly."""


def check_target(path: Path, source: Recording) -> None:
    """Refuse a path that names no format, or whose files would replace the source's."""
    suffix = path.suffix.lower()
    if path.is_dir():
        raise UserError(f"{path} is a folder; give -o a file name, such as {path / 'clean.csv'}")
    if suffix not in (*_TEXT, *_BINARY):
        raise UserError(f"{path}: end the name with .csv, .hea (WFDB), .edf, .bdf, .npy or .mem")
    files = [path]
    if suffix in _WFDB:
        files = wfdb_output.files(path)
    elif suffix == ".npy":
        files.append(description_of(path))
    for file in [*files, _columns_file(path)]:
        protect(file, source)


def protect(path: Path, source: Recording) -> None:
    if path.exists() and not path.is_file():
        raise UserError(f"{path} is not a regular file; choose another name")
    if path.exists() and any(path.samefile(file) for file in source.files):
        raise UserError(f"{path} is part of the input; choose another name for the output")


def write(path: Path, source: Recording, columns: list[Column], blocks: Iterable[Block]) -> None:
    """Save `blocks` with the rate and start time of `source`. A failure leaves nothing behind.

    `path` has passed `check_target`.
    """
    with staged(path.parent) as folder:
        if path.suffix.lower() in _TEXT:
            with Table(folder / path.name, source, dict(enumerate(columns))) as table:
                for block in blocks:
                    table.add(block)
            return

        # A binary header states lengths and ranges, which are known only after the last block.
        with disk.scratch(folder) as scratch:
            spool, beside = Spool(scratch, source, columns), _columns_file(path).name
            with ExitStack() as stack:
                copy = None
                for block in blocks:
                    spool.add(block)
                    if set(spool.from_text) - {source.clock}:
                        text = {index: columns[index] for index in spool.from_text}
                        copy = copy or stack.enter_context(Table(scratch / beside, source, text))
                        copy.add(block)
            inexact = _BINARY[path.suffix.lower()](folder / path.name, spool)
            lost = [i for i in spool.from_text if i in inexact or i not in spool.numeric]
            if lost := [i for i in lost if i != source.clock]:
                move(scratch / beside, folder / beside)
                names = ", ".join(repr(columns[index].name) for index in lost)
                source.notice(f"{path.name} cannot hold {names} exactly, so {beside} does")


def _columns_file(path: Path) -> Path:
    return path.with_name(path.stem + COLUMNS_SUFFIX)
