"""Ziarani and Konrad's filter: a sinusoid for each harmonic, fitted in amplitude, phase and
frequency. Reconstructed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from . import baseline, phase_locked
from .golden import Floats
from .parameters import Between, aliased, setting
from .phase_locked import LOCK_RANGE, START, Model, Rates

__all__ = ["Model", "Parameters", "reference"]

ECG_BAND_HZ = 25
APART_HZ = 4


@dataclass(frozen=True, kw_only=True)
class Parameters(phase_locked.Parameters):
    harmonics: int = setting(Between(1, 7), "harmonics, with the fundamental", default=3)
    mu1: float = setting(Between(0.5, 40.0), "amplitude step, 1/s", default=4.0)
    mu2: float = setting(Between(1.0, 300.0), "frequency step, 1/(s^2 mV^2)", default=100.0)
    mu3: float = setting(Between(0.02, 0.3), "phase step over frequency step, s", default=0.15)

    @property
    def rates(self) -> Rates:
        return Rates(self.mu1, self.mu2 * self.mu3, self.mu2)

    @property
    def orders(self) -> tuple[int, ...]:
        """Leaves out a harmonic that aliases onto a lower one, or deep into the ECG's own band."""
        seen_at: dict[int, float] = {}
        for order in range(1, self.harmonics + 1):
            hz = aliased(order * self.mains, self.fs)
            if hz > ECG_BAND_HZ and all(abs(hz - other) > APART_HZ for other in seen_at.values()):
                seen_at[order] = hz
        return tuple(seen_at)


def reference(p: Parameters, uv: Floats) -> Floats:
    t, pole, limit = 1 / p.fs, baseline.pole(p.fs), p.limit_mv
    nominal = np.array(p.orders) * p.w * p.fs
    a, phi, w = np.zeros(len(nominal)), np.full(len(nominal), np.pi * START), nominal
    e, y1 = 0.0, uv[0] / 1000
    out = np.empty(len(uv))
    for n, x in enumerate(uv / 1000):
        out[n] = y = x - a @ np.sin(phi)
        y1, e = y, y - y1 + pole * e
        q = a.clip(-limit, limit) * (e * np.cos(phi)).clip(-limit, limit)
        a += 2 * t * p.mu1 * e * np.sin(phi)
        w = (w + 2 * t * p.mu2 * q).clip(nominal * (1 - LOCK_RANGE), nominal * (1 + LOCK_RANGE))
        phi += t * w + 2 * t * p.mu2 * p.mu3 * q
    return out * 1000
