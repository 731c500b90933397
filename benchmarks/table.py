"""Measure the filters, and write the tables of README.md and docs/choosing.md."""

from __future__ import annotations

import sys
from argparse import ArgumentParser
from collections.abc import Iterable, Sequence
from pathlib import Path

from manual import markdown, redraw, rewrite
from records import public_records

from humless.catalogue import CORES, DEFAULT_CORE
from humless.errors import UserError
from humless.evaluation import summary
from humless.evaluation.comparison import compare
from humless.evaluation.datasets import standard_excerpts
from humless.evaluation.filters import LIBRARIES
from humless.evaluation.findings import Table, shown
from humless.evaluation.peers import PEERS
from humless.evaluation.scenarios import ALL_SCENARIOS, Excerpt
from humless.flows.area import core_area
from humless.progress import say
from humless.reports.evaluation import area_chart
from humless.reports.page import png
from humless.simulation.activity import cell_figures

ROOT = Path(__file__).parents[1]

FS, MAINS = 500, 50
HARDWARE = {"width": 16, "multiplier": "serial"}
HEADLINE_CORES = ("tracker", "subtraction", "lattice", "ahlstrom", "notch")
HEADLINE_ERRORS = {
    "Steady hum": ["steady"],
    "3 % off nominal": ["offset"],
    "Harmonics": ["harmonics"],
    "Moving hum": summary.MOVING,
    "Leaping hum": ["loose"],
    "No hum": ["clean"],
}
DECIDING = HEADLINE_ERRORS | {"Ringing, peak": ["pulse_peak"], "Ringing, ST": ["pulse_st"]}
HEADLINE_SIZES = (
    "iCE40 LUT4",
    "Block RAM",
    "Cycles a sample",
    "sky130 gates",
    "Gates, `--chip`",
    "µW, `--chip`",
)


def headline(excerpts: Sequence[Excerpt], data: Path | None) -> Table:
    """Errors and sizes of the very same hardware. Records that carry hum at MAINS are left out."""
    cores = [CORES[name] for name in HEADLINE_CORES]
    at_one_rate = [ecg.resampled(FS) for ecg in excerpts if ecg.mains == MAINS]
    entries = compare(cores, HARDWARE, at_one_rate, data, area=False)

    def errors(name: str) -> Iterable[float]:
        return map(entries[name].mean_error, HEADLINE_ERRORS.values())

    rows: list[list[float | str]] = []
    for core in cores:
        p = core.parameters(fs=FS, mains=MAINS, **HARDWARE)
        fpga, cells = core_area(core, p, ["ice40", "cells"]).values()
        chip = cell_figures(core.for_chip(), p)
        sizes = fpga["lut4"], fpga["block_ram"], core.cycles(p), cells["gates"], chip["gates"]
        rows.append([core.name, *errors(core.name), *sizes, f"{chip['power_uw']:#.2g}".rstrip(".")])
    for peer in PEERS:
        rows.append([f"SciPy, {peer.name}", *errors(peer.name), *[""] * len(HEADLINE_SIZES)])
    return Table("", ["Filter", *HEADLINE_ERRORS, *HEADLINE_SIZES], rows)


def write_readme(excerpts: Sequence[Excerpt], data: Path | None) -> None:
    rewrite(ROOT / "README.md", {"headline": figures(headline(excerpts, data))}, "table")


def require_libraries() -> None:
    if absent := [library.package for library in LIBRARIES if not library.installed]:
        raise UserError(
            f'docs/choosing.md also compares {", ".join(absent)}; pip install ".[compare]" first'
        )


def write_choosing(excerpts: Sequence[Excerpt], data: Path | None) -> None:
    require_libraries()
    entries = summary.ranked(compare(list(CORES.values()), {}, excerpts, data))
    chart = area_chart(entries)
    assert chart
    tables = {
        "cores": figures(deciding_figures(entries)),
        "rivals": against_rivals(entries),
    }
    rewrite(ROOT / "docs" / "choosing.md", tables, "table")
    redraw(ROOT / "docs" / "error-against-area.png", png(chart))


def deciding_figures(entries: summary.Entries) -> Table:
    rows: list[list[float | str]] = [
        [name, *(entry.mean_error(measures) for measures in DECIDING.values())]
        for name, entry in entries.items()
        if name in CORES
    ]
    return Table("", ["Filter", *DECIDING], rows, decimals=[1] * len(HEADLINE_ERRORS) + [0, 0])


def against_rivals(entries: summary.Entries) -> str:
    """The default core beside the best of the others in each scenario. A clear winner is bold."""
    rivals = [name for name in entries if name not in (DEFAULT_CORE, "no filter")]
    live, offline = ([n for n in rivals if ("offline" in n) == sees] for sees in (False, True))

    def row(scenario: str, meaning: str) -> list[str]:
        errors = {name: entry.median(scenario) for name, entry in entries.items()}
        cells = [f"`{scenario}`", meaning.replace("uV", "µV"), shown(errors[DEFAULT_CORE], 1)]
        for best in (min(names, key=errors.__getitem__) for names in (live, offline)):
            cell = f"{shown(errors[best], 1)}, {best}"
            wins = round(errors[best], 1) < round(errors[DEFAULT_CORE], 1)
            cells.append(f"**{cell}**" if wins else cell)
        return cells

    header = ["Scenario", "Hum", f"`{DEFAULT_CORE}`", "Best live rival", "Best offline rival"]
    return markdown(header, (row(*item) for item in ALL_SCENARIOS.items()))


def figures(table: Table) -> str:
    rows = [[f"`{name}`" if name in CORES else name, *cells] for name, *cells in table.text]
    text = markdown(["Filter", *table.header[1:]], rows, rule="---:")
    return f"{text}\n{table.note}\n" if table.note else text


PAGES = {"readme": write_readme, "choosing": write_choosing}


def main(words: list[str] | None = None) -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PAGES, help="write one page (default: both)")
    only = parser.parse_args(words).only
    try:
        data = public_records()
        excerpts = standard_excerpts(data)
        for page in [only] if only else PAGES:
            PAGES[page](excerpts, data)
    except UserError as mistake:
        say(f"table: {mistake}")
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
