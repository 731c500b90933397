"""Every constant that was tuned. `make tune` searches for them, and writes them here.

Rates are in 1/s. Detectors marked * count samples, not seconds, below `noise_band_hz`.
"""

from __future__ import annotations

from typing import NamedTuple


class Tuning(NamedTuple):
    # The noise
    baseline_rate: float = 305.0  # of the high-pass filter's two poles
    residual_rate: float = 118.0  # * of the residual phasor and the noise envelopes
    noise_band_hz: float = 335.0  # independent samples of noise in a second
    first_noise_uv: float = 13.0
    background_rate: float = 6.95
    background_weight: float = 0.883
    floor_rate: float = 0.274
    floor_weight: float = 1.12
    residual_weight: float = 0.1
    error_limit: float = 0.295  # in spreads

    # Leaps
    leap_purity: float = 2.83  # the least that counts as a leap
    leap_rate: float = 8.57  # *
    periodic_weight: float = 0.0657  # of noise that repeats with the mains

    # The loops
    amplitude_bias_rate: float = 2.8  # the overtones' too
    phase_bias_rate: float = 0.9
    bias_rate_per_gain: float = 0.216
    bias_threshold: float = 0.138  # in uncertainties
    amplitude_narrowing: float = 0.0753  # a still loop's bandwidth is 1 / (2 narrowing t)
    phase_narrowing: float = 0.125
    drift_gain: float = 0.319  # of the phase loop's third integrator
    search_rate: float = 7.76  # widens the phase loop, and lets the other mains end a lock
    slowest_rate: float = 0.0612  # of homing with no lock, and of a loop long at rest

    # The phasors
    forgetting_rate: float = 0.532
    overtone_bias_gain: float = 0.092
    collision_leak: float = 0.195  # per unit of the amplitude loop's bandwidth

    # Detection
    evidence_rate: float = 36.0  # *
    evidence_drain: float = 0.0304
    evidence_reserve: float = 1.1  # what a lock can store, in detection thresholds
    phase_margin: float = 1.66  # the hum must be this many of the phase's uncertainties
    leap_margin: float = 3.79  # and this many of the fundamental's
