"""The long verification runs, which take about four hours of one processor.

A result is kept in verification.json until its core's Verilog changes, so only the runs that are
out of date are repeated. Those that are left out show as dashes.
"""

from __future__ import annotations

import json
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import basis
import limits
import manual
import mutate
from records import public_records

from humless.cache import digest
from humless.catalogue import CORES
from humless.errors import UserError
from humless.files import write_whole
from humless.simulation.coverage import KINDS

RECORD = manual.ROOT / "benchmarks" / "verification.json"
PAGE = manual.ROOT / "docs" / "verification.md"

Record = dict[str, dict[str, dict[str, Any]]]
"""By core and then by run, the counts and their `basis`."""


class Run(NamedTuple):
    title: str
    options: str
    """Of `humless verify`. With none, it is `make mutate`."""
    cores: Sequence[str] = tuple(CORES)
    rates_the_cases: bool = False

    def basis(self, core: str) -> str:
        hardware = basis.hardware(core, chip="--chip" in self.options)
        return digest(hardware, basis.code(*basis.CASES)) if self.rates_the_cases else hardware


RUNS = {
    "regression": Run("Regression", "--seed 0"),
    "sweep": Run("Random settings", "--sweep 3 --cycles 500000"),
    "netlists": Run("Netlists", "--engine netlist --cycles 10000"),
    "proofs": Run("Proofs", "--formal"),
    "database": Run("Whole database", "--record mitdb --mains 60", mutate.USUAL_CORES),
    "faults": Run("Faults caught", "", mutate.USUAL_CORES, rates_the_cases=True),
    "chip": Run("Chip: regression", "--chip"),
    "chip-netlists": Run("Chip: netlist", "--chip --engine netlist"),
    "chip-proofs": Run("Chip: proofs", "--chip --formal"),
    "coverage": Run("Coverage", "--coverage --cycles 2000000", rates_the_cases=True),
}


def measure(name: str, cores: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    if not RUNS[name].options:
        for core in cores:
            passed, runs = mutate.score(CORES[core])
            yield core, {"runs": runs, "passed": passed}
        return
    out = manual.ROOT / "build" / "verification" / name
    command = ["humless", "verify", *cores, *RUNS[name].options.split(), "--json", f"--out={out}"]
    folder = public_records() if "--record" in command else None
    done = subprocess.run([sys.executable, "-m", *command], cwd=folder, stdout=subprocess.PIPE)
    if not done.stdout:
        sys.exit(f"the run {name} gave no results")
    results = json.loads(done.stdout)["results"]
    for core in cores:
        # The proofs of the arithmetic count for every core.
        yield core, counted([r for r in results if r["core"] in (core, "arithmetic")])


def counted(results: list[dict[str, Any]]) -> dict[str, Any]:
    """A run is `unfiltered` if all its outputs were right, but too few differed from the input."""
    failed = [[check["name"] for check in r["checks"] if check["failure"]] for r in results]
    return {
        "runs": len(results),
        "passed": failed.count([]),
        "unfiltered": failed.count(["filtered_samples"]),
        "samples": sum(check["counts"].get("samples", 0) for r in results for check in r["checks"]),
    } | results[0]["coverage"]


def current(record: Record) -> Record:
    """Without the results of cores that have changed since."""
    return {
        core: {
            name: record[core][name]
            for name, run in RUNS.items()
            if name in record.get(core, {}) and record[core][name]["basis"] == run.basis(core)
        }
        for core in CORES
    }


def tables(record: Record) -> dict[str, str]:
    def table(titles: list[str], cells: dict[str, list[str]]) -> str:
        rows = ([f"`{core}`", *row] for core, row in cells.items())
        return manual.markdown(["Core", *titles], rows, rule="---:")

    def passed(found: dict[str, Any] | None) -> str:
        if found and found.get("unfiltered"):
            return "{passed}/{runs}, and {unfiltered} unfiltered".format(**found)
        return "{passed}/{runs}".format(**found) if found else "-"

    def covered(runs: dict[str, Any], kind: str) -> str:
        return "{}/{}".format(*runs["coverage"][kind]) if "coverage" in runs else "-"

    shown = [name for name in RUNS if name != "coverage"]
    return {
        "results": table(
            [RUNS[name].title for name in shown],
            {core: [passed(runs.get(name)) for name in shown] for core, runs in record.items()},
        ),
        "coverage": table(
            [kind.title() for kind in KINDS],
            {core: [covered(runs, kind) for kind in KINDS] for core, runs in record.items()},
        ),
    }


def is_sound(name: str, found: dict[str, Any]) -> bool:
    if name == "database":  # Some records have no hum to take out.
        return 0 < found["passed"] == found["runs"] - found["unfiltered"]
    return found["passed"] >= found["runs"] * (limits.LEAST_CAUGHT if name == "faults" else 1)


def failures(record: Record) -> list[str]:
    runs = ((core, *run) for core in record for run in record[core].items())
    return [f"{core} fails in {name}" for core, name, found in runs if not is_sound(name, found)]


def main(words: list[str] | None = None) -> str | None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="*", choices=RUNS, default=list(RUNS), help="runs to make")
    parser.add_argument("--core", nargs="+", choices=CORES, help="run these, even if up to date")
    parser.add_argument("--publish", action="store_true", help="write docs/verification.md")
    arguments = parser.parse_args(words)

    record = current(json.loads(RECORD.read_text()))
    for name in arguments.only:
        run = RUNS[name]
        if due := arguments.core or [core for core in run.cores if name not in record[core]]:
            for core, found in measure(name, due):
                record[core][name] = {"basis": run.basis(core), **found}
                write_whole(RECORD, json.dumps(record, indent=1) + "\n")
    print(*tables(record).values(), sep="\n")
    if arguments.publish:
        manual.rewrite(PAGE, tables(record), "verification")
    return "; ".join(failures(record)) or None


if __name__ == "__main__":
    try:
        sys.exit(main())
    except UserError as mistake:
        sys.exit(str(mistake))
