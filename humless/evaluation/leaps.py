"""The leap scenarios: hum with harmonics that changes within a heartbeat.

Sizes and times are drawn at random. The order of the draws fixes what each seed means.
"""

from __future__ import annotations

from math import tau

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from humless.models.common.golden import Floats

from .field import Phasors, lift_starts, spell

MEANINGS = {
    "running": "size swings by 40 %, nearly three times a second",
    "heater": "size doubles for 0.4 s, about once a second",
    "lamp": "switched on and off, every 2.5 to 4 s",
    "lifted": "as loose, and the baseline steps by 3 mV RMS at each lift",
    "railed": "the front end stays at 20 mV for 0.5 to 2 s, about every 7 s",
    "two-sources": "a second source, 30 % as strong and 0.3 to 1 Hz faster, beats with the mains",
}
HARMONICS = {1: 1, 2: 0.05, 3: 0.2}
FRONT_END_RAIL_UV = 20_000
BASELINE_STEP_UV, BASELINE_RECOVERY_S = 3000, 0.5
_FIRST_STREAM = 100
"""Keeps these scenarios' random numbers apart from those of the field scenarios."""


def noisy_and_truth(
    scenario: str, uv: Floats, fs: float, mains: int, seed: int
) -> tuple[Floats, Floats]:
    """A filter's input and its right output. Steps and railed stretches count as signal."""
    rng = np.random.default_rng([seed, _FIRST_STREAM + list(MEANINGS).index(scenario)])
    t, peak_uv, truth = np.arange(len(uv)) / fs, rng.uniform(300, 800), uv.astype(float)
    starts = lift_starts(t, rng)
    spells = [spell(t, start, rng) for start in starts]
    gain = _coupling(scenario, t, spells, rng)
    if scenario == "lifted":
        for start in starts:
            recovery = np.exp((start - t[t > start]) / BASELINE_RECOVERY_S)
            truth[t > start] += np.round(rng.normal(0, BASELINE_STEP_UV) * recovery)

    phase = tau * (mains + rng.uniform(-0.1, 0.1)) * t
    wave = sum(
        share * np.exp(1j * (k * phase + rng.uniform(0, 7)))
        for k, share in HARMONICS.items()
        if k * mains < fs / 2
    )
    noisy = np.round(truth + peak_uv * np.imag(gain * wave))
    if scenario == "railed":
        for railed in spells:
            noisy[railed] = truth[railed] = FRONT_END_RAIL_UV
    return noisy, truth


def _coupling(scenario: str, t: Floats, spells: list[NDArray[np.bool_]], rng: Generator) -> Phasors:
    """The gain and phase with which the mains reaches the lead."""
    gain = np.ones(len(t), complex)
    match scenario:
        case "running":
            gain += 0.4 * np.sin(tau * rng.uniform(2.4, 3) * t)
        case "heater":
            gain[t % rng.uniform(0.9, 1.3) < 0.4] = 2
        case "lamp":
            gain[t // rng.uniform(2.5, 4) % 2 == 0] = 0
        case "lifted":
            for in_the_air in spells:
                gain[in_the_air] = rng.uniform(10, 30) * np.exp(1j * rng.normal())
            gain *= 0.3
        case "two-sources":
            gain += 0.3 * np.exp(1j * tau * rng.uniform(0.3, 1) * t)
    return gain
