"""Every constant that was tuned. `make tune` searches for them, and writes them here.

The numbers are those of the equations in docs/cores/tracker.md. Rates are in 1/s. Those marked *
count samples, not seconds, when the sample rate is below `noise_band_hz`.
"""

from __future__ import annotations

from typing import NamedTuple


class Tuning(NamedTuple):
    # A lead's noise and leaps
    high_pass_rate: float = 210.0  # (4) of the filter's two poles
    noise_band_hz: float = 344.0  # independent samples of noise in a second
    resonator_rate: float = 135.0  # (5) *
    envelope_share: float = 0.68  # (6) the envelope's speed, as a share of the resonator's
    background_rate: float = 4.59  # (6)
    leap_threshold: float = 2.71  # (7) the least tone-to-noise ratio of a leap
    leap_rate: float = 17.6  # (7) *
    innovation_limit: float = 0.363  # (9, 11)

    # A lead's phasors
    phasor_mean_rate: float = 6.09  # (11)
    phasor_mean_weight: float = 0.114  # (11)
    growth_rate: float = 17.0  # (12)
    coupling_rate: float = 0.516  # (12) from the loops' uncertainty to an overtone's
    forgetting_rate: float = 0.0359  # (12) of an alias
    evidence_rate: float = 15.1  # (13) *
    support_knee: float = 0.248  # (13)
    settled_share: float = 0.0445  # (13) below it, a phasor is too slow to have followed noise

    # The mains estimator
    leap_to_uncertainty: float = 0.0265  # (14)
    gain_mean_rate: float = 1.81  # (16)
    phase_mean_rate: float = 2.38  # (16)
    loop_mean_rate_per_gain: float = 0.115  # (16)
    loop_mean_threshold: float = 0.223  # (17)
    gain_narrowing: float = 0.09  # (18) a still loop's bandwidth is 1 / (2 narrowing t)
    phase_narrowing: float = 0.129  # (18)
    gain_damping: float = 1.51  # (19)
    drift_gain: float = 0.317  # (20)
    homing_rate: float = 1.58  # (20) back to the nominal frequency, with no hum
    vote_rate: float = 150.0  # (21) *
    bandwidth_penalty: float = 5.38  # (23)
    searching_margin: float = 15.5  # (23)
    locked_margin: float = 6.08  # (23)
