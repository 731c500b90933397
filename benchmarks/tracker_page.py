"""Of tracker.py's figures, those that docs/cores/tracker.md shows."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from math import inf

import manual

from humless.evaluation.findings import shown
from humless.evaluation.leads import CONDITIONS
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
REAL_COLUMNS = {
    "Lines left, %": "left, %",
    "Holes, %": "holes, %",
    "Share left, %": "share, %",
    "Harm, µV RMS": "harm, uV RMS",
}
JOINT_HARM_COLUMNS = {
    "Sound leads, no hum": "sound leads, without hum",
    "Sound leads, hum": "sound leads, with hum",
    "Flat stretch, no hum": "flat stretch, without hum",
    "Flat stretch, hum": "flat stretch, with hum",
}
MODES = ("alone", "joint")


def field_table(figures: Figures) -> str:
    scenarios = [name for name in FIELD_SCENARIOS if not name.startswith("dry-")]
    rows = (
        [title, *(shown(figures[section][f"{name}, {what}, uV RMS"][0], 1) for name in scenarios)]
        for title, (section, what) in FIELD_ROWS.items()
    )
    return manual.markdown(["", *scenarios], rows, "---:")


def limits_table(figures: Figures) -> str:
    def row(title: str, section: str, words: str) -> list[str]:
        value, limit = max(pair for name, pair in figures[section].items() if words in name)
        return [title, f"{round(value, 2):.3g}", _verdict(value, limit)]

    rows = (row(title, *source) for title, source in LIMITS.items())
    return manual.markdown(["Test", "Measured", "Limit"], rows, "---:")


def real_table(figures: Figures) -> str:
    return _by_mode(figures["real"], REAL_COLUMNS, 1)


def leads_table(figures: Figures) -> str:
    return _by_mode(figures["leads"], {name: f"{name}, median" for name in CONDITIONS}, 1)


def joint_harm_table(figures: Figures) -> str:
    columns = {title: f"{words}: draws" for title, words in JOINT_HARM_COLUMNS.items()}
    return _by_mode(figures["joint_harm"], columns, 0)


def _by_mode(
    section: Mapping[str, tuple[float, float]], columns: Mapping[str, str], places: int
) -> str:
    """A row for each mode, and one for its limits. A column gives the start of a figure's name."""
    rows = []
    for mode in MODES:
        pairs = [
            next(pair for name, pair in section.items() if name.startswith(f"{mode}, {words}"))
            for words in columns.values()
        ]
        rows.append([mode.title(), *(shown(value, places) for value, _ in pairs)])
        if any(verdicts := [_verdict(*pair) for pair in pairs]):
            rows.append(["Its limit", *verdicts])
    return manual.markdown(["", *columns], rows, "---:")


def _verdict(value: float, limit: float) -> str:
    if limit == inf:
        return ""
    return f"{limit:g}" if value <= limit else f"**Missed:** {limit:g}"


TABLES = {
    "field": (field_table, {section for section, _ in FIELD_ROWS.values()}),
    "limits": (limits_table, {section for section, _ in LIMITS.values()}),
    "real": (real_table, {"real"}),
    "leads": (leads_table, {"leads"}),
    "joint-harm": (joint_harm_table, {"joint_harm"}),
}
"""By its marker, what makes a table and the sections that it needs."""


def made_from(sections: Collection[str]) -> list[str]:
    """The tables that need no other sections."""
    return [name for name, (_, needed) in TABLES.items() if needed <= set(sections)]


def tables(figures: Figures) -> dict[str, str]:
    return {name: TABLES[name][0](figures) for name in made_from(figures)}


def write(figures: Figures) -> None:
    manual.rewrite(manual.DOCS / "cores" / "tracker.md", tables(figures), "tracker")
