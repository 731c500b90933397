"""Kinds of known hum to add to an ECG, and the error that a filter leaves in each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import tau
from pathlib import Path
from types import EllipsisType
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from humless.models.common.golden import Floats

from . import beats, disturbances, field, leaps
from .measures import rms

SECONDS = 30
SETTLING_S = 5
SCENARIOS = {
    "clean": "no hum",
    "steady": "500 uV peak, 0.05 Hz above nominal",
    "offset": "3 % above or below nominal",
    "drift": "from 1 Hz below nominal, rising 0.04 Hz a second",
    "grid": "wandering in frequency as a power grid does",
    "harmonics": "0.4 Hz above nominal, with 10 % of second and 33 % of third harmonic",
    "weak": "25 uV peak",
    "strong": "5000 uV peak",
    "breathing": "200 uV peak, swelling by 20 % every 4 s",
    "step": "1000 uV peak, switched on a third of the way in; scored from 1 s later",
    "muscle": "on top of 100 uV RMS of muscle noise, which counts as signal",
}
"""The scenarios in which the hum holds still, or nearly."""
FIELD_SCENARIOS = tuple(field.MEANINGS)
ALL_SCENARIOS = SCENARIOS | field.MEANINGS | leaps.MEANINGS


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Microvolts: one lead, or samples by leads for the lead conditions.

    `mains` is the nominal frequency of the hum to be added.
    """

    uv: Floats
    fs: float
    mains: int
    name: str = ""
    recorded: Floats | None = None
    """The lead as it was, if strong hum of its own has been taken out of `uv`."""

    @property
    def as_recorded(self) -> Floats:
        return self.uv if self.recorded is None else self.recorded

    @property
    def t(self) -> Floats:
        return np.arange(len(self.uv)) / self.fs

    @property
    def seconds(self) -> float:
        return len(self.uv) / self.fs

    @cached_property
    def r_peaks(self) -> beats.Positions:
        return beats.detect(self.uv, self.fs)

    def resampled(self, fs: int) -> Excerpt:
        uv = resample_poly(self.uv, fs, round(self.fs), padtype="mean")
        return replace(self, uv=np.round(uv), fs=fs)

    def stored(self) -> dict[str, Any]:
        return {"name": self.name, "fs": self.fs, "mains": self.mains, "seconds": self.seconds}

    def settled(self, from_s: float = SETTLING_S) -> slice:
        """The samples that are scored. The last second is left out for filters that look ahead."""
        first, last = np.searchsorted(self.t, [from_s, self.seconds - 1])
        return slice(int(first), int(last))


@dataclass(frozen=True, eq=False)
class Trial:
    """A filter's input, and the output that a perfect filter would give, in microvolts."""

    noisy: Floats
    truth: Floats
    scored: slice
    scored_leads: NDArray[np.bool_] | EllipsisType = ...

    def error(self, output: Floats) -> float:
        """RMS error of an output that is aligned with the input."""
        return rms((output - self.truth)[self.scored, self.scored_leads])

    def clipped(self, rail_uv: float) -> Trial:
        """As a converter with these rails would give it."""
        noisy, truth = (uv.clip(-rail_uv, rail_uv) for uv in (self.noisy, self.truth))
        return replace(self, noisy=noisy, truth=truth)


def trial(scenario: str, ecg: Excerpt, seed: int = 0, data: Path | None = None) -> Trial:
    """One scenario on one excerpt. `data` may hold recordings of the grid and of artefacts."""
    if scenario in leaps.MEANINGS:
        signals = leaps.noisy_and_truth(scenario, ecg.uv, ecg.fs, ecg.mains, seed)
        return Trial(*signals, ecg.settled())
    if scenario not in FIELD_SCENARIOS:
        return _still_trial(scenario, ecg, seed, data)
    artefact, hum = field.artefact_and_hum(scenario, ecg.t, ecg.fs, ecg.mains, seed, data)
    truth = ecg.uv + np.round(artefact)
    return Trial(np.round(truth + hum), truth, ecg.settled())


def _still_trial(scenario: str, ecg: Excerpt, seed: int, data: Path | None) -> Trial:
    t, truth, scored = ecg.t, ecg.uv, ecg.settled()
    hz: Floats | float = ecg.mains + 0.05
    peak: Floats | float = 500.0
    overtones = {}
    match scenario:
        case "steady":
            pass
        case "clean" | "weak" | "strong":
            peak = {"clean": 0.0, "weak": 25.0, "strong": 5000.0}[scenario]
        case "offset":
            hz = ecg.mains * (1.03, 0.97)[seed % 2]
        case "drift":
            hz = ecg.mains - 1 + 0.04 * t
        case "grid":
            hz = ecg.mains * disturbances.grid_ratio(t, seed, data)
        case "harmonics":
            hz, overtones = ecg.mains + 0.4, {2: 0.1, 3: 1 / 3}
        case "breathing":
            peak = 200 + 40 * np.sin(tau * t / 4)
        case "step":
            peak = np.where(t < ecg.seconds / 3, 0.0, 1000.0)
            scored = ecg.settled(ecg.seconds / 3 + 1)
        case "muscle":
            truth = truth + np.round(100 * disturbances.muscle(t, seed, data))
        case _:
            raise ValueError(f"there is no scenario {scenario!r}")

    turns = np.cumsum(hz * np.ones_like(t)) / ecg.fs + np.random.default_rng(seed).random()
    wave = sum(share * np.sin(k * tau * turns + k - 1) for k, share in {1: 1, **overtones}.items())
    return Trial(np.round(truth + peak * wave), truth, scored)
