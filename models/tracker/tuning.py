"""Every constant that was tuned. `make tune` searches for them, and writes them here.

Rates are in 1/s. Detectors marked * count samples, not seconds, below `noise_band_hz`.
"""

from __future__ import annotations

from typing import NamedTuple


class Tuning(NamedTuple):
    # The noise
    baseline_rate: float = 275.0  # of the high-pass filter's two poles
    residual_rate: float = 122.0  # * of the residual phasor and the noise envelopes
    noise_band_hz: float = 381.0  # independent samples of noise in a second
    first_noise_uv: float = 11.0
    background_rate: float = 4.89
    background_weight: float = 1.25
    floor_rate: float = 0.0963
    floor_weight: float = 2.31
    residual_weight: float = 0.05
    error_limit: float = 0.275  # in spreads

    # Leaps
    leap_purity: float = 2.72  # the least that counts as a leap
    leap_rate: float = 9.7  # *
    periodic_weight: float = 0.0257  # of noise that repeats with the mains

    # The loops
    amplitude_bias_rate: float = 1.9  # the overtones' too
    phase_bias_rate: float = 0.75
    bias_rate_per_gain: float = 0.238
    bias_threshold: float = 0.183  # in uncertainties
    bias_weight: float = 0.0732  # of an overtone's error; a loop's has at least a quarter of it
    amplitude_narrowing: float = 0.0288  # a still loop's bandwidth is 1 / (2 narrowing t)
    phase_narrowing: float = 0.103
    drift_gain: float = 0.305  # of the phase loop's third integrator
    search_rate: float = 4.78  # widens the phase loop, and lets the other mains end a lock
    slowest_rate: float = 0.03  # of homing with no lock, and of a loop long at rest

    # The phasors
    forgetting_rate: float = 0.65  # of an overtone; half of it for an undetected fundamental
    collision_leak: float = 0.06  # per unit of the amplitude loop's bandwidth

    # Detection
    evidence_rate: float = 45.0  # *
    evidence_drain: float = 0.037
    evidence_reserve: float = 1.6  # what a lock can store, in detection thresholds
    phase_margin: float = 1.6  # the hum must be this many of the phase's uncertainties
    leap_margin: float = 4.16  # and this many of the fundamental's, or half as many in lock
