"""Trials of harm and of recovery: what a filter must survive, beyond the scenarios."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from math import tau
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, filtfilt, iirnotch, sawtooth, sosfilt

from humless import bundled
from humless.models.common.golden import Floats

from . import disturbances, field, leads
from .leads import RAIL_UV
from .measures import rms
from .scenarios import Excerpt, Trial

MARGIN_UV, PEAK_MARGIN_UV = 1.0, 50.0
STRETCH_S = 2
RATES = (125, 128, 130, 180, 200, 240, 250, 256, 360, 500, 1000, 2000, 2048, 4000, 8000)
ARTEFACTS = ("bursts", "muscle", "motion", "pacing", "flutter", "fibrillation")
SECONDS = 12
FAULTS = ("off", "railed", "flat", "wild")
FLAT_GRACE_S = 0.1
"""How long a live filter may take to see that a lead has gone flat."""
_FROM_THE_HEART = ("pacing", "flutter", "fibrillation")


@dataclass(frozen=True, eq=False)
class Hazard:
    """Random settings for `tracker`, and a disturbed ECG in whole steps, with hum or without."""

    settings: dict[str, Any]
    artefact: str
    noisy: Floats
    truth: Floats

    def harm(self, output: Floats) -> float:
        """The harm after the first second, as a share of its margin.

        With hum, it is the most that the RMS error of any 2 s exceeds the hum's. Without, it is
        the RMS or the peak of the change.
        """
        fs = round(self.settings["fs"])
        before, after = (self.noisy - self.truth)[fs:], (output - self.truth)[fs:]
        if not before.any():
            return _change_in_margins(after)
        powers = uniform_filter1d(np.square([before, after]), STRETCH_S * fs)[:, fs:-fs]
        was, now = np.sqrt(powers.clip(0))
        return float((now - was).max()) / MARGIN_UV


@dataclass(frozen=True, eq=False)
class JointHazard:
    """As `Hazard`, for samples by one patient's leads. The settings leave `joint` to the caller."""

    settings: dict[str, Any]
    artefact: str
    noisy: Floats
    truth: Floats
    fault: str | None = None
    """What is wrong with `faulty_lead`, for the samples of `faulty`."""
    faulty_lead: int | None = None
    faulty: range = range(0)

    def harm(self, output: Floats) -> float:
        return max(self.harm_to_sound_leads(output), self.harm_to_flat_stretch(output))

    def harm_to_sound_leads(self, output: Floats) -> float:
        """The worst lead's `Hazard.harm`. A lead without hum has the margins for none."""
        columns = zip(self.noisy.T, self.truth.T, output.T, strict=True)
        return max(
            Hazard(self.settings, self.artefact, noisy, truth).harm(cleaned)
            for lead, (noisy, truth, cleaned) in enumerate(columns)
            if lead != self.faulty_lead
        )

    def harm_to_flat_stretch(self, output: Floats) -> float:
        """The change of a lead while it is railed or flat, in the margins for no hum."""
        if self.fault not in ("railed", "flat"):
            return 0.0
        seen = self.faulty[round(FLAT_GRACE_S * self.settings["fs"]) :]
        return _change_in_margins((output - self.noisy)[seen, self.faulty_lead])


def hazard(seed: int, with_hum: bool) -> Hazard:
    rng = np.random.default_rng([seed, with_hum])
    settings, mains = _settings(rng)
    fs, lsb_uv = settings["fs"], settings["lsb_uv"]
    ecg = _hum_free(fs, float(rng.integers(bundled.SECONDS - SECONDS)))
    t, artefact = np.arange(len(ecg)) / fs, str(rng.choice(ARTEFACTS))
    truth = ecg + _artefact(artefact, t, fs, rng)

    peak_uv, phase = with_hum * _between(3, 1000, rng), tau * (mains + rng.uniform(-1, 1)) * t
    noisy = truth + peak_uv * _wave(phase, rng)
    return Hazard(settings, artefact, _in_steps(noisy, lsb_uv), _in_steps(truth, lsb_uv))


def joint_hazard(seed: int, with_hum: bool) -> JointHazard:
    """2 to 12 leads. Artefact and hum are each in all or in some. Half the draws have a fault."""
    rng = np.random.default_rng([seed, with_hum, 1])
    settings, mains = _settings(rng)
    fs, lsb_uv = settings["fs"], settings["lsb_uv"]
    count = settings["channels"] = int(rng.integers(2, 13))
    ecg = _hum_free(fs, float(rng.integers(bundled.SECONDS - SECONDS)))
    t, artefact = np.arange(len(ecg)) / fs, str(rng.choice(ARTEFACTS))
    truth = leads.stand_in(ecg, fs, count)

    # The heart and a limb electrode reach many leads with one waveform; a chest electrode does not.
    shared = _artefact(artefact, t, fs, rng)
    is_shared = artefact in _FROM_THE_HEART or rng.random() < 0.5
    for lead in _all_or_some(count, rng):
        size = rng.choice([-1, 1]) * rng.uniform(0.3, 1)
        truth[:, lead] += size * shared if is_shared else _artefact(artefact, t, fs, rng)

    # The largest hum is drawn first, so that some draws have only faint hum in every lead.
    noisy, largest_uv = truth.copy(), _between(3, 1000, rng)
    phase = tau * (mains + rng.uniform(-1, 1)) * t
    for lead in _all_or_some(count, rng) if with_hum else ():
        noisy[:, lead] += _between(3, largest_uv, rng) * _wave(phase, rng)

    noisy, truth = _in_steps(noisy, lsb_uv), _in_steps(truth, lsb_uv)
    if rng.random() < 0.5:
        return JointHazard(settings, artefact, noisy, truth)
    fault, lead = str(rng.choice(FAULTS)), int(rng.integers(count))
    start_s = 0 if rng.random() < 0.2 else rng.uniform(2, 8)
    faulty = range(round(start_s * fs), min(round((start_s + _between(1, 20, rng)) * fs), len(t)))
    rails = lsb_uv * (np.array([-1, 1]) * 2 ** (settings["width"] - 1) - [0, 1])
    match fault:
        case "off":  # An open input picks up the mains, even where the sound leads have none.
            hum = _between(1000, 50_000, rng) * (1 + field.restless(t, rng)) * np.exp(1j * phase)
            uv = hum.imag + 2000 * field.wander(t, 5, rng)
        case "wild":  # Noise, and a tone that could pass for the mains.
            tone = np.sin(tau * (mains + rng.uniform(-4, 4)) * t)
            uv = _between(100, 10_000, rng) * rng.normal(size=len(t))
            uv += _between(100, 10_000, rng) * tone
        case "railed":
            uv = np.full_like(t, rng.choice(rails))
        case _:
            uv = np.full_like(t, rng.choice([0, noisy[faulty.start, lead]]))
    noisy[faulty, lead] = _in_steps(uv[faulty], lsb_uv).clip(*rails)
    return JointHazard(settings, artefact, noisy, truth, fault, lead, faulty)


def _settings(rng: Generator) -> tuple[dict[str, Any], int]:
    """A core's settings, and the nominal mains, which they may leave to `auto`."""
    fs = float(rng.choice(RATES) if rng.random() < 0.7 else round(125 * 64 ** rng.random(), 1))
    mains, lsb_uv = int(rng.choice([50, 60])), float(rng.choice([0.048, 0.5, 1, 1, 2.5, 5]))
    narrowest = max(12, int(np.ceil(np.log2(2 * RAIL_UV / lsb_uv))))
    settings = {
        "fs": fs,
        "mains": "auto" if rng.random() < 0.3 else mains,
        "harmonics": [1, 2, 3, 3, 3, 4, 5, 6, 7, "all"][rng.integers(10)],
        "width": int(rng.integers(narrowest, 25)),
        "lsb_uv": lsb_uv,
    }
    return settings, mains


def _wave(phase: Floats, rng: Generator) -> Floats:
    """A fundamental with a peak of 1, and in half the draws two harmonics. Each has any phase."""
    shares = [1, *(rng.uniform(0, 0.3, 2) * rng.integers(2))]
    tones = [s * np.sin(k * phase + rng.uniform(0, tau)) for k, s in enumerate(shares, 1)]
    return np.sum(tones, axis=0)


def _all_or_some(count: int, rng: Generator) -> list[int]:
    chosen = count if rng.random() < 0.5 else rng.integers(1, count)
    return rng.permutation(count)[:chosen].tolist()


def _in_steps(uv: Floats, lsb_uv: float) -> Floats:
    return np.round(uv / lsb_uv) * lsb_uv


def _change_in_margins(change: Floats) -> float:
    return float(max(rms(change) / MARGIN_UV, abs(change).max() / PEAK_MARGIN_UV))


def upsets(ecg: Excerpt) -> dict[str, Trial]:
    """1 mV of hum with harmonics, upset from second 8 to 10, and scored from second 12 to 13."""
    samples = round(13 * ecg.fs)
    t, uv = ecg.t[:samples], ecg.uv[:samples]
    phase, during, after = tau * (ecg.mains + 0.3) * t, (t >= 8) & (t < 10), t >= 10
    hum, jumped, shifted = (
        1000 * np.sin(angle) + 100 * np.sin(2 * angle) + 200 * np.sin(3 * angle)
        for angle in (phase, phase + 2.5 * after, phase + tau * after * (t - 10))
    )
    inputs = {
        "lead off": np.where(during, RAIL_UV, uv + hum),
        "clipping": uv + hum * np.where(during, 100, 1),
        "phase jump": uv + jumped,
        "1 Hz jump": uv + shifted,
        "hum stops": uv + hum * ~after,
    }
    scored = slice(round(12 * ecg.fs), samples)
    return {
        name: Trial(np.round(x).clip(-RAIL_UV, RAIL_UV), uv, scored) for name, x in inputs.items()
    }


@cache
def _hum_free(fs: float, start_s: float) -> Floats:
    """The bundled ECG without the lines of its own 60 Hz hum, which a core is right to remove."""
    uv = bundled.ecg(fs, SECONDS, start_s)
    for hz in (60, 120):
        if hz < fs / 2:
            uv = filtfilt(*iirnotch(hz, hz / 2, fs), uv, method="gust", irlen=round(2 * fs))
    return uv


def _between(low: float, high: float, rng: Generator) -> float:
    """Each octave is as likely as the next."""
    return float(low * (high / low) ** rng.random())


def _artefact(kind: str, t: Floats, fs: float, rng: Generator) -> Floats:
    match kind:
        case "bursts":
            band = [rng.uniform(10, 30), min(rng.uniform(100, 250), 0.45 * fs)]
            muscle = butter(2, band, "bandpass", fs=fs, output="sos")
            noise = sosfilt(muscle, rng.normal(size=len(t)))
            tensed = t / _between(0.5, 5, rng) % 1 > rng.uniform(0.3, 0.8)
            return _between(30, 1500, rng) * noise / noise.std() * tensed
        case "muscle" | "motion":
            return _between(50, 1000, rng) * disturbances.random_stretch(
                kind, len(t), fs, rng, None
            )
        case "pacing":
            since_pulse = t % (60 / rng.choice([60, 70, 75, 100]))
            return _between(1000, 20_000, rng) * (since_pulse < max(0.001, 0.999 / fs))
        case "flutter":
            hz = rng.choice([5, rng.uniform(4, 6)])
            return rng.uniform(100, 400) * sawtooth(tau * hz * t, rng.uniform(0.7, 1))
    turns = rng.uniform(4, 8) * t + np.sin(tau * rng.uniform(0.1, 0.4) * t) / 2
    envelope = rng.uniform(200, 1000) * (1 + np.sin(tau * rng.uniform(0.2, 1) * t) / 3)
    return envelope * sawtooth(tau * turns, 0.35)
