"""Cleaning a recording from file to file, in memory that does not grow with its length.

It is read twice: once to find its range and its hum, and once to clean it. Only a `.mat` file, and
a WFDB record that states no length or is in format 8, are read whole.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from warnings import catch_warnings, filterwarnings

import numpy as np

from humless import mains
from humless.catalogue import CoreEntry
from humless.errors import UserError
from humless.files import staged
from humless.models.common.parameters import MOST_CHANNELS, Parameters
from humless.progress import progress
from humless.recordings import Recording, units, writing
from humless.recordings.recording import Block, Column

from . import advice, limb_leads
from .cleaner import Cleaner, Lead, check
from .observing import Observer, Summary, summarised

PLOT_LEADS = 16
PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def filter_recording(
    recording: Recording,
    output: Path,
    core: CoreEntry,
    engine: str,
    settings: Mapping[str, Any],
    plot: Path | None = None,
    stimulus: Path | None = None,
    independent_leads: bool = False,
) -> Summary:
    """Survey the leads in one pass, then clean and save them in another."""
    leads = [Lead(i, repr(c.name), recording.rate(c), c.unit) for i, c in recording.leads.items()]
    _check_targets(recording, output, plot, stimulus)
    p, *_ = (_parameters(recording, core, engine, lead, settings) for lead in leads)

    plotted = [lead for lead in leads if plot and lead.fs == leads[0].fs][:PLOT_LEADS]
    before = [Observer(lead, p, lead in plotted) for lead in leads]
    # Test vectors must be what the hardware gives, and it derives no lead from others.
    is_vectors = output.suffix.lower() in writing.VECTORS
    limbs = [] if independent_leads or is_vectors or stimulus else limb_leads.candidates(leads, p)
    for block in _observed(_blocks(recording, "Reading"), before):
        for lead in leads:
            lead.survey(block)
        for limb in limbs:
            limb.survey(block)
    _report_odd_leads(recording, leads, before, p)
    spectra = [observer.spectrum for observer in before]
    hum = mains.strongest(spectra)
    setting = _mains_setting(recording, core, settings["mains"], hum)
    if not hum and (doubt := advice.rate_doubt(spectra, "--fs")):
        recording.notice(doubt)
    if limbs := [limb for limb in limbs if setting and limb.identity]:
        recording.notice(limb_leads.notice(limbs))
    derived = {limb.lead.column for limb in limbs}
    cleaner = Cleaner(core, engine, leads if setting else [], {**settings, "mains": setting})
    nominal = setting if isinstance(setting, int) else hum.nominal if hum else None
    after: list[Observer] = []

    def save(blocks: Iterator[Block]) -> None:
        after[:] = [Observer(lead, p, lead in plotted) for lead in leads]
        columns, used = list(recording.columns), cleaner.parameters
        for lead in leads:
            if setting or is_vectors:
                filtering = f"N:{nominal or '50/60'}Hz humless {core.name}" * bool(setting)
                columns[lead.column] = _in_steps(
                    columns[lead.column], lead, used.get(lead.column, p), filtering
                )

        def extras_last() -> Iterator[Block]:
            yield from _observed(limb_leads.derived(blocks, limbs), after)
            if plot:
                _plot(pictures / plot.name, recording, before, after, p)
            if stimulus:
                _write_stimulus(vectors / stimulus.name, recording, leads, used, p)

        # The other files are made before the output is in place, so that all appear or none does.
        with (
            staged((plot or output).parent) as pictures,
            staged((stimulus or output).parent) as vectors,
        ):
            writing.write(output, recording, columns, extras_last())

    cleaner.run(lambda: limb_leads.with_residuals(_blocks(recording, "Filtering"), limbs), save)
    for notice in cleaner.notices:
        recording.notice(notice)
    if recording.annotations and output.suffix.lower() not in (".edf", ".bdf"):
        recording.notice("its annotations are not copied; write .edf to keep them")
    if hum:
        # What stays in a derived lead comes from I and II, so those are the ones to advise on.
        pairs = [
            pair for pair in zip(before, after, strict=True) if pair[0].lead.column not in derived
        ]
        _report_staying(recording, core, settings, hum, pairs)

    measured = mains.strongest(spectra, [nominal] if nominal else [])
    used = cleaner.parameters
    summaries = [
        summarised(column.name, old, new, nominal, measured, used.get(index), index in derived)
        for (index, column), old, new in zip(recording.leads.items(), before, after, strict=True)
    ]
    hum_hz = round(measured.fundamental_hz, 2) if measured else None
    return Summary(core.name, setting, hum_hz, before[0].samples / leads[0].fs, summaries)


def _in_steps(column: Column, lead: Lead, p: Parameters, filtering: str = "") -> Column:
    """A column whose samples are whole steps of a core."""
    prefiltering = f"{column.prefiltering} {filtering}".strip()
    return replace(column, gain=lead.steps(p), scale=None, bits=p.width, prefiltering=prefiltering)


def _write_stimulus(
    path: Path, recording: Recording, leads: list[Lead], used: dict[int, Parameters], p: Parameters
) -> None:
    """The leads as a core is fed them: signed, and with their gaps bridged."""
    columns, bridges = list(recording.columns), [mains.Bridge(lead.fs) for lead in leads]
    for lead in leads:
        columns[lead.column] = _in_steps(columns[lead.column], lead, used.get(lead.column, p))

    def fed() -> Iterator[Block]:
        for block in recording.blocks():
            for lead, bridge in zip(leads, bridges, strict=True):
                x = block[lead.column]
                own = used.get(lead.column)
                block[lead.column] = bridge.fill(lead.centred(own, x) if own else x)
            yield block

    writing.write(path, recording, columns, fed())


def _report_staying(
    recording: Recording,
    core: CoreEntry,
    settings: Mapping[str, Any],
    hum: mains.Hum,
    pairs: list[tuple[Observer, Observer]],
) -> None:
    """Name the lines that stay in the worst lead, and a setting that was tried on its start."""
    lead, lines = max(
        ((old.lead, advice.staying(old.spectrum, new.spectrum, hum)) for old, new in pairs),
        key=lambda pair: advice.power(pair[1]),
    )
    if not lines:
        return
    others = [old.lead for old, _ in pairs if old.lead is not lead and old.lead.fs == lead.fs]
    tried = [lead, *others][:MOST_CHANNELS]
    start = np.empty((len(tried), 0))
    wanted = max(round(advice.TRIAL_S * lead.fs), advice.TRIAL_SAMPLES)
    for block in recording.blocks():
        start = np.hstack([start, [block[each.column] for each in tried]])
        if start.shape[1] > wanted:
            break
    starts = list(zip(tried, start[:, :wanted], strict=True))
    remedy = advice.remedy(core, settings, starts, hum, lines)
    if start.shape[1] > wanted:
        remedy += f" (tried on the first {wanted / lead.fs:.0f} s)"
    tallest, more = max(lines, key=lambda line: line.peak_uv), len(lines) - 1
    recording.notice(
        f"a line at {tallest.hz:.1f} Hz stays in {lead.name}"
        + f", and {more} more of the hum's" * bool(more)
        + f"; {remedy}"
    )


def _check_targets(
    recording: Recording, output: Path, plot: Path | None, stimulus: Path | None
) -> None:
    writing.check_target(output, recording)
    if stimulus:
        if stimulus.suffix.lower() not in writing.VECTORS or stimulus.resolve() == output.resolve():
            raise UserError(f"{stimulus}: give the stimulus a name of its own that ends with .mem")
        writing.check_target(stimulus, recording)
    if plot:
        writing.protect(plot, recording)
        if plot.suffix.lower() not in PLOT_SUFFIXES:
            raise UserError(f"{plot}: end the plot's name with {' or '.join(PLOT_SUFFIXES)}")


def _parameters(
    recording: Recording, core: CoreEntry, engine: str, lead: Lead, settings: Mapping[str, Any]
) -> Parameters:
    if lead.fs not in (rates := core.settings["fs"].metadata["allowed"]):
        raise recording.error(
            f"{lead.name} has {lead.fs:g} samples a second, and {core.name} takes {rates}; "
            "check --fs and --leads, or resample it"
        )
    return check(core, engine, lead, settings)


def _blocks(recording: Recording, title: str) -> Iterator[Block]:
    with progress(f"{title} {recording.path.name}", recording.frames) as advance:
        for block in recording.blocks():
            yield block
            advance(len(block[0]) / recording.columns[0].per_frame)


def _observed(blocks: Iterator[Block], observers: list[Observer]) -> Iterator[Block]:
    for block in blocks:
        for observer in observers:
            observer.add(block)
        yield block


def _report_odd_leads(
    recording: Recording, leads: list[Lead], seen: list[Observer], p: Parameters
) -> None:
    for lead, observer in zip(leads, seen, strict=True):
        if observer.missing == observer.samples:
            recording.notice(f"{lead.name} holds no samples at all")
        elif lead.low == lead.high and observer.samples > 1:
            recording.notice(f"{lead.name} is stuck at {lead.low:g} {lead.unit}")
        elif doubt := advice.unit_doubt(lead, p, "--unit {}"):
            recording.notice(doubt)


def _mains_setting(
    recording: Recording, core: CoreEntry, asked: int | str, hum: mains.Hum | None
) -> int | str | None:
    if asked != "auto":
        if hum and hum.nominal != asked:
            recording.notice(
                f"the strongest hum is at {hum.hz:.2f} Hz, not at {asked}; try --mains auto"
            )
        return asked
    if core.finds_mains:
        if not hum:
            recording.notice(f"found no hum at 50 or 60 Hz; {core.name} runs, and keeps looking")
        return "auto"
    if not hum:
        recording.notice(
            "found no hum at 50 or 60 Hz, so the leads are copied unchanged; "
            "--mains 50 or --mains 60 filters them anyway"
        )
    return hum.nominal if hum else None


def _plot(
    path: Path, recording: Recording, before: list[Observer], after: list[Observer], p: Parameters
) -> None:
    from .plots import before_and_after

    fs = before[0].spectrum.fs
    shown = [i for i, observer in enumerate(before) if len(observer.start_uv)]
    if len(shown) < len(before):
        recording.notice(f"the plot shows {len(shown)} leads of one rate; --leads chooses others")
    titles = [
        recording.names[i]
        + (f" (a count drawn as {p.lsb_uv:g} uV)" if recording.units[i] == units.COUNTS else "")
        for i in shown
    ]
    raw, cleaned = (np.stack([seen[i].start_uv for i in shown], axis=1) for seen in (before, after))
    with catch_warnings():
        filterwarnings("ignore", "Glyph .* missing")
        before_and_after(raw, cleaned, fs, titles).savefig(path, dpi=120)
