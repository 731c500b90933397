"""Every measure for every filter, over a set of excerpts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf, nan
from pathlib import Path
from typing import Any

import numpy as np

from humless.catalogue import CoreEntry
from humless.errors import UserError
from humless.models.common.golden import Floats
from humless.models.common.parameters import JOINT
from humless.progress import progress

from . import experiments, leaps
from .filters import (
    LIBRARIES,
    FilterFunction,
    core_filter,
    lead_by_lead,
    unfiltered,
)
from .peers import PEERS, WIDTHS_HZ, Peer
from .scenarios import ALL_SCENARIOS, SCENARIOS, Excerpt, trial

SEED_SPACING = 100
"""Excerpt n of a comparison with seed s has the trials of seed 100 s + n."""


@dataclass
class Entry:
    """One filter and its figures. Only a core has a cost, and only a peer has widths."""

    summary: str
    cost: dict[str, float] = field(default_factory=dict)
    by_excerpt: list[experiments.Figures] = field(default_factory=list)
    width_hz: dict[str, float] = field(default_factory=dict)
    """The width that each scenario's figures are for."""

    def values(self, measure: str) -> list[float]:
        return [figures.get(measure, nan) for figures in self.by_excerpt]

    def median(self, measure: str) -> float:
        known = [value for value in self.values(measure) if not np.isnan(value)]
        return float(np.median(known)) if known else nan

    def worst(self, scenario: str) -> float:
        return max(self.values(scenario))

    def mean_error(self, scenarios: Iterable[str] = SCENARIOS) -> float:
        """The mean of the scenarios' median errors."""
        return float(np.mean([self.median(scenario) for scenario in scenarios]))


def at_best_widths(summary: str, errors: Floats) -> Entry:
    """`errors` are by excerpt, scenario and width. The least median decides each width."""
    best = np.median(errors, axis=0).argmin(axis=1)
    chosen = errors[:, np.arange(len(best)), best]
    return Entry(
        summary,
        by_excerpt=[dict(zip(ALL_SCENARIOS, row, strict=True)) for row in chosen.tolist()],
        width_hz={name: WIDTHS_HZ[n] for name, n in zip(ALL_SCENARIOS, best, strict=True)},
    )


def _own_settings(core: CoreEntry, settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if name in core.settings}


def filters_of_leads(
    cores: Sequence[CoreEntry], settings: Mapping[str, Any]
) -> dict[str, FilterFunction]:
    """The filters of `compare`, for samples by leads. A core that can be joint comes both ways."""
    filters = {}
    for core in cores:
        filters[core.name] = core_filter(
            core.name, **_own_settings(core, {**settings, JOINT: "off"})
        )
        if JOINT in core.settings:
            joint = _own_settings(core, {**settings, JOINT: "on"})
            joint.pop("channels", None)  # So that one core takes all the leads.
            filters[f"{core.name}, joint"] = core_filter(core.name, **joint)
    filters |= {each.name: lead_by_lead(each.run) for each in LIBRARIES if each.installed}
    return filters | {"no filter": unfiltered}


def compare(
    cores: Sequence[CoreEntry],
    settings: Mapping[str, Any],
    excerpts: Sequence[Excerpt],
    data: Path | None,
    area: bool = True,
    seed: int = 0,
) -> dict[str, Entry]:
    """The cores, the installed libraries, no filter at all, and then the peers.

    Each core takes those `settings` that it has. Its cost is that at the first excerpt's rate.
    """
    for name in settings.keys() - {name for core in cores for name in core.settings}:
        raise UserError(f"no chosen core has a setting {name!r}; `humless cores CORE` lists them")
    rates = dict.fromkeys((ecg.fs, ecg.mains) for ecg in excerpts)
    entries, filters, hardware = {}, {}, []
    for core in cores:
        own = _own_settings(core, settings)
        first, *_ = [core.parameters(fs=fs, mains=mains, **own) for fs, mains in rates]
        if first.side_signals:
            raise UserError(
                f"evaluate has no signal for the input {first.side_signals[0]!r} of {core.name}; "
                "leave out the setting that adds it"
            )
        cost = {"cycles": core.cycles(first), "latency": first.latency}
        entries[core.name] = Entry(core.summary, dict(cost))
        filters[core.name] = core_filter(core.name, **own)
        hardware.append((core, first))
    for library in LIBRARIES:
        if library.installed:
            entries[library.name], filters[library.name] = Entry(library.summary), library.run
    entries["no filter"], filters["no filter"] = Entry("The input itself"), unfiltered

    # A core of a given width cannot be widened, so the largest leaps saturate its converter.
    rail_uv = min((p.full_scale_uv for _, p in hardware if "width" in settings), default=inf)
    peer_errors: dict[Peer, list[list[list[float]]]] = {peer: [] for peer in PEERS}
    with progress("Measuring", (len(filters) + len(PEERS)) * len(excerpts)) as advance:
        for own_seed, ecg in enumerate(excerpts, SEED_SPACING * seed):
            trials = {name: trial(name, ecg, own_seed, data) for name in ALL_SCENARIOS}
            trials |= {name: trials[name].clipped(0.9 * rail_uv) for name in leaps.MEANINGS}
            for name, run in filters.items():
                entries[name].by_excerpt.append(experiments.everything(run, ecg, trials))
                advance(1)
            for peer, errors in peer_errors.items():
                errors.append([peer.errors(case, ecg) for case in trials.values()])
                advance(1)
    for peer, errors in peer_errors.items():
        entries[peer.name] = at_best_widths(peer.summary, np.array(errors))
    if area:
        from humless.flows.area import core_area

        with progress("Synthesising (--no-area skips this)", len(cores)) as advance:
            for core, parameters in hardware:
                cells = core_area(core, parameters, ["cells"])["cells"]
                entries[core.name].cost["gates"] = cells["gates"]
                advance(1)
    return entries
