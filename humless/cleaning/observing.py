"""What the passes over a recording see of its hum, and the summary of that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from humless import mains
from humless.models.common.parameters import Parameters
from humless.recordings import units
from humless.recordings.recording import Block

from .cleaner import Lead

PLOT_S = 60


@dataclass(frozen=True)
class Harmonic:
    order: int
    hz: float
    """Where it shows, which is lower if it is aliased."""
    before: float
    after: float


@dataclass(frozen=True)
class LeadSummary:
    name: str
    unit: str
    fs: float
    width: int | None
    """Bits in the core's samples, or None if the lead was left unchanged."""
    missing: int
    hum_before: float
    hum_after: float
    """Peak size of the hum's fundamental, in microvolts or in counts."""
    harmonics: list[Harmonic]
    """Those above the fundamental that stand out, before or after."""
    derived: bool = False
    """Whether its hum was taken from leads I and II."""


@dataclass(frozen=True)
class Summary:
    core: str
    mains: int | str | None
    """What the core was set to, or None if there was no hum and no core ran."""
    hum_hz: float | None
    seconds: float
    leads: list[LeadSummary]


class Observer:
    """What one pass sees of one lead."""

    def __init__(self, lead: Lead, p: Parameters, plotted: bool) -> None:
        self.lead, self._kept = lead, round(PLOT_S * lead.fs) * plotted
        self.unit_uv = lead.unit_uv(p)
        self.spectrum = mains.Spectrum(lead.fs)
        self.samples = self.missing = 0
        self.start_uv = np.empty(0)

    def add(self, block: Block) -> None:
        uv = block[self.lead.column] * self.unit_uv
        self.spectrum.add(uv)
        self.samples += len(uv)
        self.missing += int(np.isnan(uv).sum())
        if (wanted := self._kept - len(self.start_uv)) > 0:
            self.start_uv = np.concatenate([self.start_uv, uv[:wanted]])


def summarised(
    name: str,
    old: Observer,
    new: Observer,
    nominal: int | None,
    hum: mains.Hum | None,
    p: Parameters | None,
    derived: bool,
) -> LeadSummary:
    """`p` is None if no core ran. `hum` is what was found at the `nominal` mains."""
    lead = old.lead
    size = old.unit_uv if lead.unit == units.COUNTS else 1
    before, after = (
        round(o.spectrum.hum(nominal).peak_uv / size, 2) if nominal else 0.0 for o in (old, new)
    )
    pairs = zip(old.spectrum.lines(hum), new.spectrum.lines(hum), strict=True) if hum else ()
    harmonics = [
        Harmonic(a.order, *(round(x, 2) for x in (a.hz, a.peak_uv / size, b.peak_uv / size)))
        for a, b in pairs
        if a.order > 1 and (a.is_plain or b.is_plain or (a.distinct and a.order <= 3))
    ]
    width = p.width if p else None
    return LeadSummary(
        name, lead.unit, lead.fs, width, old.missing, before, after, harmonics, derived
    )
