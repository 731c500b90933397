"""Where each golden model keeps the words of its core's program, by their names there."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from humless.models import subtraction
from humless.models.common.golden import GoldenModel, Samples
from humless.models.tracker.constants import NOISE_DROPS

Places = dict[str, tuple[Samples, int]]
"""An array, and an index into it."""


def places(model: GoldenModel[Any], channel: int) -> Places:
    """They hold until the next sample. Some may be of words that these settings do without.

    A joint state holds every channel's words, so its function is given the channel too.
    """
    p, find = model.parameters, _BY_DESIGN[_design(model)]
    return find(p, model._states[0], channel) if p.is_joint else find(p, model._states[channel])


def has_places(model: GoldenModel[Any]) -> bool:
    return _design(model) in _BY_DESIGN


def least_value(name: str) -> int | None:
    """What keeps the tracker's divisors positive. It never lets these words go lower."""
    if name in ("envelope", "background"):
        return 1 << NOISE_DROPS
    never_negative = ("_uncertainty", "_bandwidth", "_information", "detected_size", "leap")
    return 0 if name.endswith(never_negative) else None


def _design(model: GoldenModel[Any]) -> str:
    return type(model).__module__.rpartition(".")[2]


def _in_order(array: Samples, names: Iterable[str]) -> Places:
    return {name: (array, index) for index, name in enumerate(names)}


def _listed(names: str) -> Callable[[Any, Samples], Places]:
    return lambda _, state: _in_order(state, names.split())


def _ring(array: Samples, name: str, now: int) -> Places:
    """`now` is where the next sample goes."""
    return {f"{name}_{age}": (array, (now - age) % len(array)) for age in range(1, len(array))}


def _numbered(name: str, index: int) -> str:
    return f"{name}_{index + 1}" if index else name


def _lms(p: Any, state: Any) -> Places:
    words, (references, weights) = state
    return (
        _in_order(words, ["phase", "y1", "error"])
        | _in_order(references, (f"reference_{tap + 1}" for tap in range(p.length)))
        | _in_order(weights, (f"weight_{tap}" for tap in range(p.length)))
    )


def _phase_locked(p: Any, state: Any) -> Places:
    found = _in_order(state[0], ["y1", "error"])
    for unit, words in enumerate(state[1]):
        found |= _in_order(words, (_numbered(n, unit) for n in ("amplitude", "phase", "share")))
    return found


def _subtraction(p: Any, state: Any) -> Places:
    (lines, words), twice = state, p.kernel.twice
    found: Places = {"bend": (words, 1)}
    for name, row in {
        "x": subtraction.X,
        "b": subtraction.B,
        "once": subtraction.ONCE,
        "excess_for_once_0": subtraction.EXCESS,
        "excess_for_measured": subtraction.EXCESS_OF_ONCE if twice else subtraction.EXCESS,
    }.items():
        found |= _ring(lines[row], name, words[0] + 1)
    return found


def _tracker(p: Any, state: Any, channel: int = 0) -> Places:
    shared = state.estimator
    found = _fields(shared, 0) | _fields(state.leads, channel)
    for loop in ("gain", "phase"):
        found |= _fields(shared[loop], 0, f"{loop}_")
    for n in range(state.phasors.shape[1]):
        found |= _fields(state.phasors[channel], n, f"h{n + 1}_")
    for side, words in enumerate(shared["resonators"][0]):
        found |= _in_order(words, (_numbered(f"detector_u{age}", side) for age in (1, 2)))
    return found


def _fields(records: Any, index: int, prefix: str = "") -> Places:
    return {prefix + name: (records[name], index) for name in records.dtype.names}


_BY_DESIGN: dict[str, Callable[..., Places]] = {
    "notch": _listed("x1 d1 h1 h2"),
    "lattice": _listed("x1 x2 u1 inner1 share"),
    "pei_tseng": _listed("x1 d_1 e h_1 h_2 g_1 g_2 share"),
    "lms": _lms,
    "phase_locked": _phase_locked,
    "subtraction": _subtraction,
    "tracker": _tracker,
}
