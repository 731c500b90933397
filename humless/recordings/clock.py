"""The rate and start time of a recording, from the user, its header or its timestamps.

Times may be in minutes down to nanoseconds, Unix time (taken as UTC) or clock times. A line is
fitted to the first of them, so rounding and bursts do no harm. The most even column counts.
"""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, time
from typing import NamedTuple

import numpy as np

from . import cells, labels, losses
from .losses import Counts, Pace
from .recording import Block, Recording
from .table import Table, counted, places

PLAUSIBLE_HZ = (20, 20_000)
"""A factor of 1000 wide, so that exactly one unit of time puts a rate inside."""
AGREEMENT = 0.02
_DATE_FORMS = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y", "%d %b %Y")
_UNIX_TIMES = (9e8, 4e9)


class _Timing(NamedTuple):
    """What one column of times shows."""

    column: int
    pace: Pace
    fs: float
    even: bool
    guessed_unit: bool
    first_s: float


def parse_start(text: str) -> datetime | time | None:
    """A date and time, or a time of day, in ISO order."""
    for kind in (datetime, time):
        with suppress(ValueError):
            return kind.fromisoformat(text.strip()) if ":" in text else None
    return None


def settle_rate(recording: Recording, head: Block) -> None:
    """`--fs` comes before the header's rate, and that before timestamps."""
    per_frame = max(lead.per_frame for lead in recording.leads.values())
    stated, given = recording.frame_hz * per_frame, recording.reading.fs
    if given is not None and stated and not np.isclose(given, stated):
        recording.notice(f"using {given:g} Hz as --fs says, where the file says {stated:g} Hz")
    fs = stated if given is None else given

    table = recording if isinstance(recording, Table) and recording.may_skip else None
    others = [
        i for i, c in enumerate(recording.columns) if not c.is_lead and c.per_frame == per_frame
    ]
    clocks = [
        index
        for index in others
        if labels.is_clock(column := recording.columns[index])
        or column.name == "column 1"
        or cells.is_time(str(head[index][0]))
    ]
    counters = tuple(
        index
        for index in others
        if recording.columns[index].unit.casefold() not in labels.TIME_UNITS
        and losses.is_counter(values := cells.numbers(head[index]))
        and not _is_unix_time(values[0] / 1000)
    )
    at = (
        places(counted(head, counters)[0])
        if table
        else np.arange(max(len(head[i]) for i in recording.leads))
    )
    timings = [t for i in clocks if i not in counters and (t := _timing(recording, i, head, at))]
    best = min(timings, key=lambda t: (t.guessed_unit, not t.even, t.pace.slack), default=None)
    if best:
        fs = _compare(recording, best, fs)
        starts = (_start(recording, str(head[t.column][0]), t.first_s) for t in timings)
        recording.start = recording.start or next(filter(None, starts), None)
    elif not fs and given is None:
        fault = "it states no sample rate"
        if clocks:
            name = recording.columns[clocks[0]].name
            fault = f"{name!r} gives no rate: it is uneven, or it may be counting samples"
        raise recording.error(f"{fault}; give the rate with --fs")
    if fs != stated:
        recording.frame_hz = fs / per_frame
    if table and recording.reading.skips != "ignore":
        table.counters, table.timer = counters, best and (best.column, best.pace)
    elif best and best.pace.lost(cells.times(head[best.column]), np.arange(len(at))).any():
        recording.clock = None


def _compare(recording: Recording, timing: _Timing, fs: float) -> float:
    """The rate to use, where `fs` is the user's or the header's, or 0."""
    name = recording.columns[timing.column].name
    if not fs and recording.reading.fs is None:
        fs = timing.fs
        if timing.guessed_unit or not timing.even:
            recording.notice(f"{name!r} suggests {fs:g} Hz; --fs sets another rate")
    elif abs(timing.fs - fs) > AGREEMENT * fs and not timing.guessed_unit:
        recording.notice(f"using {fs:g} Hz, though {name!r} suggests {timing.fs:g} Hz")
    if (
        timing.even
        and timing.fs == fs
        and not (timing.guessed_unit or _is_unix_time(timing.first_s))
    ):
        recording.clock = timing.column
    return fs


def _timing(recording: Recording, index: int, head: Block, at: Counts) -> _Timing | None:
    times = cells.times(head[index])
    pace = losses.pace_of(times, at)
    if pace is None or pace.residual is None:
        return None
    size = labels.TIME_UNITS.get(recording.columns[index].unit.casefold())
    size, guessed = 1.0 if cells.is_time(str(head[index][0])) else size, False
    if size is None:
        low, high = PLAUSIBLE_HZ
        sizes = [s for s in (1.0, 1e-3, 1e-6, 1e-9, 60.0) if low <= 1 / (pace.period * s) < high]
        if not sizes:
            return None
        size, guessed = sizes[0], sizes[0] != 1 and not _is_unix_time(times[0] * sizes[0])
    fs, stray = plainest(1 / (pace.period * size), pace.doubt), abs(pace.residual)
    if not fs or np.percentile(stray, 95) > max(1, min(fs, 0.1 * len(stray))):
        return None
    if pace.is_exact:
        pace = replace(pace, period=1 / (fs * size))
    return _Timing(index, pace, fs, bool(stray.max() < 1), guessed, times[0] * size)


def _is_unix_time(seconds: float) -> bool:
    return _UNIX_TIMES[0] < seconds < _UNIX_TIMES[1]


def _start(recording: Recording, cell: str, seconds: float) -> datetime | time | None:
    """The start time that the first timestamp gives, if it is more than a time elapsed."""
    if _is_unix_time(seconds):
        return datetime.fromtimestamp(seconds, UTC)
    cell = re.sub(r"^(\S+) ([\d/]{10})$", r"\2 \1", cell.strip("'[]"))
    match = re.fullmatch(r"(?:(.*)[ T])?(\d+:\d\d:.*)", cell)
    of_day = match and parse_start(match[2].zfill(len(match[2]) + (match[2][1] == ":")))
    if not match or not isinstance(of_day, time) or not match[1] or "day" in match[1]:
        return of_day if seconds else None
    days = set()
    for form in _DATE_FORMS:
        with suppress(ValueError):
            days.add(datetime.strptime(match[1], form))
    if len(days) == 1:
        return datetime.combine(days.pop(), of_day)
    recording.notice(f"the date {match[1]!r} is ambiguous, so the start time is kept without it")
    return of_day


def plainest(fs: float, doubt: float) -> float:
    """The plainest rate within a relative `doubt`."""
    candidates = (round(float(fs), digits) for digits in (0, 2, 3, 4))
    close = (c for c in candidates if abs(c - fs) <= max(doubt, 1e-8) * fs)
    return next(close, round(float(fs), 6))
