"""What a filter leaves of a recording's own hum.

The ECG without its hum is not known, so the spectrum is the judge: a line of the mains should end
level with the floor beside it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import nan
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import periodogram

from humless.mains import ECG_BAND_HZ, NOMINALS, Bridge, Hum, strongest
from humless.models.common.golden import Floats
from humless.models.common.parameters import aliased

from .measures import rms, spectrum

MEASURES = {
    "lines": "how many of the first three harmonics, over all leads, have 5 uV or more and stand "
    "12 dB above the floor, which is the median of the spectrum from 1 to 5 Hz away",
    "left": "% of the lines that still stand 10 dB above the floor",
    "holes": "% of the lines that end 6 dB below the floor, so that ECG went with them",
    "share": "% of the lines' amplitude that stays, as a mean over the recordings",
    "harm": "uV RMS by which the filter changes the worst lead when it is set to the other mains "
    "frequency, which that lead does not carry",
}

SETTLING_S = 2
SEGMENT_S = 4
MOST_MISSING = 0.02
"""A segment is left out if gaps take more of it than this."""
ORDERS = (1, 2, 3)
LINE_HZ = 0.6
FLOOR_HZ = (1, 5)
LEAST_UV = 5
LINE_DB, LEFT_DB = 12, 10
SURE_DB = 20
"""An artefact can reach `LINE_DB` by chance, and a filter that takes it out does harm."""
HOLE = 1 / 4
"""Of the floor's power."""
HEART_HARMONICS_HZ = 40
"""Below this, a regular heartbeat makes lines of its own."""
_NOISE_BANDWIDTH_HZ = 1.5 / SEGMENT_S
"""Of a Hann window."""
_LEAST_DENSITY = 1e-3
"""Gives a flat lead a floor, in uV^2/Hz."""


class Line(NamedTuple):
    """One harmonic in one lead. `floor` and `peak` are power densities, in uV^2/Hz."""

    lead: int
    order: int
    hz: float
    floor: float
    peak: float

    def stands(self, decibels: float) -> bool:
        return self.peak > self.floor * 10 ** (decibels / 10)

    @property
    def peak_uv(self) -> float:
        """The amplitude of a tone that would stand as far above the floor."""
        return float(np.sqrt(2 * _NOISE_BANDWIDTH_HZ * max(self.peak - self.floor, 0)))


@dataclass(frozen=True, eq=False)
class AsRecorded:
    """Samples by leads in microvolts, with their own hum. NaN marks a gap."""

    uv: Floats
    fs: float
    name: str = ""
    leads: Sequence[str] = ()

    @cached_property
    def bridged(self) -> Floats:
        """What a filter is given, since most libraries cannot take a gap."""
        return np.transpose([Bridge(self.fs).fill(lead) for lead in self.uv.T])

    @property
    def mains(self) -> int:
        """The nominal frequency of the hum. Without any, either will do."""
        return self._hum.nominal if self._hum else NOMINALS[-1]

    @property
    def other_mains(self) -> int:
        return sum(NOMINALS) - self.mains

    @property
    def hz(self) -> Floats:
        """The frequencies of `densities`."""
        return np.fft.rfftfreq(round(SEGMENT_S * self.fs), 1 / self.fs).astype(float)

    def densities(self, uv: Floats) -> Floats:
        """Welch's estimate, as leads by frequencies. It is 0 for a lead with no usable segment."""
        length, first = round(SEGMENT_S * self.fs), round(SETTLING_S * self.fs)
        densities = np.zeros((uv.shape[1], len(self.hz)))
        if len(uv) < first + length:
            return densities
        segments, missing = (
            sliding_window_view(x[first:], length, axis=0)[:: length // 2]
            for x in (uv, np.isnan(self.uv))
        )
        for lead, usable in enumerate((missing.mean(axis=2) <= MOST_MISSING).T):
            if usable.any():
                _, each = periodogram(segments[usable, lead], self.fs, "hann")
                densities[lead] = each.mean(axis=0)
        return densities

    @cached_property
    def lines(self) -> list[Line]:
        return self._lines(self.mains, self._hum.fundamental_hz if self._hum else self.mains)

    def lines_in(self, cleaned: Floats) -> list[Line]:
        """`lines` as they stand in an output for `mains`, over the floor that they had."""
        after = self.densities(cleaned)
        return [line._replace(peak=self._peak(after[line.lead], line.hz)) for line in self.lines]

    def harm(self, cleaned: Floats) -> float:
        """Of an output for `other_mains`. A lead that surely has that hum too does not count."""
        others = self._lines(self.other_mains, self.other_mains)
        humming = [line.lead for line in others if line.stands(SURE_DB)]
        changes = np.delete(cleaned - self.uv, humming, axis=1)[round(SETTLING_S * self.fs) :]
        known = [change[~np.isnan(change)] for change in changes.T]
        return max((rms(change) for change in known if len(change)), default=nan)

    @cached_property
    def before(self) -> Floats:
        """The `densities` as recorded."""
        return self.densities(self.bridged)

    @cached_property
    def _hum(self) -> Hum | None:
        return strongest([spectrum(lead, self.fs) for lead in self.uv.T])

    def _lines(self, mains: int, measured_hz: float) -> list[Line]:
        lines = []
        for order, hz in self._harmonics(mains, measured_hz):
            away = abs(self.hz - hz)
            for lead, density in enumerate(self.before):
                beside = density[(away > FLOOR_HZ[0]) & (away < FLOOR_HZ[1])]
                floor, peak = float(np.median(beside)) + _LEAST_DENSITY, self._peak(density, hz)
                line = Line(lead, order, hz, floor, peak)
                is_large = peak > LEAST_UV**2 / 2 / _NOISE_BANDWIDTH_HZ
                is_alone = hz > HEART_HARMONICS_HZ or peak > 4 * beside.max()
                if line.stands(LINE_DB) and is_large and is_alone:
                    lines.append(line)
        return lines

    def _harmonics(self, mains: int, measured_hz: float) -> Iterator[tuple[int, float]]:
        """Where each harmonic shows, unless it aliases onto a lower one or into the ECG's band."""
        highest, seen = self.before.max(axis=0), list[float]()
        for order in ORDERS:
            # Hum that comes in bursts has no sure frequency, so nominal is preferred.
            hz, elsewhere = (aliased(order * base, self.fs) for base in (mains, measured_hz))
            if self._peak(highest, elsewhere) > 2 * self._peak(highest, hz):
                hz = elsewhere
            if hz > ECG_BAND_HZ and all(abs(hz - lower) > 2 * LINE_HZ for lower in seen):
                seen.append(hz)
                yield order, hz

    def _peak(self, density: Floats, hz: float) -> float:
        return float(density[abs(self.hz - hz) < LINE_HZ].max())


def figures(
    recordings: Sequence[AsRecorded], after: Sequence[Sequence[Line]], harms: Sequence[float]
) -> dict[str, float]:
    """`MEASURES`, from each recording's `lines_in` and `harm`. NaN means that there is none."""
    lines = [line for own in after for line in own]
    shares = [
        _amplitude(own) / _amplitude(recording.lines)
        for recording, own in zip(recordings, after, strict=True)
        if own
    ]
    return {
        "lines": len(lines),
        "left": _percent([line.stands(LEFT_DB) for line in lines]),
        "holes": _percent([line.peak < line.floor * HOLE for line in lines]),
        "share": _percent(shares),
        "harm": max((harm for harm in harms if not np.isnan(harm)), default=nan),
    }


def _amplitude(lines: Sequence[Line]) -> float:
    return float(np.linalg.norm([line.peak_uv for line in lines]))


def _percent(shares: Sequence[float]) -> float:
    return 100 * float(np.mean(shares)) if shares else nan
