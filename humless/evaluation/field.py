"""The field scenarios: a patient who moves, a poor supply and a careless front end.

Sizes and times are drawn at random. The order of the draws fixes what each seed means.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import tau
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import butter, lfilter, sosfilt

from humless.models.common.golden import Floats

from . import disturbances

Phasors = NDArray[np.complex128]

MOVING = {
    "movement": "size and phase wander by 15 % RMS, more slowly than about 0.5 Hz",
    "walking": "size swings by 10 % with each step, and phase by 3 degrees with each stride",
    "touch": "about every 4 s a new level, 0.3 to 2 times the first, with a 50 ms time constant",
    "loose": "30 % of the size, but 10 to 30 times that for 0.5 to 2 s, about every 7 s",
    "dropped": "the phase jumps as if a sample were lost, on average every 5 s",
    "generator": "the frequency wanders by 0.4 Hz RMS",
}
IMPURE = {
    "rectifier": "every odd harmonic k below the Nyquist frequency, at 1/k of the size",
    "notched": "no fundamental: 40 % of second and 20 % of third harmonic, where the rate allows",
    "tensing": "on top of bursts of 150 to 400 uV RMS of noise from 20 to 150 Hz",
    "motion": "on top of 300 to 700 uV RMS of electrode motion artefact",
    "dry-tensing": "the bursts of tensing, and no hum",
    "dry-motion": "the artefact of motion, and no hum",
    "dry-muscle": "150 to 400 uV RMS of muscle noise, and no hum",
}
MEANINGS = MOVING | IMPURE

FIRST_EVENT_S = 6
TOUCH_RISE_S = 0.05
HIGHEST_HARMONIC = 39
WANDER_TONES = 24


def artefact_and_hum(
    scenario: str, t: Floats, fs: float, mains: int, seed: int, data: Path | None
) -> tuple[Floats, Floats]:
    """What the body adds, which counts as signal, and what the mains adds. Both in microvolts."""
    rng = np.random.default_rng([seed, list(MEANINGS).index(scenario)])
    added = artefact(scenario.removeprefix("dry-"), t, fs, rng, data)
    if scenario.startswith("dry-"):
        return added, np.zeros_like(t)
    phase = turns(scenario, t, fs, mains, rng)
    gain = coupling(scenario, t, fs, rng)
    wave = sum(
        share * np.exp(1j * (k * tau * phase + rng.uniform(0, 7)))
        for k, share in _harmonics(scenario, fs, mains).items()
    )
    return added, rng.uniform(300, 800) * np.imag(gain * wave)


def artefact(kind: str, t: Floats, fs: float, rng: Generator, data: Path | None = None) -> Floats:
    match kind:
        case "tensing":
            muscle_band = butter(2, [20, min(150, 0.45 * fs)], "bandpass", fs=fs, output="sos")
            noise = sosfilt(muscle_band, rng.normal(size=len(t)))
            rms_uv, period_s, rest_s = rng.uniform(150, 400), rng.uniform(3, 5), 2.2
            return np.where(t % period_s > rest_s, rms_uv * noise / noise.std(), 0)
        case "motion":
            rms_uv = rng.uniform(300, 700)
        case "muscle":
            rms_uv = rng.uniform(150, 400)
        case _:
            return np.zeros_like(t)
    return rms_uv * disturbances.random_stretch(kind, len(t), fs, rng, data)


def turns(
    scenario: str, t: Floats, fs: float, mains: int, rng: Generator, off_nominal_hz: float = 0.1
) -> Floats:
    """The phase of the mains, in periods."""
    hz = np.full_like(t, mains + rng.uniform(-off_nominal_hz, off_nominal_hz))
    if scenario == "generator":
        hz += 0.4 * wander(t, 0.2, rng)
    if scenario == "dropped":  # across a lost sample, the mains gets twice as far
        hz += mains * (rng.random(len(t)) < 1 / (5 * fs))
    return np.cumsum(hz) / fs


def coupling(scenario: str, t: Floats, fs: float, rng: Generator) -> Phasors:
    """The gain and phase with which the mains reaches the lead."""
    gain = np.ones(len(t), complex)
    match scenario:
        case "movement":
            gain += 0.15 * restless(t, rng)
        case "walking":
            stride = tau * rng.uniform(0.7, 1.1) * t
            gain.real += 0.1 * np.sin(2 * stride)
            gain.imag += 0.05 * np.sin(stride + 1)
        case "touch":
            for second in np.arange(FIRST_EVENT_S, t[-1] - 1, 4):
                level = rng.uniform(0.3, 2) * np.exp(0.3j * rng.normal())
                gain[t > second + rng.random()] = level
            pole = np.exp(-1 / (TOUCH_RISE_S * fs))
            gain = 1 + lfilter([1 - pole], [1, -pole], gain - 1)
        case "loose":
            for in_the_air in lifts(t, rng):
                gain[in_the_air] = rng.uniform(10, 30) * np.exp(1j * rng.normal())
            gain *= 0.3
    return gain


def lifts(t: Floats, rng: Generator) -> Iterator[NDArray[np.bool_]]:
    """Each stretch for which a loose electrode is in the air."""
    for start in lift_starts(t, rng):
        yield spell(t, start, rng)


def lift_starts(t: Floats, rng: Generator) -> Floats:
    """About every 7 s. Even the shortest excerpt has one."""
    seconds = np.arange(FIRST_EVENT_S, max(t[-1] - 3, FIRST_EVENT_S + 1), 7)
    return seconds + rng.random(len(seconds))


def spell(t: Floats, start: float, rng: Generator) -> NDArray[np.bool_]:
    """The 0.5 to 2 s after `start`."""
    return (start < t) & (t < start + rng.uniform(0.5, 2))


def restless(t: Floats, rng: Generator) -> Phasors:
    """A contact's change in size and phase. Each part has an RMS value of 1."""
    return wander(t, 0.5, rng) + 1j * wander(t, 0.5, rng)


def _harmonics(scenario: str, fs: float, mains: int) -> dict[int, float]:
    """Each harmonic's share. The converter's anti-alias filter has taken out the higher ones."""
    match scenario:
        case "rectifier":
            return {k: 1 / k for k in range(1, HIGHEST_HARMONIC + 1, 2) if k * mains < fs / 2}
        case "notched":
            return {k: share for k, share in {2: 0.4, 3: 0.2}.items() if k * (mains + 1) < fs / 2}
    return {1: 1}


def wander(t: Floats, below_hz: float, rng: Generator) -> Floats:
    """A sum of slow tones with an RMS value of 1."""
    hz, starts = abs(rng.normal(0, 0.6 * below_hz, WANDER_TONES)), rng.random(WANDER_TONES)
    return np.sin(tau * (np.outer(t, hz) + starts)).sum(axis=1) / np.sqrt(WANDER_TONES / 2)
