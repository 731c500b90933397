"""Taking turns, between threads and between processes.

The system holds each lock, so it ends with its holder, even a killed one. Its file exists only
while it is held, which the `filelock` package does not offer, so it may lie in a user's folder.
"""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from time import sleep

from . import stopping
from .progress import say, step

_POLL_S = 0.05

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _release(descriptor: int, path: Path) -> None:
        os.close(descriptor)
        with suppress(OSError):  # It stays if the next holder has it open.
            path.unlink()

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(descriptor: int, path: Path) -> None:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


@contextmanager
def attempt(path: Path, without_locks: bool = True) -> Iterator[bool]:
    """Whether the lock was free. If so, the block holds it.

    `without_locks` is the answer on a file system that has none, as some network shares do.
    """
    with ExitStack() as stack:
        with stopping.uninterrupted():
            descriptor = _open(path)
            try:
                _lock(descriptor)
                # The last holder may have removed the file since we opened it.
                taken = os.path.samestat(os.fstat(descriptor), path.stat())
            except OSError as error:
                busy = error.errno in (errno.EAGAIN, errno.EACCES, errno.ENOENT, errno.ESTALE)
                taken = without_locks and not busy
            if taken:
                stack.enter_context(stopping.afterwards(lambda: _release(descriptor, path)))
            else:
                os.close(descriptor)
        yield taken


def _open(path: Path) -> int:
    try:
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        # The file is another user's, or Windows is just removing it.
        sleep(_POLL_S)
        return os.open(path, os.O_RDONLY | os.O_CREAT, 0o666)


@contextmanager
def held(path: Path, announce: bool = False) -> Iterator[None]:
    """Wait for the lock at `path`, and hold it. `announce` tells of even a short wait."""
    with ExitStack() as stack:
        with step(f"waiting for another job in {path.parent}"):
            while not stack.enter_context(attempt(path)):
                stack.close()
                if announce:
                    say(f"Waiting for another run, which is using {path.parent}")
                    announce = False
                stopping.check_wanted()
                sleep(_POLL_S)
        yield


@contextmanager
def reserved(folder: Path) -> Iterator[None]:
    """Keep `folder` from every other run that reserves it, for a run that reads its own results."""
    folder.mkdir(parents=True, exist_ok=True)
    with held(folder / ".humless-run.lock", announce=True):
        yield
