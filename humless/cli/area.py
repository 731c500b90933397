"""`humless area`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from statistics import fmean
from textwrap import fill
from typing import Any

from humless.catalogue import CoreEntry
from humless.errors import UserError
from humless.flows import estimates, sky130, sta
from humless.flows.clocks import USUAL_CLOCK_MHZ, least_clock_mhz
from humless.flows.power import Conditions
from humless.flows.synthesis import cell_library
from humless.models.common.parameters import Parameters
from humless.progress import progress, say, step

from . import options
from .output import print_json, print_table

Figures = dict[str, Any]

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_FPGA_COLUMNS = {
    "lut4": "LUT4",
    "lut6": "LUT6",
    "flip_flops": "flip-flops",
    "block_ram": "block RAM",
    "dsp": "DSP",
}
_TITLES = {
    "ice40": "iCE40, no DSP blocks",
    "ice40-dsp": "iCE40 UltraPlus",
    "ecp5": "ECP5",
    **estimates.TITLES,
}
_CELL_COLUMNS = {
    "area_um2": "area um^2",
    "gates": "NAND2 gates",
    "flip_flops": "flip-flops",
    "memory_area_um2": "memory um^2",
    "memory_flip_flops": "memory flip-flops",
    "latches": "latches",
    "clock_gates": "clock gates",
}
_TIMING_COLUMNS = {"critical_path_ns": "critical path ns", "fmax_mhz": "Fmax MHz"}
_POWER_COLUMNS = {
    "clock_mhz": "clock MHz",
    "power_uw": "power uW",
    "clock_uw": "clock uW",
    "logic_uw": "logic uW",
    "leakage_uw": "leakage uW",
    "energy_per_sample_nj": "nJ a sample",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("cores", nargs="*", metavar="CORE", help="default: every core")
    options.add_rate_options(parser, fs=500, mains=50)
    parser.add_argument(
        "--target", action="append", choices=[*_TITLES, "cells"],
        help="only this target; repeat it for more (default: an iCE40, ECP5 and standard cells)",
    )  # fmt: skip
    options.add_json_option(parser)
    group = parser.add_argument_group("standard cells", "--chip and --liberty also give power")
    options.add_chip_option(group)
    group.add_argument(
        "--liberty", type=Path, metavar="FILE",
        help="a library in place of sky130 HD; with OpenSTA, it adds timing",
    )  # fmt: skip
    group.add_argument(
        "--clock", type=float, metavar="MHZ",
        help=f"clock for the power figure (default: {USUAL_CLOCK_MHZ}, or more if the core needs "
        "it; with --chip, the slowest that keeps up)",
    )  # fmt: skip
    group.add_argument(
        "--activity", type=float, metavar="SHARE",
        help="assume so many transitions of each net in a clock cycle (default: simulate)",
    )  # fmt: skip
    group.add_argument("--no-power", action="store_true", help="leave out power and timing")
    group.add_argument("--plot", type=Path, metavar="PNG", help="draw where the area goes")
    options.add_core_options(parser)


def run(arguments: Namespace) -> None:
    from humless.flows import area

    settings = {"fs": arguments.fs, "mains": arguments.mains, **options.core_options(arguments)}
    cores = options.chosen_cores(arguments.cores, arguments.chip)
    chosen = [(core, core.parameters(**settings)) for core in cores]
    targets = arguments.target and list(dict.fromkeys(arguments.target))
    _check_options(arguments, targets)
    liberty = area.read_liberty(arguments.liberty) if arguments.liberty else None
    conditions = _conditions(arguments, liberty)
    if conditions and conditions.activity is None and cell_library(liberty).has_power:
        _require_simulator()

    found = {}
    with progress("Synthesising", len(chosen)) as advance:
        for core, parameters in chosen:
            with step(f"measuring {core.name}"):
                found[core.name] = _measure(core, parameters, targets, liberty, conditions)
            advance(1)

    library = arguments.liberty.name if arguments.liberty else sky130.NAME
    cells = {name: figures["cells"] for name, figures in found.items() if "cells" in figures}
    powered = [figures for figures in cells.values() if "power_uw" in figures]
    notes = [area.LEFT_OUT, *([str(conditions)] if powered else [])]
    if arguments.plot:
        _plot(arguments.plot, cells, library)
    if arguments.json:
        about = {"settings": settings, "chip": arguments.chip, "library": library, "notes": notes}
        print_json({**about, "conditions": _summary(powered, arguments), "cores": found})
        return
    p = chosen[0][1]
    form = "chip form" if arguments.chip else f"multiplier={p.multiplier}"
    print(f"fs={p.fs:g} mains={p.mains} width={p.width} channels={p.channels}", end=" ")
    print(f"{form}; after synthesis, before place and route")
    for target in next(iter(found.values())):
        if target == "cells":
            _print_cells(cells, library, notes)
        else:
            _print(_TITLES[target], _FPGA_COLUMNS, {name: f[target] for name, f in found.items()})


def _check_options(arguments: Namespace, targets: list[str] | None) -> None:
    for option in "liberty", "plot":
        if getattr(arguments, option) and targets and "cells" not in targets:
            raise UserError(f"--{option} is for standard cells; add --target cells")
    if arguments.chip and targets and targets != ["cells"]:
        raise UserError("--chip is for standard cells alone; leave out --target")
    if plot := arguments.plot:
        if plot.suffix.lower() not in _PLOT_SUFFIXES:
            raise UserError(f"{plot}: end the plot's name with {' or '.join(_PLOT_SUFFIXES)}")
        if arguments.liberty and plot.exists() and plot.samefile(arguments.liberty):
            raise UserError(f"{plot} is the library; give the plot another name")


def _conditions(arguments: Namespace, liberty: str | None) -> Conditions | None:
    """What timing and power assume, or None if they are not wanted."""
    conditions = Conditions(arguments.clock, arguments.activity)
    if arguments.no_power or not (liberty or arguments.chip):
        if conditions != Conditions(None, None):
            remedy = (
                "leave out --no-power" if arguments.no_power else "add --liberty FILE or --chip"
            )
            raise UserError(f"--clock and --activity are for the power figure; {remedy}")
        return None
    if liberty and (obstacle := sta.obstacle(liberty)):
        say(f"There is no timing, as {obstacle}.")
    if not cell_library(liberty).has_power:
        say("There is no power, as the library has no energy tables.")
    return conditions


def _require_simulator() -> None:
    from humless.simulation import verilator

    try:
        verilator.require()
    except UserError as missing:
        raise UserError(f"{missing}, or do without it: add --no-power or --activity") from None


def _measure(
    core: CoreEntry,
    p: Parameters,
    targets: list[str] | None,
    liberty: str | None,
    conditions: Conditions | None,
) -> dict[str, Figures]:
    from humless.flows.area import core_area
    from humless.flows.parts import gates_by_part
    from humless.simulation.activity import simulated

    found = core_area(core, p, targets, liberty, conditions, simulated)
    if cells := found.get("cells"):
        cells["gates_by_part"] = gates_by_part(core, p, cells["gates"], liberty)
        least_mhz = least_clock_mhz(core.rtl(p))
        if cells.get("clock_mhz", least_mhz) < least_mhz:
            say(f"{core.name} needs {least_mhz:g} MHz to keep up; the power is for fewer samples.")
        if cells.get("clock_mhz", 0) > cells.get("fmax_mhz", float("inf")):
            say(f"{core.name} reaches only {cells['fmax_mhz']:g} MHz, which is below its clock.")
    return found


def _summary(powered: list[Figures], arguments: Namespace) -> Figures | None:
    """The fastest clock and the mean activity. Each core's figures hold its own."""
    if not powered:
        return None
    return {
        "clock_mhz": max(figures["clock_mhz"] for figures in powered),
        "activity": float(f"{fmean(figures['activity'] for figures in powered):.4g}"),
        "simulated": arguments.activity is None,
    }


def _plot(path: Path, cells: dict[str, Figures], library: str) -> None:
    from humless.files import staged
    from humless.reports.charts import area_by_part

    chart = area_by_part({name: f["gates_by_part"] for name, f in cells.items()}, library)
    with staged(path.parent) as scratch:
        chart.savefig(scratch / path.name, dpi=120)


def _print_cells(cells: dict[str, Figures], library: str, notes: list[str]) -> None:
    parts = {name: figures["gates_by_part"] for name, figures in cells.items()}
    _print(f"Standard cells, {library}; the totals include the memory", _CELL_COLUMNS, cells)
    _print("Where the gates go", {part: part for row in parts.values() for part in row}, parts)
    _print("Timing, from OpenSTA", _TIMING_COLUMNS, cells)
    _print("Power", _POWER_COLUMNS, cells)
    print("", *(fill(note, 100) for note in notes), sep="\n")


def _print(title: str, columns: dict[str, str], rows: dict[str, Figures]) -> None:
    """The columns that some row has, if there are any."""
    if keys := [key for key in columns if any(key in row for row in rows.values())]:
        print(f"\n{title}")
        print_table(
            ["core", *(columns[key] for key in keys)],
            ([name, *(row.get(key, 0) for key in keys)] for name, row in rows.items()),
        )
