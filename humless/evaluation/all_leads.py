"""The comparisons in which a filter is given all leads at once: lead conditions, and real hum."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import nan
from typing import Any

import numpy as np

from humless.errors import UserError
from humless.models.common.golden import Floats
from humless.models.common.parameters import ParameterError
from humless.progress import progress

from . import leads, real_hum
from .comparison import SEED_SPACING
from .filters import FilterFunction
from .findings import Cell, Panel, Plot, Table, storable
from .real_hum import AsRecorded, Line
from .scenarios import Excerpt

PLOTTED_LEADS, PLOTTED_FILTERS = 3, 2
PLOTTED_HZ = 200


@dataclass
class AllLeads:
    """Each filter's results. Where it refused an input, they are NaN."""

    excerpts: Sequence[Excerpt]
    recordings: Sequence[AsRecorded]
    errors: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    """By filter, condition and excerpt."""
    lines: dict[str, list[list[Line]]] = field(default_factory=dict)
    """By filter and recording, the lines as they stand in the output."""
    harms: dict[str, list[float]] = field(default_factory=dict)
    densities: dict[str, Floats] = field(default_factory=dict)
    """The first filters' spectra of `plotted`."""
    refusals: dict[str, str] = field(default_factory=dict)

    @property
    def plotted(self) -> AsRecorded | None:
        """The recording with the largest line."""
        humming = [recording for recording in self.recordings if recording.lines]
        return max(humming, key=lambda r: max(line.peak for line in r.lines), default=None)

    def medians(self, name: str) -> dict[str, float]:
        return {condition: float(np.median(e)) for condition, e in self.errors[name].items()}

    def real_figures(self, name: str) -> dict[str, float]:
        figures = real_hum.figures(self.recordings, self.lines[name], self.harms[name])
        if any(np.isnan(line.peak) for own in self.lines[name] for line in own):
            figures |= dict.fromkeys(["left", "holes", "share"], nan)
        return figures


def compare(
    filters: Mapping[str, FilterFunction],
    excerpts: Sequence[Excerpt],
    recordings: Sequence[AsRecorded],
    seed: int = 0,
) -> AllLeads:
    """The lead conditions on `excerpts` of eight leads, and the real hum of `recordings`."""
    found = AllLeads(excerpts, recordings)

    def output(name: str, uv: Floats, fs: float, mains: int) -> Floats:
        # Settings that suit one lead with added hum may not suit these sizes, or the other mains.
        try:
            return filters[name](uv, fs, mains)
        except (UserError, ParameterError) as error:
            found.refusals.setdefault(name, str(error))
            return np.full(uv.shape, nan)

    steps = len(excerpts) * len(leads.CONDITIONS) + len(recordings)
    with progress("Measuring all leads at once", steps * len(filters)) as advance:
        for own_seed, ecg in enumerate(excerpts, SEED_SPACING * seed):
            for condition in leads.CONDITIONS:
                case = leads.trial(condition, ecg, own_seed)
                for name in filters:
                    error = case.error(output(name, case.noisy, ecg.fs, ecg.mains))
                    found.errors.setdefault(name, {}).setdefault(condition, []).append(error)
                    advance(1)
        plotted = found.plotted
        for recording in recordings:
            for name in filters:
                cleaned, mistuned = (
                    output(name, recording.bridged, recording.fs, mains)
                    for mains in (recording.mains, recording.other_mains)
                )
                found.lines.setdefault(name, []).append(recording.lines_in(cleaned))
                found.harms.setdefault(name, []).append(recording.harm(mistuned))
                if recording is plotted and len(found.densities) < PLOTTED_FILTERS:
                    found.densities[name] = recording.densities(cleaned)
                advance(1)
    return found


def tables(found: AllLeads) -> list[Table]:
    rows: list[list[Cell]] = [[name, *found.medians(name).values()] for name in found.errors]
    names = "; ".join(ecg.name for ecg in found.excerpts)
    note = (
        "Each column draws its own sizes of hum. In one-lead and dry, any error is harm. "
        f"The ECG is {names}."
    )
    title = "Median error in eight leads, uV RMS"
    conditions = Table(title, ["filter", *leads.CONDITIONS], rows, note)
    return [_real_table(found), conditions] if found.recordings else [conditions]


def _real_table(found: AllLeads) -> Table:
    columns = {"left": "lines left, %", "holes": "holes, %", "share": "share left, %"}
    columns |= {"harm": "harm, uV RMS"}
    rows: list[list[Cell]] = [
        [name, *map(found.real_figures(name).get, columns)] for name in found.lines
    ]
    sizes = [line.peak_uv for recording in found.recordings for line in recording.lines]
    if sizes:
        mains = " and ".join(sorted({str(r.mains) for r in found.recordings if r.lines}))
        note = (
            f"The leads have {len(sizes)} line{'s' * (len(sizes) > 1)} of {mains} Hz hum, the "
            f"largest of {max(sizes):.0f} uV. A line is left if it still stands out of the "
            "spectrum, and a hole if ECG went with it."
        )
    else:
        note = f"No line of hum was found that has {real_hum.LEAST_UV} uV or more."
    note += " Harm is the change of the worst lead, with the filter set to the other mains."
    title = "Your own hum, with none added"
    return Table(title, ["filter", *columns.values()], rows, note, [0, 0, 0, 1])


def notes(found: AllLeads) -> Iterator[str]:
    for name, reason in found.refusals.items():
        yield f"{name} lacks some figures for all leads at once: {reason}."


def spectra(found: AllLeads) -> Plot | None:
    """The leads with the largest lines, before and after the first filters."""
    if not (recording := found.plotted):
        return None
    by_size = sorted(recording.lines, key=lambda line: -line.peak)
    shown = recording.hz <= PLOTTED_HZ
    curves = {"as recorded": recording.before, **found.densities}
    panels = [
        Panel(
            f"{recording.name}, {recording.leads[lead]}",
            recording.hz[shown],
            {name: np.sqrt(density[lead, shown]) for name, density in curves.items()},
        )
        for lead in list(dict.fromkeys(line.lead for line in by_size))[:PLOTTED_LEADS]
    ]
    return Plot("Your own hum", "Hz", "µV/√Hz", panels, columns=1, logarithmic=True)


def stored(found: AllLeads) -> dict[str, Any]:
    """Two further keys of `summary.stored`. `real_hum` is None without recordings."""

    def cells(figures: Mapping[str, float]) -> dict[str, Cell]:
        return {name: storable(value) for name, value in figures.items()}

    conditions = {
        "excerpts": [ecg.stored() for ecg in found.excerpts],
        "meanings": leads.CONDITIONS,
        "filters": {
            name: {
                "median": cells(found.medians(name)),
                "by_excerpt": {c: list(map(storable, each)) for c, each in errors.items()},
            }
            for name, errors in found.errors.items()
        },
    }
    real = {
        "recordings": [
            {
                "name": recording.name,
                "fs": recording.fs,
                "mains": recording.mains if recording.lines else None,
                "seconds": len(recording.uv) / recording.fs,
                "lines": [
                    {
                        "lead": recording.leads[line.lead],
                        "harmonic": line.order,
                        "uv": line.peak_uv,
                        "uv_after": {
                            name: storable(after[r][n].peak_uv)
                            for name, after in found.lines.items()
                        },
                    }
                    for n, line in enumerate(recording.lines)
                ],
            }
            for r, recording in enumerate(found.recordings)
        ],
        "meanings": real_hum.MEASURES,
        "filters": {name: cells(found.real_figures(name)) for name in found.lines},
    }
    return {"leads": conditions, "real_hum": real if found.recordings else None}
