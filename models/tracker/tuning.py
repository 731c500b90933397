"""Every constant that was tuned. `make tune` searches for them, and writes them here.

The numbers are those of the equations in docs/cores/tracker.md. Rates are in 1/s. Those marked *
count samples, not seconds, when the sample rate is below `noise_band_hz`.
"""

from __future__ import annotations

from typing import NamedTuple


class Tuning(NamedTuple):
    # A lead's noise and leaps
    high_pass_rate: float = 212.0  # (4) of the filter's two poles
    noise_band_hz: float = 340.0  # independent samples of noise in a second
    resonator_rate: float = 135.0  # (5) *
    envelope_share: float = 0.703  # (6) the envelope's speed, as a share of the resonator's
    background_rate: float = 4.42  # (6)
    leap_threshold: float = 2.7  # (7) the least tone-to-noise ratio of a leap
    leap_rate: float = 16.3  # (7) *
    innovation_limit: float = 0.365  # (9, 11)

    # A lead's phasors
    phasor_mean_rate: float = 6.08  # (11)
    phasor_mean_weight: float = 0.112  # (11)
    growth_rate: float = 16.8  # (12)
    coupling_rate: float = 0.523  # (12) from the loops' uncertainty to an overtone's
    forgetting_rate: float = 0.036  # (12) of an alias
    evidence_rate: float = 15.5  # (13) *
    support_knee: float = 0.241  # (13)
    settled_share: float = 0.0447  # (13) below it, a phasor is too slow to have followed noise

    # The mains estimator
    leap_to_uncertainty: float = 0.0272  # (14)
    gain_mean_rate: float = 1.8  # (16)
    phase_mean_rate: float = 2.39  # (16)
    loop_mean_rate_per_gain: float = 0.114  # (16)
    loop_mean_threshold: float = 0.228  # (17)
    gain_narrowing: float = 0.0928  # (18) a still loop's bandwidth is 1 / (2 narrowing t)
    phase_narrowing: float = 0.129  # (18)
    gain_damping: float = 1.47  # (19)
    drift_gain: float = 0.319  # (20)
    homing_rate: float = 1.57  # (20) back to the nominal frequency, with no hum
    vote_rate: float = 153.0  # (21) *
    bandwidth_penalty: float = 5.56  # (23)
    searching_margin: float = 16.0  # (23)
    locked_margin: float = 5.58  # (23)
