"""Search for the tracker's tuning, from its present values, on the bit-true model.

    python benchmarks/tune.py [--data DIR] [--minutes M] [--step S] [--write]

The search is CMA-ES over the logarithms of the constants. Its excerpts are not those of
`humless evaluate`, and its seeds are not those of the tests or of benchmarks/tracker.py.
"""

from __future__ import annotations

import re
from argparse import ArgumentParser
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from math import tau
from multiprocessing import get_context
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

import cma
import numpy as np
from limits import CONVERGENCE_S, HARM, MEDIAN_ERROR, RECOVERY_ERROR
from records import public_records
from tracker import convergence_s

from humless import bundled
from humless.cli.output import print_table
from humless.errors import UserError
from humless.evaluation.datasets import Record
from humless.evaluation.scenarios import SECONDS, Excerpt, Trial, trial
from humless.evaluation.stress import hazard, upsets
from humless.files import write_whole
from humless.models.common.golden import Floats, quantised
from humless.models.tracker import Model, Parameters, tuning
from humless.models.tracker.tuning import Tuning
from humless.progress import say

FIRST_SEED = 1_000_000
HAZARDS = 300
SHARE_A_GENERATION = 0.2
AIM = 0.9
"""A figure costs little below this share of its limit, and much above."""
WEIGHTS = {"harm without hum": 30, "harm with hum": 30}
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
    for seed in range(FIRST_SEED, FIRST_SEED + HAZARDS):
        for group, with_hum in zip(WEIGHTS, (False, True), strict=True):
            drawn = hazard(seed, with_hum)
            if drawn.settings["fs"] <= 1000:  # Faster rates cost much, and harm is rarer there.
                yield Case(group, drawn.settings, drawn.noisy, drawn.harm, HARM, each_counts=True)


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


_cases: list[Case] = []  # The workers inherit these.


def costs(candidate: Tuning, numbers: Sequence[int]) -> dict[str, float]:
    """What each group of cases adds to the loss."""
    groups: dict[tuple[str, bool], list[float]] = defaultdict(list)
    for case in (_cases[n] for n in numbers):
        groups[case.group, case.each_counts].append(max(0, case.share_of_limit(candidate)) / AIM)
    result = {}
    for (group, each_counts), shares in groups.items():
        typical = np.exp(np.log(np.add(shares, 0.1)).mean()) - 0.1
        cost = np.log1p(np.power(shares, 3)).mean() / 2 if each_counts else np.log1p(typical**6) / 2
        result[group] = WEIGHTS.get(group, 1) * float(cost)
    return result


def loss(candidate: Tuning, numbers: Sequence[int]) -> float:
    return sum(costs(candidate, numbers).values())


def search(minutes: float, step: float) -> Tuning:
    """The mean of the second half of the path, since each generation sees only some cases."""

    def candidate(logarithms: Floats) -> Tuning:
        return Tuning(*(float(f"{value:.3g}") for value in np.exp(logarithms)))

    options = {"popsize": 12, "seed": 1, "minstd": step / 3, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(np.log(Tuning()), step, options)
    rng, path, deadline = np.random.default_rng(0), [strategy.mean], monotonic() + 60 * minutes
    with ProcessPoolExecutor(mp_context=get_context("fork")) as pool:
        while monotonic() < deadline:
            numbers = np.flatnonzero(rng.random(len(_cases)) < SHARE_A_GENERATION).tolist()
            points = strategy.ask()
            losses = list(pool.map(partial(loss, numbers=numbers), map(candidate, points)))
            strategy.tell(points, losses)
            path.append(strategy.mean.copy())
            say(f"generation {len(path) - 1}: median loss {np.median(losses):.2f}")
    return candidate(np.mean(path[len(path) // 2 :], axis=0))


def write(found: Tuning) -> None:
    source = Path(tuning.__file__)
    text = source.read_text()
    for name, value in found._asdict().items():
        text = re.sub(rf"(?m)^(    {name}: float = )\S+", rf"\g<1>{value}", text)
    write_whole(source, text)


def main() -> None:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="folder of databases (default: HUMLESS_DATA)")
    parser.add_argument("--minutes", type=float, default=60, help="of search (default: 60)")
    parser.add_argument("--step", type=float, default=0.05, help="the first step, as a share")
    parser.add_argument("--write", action="store_true", help="keep the result, if it is better")
    arguments = parser.parse_args()
    if arguments.step <= 0:
        parser.error("--step must be above 0")
    try:
        _cases.extend(cases(public_records(arguments.data)))
    except UserError as error:
        parser.error(str(error))

    before = costs(Tuning(), range(len(_cases)))
    found = search(arguments.minutes, arguments.step)
    after = costs(found, range(len(_cases)))
    before["all"], after["all"] = sum(before.values()), sum(after.values())
    print_table(
        ("loss", "before", "after"), [(g, f"{before[g]:.3f}", f"{after[g]:.3f}") for g in before]
    )
    print(found)
    if arguments.write and after["all"] < before["all"]:
        write(found)
        say("Written. Raise the core's revision, and run `make revisions tracker test`.")


if __name__ == "__main__":
    main()
