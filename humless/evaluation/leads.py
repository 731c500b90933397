"""The lead conditions: known hum in the eight leads that a 12-lead front end measures.

The mains puts one voltage on the body, and each of nine electrodes passes on its own part of it. A
lead is a difference of electrodes. So all leads have the same mains frequency, a change of the
body's voltage shows in all of them, and a change at one electrode only where that one is used.

Sizes and times are drawn at random. The order of the draws fixes what each seed means.
"""

from __future__ import annotations

from math import tau

import numpy as np
from numpy.random import Generator

from humless.models.common.golden import Floats

from . import field
from .field import Phasors
from .scenarios import Excerpt, Trial

NAMES = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
CONDITIONS = {
    "steady": "30 to 800 uV at each electrode, with 5 % of second and 20 % of third harmonic where "
    "the rate allows, within 0.3 Hz of nominal; the others differ from this as stated",
    "faint": "a fiftieth of that, but 200 uV at one chest electrode",
    "generator": field.MOVING["generator"],
    "walking": f"on the body, {field.MOVING['walking']}; each contact wanders by 2 % RMS",
    "movement": f"at each electrode by itself, {field.MOVING['movement']}",
    "touch": f"on the body, {field.MOVING['touch']}",
    "dropped": "the phase jumps as if a sample of every lead were lost, on average every 5 s",
    "loose": "about every 7 s, one electrode has 1500 to 4500 uV for 0.5 to 2 s",
    "tensing": "on top of bursts of 150 to 400 uV RMS of muscle noise in each arm",
    "off": "a chest electrode comes off and gets 8 mV of unsteady hum; its lead is not scored",
    "one-lead": "hum at one chest electrode alone; only the other leads are scored, so it is harm",
    "dry": "the bursts of tensing, and no hum, so it is harm",
}

ELECTRODES = 9
ARMS, FIRST_CHEST = 2, 3
WIRING = np.block(
    [
        [np.array([[-1, -1], [1, 0], [0, 1]]), np.full((3, 6), -1 / 3)],
        [np.zeros((6, 2)), np.eye(6)],
    ]
)
"""Electrodes (RA, LA, LL, V1 to V6) by leads. A chest lead is against the mean of the limbs."""
HARMONICS = {1: 1, 2: 0.05, 3: 0.2}
OFF_NOMINAL_HZ = 0.3
PHASE_SPREAD = 0.7
"""Between the electrodes, in radians RMS."""
RAIL_UV = 32767

_GAINS = (0.6, 1, -0.7, -1.2, 0.9, 1.3, 1.1, 0.8, 0.4, -0.8, 0.3, 0.7)
_DELAY_S = 0.004


def stand_in(uv: Floats, fs: float, count: int = len(NAMES)) -> Floats:
    """Up to twelve leads made from one, each of another size and a few milliseconds later.

    They share their beats, as one patient's leads do. Stretches from different times would flatter
    a joint filter, since some lead would always be between two QRS complexes.
    """
    delays = np.round(_DELAY_S * fs * np.arange(count)).astype(int)
    delayed = uv.take(np.arange(len(uv))[:, None] - delays, mode="clip")
    return np.round((delayed - np.median(uv)) * _GAINS[:count])


def trial(condition: str, ecg: Excerpt, seed: int = 0) -> Trial:
    """One condition on an excerpt that holds samples by the leads of `NAMES`."""
    rng = np.random.default_rng([seed, list(CONDITIONS).index(condition)])
    t, truth, scored = ecg.t, ecg.uv.copy(), np.ones(len(NAMES), bool)
    chest = int(rng.integers(FIRST_CHEST, ELECTRODES))
    chest_lead = chest - 1
    pickup = _pickup(condition, ecg, chest, rng)
    match condition:
        case "tensing" | "dry":
            arms = [field.artefact("tensing", t, ecg.fs, rng) for _ in range(ARMS)]
            truth += np.round(np.transpose(arms) @ WIRING[:ARMS])
        case "one-lead":
            scored[chest_lead] = False
        case "off":
            off = t > rng.uniform(3, min(12, ecg.seconds - 2))
            pickup[off, chest] = 8000 * (1 + field.restless(t, rng))[off]
            truth[off, chest_lead] = np.round(2000 * field.wander(t, 5, rng))[off]
            scored[chest_lead] = False

    hum = _wave(condition, ecg, pickup, rng) @ WIRING
    # Only a lead that is off comes near a rail. An excerpt with a large offset has wider ones.
    rail = max(RAIL_UV, 2 * abs(ecg.uv).max())
    return Trial(np.round(truth + hum).clip(-rail, rail), truth, ecg.settled(), scored)


def _pickup(condition: str, ecg: Excerpt, chest: int, rng: Generator) -> Phasors:
    """The fundamental's peak in microvolts, and its change of phase, as samples by electrodes."""
    t = ecg.t
    sizes = np.exp(rng.uniform(np.log(30), np.log(800), ELECTRODES))
    pickup = np.tile(sizes.astype(complex), (len(t), 1))
    match condition:
        case "faint":
            pickup /= 50
            pickup[:, chest] = 200
        case "walking":
            pickup *= field.coupling("walking", t, ecg.fs, rng)[:, None]
            pickup *= np.transpose([1 + 0.02 * field.restless(t, rng) for _ in sizes])
        case "movement":
            pickup *= np.transpose([field.coupling("movement", t, ecg.fs, rng) for _ in sizes])
        case "touch":
            pickup *= field.coupling("touch", t, ecg.fs, rng)[:, None]
        case "loose":
            for in_the_air in field.lifts(t, rng):
                leap = rng.uniform(1500, 4500) * np.exp(1j * rng.normal())
                pickup[in_the_air, rng.integers(ELECTRODES)] = leap
        case "one-lead":
            pickup[:, np.arange(ELECTRODES) != chest] = 0
        case "dry":
            pickup[:] = 0
    return pickup


def _wave(condition: str, ecg: Excerpt, pickup: Phasors, rng: Generator) -> Floats:
    """Each electrode's hum. The converter's anti-alias filter has taken out high harmonics."""
    turns = field.turns(condition, ecg.t, ecg.fs, ecg.mains, rng, OFF_NOMINAL_HZ)
    wave = np.zeros_like(pickup)
    for k, share in HARMONICS.items():
        if k == 1 or k * (ecg.mains + 1) < ecg.fs / 2:
            phases = rng.uniform(0, tau) + rng.normal(0, PHASE_SPREAD, ELECTRODES)
            wave += share * np.outer(np.exp(1j * k * tau * turns), np.exp(1j * phases))
    return np.imag(pickup * wave)
