"""What is doubtful about a cleaning, and which setting would do better.

A line stays if, from the third second on, it stands out, is over 4 uV, and has over a quarter of
its size left. A setting is named only after a trial on the start of the worst lead, in which the
line stayed with the user's settings and went with that one.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from humless import catalogue
from humless.catalogue import CoreEntry
from humless.errors import UserError
from humless.mains import NOMINALS, TOLERANCE, Floats, Hum, Spectrum
from humless.models.common.parameters import JOINT, ParameterError, Parameters
from humless.recordings import units

from .cleaner import Cleaner, Lead

FEW_STEPS = 32
TRIAL_S, TRIAL_SAMPLES = 30, 1 << 16
"""A trial lasts for the longer of these."""
STRONG_UV = 30
"""Tape recorders make lines of their own, which reach 20 uV in the MIT-BIH records."""
_LOWEST_LINE_HZ = 12
"""Below this lie the heartbeat's own harmonics, and an EEG's alpha rhythm."""
_STAYING_SHARE = 0.25
_MOST_NAMED_HARMONICS = 7
_FLAGS = {"mains": "--mains {}", JOINT: "--joint"}

Starts = Sequence[tuple[Lead, Floats]]
"""The first samples of a lead, and then those of the other leads of its rate."""


def unit_doubt(lead: Lead, p: Parameters, flag: str) -> str | None:
    """A warning if rounding to the core's steps leaves little of a lead. `flag` gives a unit."""
    steps = (lead.high - lead.low) * lead.steps(p)
    if not 0 < steps < FEW_STEPS:
        return None
    likely = "V" if lead.unit == "mV" or steps < 0.1 else "mV"
    remedy = f"give {flag.format(likely)} if it is in {likely}"
    if lead.unit == "V":
        remedy = "check its gain"
    return (
        f"{lead.name} spans only {steps:.2g} of the core's steps with the unit {lead.unit}, so "
        f"rounding loses most of it; {remedy}"
        + ("" if lead.unit == units.COUNTS else ", or else set a smaller lsb_uv")
    )


def rate_doubt(spectra: Sequence[Spectrum], flag: str) -> str | None:
    """For leads without hum: a warning if a strong line stands elsewhere. `flag` gives the rate."""
    lines = [(line, s.fs) for s in spectra for line in _lines_anywhere(s) if line.distinct]
    line, fs = max(lines, key=lambda found: found[0].peak_uv, default=(None, 0))
    if not line or line.peak_uv < STRONG_UV:
        return None
    rates = " or ".join(f"{fs * nominal / line.hz:.0f}" for nominal in NOMINALS)
    return (
        f"a strong line stands at {line.hz:.1f} Hz, so the rate of {fs:g} Hz may be wrong; "
        f"check {flag}, since about {rates} samples a second would make that line the mains"
    )


def _lines_anywhere(spectrum: Spectrum) -> Iterator[Hum]:
    """A search for hum at frequencies so close that their tolerances overlap."""
    hz: Any = _LOWEST_LINE_HZ
    while hz < spectrum.fs / 2:
        yield spectrum.hum(hz)
        hz *= 1 + TOLERANCE


def staying(before: Spectrum, after: Spectrum, hum: Hum) -> list[Hum]:
    """The lines that still stand out once the core has settled."""
    return [
        new
        for old, new in zip(before.lines(hum), after.settled().lines(hum), strict=True)
        if new.is_plain and new.peak_uv > _STAYING_SHARE * old.peak_uv
    ]


def remedy(
    core: CoreEntry, settings: Mapping[str, Any], starts: Starts, hum: Hum, lines: list[Hum]
) -> str:
    """The least change that removes `lines` from the first of `starts`, or else the best."""
    had, _ = _trial(core, settings, starts, hum)
    stayed = {line.order for line in had}
    orders = stayed & {line.order for line in lines}
    if not orders:
        return "no setting is named, since the trial does not show it"
    them = "some of them" if len(orders) < len(lines) else "them" if len(lines) > 1 else "it"
    least = power([line for line in had if line.order in orders]) / 4
    best, enough = "no setting that was tried does much better", least
    for other, changes in _alternatives(core, settings, hum, lines, len(starts)):
        kept = {name: value for name, value in settings.items() if name in other.settings}
        flags = [f"--core {other.name}"] * (other is not core) + [
            _FLAGS.get(name, f"--set {name}={{}}").format(value) for name, value in changes.items()
        ]
        flags += [
            "without " + _FLAGS.get(name, f"--set {name}") for name in settings if name not in kept
        ]
        with suppress(UserError, ParameterError):
            left, every = _trial(other, {**kept, **changes}, starts, hum)
            # A line must shrink, and not merely stop standing out. Nor may another take its place.
            judged = orders | ({line.order for line in left} - stayed)
            rest = power([line for line in every if line.order in judged])
            if rest < enough and not any(line.order in judged for line in left):
                return f"{' '.join(flags)} removes {them}"
            if rest < least:
                least, best = rest, f"{' '.join(flags)} removes most of {them}"
    return best


def power(lines: list[Hum]) -> float:
    return sum(line.peak_uv**2 for line in lines)


def _alternatives(
    core: CoreEntry, settings: Mapping[str, Any], hum: Hum, lines: list[Hum], leads: int
) -> Iterator[tuple[CoreEntry, dict[str, Any]]]:
    named = {"mains": hum.nominal}
    highest = max(line.order for line in lines)
    is_direct = all(line.hz > (line.order - 0.5) * hum.fundamental_hz for line in lines)
    counts = ["all"] * is_direct + [highest] * (1 < highest <= _MOST_NAMED_HARMONICS)
    for name in dict.fromkeys([core.name, catalogue.DEFAULT_CORE, "subtraction"]):
        other = core if name == core.name else catalogue.find(name)
        rates = [{} if settings["mains"] in ("auto", hum.nominal) else named]
        rates += [named] * (other.finds_mains and settings["mains"] == "auto")
        more = [{"harmonics": count} for count in counts if "harmonics" in other.settings]
        joined = [{JOINT: "on"}] * (leads > 1 and JOINT in other.settings)
        for rate, harmonics, joint in product(rates, [{}, *more], [{}, *joined]):
            changes = {**joint, **harmonics, **rate}
            is_new = all(settings.get(name) != value for name, value in changes.items())
            if is_new and (changes or other is not core):
                yield other, changes


def _trial(
    core: CoreEntry, settings: Mapping[str, Any], starts: Starts, hum: Hum
) -> tuple[list[Hum], list[Hum]]:
    """The lines that stay in the first of `starts`, and every line of the hum, however small."""
    if settings["mains"] == "auto" and not core.finds_mains:
        settings = {**settings, "mains": hum.nominal}
    cleaned: list[Floats] = []

    def keep(blocks: Iterator[list[Floats]]) -> None:
        cleaned[:] = [block[0] for block in blocks]

    (lead, x), used = starts[0], starts if settings.get(JOINT) == "on" else starts[:1]
    leads = [replace(each, column=column) for column, (each, _) in enumerate(used)]
    Cleaner(core, "model", leads, settings).run(lambda: [[start for _, start in used]], keep)
    size = lead.unit_uv(core.parameters(fs=lead.fs, **settings))
    before, after = Spectrum(lead.fs), Spectrum(lead.fs)
    before.add(x * size)
    after.add(np.concatenate(cleaned) * size)
    return staying(before, after, hum), after.settled().lines(hum)
