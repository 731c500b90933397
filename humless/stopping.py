"""Stopping at once, with every child process, and with nothing left half done.

Python answers a signal only in its main thread, and only between native calls. So a command does
not unwind: a thread of its own hears the signal, kills the children, tidies up and ends the
process. A program that calls us as a library keeps its own signals, and gets `KeyboardInterrupt`.
"""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress

INTERRUPTED = 130
"""The exit status."""
SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")]
_TIDYING_S = 1.5

_gate = threading.RLock()
_tidying: dict[object, Callable[[], object]] = {}
_requested = False
_this_thread = threading.local()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A short block that a stop does not cut. Once a stop has begun, the block never starts."""
    with _gate:
        yield


@contextmanager
def afterwards(tidy: Callable[[], object]) -> Iterator[None]:
    """Call `tidy` when the block ends, or when the command is stopped within it."""
    _tidying[key := object()] = tidy
    try:
        yield
    finally:
        with _gate:
            if _tidying.pop(key, None):
                tidy()


def requested() -> bool:
    """Whether a stop has begun. What fails from then on is no news."""
    return _requested


@contextmanager
def at_signals(last_words: str) -> Iterator[None]:
    """Make the signals end this process. Only a program's main thread may call it, and once.

    Code that wants to end in its own way, as a live recording does, sets its own handlers.
    """
    heard, told = socket.socketpair()  # Windows takes no pipe here.
    told.setblocking(False)

    def listen() -> None:
        with heard, told:
            while signal.getsignal(heard.recv(1)[0]) is not _request:
                pass
            _stop(last_words)

    signal.set_wakeup_fd(told.fileno())
    for number in SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _request)
    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    try:
        yield
    finally:
        if _requested:
            listener.join()


def _request(*_: object) -> None:
    global _requested
    _requested = True


def _stop(last_words: str) -> None:
    _request()
    # Otherwise a busy thread keeps this one waiting for 5 ms after each system call.
    sys.setswitchinterval(1e-5)
    _gate.acquire()
    try:
        kill_descendants(os.getpid())
        threading.Timer(_TIDYING_S, os._exit, [INTERRUPTED]).start()  # A pipe may be blocked.
        for tidy in reversed(list(_tidying.values())):
            with suppress(Exception):
                tidy()
        os.write(2, f"{last_words}\n".encode())
    finally:
        os._exit(INTERRUPTED)


def kill_descendants(pid: int) -> None:
    """A process group will not do: SymbiYosys gives each solver its own, and Windows has none."""
    import psutil

    found: set[psutil.Process] = set()
    with suppress(psutil.Error):
        # Each is halted first, so that it starts no other while we look.
        while new := set(psutil.Process(pid).children(recursive=True)) - found:
            found |= new
            for process in new:
                with suppress(psutil.Error):
                    process.suspend()
    for process in found:
        with suppress(psutil.Error):
            process.kill()
    if sys.platform == "win32":  # Until they are gone, their files cannot be removed.
        psutil.wait_procs(found, timeout=0.5)


@contextmanager
def thread_pool(count: int | None = None) -> Iterator[ThreadPoolExecutor]:
    """A pool whose jobs give up, and end their programs, if the block fails or is interrupted."""
    failed = threading.Event()
    events = (*getattr(_this_thread, "failed", ()), failed)
    pool = ThreadPoolExecutor(
        count or os.cpu_count(), initializer=setattr, initargs=(_this_thread, "failed", events)
    )
    try:
        yield pool
        pool.shutdown()
    except BaseException:
        failed.set()
        pool.shutdown(cancel_futures=True)
        raise


def check_wanted() -> None:
    """Whatever waits or loops for long calls this, so that a job of a `thread_pool` can give up."""
    if any(event.is_set() for event in getattr(_this_thread, "failed", ())):
        raise CancelledError


def _disown() -> None:
    """A forked worker must not stop its parent, or remove its parent's files."""
    global _gate
    _gate = threading.RLock()
    _tidying.clear()
    for number in SIGNALS:
        if signal.getsignal(number) is _request:
            signal.set_wakeup_fd(-1)
            signal.signal(number, signal.SIG_DFL)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown)
