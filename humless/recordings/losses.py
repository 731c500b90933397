"""Where samples were lost, as a column that counts or times the rows shows it.

A counter, wrapping or not, shows every missing count, and times add its whole cycles.
Even times show every sample, if their last digit is at most about half a period or exactly one.
With jitter, only a lasting step of the earliest times counts; in bursts, two samples at least.
Whole milliseconds near 1000 Hz are ambiguous: double steps are rounding if they come regularly, in
over 1 % of the rows, and otherwise losses.
"""

from dataclasses import dataclass, replace
from math import ceil, log2, log10
from typing import Any

import numpy as np
from numpy.typing import NDArray

from humless.mains import Floats

Counts = NDArray[np.int64]
LONGEST_WINDOW = 1 << 13
_SHORTEST_WINDOW = 64
_BURSTS_IN_A_WINDOW = 16
_SHORT, _LONG, _CLEAR = 0.4, 1.4, 1.52
"""Steps, in periods, that show a burst, have room for a lost sample, and no rounding explains."""
_LEAST_RISE, _LEAST_SLACK, _SLACK_IN_BURSTS = 0.4, 0.7, 1.5
_SURE_LOSS = 50
"""The size of a longer loss depends on the period, so it is no evidence of the period."""


def is_counter(values: Floats) -> bool:
    steps = np.diff(values)
    steps = steps[~np.isnan(steps)]
    return len(steps) > 1 and (steps == 1).mean() >= 0.75 and not (values % 1 > 0).any()


def counted(values: Floats) -> tuple[Counts, int]:
    """Samples lost before each row by a counter, and the count at which it wraps, or 0."""
    rows = np.flatnonzero(~np.isnan(values))
    # A count that is out of line between two that agree was garbled.
    rows = np.delete(rows, 1 + np.flatnonzero(_is_garbled(values[rows], rows)))
    steps, modulus = np.diff(values[rows]), 0
    if (steps < 0).any():
        span = int(np.ptp(values[rows])) + 1
        if (values == values[rows].max()).sum() > 1:
            modulus = span
        elif steps.min() < -span / 2:
            modulus = _round_modulus(span)
        steps[steps < -min(2, modulus / 4)] += modulus
    lost = np.zeros(len(values), np.int64)
    lost[rows[1:]] = np.clip(steps - np.diff(rows), 0, 2**53)
    return lost, modulus


def _is_garbled(counts: Floats, rows: Counts) -> NDArray[np.bool_]:
    lead = counts - rows
    return (lead[:-2] == lead[2:]) & (lead[1:-1] != lead[2:])


def _round_modulus(span: int) -> int:
    """A counter that wrapped only once may have lost the very counts that show its range."""
    ten = 10 ** ceil(log10(span))
    nearest = min(
        m for m in (2 ** ceil(log2(span)), ten, ten // 2, ten // 4, ten // 5) if m >= span
    )
    return nearest if nearest - span <= max(nearest / 16, min(nearest / 4, 64)) else span


@dataclass(frozen=True)
class Pace:
    """How a column of times advances, in its own unit.

    A timestamp may be late, as in a burst, but the least late ones lie on a line. Samples were
    lost where that line steps up for good.
    """

    period: float
    window: int = _SHORTEST_WINDOW
    """So many rows surely hold a timestamp that is not late."""
    slack: float = _LEAST_SLACK
    """Periods by which the line may step by chance."""
    residual: Floats | None = None
    """How far each time lies from the fitted line, in periods."""
    doubt: float = 0.0
    """The relative error that the period may have."""

    @property
    def is_exact(self) -> bool:
        """Whether a single lost sample shows."""
        return self.window == _SHORTEST_WINDOW and self.slack == _LEAST_SLACK

    def lost(self, times: Floats, places: Counts) -> Counts:
        """Samples lost before each row, beyond those that its place in the recording allows for."""
        lost, rows, w = np.zeros(len(times), np.int64), _sound(times), self.window
        ticks = (times[rows] - times[rows[:1]]) / self.period
        steps, late = np.diff(ticks, prepend=0), ticks - places[rows]
        if not (steps > _LONG).any():
            return lost
        ahead, behind = _least_ahead(late, w), _least_ahead(late[::-1], w)[::-1]
        last, least = 0, _LEAST_RISE if self.is_exact else self.slack
        for at in np.flatnonzero((steps > _LONG) & (ahead - np.roll(behind, 1) > least)):
            # After a stall, the rows may take a while to catch up.
            future = late[at : at + w + 2 * int(min(steps[at : at + w].max(), LONGEST_WINDOW))]
            rise = future.min() - late[max(last, at - w) : at].min()
            bunched = (steps[max(at - w, 1) : at + w] < _SHORT).any()
            slack = max(self.slack, _SLACK_IN_BURSTS * bunched)
            if bunched or not self.is_exact:
                slack = slack if len(future) > w / 4 else np.inf
            elif at - last < w and steps[at] > _CLEAR:
                slack = _LEAST_RISE  # So few rounded times may all lie above the line.
            if rise > slack:
                lost[rows[at]], last = max(round(min(rise, steps[at], 2**53)), 1), int(at)
        return lost


def _sound(times: Floats) -> Counts:
    """The rows that have a time, less each that lies outside the times on either side."""
    rows = np.flatnonzero(~np.isnan(times))
    before, own, after = times[rows[:-2]], times[rows[1:-1]], times[rows[2:]]
    return np.delete(rows, 1 + np.flatnonzero((before <= after) & ((own < before) | (own > after))))


def pace_of(times: Floats, places: Counts) -> Pace | None:
    """The pace of times, though they be rounded, bunched in bursts or interrupted."""
    rows = _sound(times)
    if len(rows) < 2:
        return None
    t = times[rows] - times[rows[0]]
    pace = _first_guess(t, places[rows])
    for _ in range(3):
        if not pace.period > 0:
            return None
        lost = pace.lost(t, places[rows])
        whole = places[rows] + np.cumsum(lost)
        late = t / pace.period - whole
        breaks = (lost > _SURE_LOSS) | (np.diff(t, prepend=0) < -_SURE_LOSS * pace.period)
        stretch = np.cumsum(breaks)
        prompt = _prompt(late, pace)
        x, y = (_centred(v[prompt], stretch[prompt]) for v in (whole, t))
        if not x @ y > 0 or np.count_nonzero(lost) > len(t) / 3:
            return None
        period = float(x @ y / (x @ x))
        doubt = float(4 * (y / period - x).std() / np.sqrt(x @ x))
        pace = replace(
            pace, period=period, residual=_centred(t / period - whole, stretch), doubt=doubt
        )
    return pace


def _prompt(late: Floats, pace: Pace) -> NDArray[np.bool_]:
    """The rows that are hardly later than any just after them. The others would bend the line."""
    delay = late - _least_ahead(late, pace.window)
    prompt = delay <= max(1, pace.slack, np.quantile(delay, 8 / pace.window))
    if not pace.is_exact:  # The last burst may be cut short.
        prompt[len(late) - min(pace.window // 8, len(late) // 4) :] = False
    return prompt


def _least_ahead(values: Floats, window: int) -> Floats:
    from scipy.ndimage import minimum_filter1d

    return minimum_filter1d(values, window, mode="nearest", origin=-(window // 2))


def _centred(values: NDArray[Any], stretch: Counts) -> Floats:
    """Each value less the mean of its stretch."""
    return values - (np.bincount(stretch, values) / np.bincount(stretch).clip(1))[stretch]


def _first_guess(t: Floats, places: Counts) -> Pace:
    steps = np.diff(t) / np.diff(places)
    least, middle = np.percentile(steps, [30, 50], method="lower")
    ends = np.flatnonzero(steps > 2.5 * max(least, 0))
    if len(ends) >= (8 if least > 0 else 2) and (
        np.median(steps[ends]) * len(ends) > np.delete(steps, ends).clip(0).sum()
    ):
        # Most of the time passes between bursts.
        time, place = t[ends], places[ends]
        period = _median_period(time, place, min(4, ceil(len(ends) / 4)))
        window = _BURSTS_IN_A_WINDOW * np.diff(ends).mean()
        return _paced(period, max(window, _SHORTEST_WINDOW + 1), time, place)
    if middle <= 0:
        return Pace(0.0)

    size = steps / middle
    doubles = np.flatnonzero(abs(size - 2) < _SHORT)
    if _is_rounding(doubles, len(steps), middle):
        window = max(4 * np.diff(doubles).mean(), _SHORTEST_WINDOW + 1)
        return Pace(float(steps[abs(size - 1.5) < 1].mean()), round(window))
    usual = size[abs(size - 1) < 0.6]
    jittery = 4 * np.count_nonzero(abs(size) < _SHORT) > len(doubles) > len(steps) / 100
    if not jittery and (len(np.unique(np.round(usual, 2))) <= 2 or usual.std() < 0.1):
        return Pace(float(usual.mean() * middle))
    lag = min(_SHORTEST_WINDOW // 2, ceil(len(t) / 4))
    return _paced(_median_period(t, places, lag), _SHORTEST_WINDOW, t, places)


def _median_period(t: Floats, places: Counts, lag: int) -> float:
    return float(np.median((t[lag:] - t[:-lag]) / (places[lag:] - places[:-lag])))


def _is_rounding(doubles: Counts, steps: int, step: float) -> bool:
    """Whole milliseconds at 980 Hz step twice as far now and then, but often and regularly."""
    if len(doubles) < max(5, steps / 100) or abs(log10(step) - round(log10(step))) > 0.01:
        return False
    spacing = np.diff(doubles)
    return (abs(spacing - np.median(spacing)) <= max(1, np.median(spacing) / 4)).mean() > 0.8


def _paced(period: float, window: float, t: Floats, places: Counts) -> Pace:
    """A pace whose slack suits the jitter of some times."""
    late = t / period - places if period > 0 else np.zeros(2)
    # Jitter may come from row to row, or in waves.
    floors = [part.min() for part in np.array_split(late, max(2, len(late) // 8))]
    jitter = max(np.median(abs(np.diff(x))) for x in (late, floors if len(floors) > 8 else late))
    return Pace(float(period), round(min(window, LONGEST_WINDOW)), max(4 * jitter, _LEAST_SLACK))
