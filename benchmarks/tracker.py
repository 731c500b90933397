"""The figures in docs/cores/tracker.md, measured on the bit-true model.

It fails if any figure misses its limit.
"""

from __future__ import annotations

import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import inf, tau
from pathlib import Path
from statistics import median
from typing import Any

import limits
import numpy as np
import tracker_page
from records import CINC_2011, public_records
from scipy.signal import welch

from humless import bundled
from humless.cli.output import print_table
from humless.errors import UserError
from humless.evaluation import leads, real_hum
from humless.evaluation.datasets import (
    MEASURED_LEADS,
    MIT_BIH,
    PTB,
    Record,
    data_folder,
    standard_excerpts,
    standard_leads,
)
from humless.evaluation.disturbances import stand_ins
from humless.evaluation.measures import rms
from humless.evaluation.papers.chang import PEOPLE
from humless.evaluation.scenarios import (
    ALL_SCENARIOS,
    FIELD_SCENARIOS,
    SCENARIOS,
    SECONDS,
    Excerpt,
    trial,
)
from humless.evaluation.stress import hazard, joint_hazard, upsets
from humless.models.common.golden import Floats, quantised
from humless.models.tracker import Model, Parameters

Figure = tuple[str, float, float]
"""A name, a value and its limit."""

MIT_BIH_SECONDS = 650_000 / 360
RATES = (125, 128, 130, 180, 200, 240, 250, 256, 300, 360, 400, 500, 512, 1000, 2048, 4000, 8000)
FIELD_SEEDS = range(10, 20)
LEAD_SEEDS = range(10, 15)
HAZARDS = 1000
MODES = {"alone": {}, "joint": {"joint": "on"}}
"""How the channels of one core treat several leads, and the settings for it."""


def cleaned_with(settings: dict[str, Any], uv: Floats) -> Floats:
    p = Parameters(**settings)
    return Model(p).process(quantised(p, uv)).astype(float) * p.lsb_uv


def convergence_s(error: Floats, fs: float, percent: float) -> float:
    """The time of the last sample whose error is above a share of 1.5 mV."""
    return (np.flatnonzero(abs(error) > 15 * percent).max(initial=-1) + 1) / fs


def line_heights(uv: Floats, fs: float, hz: float) -> Floats:
    """Decibels by which each of three harmonics of `hz` stands above the median within 5 Hz."""
    bins, power = welch(uv, fs, nperseg=round(4 * fs))
    distances = [abs(bins - order * hz) for order in (1, 2, 3)]
    return 10 * np.log10([power[d < 0.5].max() / np.median(power[d < 5]) for d in distances])


def highest_line(uv: Floats, fs: float, mains: int) -> tuple[float, float]:
    """The frequency of the highest line within 6 % of `mains`, and its peak in microvolts."""
    bins, power = welch(uv, fs, nperseg=round(4 * fs), scaling="spectrum")
    highest = np.argmax(power * (abs(bins / mains - 1) < 0.06))
    return float(bins[highest]), float(np.sqrt(2 * power[highest]))


def harm_figures(label: str, harms: list[float]) -> Iterator[Figure]:
    harmful = sum(harm > limits.HARM for harm in harms)
    yield f"{label}: draws of {HAZARDS} over the margin", harmful, 0
    yield f"{label}: worst, in margins", max(harms), limits.HARM


@dataclass
class Benchmark:
    data: Path
    auto: bool
    own_data: Path | None = None
    """The folder that `data` was picked from. It may hold a recording of the grid too."""

    @cached_property
    def excerpts(self) -> list[Excerpt]:
        return standard_excerpts(self.data)

    def clean(self, uv: Floats, fs: float, mains: int, **settings: Any) -> Floats:
        return cleaned_with({"fs": fs, "mains": "auto" if self.auto else mains, **settings}, uv)

    def clean_leads(self, uv: Floats, fs: float, mains: int, mode: str) -> Floats:
        return self.clean(uv, fs, mains, channels=uv.shape[1], **MODES[mode])

    def error(self, scenario: str, ecg: Excerpt, seed: int, **settings: Any) -> float:
        case = trial(scenario, ecg, seed, self.data)
        return case.error(self.clean(case.noisy, ecg.fs, ecg.mains, **settings))

    def scenarios(self) -> Iterator[Figure]:
        for name in SCENARIOS:
            # The mains detector rightly finds the records' own hum, which counts as signal.
            if name == "clean" and self.auto:
                continue
            errors = [self.error(name, ecg, seed) for seed, ecg in enumerate(self.excerpts)]
            # The limit for `grid` is that of a real grid. The stand-in is a little harder.
            limit = inf if name == "grid" else limits.MEDIAN_ERROR[name]
            yield f"{name}, median, uV RMS", median(errors), limit
            yield f"{name}, worst, uV RMS", max(errors), limits.WORST_STILL_ERROR
        if "grid" not in stand_ins(self.own_data):
            recorded = replace(self, data=self.own_data or self.data)
            errors = [recorded.error("grid", ecg, seed) for seed, ecg in enumerate(self.excerpts)]
            yield "recorded grid, median, uV RMS", median(errors), limits.MEDIAN_ERROR["grid"]

    def field(self) -> Iterator[Figure]:
        """Ten seeds, which had no part in the search but guided the last adjustments."""
        draws = [(ecg, 100 * s + n) for s in FIELD_SEEDS for n, ecg in enumerate(self.excerpts)]
        for name in FIELD_SCENARIOS:
            if name.startswith("dry-") and self.auto:
                continue
            errors = [self.error(name, *draw) for draw in draws]
            by_seed = np.median(np.reshape(errors, (len(FIELD_SEEDS), -1)), axis=1)
            yield f"{name}, median, uV RMS", median(errors), limits.MEDIAN_ERROR[name]
            yield f"{name}, worst seed's median, uV RMS", by_seed.max(), inf
            yield f"{name}, worst, uV RMS", max(errors), inf
        errors = [self.error("rectifier", *draw, harmonics="all") for draw in draws]
        limit = limits.WORST_RECTIFIER_ERROR
        yield "rectifier with all harmonics, worst, uV RMS", max(errors), limit

    def unseen(self) -> Iterator[Figure]:
        """The 30 s from minute 25 of each MIT-BIH record, which had no part in the tuning."""
        leads = [Record("mitdb", name, self.data).lead(0, SECONDS, 1500) for name in MIT_BIH]
        excerpts = [Excerpt(uv, fs, 50) for uv, fs in leads]
        for name in ALL_SCENARIOS:
            errors = [self.error(name, ecg, seed % 28) for seed, ecg in enumerate(excerpts)]
            yield f"{name}, median, uV RMS", median(errors), inf
            yield f"{name}, worst, uV RMS", max(errors), inf

    def harm(self) -> Iterator[Figure]:
        for label, with_hum in (("without hum", False), ("with hum", True)):
            cases = (hazard(seed, with_hum) for seed in range(HAZARDS))
            harms = [case.harm(cleaned_with(case.settings, case.noisy)) for case in cases]
            yield from harm_figures(label, harms)

    def joint_harm(self) -> Iterator[Figure]:
        for label, with_hum in (("without hum", False), ("with hum", True)):
            sound, flat = ({mode: list[float]() for mode in MODES} for _ in range(2))
            for case in (joint_hazard(seed, with_hum) for seed in range(HAZARDS)):
                for mode in MODES:
                    output = cleaned_with(case.settings | MODES[mode], case.noisy)
                    sound[mode].append(case.harm_to_sound_leads(output))
                    flat[mode].append(case.harm_to_flat_stretch(output))
            for mode in MODES:
                yield from harm_figures(f"{mode}, sound leads, {label}", sound[mode])
                yield from harm_figures(f"{mode}, flat stretch, {label}", flat[mode])

    def real(self) -> Iterator[Figure]:
        """Twelve-lead ECGs with their own hum, of which the eight measured leads are taken."""
        records = [Record("cinc2011", str(number), self.data) for number in CINC_2011]
        signals = [record.leads(MEASURED_LEADS, 10) for record in records]
        recordings = [real_hum.AsRecorded(np.round(uv), fs) for uv, fs in signals]
        yield "lines", sum(len(r.lines) for r in recordings), inf
        for mode, most in limits.REAL_HUM.items():
            after = [r.lines_in(self.clean_leads(r.uv, r.fs, 60, mode)) for r in recordings]
            harms = [r.harm(self.clean_leads(r.uv, r.fs, 50, mode)) for r in recordings]
            figures = real_hum.figures(recordings, after, harms)
            for name in ("left", "holes", "share"):
                yield f"{mode}, {name}, %", figures[name], most[name]
            if not self.auto:
                yield f"{mode}, harm, uV RMS", figures["harm"], most["harm"]

    def leads(self) -> Iterator[Figure]:
        excerpts = standard_leads(self.data, PTB)
        draws = [(ecg, 100 * s + n) for s in LEAD_SEEDS for n, ecg in enumerate(excerpts)]
        for name in leads.CONDITIONS:
            if name == "dry" and self.auto:
                continue
            errors = {mode: list[float]() for mode in MODES}
            for ecg, seed in draws:
                case = leads.trial(name, ecg, seed)
                for mode in MODES:
                    output = self.clean_leads(case.noisy, ecg.fs, ecg.mains, mode)
                    errors[mode].append(case.error(output))
            for mode, limit in (("alone", inf), ("joint", limits.JOINT_MEDIAN_ERROR[name])):
                yield f"{mode}, {name}, median, uV RMS", median(errors[mode]), limit

    def rates(self) -> Iterator[Figure]:
        limit = limits.MEDIAN_ERROR_AT_ANY_RATE
        for fs in RATES:
            resampled = [ecg.resampled(fs) for ecg in self.excerpts]
            errors = [self.error("steady", ecg, seed) for seed, ecg in enumerate(resampled)]
            yield f"steady at {fs} Hz, median, uV RMS", median(errors), limit["steady"]
            for mains in (50, 60) if fs >= 200 else ():
                cases = [(replace(ecg, mains=mains), seed) for seed, ecg in enumerate(resampled)]
                errors = [self.error("harmonics", *case) for case in cases]
                yield (
                    f"harmonics at {fs}/{mains}, median, uV RMS",
                    median(errors),
                    limit["harmonics"],
                )

    def convergence(self) -> Iterator[Figure]:
        errors = []
        for ecg in self.excerpts:
            uv = ecg.uv[: round(3 * ecg.fs)]
            for phase in np.arange(8) * tau / 8:
                hum = bundled.hum(len(uv), ecg.fs, ecg.mains + 0.05, 1500, phase)
                errors.append((self.clean(uv + hum, ecg.fs, ecg.mains) - uv, ecg.fs))
        for percent, limit in limits.CONVERGENCE_S.items():
            times = [convergence_s(error, fs, percent) for error, fs in errors]
            limit += limits.AUTO_DELAY_S if self.auto else 0
            yield f"1.5 mV down to {percent} %, median, s", median(times), limit

    def auto_convergence(self) -> Iterator[Figure]:
        return replace(self, auto=True).convergence()

    def recovery(self) -> Iterator[Figure]:
        errors: dict[str, list[float]] = {}
        for ecg in self.excerpts:
            for name, case in upsets(ecg).items():
                output = self.clean(case.noisy, ecg.fs, ecg.mains)
                errors.setdefault(name, []).append(case.error(output))
        for name, values in errors.items():
            yield f"{name}, median, uV RMS", median(values), limits.RECOVERY_ERROR[name]
            yield f"{name}, worst, uV RMS", max(values), inf

    def pacing(self) -> Iterator[Figure]:
        """How much 20 mV spikes, 72 a minute, change the output around them."""
        changes = []
        for seed, ecg in enumerate(self.excerpts):
            case, spikes = trial("steady", ecg, seed), np.zeros(len(ecg.uv))
            spikes[round(ecg.fs) :: round(ecg.fs / 1.2)] = 20_000
            plain, paced = (self.clean(case.noisy + s, ecg.fs, ecg.mains) for s in (0, spikes))
            changes.append(abs(paced - spikes - plain)[case.scored].max())
        yield "largest change, median, uV", median(changes), limits.PACING_CHANGE_UV

    def real_hum(self) -> Iterator[Figure]:
        before, after = [], []
        for person, name in product(PEOPLE, ("rec_1", "rec_2")):
            uv, fs = Record(f"ecgiddb/Person_{person}", name, self.data).lead(0, 20)
            (hz, _), settled = highest_line(uv, fs, 50), slice(round(3 * fs), None)
            before.append(line_heights(uv[settled], fs, hz).max())
            after.append(line_heights(self.clean(uv, fs, 50)[settled], fs, hz).max())
        yield "highest line before, median, dB", median(before), inf
        yield "highest line after, median, dB", median(after), limits.REAL_LINE_DB
        yield "highest line after, worst, dB", max(after), inf

    def mit_bih(self) -> Iterator[Figure]:
        """Both leads of all 48 records, whole. They carry some 60 Hz hum, and no 50 Hz hum."""
        changes, growths, inventions, errors = [], [], [], []
        for name in MIT_BIH:
            for lead in (0, 1):
                uv, fs = Record("mitdb", name, self.data).lead(lead, MIT_BIH_SECONDS)
                cleaned = self.clean(uv, fs, 60)
                changes.append(rms(cleaned - uv))
                growths.append(highest_line(cleaned, fs, 60)[1] - highest_line(uv, fs, 60)[1])
                inventions.append(rms(self.clean(uv, fs, 50) - uv))
                error = self.clean(uv + bundled.hum(len(uv), fs, 50.05), fs, 50) - uv
                errors += [rms(part) for part in np.array_split(error[round(5 * fs) :], 180)]
        yield "at 60 Hz: change, worst lead, uV RMS", max(changes), limits.CHANGE_AT_60_HZ
        yield "at 60 Hz: growth of the highest line, worst, uV", max(growths), limits.LINE_GROWTH_UV
        if not self.auto:
            limit = limits.CHANGE_AT_50_HZ
            yield "at 50 Hz: change, median lead, uV RMS", median(inventions), limit["median"]
            yield "at 50 Hz: change, worst lead, uV RMS", max(inventions), limit["worst"]
        added = "500 uV at 50.05 Hz: error in 10 s"
        yield f"{added}, median, uV RMS", median(errors), limits.ERROR_WITH_ADDED_HUM
        yield f"{added}, worst, uV RMS", max(errors), inf


SECTIONS = (
    "scenarios", "field", "unseen", "harm", "rates", "convergence", "auto_convergence", "recovery",
    "pacing", "real_hum", "mit_bih", "real", "leads", "joint_harm",
)  # fmt: skip


def main(words: list[str] | None = None) -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--data", type=Path, help="folder of databases (default: HUMLESS_DATA)")
    parser.add_argument("--mains", choices=["stated", "auto"], default="stated")
    parser.add_argument(
        "--publish", action="store_true", help="write that page's tables, if their sections ran"
    )
    arguments = parser.parse_args(words)
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)!r}; choose from {', '.join(SECTIONS)}")
    if arguments.publish and arguments.mains == "auto":
        parser.error("the manual's tables need the mains stated")
    if arguments.publish and not tracker_page.made_from(arguments.sections or SECTIONS):
        parser.error("no table of the manual is made from these sections alone; run them all")

    missed, figures = [], dict[str, dict[str, tuple[float, float]]]()
    try:
        auto, own_data = arguments.mains == "auto", data_folder(arguments.data)
        benchmark = Benchmark(public_records(own_data), auto, own_data)
        for section in arguments.sections or SECTIONS:
            rows, figures[section] = [], {}
            for name, value, limit in getattr(benchmark, section)():
                figures[section][name] = float(value), limit
                verdict = "" if limit == inf else f"{limit:g}"
                if not value <= limit:
                    missed.append(f"{section}: {name}")
                    verdict += " MISSED"
                rows.append((name, f"{value:.2f}", verdict))
            print_table((section, "measured", "limit"), rows)
            print()
    except UserError as error:
        parser.error(str(error))
    if arguments.publish:
        tracker_page.write(figures)
    for figure in missed:
        print(f"FAIL: {figure}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
