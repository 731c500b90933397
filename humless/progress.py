"""Notices and progress, on standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from threading import Event, Lock, Thread, get_ident
from time import monotonic

from . import stopping

LOG_EVERY_S = 3
LONGEST_SILENCE_S = 5


@dataclass(eq=False)
class _Step:
    title: str
    total: float = 0
    done: float = 0
    thread: int = field(default_factory=get_ident)

    def __str__(self) -> str:
        return f"{self.title}: {self.done / self.total:.0%}" if self.done else self.title


_steps: list[_Step] = []
_last_shown = 0.0
_one_bar = Lock()


def say(message: str) -> None:
    global _last_shown
    _last_shown = monotonic()
    if sys.stderr and not stopping.requested():
        # One write, so that the lines of two threads do not mix.
        print(f"{message}\n", end="", file=sys.stderr, flush=True)


@contextmanager
def step(title: str, total: float = 0) -> Iterator[_Step]:
    """Name what the block does, for `never_silent` to tell if it takes long."""
    _steps.append(this := _Step(title, total))
    try:
        yield this
    finally:
        _steps.remove(this)


@contextmanager
def never_silent(otherwise: str) -> Iterator[None]:
    """Whenever nothing has been shown for some seconds, name the steps that are under way.

    `otherwise` is said if there are none, unless it is empty.
    """
    started, ended = monotonic(), Event()

    def watch() -> None:
        while not ended.wait(LONGEST_SILENCE_S / 20):
            silent_s = monotonic() - max(started, _last_shown)
            if silent_s >= LONGEST_SILENCE_S and (news := _under_way() or otherwise):
                with suppress(OSError):
                    say(f"At {monotonic() - started:.0f} s: {news}")

    (watcher := Thread(target=watch, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()


def _under_way() -> str:
    by_thread: dict[int, list[str]] = {}
    for this in list(_steps):
        by_thread.setdefault(this.thread, []).append(str(this))
    return "; ".join(dict.fromkeys(map(", ".join, by_thread.values())))


@contextmanager
def progress(title: str, total: float) -> Iterator[Callable[[float], None]]:
    """A progress bar. The block calls what it is given with each amount of work done."""
    with step(title, total) as this, _bar(title, total) as draw:
        last_said = monotonic()

        def advance(amount: float) -> None:
            global _last_shown
            nonlocal last_said
            stopping.check_wanted()
            this.done += amount
            if draw:
                draw(this.done)
                _last_shown = monotonic()
            elif monotonic() - last_said > LOG_EVERY_S:  # A log gets a line now and then instead.
                last_said = monotonic()
                say(str(this))

        yield advance


@contextmanager
def _bar(title: str, total: float) -> Iterator[Callable[[float], None] | None]:
    """None unless there is a terminal, and no other bar on it."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    with ExitStack() as stack:
        if not (console.is_terminal and _one_bar.acquire(blocking=False)):
            yield None
            return
        stack.callback(_one_bar.release)
        bar = Progress(console=console, transient=True)
        task = bar.add_task(escape(title), total=total)
        stack.enter_context(stopping.afterwards(bar.stop))  # That brings the cursor back.
        bar.start()
        yield lambda done: bar.update(task, completed=done)
