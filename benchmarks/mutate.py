"""How many injected faults the regression catches.

    python benchmarks/mutate.py [--faults 120] [--seed 0] [CORE ...]

Fails if it catches too few of the faults that are not proved equivalent. Each verdict is kept in
the cache until the core or the regression changes, so an interrupted run resumes.
"""

from __future__ import annotations

import sys
from argparse import ArgumentParser
from collections import Counter
from dataclasses import replace

from limits import LEAST_CAUGHT

from humless import catalogue
from humless.cli.output import print_table
from humless.progress import progress
from humless.simulation.dut import UNINITIALISED
from humless.simulation.mutation import EQUIVALENT, SURVIVED, Mutants
from humless.simulation.regression import Regression, usual

USUAL_CORES = ("tracker", "ahlstrom", "lattice", "subtraction")
FAULTS = 120
# This builds the logic for channels and for a rate that is no multiple of the mains.
SETTINGS = {"fs": 500, "mains": 60, "channels": 2, "width": 12}


def score(core: catalogue.CoreEntry, faults: int = FAULTS, seed: int = 0) -> tuple[int, int]:
    """The faults that are caught, and all that are not proved equivalent."""
    dut = replace(usual(core, SETTINGS), form=UNINITIALISED)
    mutants = Mutants(Regression(dut, seed=seed), faults)
    if (verdict := mutants.verdict(0)) != SURVIVED:
        sys.exit(f"{core.name} fails the case {verdict} with no fault in it")
    verdicts: Counter[str] = Counter()
    with progress(core.name, len(mutants.faults)) as advance:
        for fault in mutants.faults:
            verdicts[verdict := mutants.verdict(fault)] += 1
            if verdict == SURVIVED:
                print(f"{core.name}: not caught: {mutants.describe(fault)}", flush=True)
            advance(1)
    real = verdicts.total() - verdicts[EQUIVALENT]
    return real - verdicts[SURVIVED], real


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("cores", nargs="*", default=USUAL_CORES)
    parser.add_argument("--faults", type=int, default=FAULTS)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    rows, weak = [], []
    for core in map(catalogue.find, arguments.cores):
        caught, real = score(core, arguments.faults, arguments.seed)
        rows.append([core.name, real, caught, f"{caught / real:.1%}"])
        weak += [core.name] * (caught < LEAST_CAUGHT * real)
    print_table(["core", "faults not proved equivalent", "caught", "share"], rows)
    sys.exit(f"under {LEAST_CAUGHT:.0%} caught in {', '.join(weak)}" if weak else None)


if __name__ == "__main__":
    main()
