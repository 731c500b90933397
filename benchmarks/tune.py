"""Search for the tracker's tuning, from its present values, on the bit-true model.

    python benchmarks/tune.py [--data DIR] [--minutes M] [--step S] [--write]

The search is an evolution strategy over the logarithms of the constants. Each generation sees a few
cases of every group in tune_cases.py, and most often those that have failed before.
"""

from __future__ import annotations

import re
from argparse import ArgumentParser
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from time import monotonic

import cma
import numpy as np
from records import public_records
from tune_cases import Case, cases

from humless.cli.output import print_table
from humless.errors import UserError
from humless.files import write_whole
from humless.models.common.golden import Floats
from humless.models.tracker import tuning
from humless.models.tracker.tuning import Tuning
from humless.progress import say

AIM = 0.96
"""A figure costs little below this share of its limit, and much above."""
WEIGHTS = {"harm": 200, "joint harm": 80, "real harm": 8, "collisions": 4}
DRAWN = {"harm": 24, "joint harm": 3, "collisions": 8}
"""Cases of a group that one generation sees. Other groups show two, or one if it has 8 leads."""
HARD_CASE_ODDS = 100

_cases: list[Case] = []  # The workers inherit these.


def shares_of(candidate: Tuning, numbers: Sequence[int]) -> Floats:
    """Each case's figure, as a share of what is aimed at."""
    return np.array([max(0, _cases[n].share_of_limit(candidate)) / AIM for n in numbers])


def groups_of(numbers: Sequence[int]) -> dict[str, list[int]]:
    """Positions in `numbers`."""
    groups = defaultdict(list)
    for position, n in enumerate(numbers):
        groups[_cases[n].group].append(position)
    return groups


def cost(case: Case, shares: Floats) -> float:
    """What the group of `case` adds to the loss."""
    if case.each_counts:
        return WEIGHTS.get(case.group, 1) * float(np.log1p(np.log1p(shares**4) / 2).mean())
    return float(np.log1p(np.median(shares) ** 16) / 4)


def costs(numbers: Sequence[int], shares: Floats) -> dict[str, float]:
    groups = groups_of(numbers).items()
    return {group: cost(_cases[numbers[own[0]]], shares[own]) for group, own in groups}


def search(pool: Executor, first_shares: Floats, minutes: float, step: float) -> Tuning:
    """The mean of the second half of the path, since each generation sees only some cases."""

    def candidate(logarithms: Floats) -> Tuning:
        return Tuning(*(float(f"{value:.3g}") for value in np.exp(logarithms)))

    # The loss is too noisy to adapt the step to, so that stays fixed.
    options = {"popsize": 12, "seed": 1, "CMA_on": 0, "AdaptSigma": False, "CMA_cmean": 0.4}
    strategy = cma.CMAEvolutionStrategy(np.log(Tuning()), step, options | {"verbose": -9})
    rng, path, deadline = np.random.default_rng(0), [strategy.mean], monotonic() + 60 * minutes
    everything, latest = range(len(_cases)), first_shares.copy()
    while monotonic() < deadline:
        drawn = {group: draw(own, latest, rng) for group, own in groups_of(everything).items()}
        numbers, points = [n for own in drawn.values() for n in own], strategy.ask()
        found = np.array(
            list(pool.map(partial(shares_of, numbers=numbers), map(candidate, points)))
        )
        latest[numbers] = np.exp(np.log(found + 0.01).mean(axis=0))
        losses = [loss(numbers, shares, latest) for shares in found]
        strategy.tell(points, losses)
        path.append(strategy.mean.copy())
        say(f"generation {len(path) - 1}: median loss {np.median(losses):.2f}")
    return candidate(np.mean(path[len(path) // 2 :], axis=0))


def draw(group: list[int], latest: Floats, rng: np.random.Generator) -> list[int]:
    case = _cases[group[0]]
    count = min(len(group), DRAWN.get(case.group, 1 if case.noisy.ndim > 1 else 2))
    odds = 1 + HARD_CASE_ODDS * (latest[group] > 0.5) * case.each_counts
    return rng.choice(group, count, replace=False, p=odds / odds.sum()).tolist()


def loss(numbers: Sequence[int], shares: Floats, latest: Floats) -> float:
    """A limit on a median needs the whole group. So the rest is taken to move as the drawn do."""
    total, whole_groups = 0.0, groups_of(range(len(_cases)))
    for group, own in groups_of(numbers).items():
        case, drawn = _cases[numbers[own[0]]], shares[own]
        moved = np.exp(np.log((drawn + 0.01) / latest[np.take(numbers, own)]).mean())
        total += cost(case, drawn if case.each_counts else moved * latest[whole_groups[group]])
    return total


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

    everything = range(len(_cases))
    with ProcessPoolExecutor(mp_context=get_context("fork")) as pool:
        first_shares = shares_of(Tuning(), everything)
        found = search(pool, first_shares, arguments.minutes, arguments.step)
    before, after = costs(everything, first_shares), costs(everything, shares_of(found, everything))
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
