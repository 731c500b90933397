"""Scratch folders that do not stay behind, and telling when a disk is full."""

from __future__ import annotations

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile, gettempdir

from . import locks, stopping

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PREFIX = ".humless-"
_PROBE_BYTES = 2**20


class DiskFull(OSError):
    """`filename` is the folder that could take no more."""

    def __init__(self, number: int | None, folder: object) -> None:
        super().__init__(number, os.strerror(number or errno.ENOSPC), str(folder))

    def __reduce__(self) -> tuple[type, tuple[int | None, str]]:
        return DiskFull, (self.errno, self.filename)

    def __str__(self) -> str:
        if self.errno == errno.EFBIG:
            cause = "the disk is full, for a file has reached the largest size allowed"
        else:
            cause = "your share of the disk" if self.errno == errno.EDQUOT else "the disk"
            cause += " is full"
        return f"{self.filename}: {cause}; make room there, or use another folder"


def check_room(folder: Path) -> None:
    """Raise if `folder` can take next to nothing. Only a write shows quotas and limits too."""
    try:
        with TemporaryFile(dir=folder) as probe:
            probe.write(os.urandom(_PROBE_BYTES))  # Zeros take no room on a disk that compresses.
    except OSError as error:
        if error.errno in NO_ROOM:
            raise DiskFull(error.errno, known_as(folder)) from None


def known_as(path: Path) -> Path:
    """`path`, or if it is in a scratch folder, the folder that the user knows."""
    scratches = [parent for parent in path.parents if parent.name.startswith(_PREFIX)]
    return scratches[-1].parent.absolute() if scratches else path.absolute()


@contextmanager
def scratch(parent: Path | None = None) -> Iterator[Path]:
    """An empty folder in `parent`, or among the temporary files, for as long as the block lasts.

    One that a killed process left goes when the next is made beside it.
    """
    # In a user's folder the usual permissions apply, since Windows hands them on to the files.
    mode, parent = (0o777, parent) if parent else (0o700, Path(gettempdir()))
    _sweep(parent)
    home = parent / f"{_PREFIX}{os.urandom(5).hex()}"
    with ExitStack() as stack, naming_a_full_disk(parent):
        with stopping.uninterrupted():
            try:
                home.mkdir(mode)
            except OSError as error:
                error.filename = str(parent)
                raise
            stack.enter_context(stopping.afterwards(lambda: _remove(home)))
            stack.enter_context(locks.attempt(home / "lock"))
            (home / "work").mkdir()
        yield home / "work"


def _sweep(parent: Path) -> None:
    with suppress(OSError):
        for home in list(parent.glob(f"{_PREFIX}*")):
            with suppress(OSError):
                # `work` is made under the lock, so if that is free, its owner has gone.
                if not home.is_symlink() and (home / "work").is_dir():
                    with locks.attempt(home / "lock", without_locks=False) as abandoned:
                        pass
                    if abandoned:
                        _remove(home)


def _remove(home: Path) -> None:
    for _ in range(3):  # Another thread, or an orphaned tool, may still be adding files.
        shutil.rmtree(home, ignore_errors=True)


@contextmanager
def naming_a_full_disk(folder: Path) -> Iterator[None]:
    """A failed write names no file, and NumPy's not even a cause. So look, before tidying up."""
    try:
        yield
    except DiskFull as full:
        if full.__cause__:  # The folder was a guess, and the write may have been to this one.
            check_room(folder)
        raise
    except OSError as error:
        if error.errno in (None, *NO_ROOM) and not error.filename:
            check_room(folder)
        if error.errno not in NO_ROOM:
            raise
        if error.filename:
            raise DiskFull(error.errno, known_as(Path(error.filename))) from None
        raise DiskFull(error.errno, known_as(folder)) from error
