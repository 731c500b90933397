"""Search for the tracker's tuning, from its present values, on the bit-true model.

    python benchmarks/tune.py [--data DIR] [--minutes M] [--step S] [--write]

Each round tries random tunings near the best so far on the cases of tune_cases.py. It fits a
response surface to each group's figure, and moves to where the surfaces promise the least loss.
"""

from __future__ import annotations

import re
from argparse import ArgumentParser
from collections import defaultdict
from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import monotonic

import numpy as np
from records import public_records
from scipy.optimize import minimize
from tune_cases import Case, cases

from humless.cli.output import print_table
from humless.errors import UserError
from humless.files import write_whole
from humless.models.common.golden import Floats
from humless.models.tracker import tuning
from humless.models.tracker.tuning import Tuning
from humless.progress import say

ROUNDS, BATCH = 3, 8
AIM = 0.98
"""A median costs little below this share of its limit, and much above."""
MISS_WEIGHT, MISS_SHARPNESS = 40, 200
COUNT_WEIGHTS = {"joint harm": 2, "collisions": 0.3}
"""Of the logarithm of a group's failures, where it is not 1."""
FURTHEST_STEPS, DISTANCE_WEIGHT = 2.5, 0.02
"""The surfaces hold only near the tunings that were tried."""
SLOPE_RIDGE, CURVATURE_RIDGE = 1, 25

_groups: dict[str, list[Case]] = defaultdict(list)  # The workers inherit these.


def figures_of(candidate: Tuning) -> Floats:
    """Each group's median as a share of its limit, or 1 more than its failures."""
    figures = []
    for group in _groups.values():
        shares = np.array([max(0, case.share_of_limit(candidate)) for case in group])
        # A case near its limit counts in part, which keeps the count smooth.
        failures = np.sum(shares**4 / (1 + shares**4))
        figures.append(1 + failures if group[0].each_counts else max(0.1, np.median(shares)))
    return np.array(figures)


def loss(logarithms: Floats) -> float:
    """From the logarithms of `figures_of`."""
    total = 0.0
    for (name, group), value in zip(_groups.items(), logarithms, strict=True):
        if group[0].each_counts:
            total += COUNT_WEIGHTS.get(name, 1) * value
        else:
            excess = np.logaddexp(0, MISS_SHARPNESS * (value - np.log(AIM))) / MISS_SHARPNESS
            total += MISS_WEIGHT * excess
    return total


def moved(centre: Tuning, logarithms: Floats) -> Tuning:
    return Tuning(*(float(f"{value:.3g}") for value in centre * np.exp(logarithms)))


def search_round(
    pool: Executor, centre: Tuning, step: float, seconds: float, rng: np.random.Generator
) -> Tuning:
    moves: list[Floats] = []
    figures: list[Floats] = []
    deadline = monotonic() + seconds
    while not moves or monotonic() < deadline:
        batch = rng.normal(size=(BATCH, len(centre)))
        figures += pool.map(figures_of, [moved(centre, step * move) for move in batch])
        moves += list(batch)
        say(f"{len(moves)} tunings tried in this round")
    return moved(centre, step * best_move(np.array(moves), np.log(figures)))


def best_move(moves: Floats, logarithms: Floats) -> Floats:
    """The minimum of the loss, on surfaces with a slope and a curvature for each constant."""

    def terms(move: Floats) -> Floats:
        return np.concatenate([[1], move, move**2 / 2])

    count, design = moves.shape[1], np.array([terms(move) for move in moves])
    ridge = np.diag([0] + [SLOPE_RIDGE] * count + [CURVATURE_RIDGE] * count)
    surfaces = np.linalg.solve(design.T @ design + ridge, design.T @ logarithms)

    def promised(move: Floats) -> float:
        return loss(terms(move) @ surfaces) + DISTANCE_WEIGHT * float(move @ move)

    bounds = [(-FURTHEST_STEPS, FURTHEST_STEPS)] * count
    return np.array(minimize(promised, np.zeros(count), bounds=bounds).x)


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
    parser.add_argument(
        "--step", type=float, default=0.05, help="how far the tunings scatter, as a share"
    )
    parser.add_argument("--write", action="store_true", help="keep the result, if it is better")
    arguments = parser.parse_args()
    if arguments.step <= 0:
        parser.error("--step must be above 0")
    try:
        for case in cases(public_records(arguments.data)):
            _groups[case.group].append(case)
    except UserError as error:
        parser.error(str(error))

    found, rng, seconds = Tuning(), np.random.default_rng(0), 60 * arguments.minutes / ROUNDS
    with ProcessPoolExecutor(mp_context=get_context("fork")) as pool:
        before = figures_of(found)
        for _ in range(ROUNDS):
            found = search_round(pool, found, arguments.step, seconds, rng)
    after = figures_of(found)
    losses = loss(np.log(before)), loss(np.log(after))
    rows = [*zip(_groups, before, after, strict=True), ("loss", *losses)]
    print_table(("group", "before", "after"), [(g, f"{a:.3f}", f"{b:.3f}") for g, a, b in rows])
    print(found)
    if arguments.write and losses[1] < losses[0]:
        write(found)
        say("Written. Raise the core's revision, and run `make revisions tracker test`.")


if __name__ == "__main__":
    main()
