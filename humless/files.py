"""Where results go, and how they get there whole."""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from time import sleep

from . import disk, locks, stopping

_RETRIES = 10 if sys.platform == "win32" else 0


@dataclass
class _Batch:
    """Files that appear together."""

    stack: ExitStack
    scratches: list[Path] = field(default_factory=list)
    moves: dict[Path, Path] = field(default_factory=dict)


_batch: ContextVar[_Batch | None] = ContextVar("batch", default=None)


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only if the block succeeds.

    The files of a block within another move with those of the outer one. No stop cuts the move
    short, and no other run's files come between them.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        batch = _batch.get()
        if not batch or any(map(folder.is_relative_to, batch.scratches)):
            batch = stack.enter_context(_published())
        scratch = batch.stack.enter_context(disk.scratch(folder))
        batch.scratches.append(scratch)
        yield scratch
        batch.moves[scratch] = folder


@contextmanager
def _published() -> Iterator[_Batch]:
    with ExitStack() as stack:
        stack.callback(_batch.set, _batch.get())
        _batch.set(batch := _Batch(stack))
        yield batch
        targets = {
            path: folder / path.relative_to(scratch)
            for scratch, folder in batch.moves.items()
            for path in sorted(scratch.rglob("*"))
            if path.is_file()
        }
        if not targets:
            return
        # By identity, since a folder may have two names, and in an order that all runs share.
        folders = {(s.st_ino, s.st_dev): f for f in batch.moves.values() for s in [f.stat()]}
        for _, folder in sorted(folders.items()):
            stack.enter_context(locks.held(folder / ".humless.lock"))
        for target in targets.values():
            _make_way(target)
        with stopping.uninterrupted():
            for path, target in targets.items():
                move(path, target)


def _make_way(target: Path) -> None:
    """Fail before the first file has moved, if a later one cannot."""
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(target))
    if sys.platform == "win32" and target.exists():
        move(target, target)


def move(path: Path, target: Path) -> None:
    """Rename. Windows refuses while either is open, as it briefly is to a virus scanner."""
    for retries_left in reversed(range(_RETRIES + 1)):
        try:
            path.replace(target)
            return
        except PermissionError as error:
            if not retries_left:
                cause = "it is read-only, or open in another program" if _RETRIES else None
                raise PermissionError(error.errno, cause or error.strerror, str(target)) from None
            sleep(0.1)


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file atomically."""
    with staged(path.parent) as scratch:
        (scratch / path.name).write_bytes(content.encode() if isinstance(content, str) else content)
