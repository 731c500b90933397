"""Measure the filters, and write the tables of README.md and docs/choosing.md."""

from __future__ import annotations

import re
import sys
from argparse import ArgumentParser
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from humless.catalogue import CORES
from humless.errors import UserError
from humless.evaluation import summary
from humless.evaluation.comparison import compare
from humless.evaluation.datasets import data_folder, standard_excerpts
from humless.evaluation.disturbances import stand_ins
from humless.evaluation.filters import LIBRARIES
from humless.evaluation.peers import PEERS
from humless.evaluation.scenarios import Excerpt
from humless.files import write_whole
from humless.flows.area import core_area
from humless.progress import say
from humless.reports.evaluation import area_chart
from humless.reports.findings import Table
from humless.reports.page import png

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
HEADLINE_SIZES = ("iCE40 LUT4", "Block RAM", "sky130 gates", "Cycles a sample")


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
        sizes = fpga["lut4"], fpga["block_ram"], cells["gates"], core.cycles(p)
        rows.append([core.name, *errors(core.name), *sizes])
    for peer in PEERS:
        rows.append([f"SciPy, {peer.name}", *errors(peer.name), *[""] * len(HEADLINE_SIZES)])
    return Table("", ["Filter", *HEADLINE_ERRORS, *HEADLINE_SIZES], rows)


def write_readme(excerpts: Sequence[Excerpt], data: Path | None) -> None:
    rewrite(ROOT / "README.md", {"headline": figures(headline(excerpts, data))})


def write_choosing(excerpts: Sequence[Excerpt], data: Path | None) -> None:
    if absent := [library.package for library in LIBRARIES if not library.installed]:
        raise UserError(
            f'docs/choosing.md also compares {", ".join(absent)}; pip install ".[compare]" first'
        )
    entries = summary.ranked(compare(list(CORES.values()), {}, excerpts, data))
    tables = summary.scenario_tables(entries) | summary.measure_tables(entries)
    calls = {name: entry.summary for name, entry in entries.items() if name not in CORES}
    chart = area_chart(entries)
    assert chart
    rewrite(
        ROOT / "docs" / "choosing.md",
        {
            "calls": markdown(["Filter", "Call"], calls.items()),
            **glossaries(),
            **{name: figures(table) for name, table in tables.items()},
        },
    )
    write_whole(ROOT / "docs" / "error-against-area.png", png(chart))


def glossaries() -> dict[str, str]:
    return {
        f"{group}-scenarios": markdown(
            ["Scenario", "Hum"],
            [(f"`{name}`", meaning.replace("uV", "µV")) for name, meaning in meanings.items()],
        )
        for group, (_, meanings) in summary.GROUPS.items()
    }


def figures(table: Table) -> str:
    rows = [[f"`{name}`" if name in CORES else name, *cells] for name, *cells in table.text]
    text = markdown(["Filter", *table.header[1:]], rows, rule="---:")
    return f"{text}\n{table.note}\n" if table.note else text


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]], rule: str = "---") -> str:
    rules = ["---", *[rule] * (len(header) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, rules, *rows])


def rewrite(page: Path, tables: Mapping[str, str]) -> None:
    """Put each table between its markers."""
    text = page.read_text(encoding="utf-8")
    for name, table in tables.items():
        marked = re.search(rf"(?s)<!-- table: {name} -->\n((?:(?!<!--).)*)<!-- end -->", text)
        if not marked:
            raise UserError(f"{page.name} needs the lines <!-- table: {name} --> and <!-- end -->")
        text = text[: marked.start(1)] + table + text[marked.end(1) :]
    write_whole(page, text)
    say(f"Wrote {page.name}")


PAGES = {"readme": write_readme, "choosing": write_choosing}


def main(words: list[str] | None = None) -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PAGES, help="write one page (default: both)")
    only = parser.parse_args(words).only
    try:
        data = data_folder(None)
        if synthetic := stand_ins(data):
            raise UserError(
                f"published figures need the recordings for {', '.join(synthetic)}; "
                "set HUMLESS_DATA to the data folder of docs/choosing.md"
            )
        excerpts = standard_excerpts(data)
        for page in [only] if only else PAGES:
            PAGES[page](excerpts, data)
    except UserError as mistake:
        say(f"table: {mistake}")
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
