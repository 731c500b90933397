"""Of tracker.py's figures, those that docs/cores/tracker.md shows."""

from __future__ import annotations

from collections.abc import Mapping

import manual

from humless.evaluation.findings import shown
from humless.evaluation.scenarios import FIELD_SCENARIOS

Figures = Mapping[str, Mapping[str, tuple[float, float]]]
"""By section and name, a value and its limit."""

FIELD_ROWS = {
    "Standard, median": ("field", "median"),
    "Standard, the worst seed's median": ("field", "worst seed's median"),
    "Standard, worst": ("field", "worst"),
    "Unseen, median": ("unseen", "median"),
    "Unseen, worst": ("unseen", "worst"),
}
# Each shows the largest of the section's figures whose names hold these words.
LIMITS = {
    "Still hum: the worst excerpt of any scenario, µV RMS": ("scenarios", "worst"),
    '`rectifier` with `harmonics="all"`: the worst, µV RMS': ("field", "all harmonics"),
    "`steady` from 125 to 8000 Hz: the worst rate's median, µV RMS": ("rates", "steady"),
    "`harmonics` from 200 Hz up: the same. MIT-BIH's own 60 Hz counts.": ("rates", "harmonics"),
    "From reset until 1.5 mV of hum is down to 5 %, median, s": ("convergence", "5 %"),
    "The same, to 1 %": ("convergence", "1 %"),
    'The same, to 1 %, with `mains="auto"`': ("auto_convergence", "1 %"),
    "The third second after lead-off, clipping or a jump: the worst, µV RMS": ("recovery", "worst"),
    "Change around 20 mV pacemaker spikes, median, µV": ("pacing", "change"),
    "ECG-ID's real hum: highest line over the noise before, median, dB": ("real_hum", "before"),
    "The same, after": ("real_hum", "after, median"),
    "The same, after, in the worst record": ("real_hum", "after, worst"),
    "All of MIT-BIH, `mains=60`: growth of the highest line, µV": ("mit_bih", "growth"),
    "With `mains=50`, so no hum: change of the worst lead, µV RMS": ("mit_bih", "50 Hz: change, w"),
    "With 500 µV added: error in 10 s, median, µV RMS": ("mit_bih", "10 s, median"),
    "The same, at worst": ("mit_bih", "10 s, worst"),
    "Harm without hum: draws of 1000 over the margin": ("harm", "without hum: draws"),
    "Harm with hum: draws of 1000 over the margin": ("harm", "with hum: draws"),
    "The worst of these, in margins": ("harm", "with hum: worst"),
}


def tables(figures: Figures) -> dict[str, str]:
    scenarios = [name for name in FIELD_SCENARIOS if not name.startswith("dry-")]
    field = (
        [title, *(shown(figures[section][f"{name}, {what}, uV RMS"][0], 1) for name in scenarios)]
        for title, (section, what) in FIELD_ROWS.items()
    )

    def row(title: str, section: str, words: str) -> list[str]:
        value, limit = max(pair for name, pair in figures[section].items() if words in name)
        verdict = "**Missed:** " * bool(value > limit) + f"{limit:g}".replace("inf", "")
        return [title, f"{round(value, 2):.3g}", verdict]

    limits = (row(title, *source) for title, source in LIMITS.items())
    return {
        "field": manual.markdown(["", *scenarios], field, "---:"),
        "limits": manual.markdown(["Test", "Measured", "Limit"], limits, "---:"),
    }


def write(figures: Figures) -> None:
    manual.rewrite(manual.DOCS / "cores" / "tracker.md", tables(figures), "tracker")
