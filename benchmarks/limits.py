"""The limits on the cores' size, speed and accuracy. Benchmarks and tests both read them here."""

from __future__ import annotations

# `make size`: one channel of 16 bits, at the rates of docs/size.md.

MOST_LUTS = {"ahlstrom": 100, "notch": 285, "subtraction": 300, "lattice": 450, "tracker": 500}
"""On an iCE40, with the serial multiplier."""
MOST_GROWTH_FOR_EIGHT_CHANNELS = 1.25
"""In LUTs, over one channel."""
MOST_CHIP_GATES = {"notch": 1800, "lattice": 2800, "subtraction": 6000, "tracker": 15780}
"""Of the chip form, in sky130."""
MOST_OF_EIGHT_JOINT = {"joint.gates": 36_000, "joint.cycles": 15_000}
"""Eight joint leads in the chip form. The cycles are those of a frame."""
MOST_TILES = {"ahlstrom": 1}
"""Of Tiny Tapeout."""
ON_ICESTICK = ("tracker",)
"""These must fit the smallest board, with their UART."""
LEAST_MHZ = {"ice40": 24, "ecp5": 75}
"""After routing, with either multiplier."""

# `make bench`

LEAST_SIMULATION_SPEED = 50
"""Of the block driver, in times that of a plain cocotb bench."""
MOST_BIQUADS = {"ahlstrom": 5, "lattice": 5, "subtraction": 5, "tracker": 60}
"""A golden model's time, in times that of one SciPy biquad."""
MOST_JOINT_BIQUADS = 30
"""The same, for each of eight joint leads."""

# `make mutate`

LEAST_CAUGHT = 0.95
"""Of the injected faults that are not proved harmless."""

# `make tracker`. Errors are in uV RMS.

MEDIAN_ERROR = {
    "clean": 0.1, "steady": 0.8, "offset": 0.8, "drift": 1.0, "grid": 1.5, "harmonics": 1.0,
    "weak": 0.8, "strong": 0.8, "breathing": 2.6, "step": 1.3, "muscle": 1.8,
    "movement": 7, "walking": 13, "touch": 17, "loose": 220, "dropped": 25, "generator": 7,
    "rectifier": 1.5, "notched": 1.5, "tensing": 3, "motion": 2,
    "dry-tensing": 0.1, "dry-motion": 0.1, "dry-muscle": 0.1,
}  # fmt: skip
"""By scenario, over the standard excerpts."""
WORST_STILL_ERROR = 12
"""Of any excerpt, in any scenario whose hum holds still."""
WORST_RECTIFIER_ERROR = 6
"""With `harmonics="all"`."""
MEDIAN_ERROR_AT_ANY_RATE = {"steady": 4, "harmonics": 5}
RECOVERY_ERROR = {
    "lead off": 2.3, "clipping": 3.4, "phase jump": 2.1, "1 Hz jump": 2.6, "hum stops": 0.1,
}  # fmt: skip
"""The median, in the third second after each upset."""
CONVERGENCE_S = {5: 0.09, 1: 0.47}
"""From reset until 1.5 mV of hum is down to so many per cent."""
AUTO_DELAY_S = 0.01
"""What `mains="auto"` may add to that."""
HARM = 1
"""In the margins of `humless.evaluation.stress`, in every draw."""
PACING_CHANGE_UV = 10
"""The median of the largest change around a pacemaker's spikes."""
REAL_LINE_DB = 10
"""The median height over the noise of what stays of ECG-ID's hum."""

# The same command, on eight leads at once.

REAL_HUM = {
    "alone": {"left": 35, "holes": 3, "share": 30, "harm": 2},
    "joint": {"left": 22, "holes": 3, "share": 22, "harm": 2},
}
"""The measures of `humless.evaluation.real_hum`, over the records of `records.CINC_2011`."""
JOINT_MEDIAN_ERROR = {
    "steady": 0.6, "faint": 0.6, "generator": 2.1, "walking": 5.5, "movement": 8, "touch": 10.5,
    "dropped": 24, "loose": 90, "tensing": 4, "off": 0.6, "one-lead": 0.5, "dry": 0.1,
}  # fmt: skip
"""By lead condition, over eight PTB records."""

# The same command, on all of MIT-BIH.

CHANGE_AT_60_HZ = 30
"""Of the worst lead. The records carry up to that much hum."""
LINE_GROWTH_UV = 0.1
CHANGE_AT_50_HZ = {"median": 0.1, "worst": 2.0}
"""The records carry no such hum."""
ERROR_WITH_ADDED_HUM = 1.0
"""The median over stretches of 10 s."""
