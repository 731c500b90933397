"""The cases on which `make tune` judges a tuning of the tracker.

Its single leads are not those of `humless evaluate`, and its seeds are not those of the tests or of
benchmarks/tracker.py. It takes only every second record with real hum.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from math import sqrt, tau
from pathlib import Path
from typing import Any, NamedTuple

import limits
import numpy as np
from limits import CONVERGENCE_S, HARM, MEDIAN_ERROR, RECOVERY_ERROR
from records import CINC_2011
from tracker import convergence_s

from humless import bundled
from humless.evaluation import leads, real_hum
from humless.evaluation.datasets import MEASURED_LEADS, PTB, Record, standard_leads
from humless.evaluation.scenarios import SECONDS, Excerpt, Trial, trial
from humless.evaluation.stress import hazard, joint_hazard, upsets
from humless.models.common.golden import Floats, quantised
from humless.models.tracker import Model, Parameters
from humless.models.tracker.tuning import Tuning

FIRST_SEED = 1_000_000
HAZARDS = 600
FASTEST_HAZARD_HZ = 1000
"""Faster rates cost much, and harm is rarer there."""
JOINT = {"joint": "on"}
RECORDS = [  # database, lead, start in seconds, mains, records
    (
        "mitdb",
        0,
        300,
        50,
        "101 102 105 108 109 112 117 121 200 202 205 210 213 217 221 223 228 231",
    ),
    ("ptbdb", 7, 0, 60, "s0010_re s0436_re s0460_re"),
    ("qtdb", 0, 300, 60, "sele0104 sele0121"),
]
COLLISIONS = [(200, 50.4), (200, 50.1), (240, 60.48), (240, 59.83), (256, 63.6), (250, 50.25)]
ALIASES = [(200, 63.6, 3), (200, 60.0, 3), (250, 60.45, 7), (360, 50.45, 7)]


class Case(NamedTuple):
    group: str
    settings: dict[str, Any]
    noisy: Floats
    measure: Callable[[Floats], float]
    limit: float
    each_counts: bool = False
    """Whether the limit is for each case, or for the group's typical one."""

    def share_of_limit(self, candidate: Tuning) -> float:
        p = Parameters(**self.settings)
        output = Model(p, candidate).process(quantised(p, self.noisy)).astype(float) * p.lsb_uv
        return self.measure(output) / self.limit


def cases(data: Path) -> Iterator[Case]:
    excerpts = [
        Excerpt(*Record(base, name, data).lead(lead, SECONDS, start_s), mains)
        for base, lead, start_s, mains, names in RECORDS
        for name in names.split()
    ]
    for seed, ecg in enumerate(excerpts, FIRST_SEED):
        yield from _usual_cases(ecg, seed, data)
    for ecg in excerpts[::4]:
        yield from _aliased_cases(ecg)
    for seed, ecg in enumerate(excerpts[1::2], FIRST_SEED):
        yield _faint_case(ecg, seed)
        yield _lone_lead_case(ecg, seed)
    yield from _hazards()
    yield from _lead_cases(data)
    yield from _real_cases(data)


def _usual_cases(ecg: Excerpt, seed: int, data: Path) -> Iterator[Case]:
    settings = {"fs": ecg.fs, "mains": ecg.mains}
    for name, limit in MEDIAN_ERROR.items():
        case = trial(name, ecg, seed, data)
        yield Case(name, settings, case.noisy, case.error, limit)
    for name, case in upsets(ecg).items():
        yield Case(name, settings, case.noisy, case.error, RECOVERY_ERROR[name])
    start = Excerpt(ecg.uv[: round(3 * ecg.fs)], ecg.fs, ecg.mains)
    noisy = start.uv + bundled.hum(len(start.uv), ecg.fs, ecg.mains + 0.05, 1500, seed)
    for percent, limit in CONVERGENCE_S.items():
        yield Case(
            f"down to {percent} %",
            settings,
            noisy,
            lambda y, percent=percent: convergence_s(y - start.uv, ecg.fs, percent),  # type: ignore[misc]
            limit,
        )


def _aliased_cases(ecg: Excerpt) -> Iterator[Case]:
    rows = [("collisions", 5, fs, hz, 3) for fs, hz in COLLISIONS]
    for group, limit, fs, hz, harmonics in rows + [("aliases", 12, *row) for row in ALIASES]:
        slow = ecg.resampled(fs)
        peaks = enumerate((500, 50, 170, 30, 60, 20, 40)[:harmonics], 1)
        hum = sum(peak * np.sin(order * (tau * hz * slow.t + 1)) for order, peak in peaks)
        case = Trial(slow.uv + hum, slow.uv, slow.settled())
        settings = {"fs": fs, "mains": 50 if hz < 55 else 60, "harmonics": harmonics}
        yield Case(group, settings, case.noisy, case.error, limit, each_counts=True)


def _faint_case(ecg: Excerpt, seed: int) -> Case:
    """A line that starts late, and is a quarter as strong as the noise around it."""
    rng, peak_uv = np.random.default_rng(seed), 15
    truth = np.round(ecg.uv + rng.normal(0, 2 * peak_uv * sqrt(ecg.fs / 250), len(ecg.uv)))
    hum = peak_uv * np.sin(tau * (ecg.mains + rng.uniform(-0.06, 0.06)) * ecg.t) * (ecg.t > 8)
    case = Trial(np.round(truth + hum), truth, slice(round(20 * ecg.fs), None))
    return Case("faint", {"fs": ecg.fs, "mains": ecg.mains}, case.noisy, case.error, peak_uv / 3)


def _lone_lead_case(ecg: Excerpt, seed: int) -> Case:
    """Hum off nominal in one of three joint leads, which must steer the estimator by itself."""
    truth, rng = leads.stand_in(ecg.uv, ecg.fs, 3), np.random.default_rng(seed)
    hum = bundled.hum(len(truth), ecg.fs, ecg.mains + rng.uniform(-1.5, 1.5), 500)
    case = Trial(truth + np.outer(hum, [1, 0, 0]), truth, ecg.settled())
    settings = {"fs": ecg.fs, "mains": ecg.mains, "channels": 3, **JOINT}
    return Case("lone lead", settings, case.noisy, case.error, 3, each_counts=True)


def _hazards() -> Iterator[Case]:
    for seed in range(FIRST_SEED, FIRST_SEED + HAZARDS):
        for with_hum in False, True:
            drawn: list[tuple[str, Any, dict[str, str]]] = [("harm", hazard(seed, with_hum), {})]
            drawn += [("joint harm", joint_hazard(seed, with_hum), JOINT)] if seed % 4 == 0 else []
            for group, case, mode in drawn:
                if case.settings["fs"] <= FASTEST_HAZARD_HZ:
                    yield Case(group, case.settings | mode, case.noisy, case.harm, HARM, True)


def _lead_cases(data: Path) -> Iterator[Case]:
    for seed, ecg in enumerate(standard_leads(data, PTB), FIRST_SEED):
        settings = {"fs": ecg.fs, "mains": ecg.mains, "channels": 8, **JOINT}
        for name, limit in limits.JOINT_MEDIAN_ERROR.items():
            case = leads.trial(name, ecg, seed)
            yield Case(f"leads: {name}", settings, case.noisy, case.error, limit)


def _real_cases(data: Path) -> Iterator[Case]:
    for number in CINC_2011[::2]:
        uv, fs = Record("cinc2011", str(number), data).leads(MEASURED_LEADS, 10)
        record = real_hum.AsRecorded(np.round(uv), fs)
        for mode, most in limits.REAL_HUM.items():
            settings = {"fs": fs, "channels": 8, "joint": mode == "joint"}
            at_60, at_50 = settings | {"mains": 60}, settings | {"mains": 50}
            left = partial(_share_left, record)
            yield Case(f"real hum, {mode}", at_60, record.uv, left, most["share"])
            yield Case("real harm", at_50, record.uv, record.harm, most["harm"], True)


def _share_left(record: real_hum.AsRecorded, output: Floats) -> float:
    return real_hum.figures([record], [record.lines_in(output)], [0])["share"]
