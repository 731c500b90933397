"""Running a replay or a live recording, so that whatever ends it loses nothing."""

from __future__ import annotations

import signal
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from math import isfinite
from pathlib import Path
from threading import Event

import numpy as np

from humless import stopping
from humless.errors import CheckFailed, UserError
from humless.files import move, staged
from humless.progress import progress, say
from humless.recordings import Recording, writing

from .connection import Connection
from .live import Live
from .plot import Plot, View, rows_shown
from .recorder import Recorder
from .replay import Replay
from .signals import Captured, bundled_samples, recorded_samples

_BUNDLED_S = 10
_REDRAW_S = 0.1
_SAVE_S = 0.5


@dataclass
class Outcome:
    figures: dict[str, float]
    output: Path | None
    """None if nothing was saved."""
    failure: CheckFailed | KeyboardInterrupt | None


def stream(
    connection: Connection,
    recording: Recording | None,
    seconds: float | None,
    output: Path | None,
    picture: Path | None,
    window: bool,
) -> Outcome:
    """Record from a live board, or replay `recording` or else the bundled ECG."""
    if connection.description.adc:
        output = output or Path(f"humless-{datetime.now():%Y%m%d-%H%M%S}.csv")
        return _record(connection, seconds, output, picture, window)
    return _replay(connection, recording, seconds, output, picture, window)


def _record(
    connection: Connection, seconds: float | None, path: Path, picture: Path | None, window: bool
) -> Outcome:
    told, fs = connection.description, connection.description.parameters.fs
    live = Live(connection, max(1, round(seconds * fs)) if seconds else None)
    recorder = Recorder(live, told, path)
    _check_targets(path, picture, recorder.source)
    plot = partial(_plot, connection, recorder.leads.names, window, picture)
    with _stop_requests() as stop:
        say(f"Recording to {path}; Ctrl-C stops.")
        try:
            failure = _run(
                live, recorder.view, plot, stop, partial(recorder.save, rows_shown(told))
            )
        finally:
            if output := recorder.close():
                say(f"Wrote {output}")
    return Outcome({"seconds": round(live.taken / fs, 3), **live.counts}, output, failure)


def _replay(
    connection: Connection,
    recording: Recording | None,
    seconds: float | None,
    output: Path | None,
    picture: Path | None,
    window: bool,
) -> Outcome:
    p = connection.description.parameters
    if recording:
        names, samples = recording.names, recorded_samples(recording, p, seconds)
    else:
        names = [f"ch{number + 1}" for number in range(p.channels)]
        samples = bundled_samples(p, seconds or _BUNDLED_S)
    replay, captured = Replay(connection, samples), Captured(output or Path(), p, names, recording)
    _check_targets(output, picture, captured)
    plot = partial(_plot, connection, names, window, picture)
    with _stop_requests() as stop:
        try:
            failure = _run(replay, replay.view, plot, stop)
        finally:
            raw, cleaned = replay.signals()
            if recording and len(raw):
                cleaned[np.isnan(recording.read(len(raw) / recording.fs))] = np.nan
            output = output if np.isfinite(cleaned).any() else None
            if output:
                captured.steps = cleaned
                writing.write(output, captured, captured.columns, captured.blocks())
                say(f"Wrote {output}")
    return Outcome({"seconds": round(len(raw) / p.fs, 3), **replay.counts}, output, failure)


def _plot(connection: Connection, names: list[str], window: bool, picture: Path | None) -> Plot:
    plot = Plot(connection.description, names, window, picture)
    if window and not (plot.has_window or picture):
        say("There is no display for the live plot; --plot PNG keeps it in a file.")
    return plot


def _check_targets(output: Path | None, picture: Path | None, captured: Captured) -> None:
    """Find out now, and not after the recording, if it cannot be saved."""
    if output:
        writing.check_target(output, captured)
    if picture:
        writing.protect(picture, captured)
        if picture.suffix.lower() != ".png":
            raise UserError(f"{picture}: end the plot's name with .png")
    for path in filter(None, [output, picture]):
        with staged(path.parent):
            if path.is_file():
                move(path, path)  # Windows refuses, if another program has it open.


@contextmanager
def _stop_requests() -> Iterator[Event]:
    """Within the block, Ctrl-C, Ctrl-Break, a closed terminal and `kill` only set the event."""
    stop = Event()
    with ExitStack() as stack:
        for number in stopping.SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                stack.callback(signal.signal, number, signal.signal(number, lambda *_: stop.set()))
        yield stop


def _run(
    transfer: Replay | Live,
    view: Callable[[int], View],
    make_plot: Callable[[], Plot],
    stop: Event,
    save: Callable[[], None] = lambda: None,
) -> CheckFailed | KeyboardInterrupt | None:
    """Until the transfer ends, `stop` is set or the window is closed. Gives what went wrong."""
    abandoned = Event()

    def talk() -> None:
        for _ in transfer.steps():
            if stop.is_set() or abandoned.is_set():
                return

    def keep_saving() -> None:
        while not abandoned.wait(_SAVE_S):
            save()

    # The port and the disk have a thread each, so that neither waits for the other or the plot.
    with ThreadPoolExecutor(2) as threads, ExitStack() as stack:
        stack.callback(abandoned.set)
        advance, shown, finished = None, 0, False
        if isfinite(transfer.total):
            advance = stack.enter_context(progress("Streaming", transfer.total))
        jobs = [threads.submit(talk), threads.submit(keep_saving)]
        plot = make_plot()
        while not finished:
            finished = bool(wait(jobs, _REDRAW_S, FIRST_COMPLETED).done)
            if plot.is_seen:
                plot.draw(view(plot.rows))
            if plot.closed:
                stop.set()
            if advance:
                done = transfer.done
                advance(done - shown)
                shown = done
        abandoned.set()
        plot.save()
    try:
        for job in reversed(jobs):
            job.result()
        transfer.check()
    except (CheckFailed, KeyboardInterrupt) as reason:
        return reason
    return None
