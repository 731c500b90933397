"""The golden model's state: NumPy records of words, under their names in the RTL."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..common.fixed import Format, to_word
from .constants import Harmonic, Mains, Response, Tables


def _record(*words: str, **others: Any) -> np.dtype[Any]:
    return np.dtype([*((name, np.int64) for name in words), *others.items()])


_LOOP = _record("score", "information", "uncertainty", "bandwidth", "rate", "mean")
_ESTIMATOR = _record(
    *("detected_size", "leap", "largest_leap", "share", "drive"),
    *("angle", "drift", "gain_correction", "vote"),
    *("penalty", "margin", "mean_share", "restart", "side", "frequency"),  # A frame's
    "next_lead",
    resonators=(np.int64, (2, 2)),
    gain=_LOOP,
    phase=_LOOP,
)
_OSCILLATOR = _record("cos", "sin", "regressor_re", "regressor_im", "wave")  # The present lead's
_LEAD = _record(
    *("baseline", "slope", "residual_re", "residual_im", "envelope", "background"),
    *("previous", "patience", "started", "locked"),
)
_PHASOR = _record("re", "im", "uncertainty", "mean_re", "mean_im", "evidence")


class State(NamedTuple):
    """Of one estimator, and of the leads that share it."""

    estimator: Any
    oscillators: Any
    """By order."""
    leads: Any
    phasors: Any
    """By lead and order."""
    # The arrays of `Tables`
    mains: Any
    responses: Any
    harmonics: Any


def start(f: Format, tables: Tables, lead_count: int) -> State:
    """Each lead still needs `join`."""
    k, orders = tables.constants, len(tables.harmonics[0])
    estimator = np.zeros(1, _ESTIMATOR)
    estimator["vote"] = -k.vote.head_start // 4
    for name, loop in ("gain", k.estimator.gain), ("phase", k.estimator.phase):
        estimator[name]["uncertainty"] = f.word(1) - 1
        estimator[name]["bandwidth"] = loop.first_bandwidth

    leads, phasors = np.zeros(lead_count, _LEAD), np.zeros((lead_count, orders), _PHASOR)
    leads["envelope"] = leads["background"] = k.noise.first
    leads["patience"] = k.lead.flat_samples
    phasors["evidence"], phasors["uncertainty"] = f.word(-1), k.phasors.first_uncertainty
    return State(
        estimator,
        np.zeros(orders, _OSCILLATOR),
        leads,
        phasors,
        np.array(tables.mains, _record(*Mains._fields)),
        np.array(tables.responses, _record(*Response._fields)),
        np.array(tables.harmonics, _record(*Harmonic._fields)),
    )


def join(f: Format, state: State, lead: int, first_sample: int) -> None:
    state.leads["baseline"][lead] = state.leads["previous"][lead] = to_word(f, first_sample)
