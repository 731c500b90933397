"""Every constant that was tuned. `make tune` searches for them, and writes them here.

The numbers are those of the equations in docs/cores/tracker.md. Rates are in 1/s. Those marked *
count samples, not seconds, when the sample rate is below `noise_band_hz`.
"""

from __future__ import annotations

from typing import NamedTuple


class Tuning(NamedTuple):
    # A lead's noise and leaps
    high_pass_rate: float = 225.0  # (4) of the filter's two poles
    noise_band_hz: float = 282.0  # independent samples of noise in a second
    resonator_rate: float = 120.0  # (5) *
    envelope_share: float = 0.902  # (6) the envelope's speed, as a share of the resonator's
    background_rate: float = 19.5  # (6)
    leap_threshold: float = 2.51  # (7) the least tone-to-noise ratio of a leap
    leap_rate: float = 29.1  # (7) *
    innovation_limit: float = 0.442  # (9, 11)

    # A lead's phasors
    phasor_mean_rate: float = 7.67  # (11)
    phasor_mean_weight: float = 0.14  # (11)
    growth_rate: float = 10.7  # (12)
    overtone_growth_rate: float = 10.7  # (12)
    coupling_rate: float = 0.192  # (12) from the loops' uncertainty to an overtone's
    forgetting_rate: float = 0.397  # (12) of an alias
    evidence_rate: float = 11.9  # (13) *
    support_knee: float = 0.141  # (13)

    # The mains estimator
    leap_to_uncertainty: float = 0.04  # (14)
    gain_mean_rate: float = 1.0  # (16)
    phase_mean_rate: float = 2.42  # (16, 21)
    loop_mean_rate_per_gain: float = 0.133  # (16)
    loop_mean_threshold: float = 0.198  # (17)
    gain_narrowing: float = 0.0824  # (18) a still loop's bandwidth is 1 / (2 narrowing t)
    phase_narrowing: float = 0.156  # (18)
    gain_damping: float = 1.0  # (19)
    drift_gain: float = 0.315  # (20)
    homing_rate: float = 0.0252  # (20) back to the nominal frequency, with no hum
    phase_penalty: float = 0.621  # (23)
    bandwidth_penalty: float = 5.13  # (23)
    searching_margin: float = 10.1  # (23)
    locked_margin: float = 4.88  # (23)
