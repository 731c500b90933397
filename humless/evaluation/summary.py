"""A comparison as tables, advice and stored figures."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from math import inf
from pathlib import Path
from typing import Any

from humless.mains import find

from . import field, leaps
from .comparison import Entry
from .disturbances import stand_ins
from .filters import LIBRARIES
from .findings import Cell, Table, storable
from .measures import spectrum
from .peers import FLATTERY
from .scenarios import ALL_SCENARIOS, SCENARIOS, Excerpt

Entries = Mapping[str, Entry]

COSTS = {
    "cycles": "clock cycles for each sample",
    "latency": "samples by which the output lags",
    "gates": "standard-cell area, in two-input NAND gates",
}
CHANG = {
    "to_10": "seconds until 10 % of 1500 uV of nominal hum is left, and stays so for 0.5 s: the "
    "difference between the outputs with and without hum, in a window of 0.1 s",
    "to_5": "the same, to 5 %",
    "to_1": "the same, to 1 %",
    "tracking": "error as % of hum that rises 0.04 Hz a second from 1 Hz below nominal",
    "harmonic": "the same, with a third harmonic of a third of the size",
    "rmsd": "uV RMS between the restored and the pure ECG",
    "rmse": "uV RMS between the outputs with and without hum",
    "rmsv": "uV RMS by which an ECG without hum is changed",
}
CHANG_SPECTRA = {
    **{f"fft{x}": f"rms{x} between amplitude spectra, uV RMS" for x in "dev"},
    **{f"fft{x}_phase": f"rms{x} between phase spectra, degrees RMS" for x in "dev"},
}
HAMILTON = {
    "mse": "mean squared distortion of the average beat's fifth copy, at one a second, uV^2",
    "st_ringing": "its RMS distortion from 60 to 160 ms after the R peak, uV",
    "entropy": "bits a sample in the recording, cleaned at its own mains, after average-beat "
    "subtraction; it also falls when a filter smooths the ECG itself",
    "own_hum": "peak uV left of the hum that the recording itself carries",
}
MIHOV = {
    "err_all": "mean absolute error with 200 uV of nominal hum, uV",
    "err_m0": "the same, where subtraction's criterion finds the pure ECG linear, with M = 80 uV",
    "err_m1": "the same, in the other segments",
    "err_max": "the largest error, uV",
    "err_ms": "the RMS error, uV",
    "snr_improvement": "dB, in the steady scenario",
}
RINGING = {
    "pulse_peak": "largest error around a triangular pulse, 1.5 mV high and 20 ms wide, uV",
    "pulse_st": "the same, from 60 to 160 ms after its peak, where the ST segment would be",
}
MEASURES = RINGING | CHANG | CHANG_SPECTRA | HAMILTON | MIHOV
GROUPS = {
    "still": ("still hum", SCENARIOS),
    "moving": ("moving hum", field.MOVING),
    "impure": ("harmonics and artefacts", field.IMPURE),
    "leaps": ("hum that changes within a beat", leaps.MEANINGS),
}
# The leaps of `loose` are so large that it would drown the others in a mean.
MOVING = [name for name in field.MOVING if name != "loose"]
ERRORS = {
    "Steady hum": ["steady"],
    "Still hum, mean": list(SCENARIOS),
    "Moving hum, mean": MOVING,
    "Leaping hum": ["loose"],
}
"""The headline errors, and the scenarios of which each is the mean."""


def overview(entries: Entries) -> Table:
    columns = {"mean": list(SCENARIOS), "clean": ["clean"], "steady": ["steady"]}
    columns |= {"moving": MOVING, "loose": ["loose"]}
    rows = [
        [name, *map(entry.mean_error, columns.values()), *map(entry.cost.get, COSTS)]
        for name, entry in ranked(entries).items()
    ]
    note = (
        f"mean is that of the still scenarios, and moving that of {', '.join(MOVING)}. "
        "Live and offline notches are flattered by their best width for each scenario."
    )
    return Table("Error in uV RMS, and cost", ["filter", *columns, *COSTS], rows, note)


def ranked(entries: Entries) -> Entries:
    return dict(sorted(entries.items(), key=lambda item: item[1].mean_error()))


def scenario_tables(entries: Entries) -> dict[str, Table]:
    found = {}
    for key, (kind, scenarios) in GROUPS.items():
        widths = "; ".join(
            f"{name} {', '.join(f'{entry.width_hz[scenario]:g}' for scenario in scenarios)}"
            for name, entry in entries.items()
            if entry.width_hz
        )
        note = f"Best width for each column, Hz: {widths}."
        title = f"error with {kind}, uV RMS"
        found[key] = _table(f"Median {title}", entries, scenarios, Entry.median, 1, note)
        found[f"{key}-worst"] = _table(f"Worst {title}", entries, scenarios, Entry.worst, 1)
    return found


def measure_tables(entries: Entries) -> dict[str, Table]:
    """Ringing, and the papers' measures. A peer has none, as it is not one filter."""

    def medians(title: str, measures: Collection[str], decimals: int) -> Table:
        return _table(f"{title}, medians", _filters(entries), measures, Entry.median, decimals)

    return {
        "ringing": medians("Ringing, the worse of no hum and 500 uV", RINGING, 1),
        "chang": medians("Chang's measures", CHANG, 2),
        "chang-spectra": medians("Chang's spectral measures", CHANG_SPECTRA, 2),
        "hamilton": medians("Hamilton's measures", HAMILTON, 2),
        "mihov": medians("Mihov's errors and SNR improvement", MIHOV, 1),
    }


def tables(entries: Entries) -> list[Table]:
    return [overview(entries), *(scenario_tables(entries) | measure_tables(entries)).values()]


def _table(
    title: str,
    entries: Entries,
    columns: Collection[str],
    figure: Callable[[Entry, str], float],
    decimals: int,
    note: str = "",
) -> Table:
    rows: list[list[Cell]] = [
        [name, *(figure(entry, c) for c in columns)] for name, entry in entries.items()
    ]
    return Table(title, ["filter", *columns], rows, note, decimals)


def _filters(entries: Entries) -> Entries:
    return {name: entry for name, entry in entries.items() if not entry.width_hz}


def advice(entries: Entries) -> list[str]:
    """For each kind of error, the cores worth their area: each beats every smaller one."""
    cores = {name: entry for name, entry in entries.items() if entry.cost}
    lines = []
    for title, scenarios in ERRORS.items():
        errors = {name: core.mean_error(scenarios) for name, core in cores.items()}
        best = min(errors, key=errors.__getitem__)
        line = f"{title}: of the cores, {best} leaves least, {errors[best]:.1f} uV."
        worth, least = [], inf
        for name, core in sorted(cores.items(), key=lambda item: item[1].cost.get("gates", inf)):
            if "gates" in core.cost and errors[name] < least:
                least = errors[name]
                worth.append(f"{name} ({core.cost['gates']} gates, {least:.1f} uV)")
        if len(worth) > 1:
            line += f" Best for their area: {', '.join(worth)}."
        lines.append(line)
    return lines


def notes(excerpts: Sequence[Excerpt], data: Path | None) -> Iterator[str]:
    """What a reader must know to trust the figures."""
    first = excerpts[0]
    yield (
        f"Known hum was added to {len(excerpts)} excerpt{'s' * (len(excerpts) > 1)}. Costs are for "
        f"{first.fs:g} Hz samples and {first.mains} Hz hum. Offline filters see the future."
    )
    yield FLATTERY
    if humming := sum(ecg.recorded is not None for ecg in excerpts):
        yield (
            f"Strong hum of their own was first taken out of {humming} of them, by an offline "
            "notch. own_hum and entropy use them as they were recorded."
        )
    own = (find([spectrum(ecg.as_recorded, ecg.fs)]) for ecg in excerpts)
    if any(hum and hum.nominal == ecg.mains for hum, ecg in zip(own, excerpts, strict=True)):
        yield (
            "The ECG already carries hum at the frequency that was added, so the true signal is "
            "not known there and small errors are unreliable. The other --mains avoids that."
        )
    if synthetic := stand_ins(data):
        yield (
            f"Seeded synthetic stand-ins replace the recordings for {', '.join(synthetic)}; "
            "--data names a folder that has them."
        )
    if absent := [library.package for library in LIBRARIES if not library.installed]:
        yield f"Not installed, so not compared: {', '.join(absent)}. The compare extra adds them."


def stored(entries: Entries, excerpts: Sequence[Excerpt], data: Path | None) -> dict[str, Any]:
    def errors(entry: Entry, measures: Collection[str]) -> dict[str, Any]:
        return {
            "mean_error": entry.mean_error(),
            "median": {name: storable(entry.median(name)) for name in measures},
            "worst": {name: entry.worst(name) for name in ALL_SCENARIOS},
            "by_excerpt": {name: list(map(storable, entry.values(name))) for name in measures},
        }

    return {
        "version": 1,
        "excerpts": [ecg.stored() for ecg in excerpts],
        "stand_ins": stand_ins(data),
        "meanings": ALL_SCENARIOS | MEASURES | COSTS,
        "filters": {
            name: {
                "summary": entry.summary,
                **{cost: entry.cost.get(cost) for cost in COSTS},
                **errors(entry, ALL_SCENARIOS | MEASURES),
            }
            for name, entry in _filters(entries).items()
        },
        "peers": {
            name: {"summary": e.summary, "width_hz": e.width_hz, **errors(e, ALL_SCENARIOS)}
            for name, e in entries.items()
            if e.width_hz
        },
    }
