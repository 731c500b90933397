"""Measure each core's size and speed, and fail if it has grown or breaks a limit."""

from __future__ import annotations

import json
import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from math import ceil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import limits
import manual

from humless.catalogue import CORES, CoreEntry
from humless.cli.options import chosen_cores
from humless.errors import CheckFailed, UserError
from humless.export import tiny_tapeout
from humless.files import write_whole
from humless.flows import placement, sky130
from humless.flows.area import core_area
from humless.flows.build import build
from humless.flows.device import Device, find_board
from humless.flows.parts import gates_by_part
from humless.flows.synthesis import multipliers
from humless.models.common.parameters import JOINT, Parameters
from humless.progress import say
from humless.reports.charts import area_by_part
from humless.reports.page import png
from humless.simulation.activity import cell_figures
from humless.verilog import core_verilog, module_name

RECORD = Path(__file__).with_name("size.json")
PAGE = Path(__file__).parents[1] / "docs" / "size.md"

USUAL_RATE = 500, 50
RATES = {"ahlstrom": (360, 60), "subtraction": (400, 50)}
DSP_OPERAND_BITS = {"ice40": 16, "ecp5": 18}

Figures = dict[str, Any]

_CHIP = {
    "cycles": "Cycles a sample",
    "gates": "sky130 gates",
    "flip_flops": "Flip-flops",
    "latches": "Latches",
    "clock_gates": "Clock gates",
}
_CHIP_POWER = {"clock_mhz": "Clock, MHz", "power_uw": "µW", "energy_per_sample_nj": "nJ a sample"}


TABLES = {
    "fpga": {
        "rate": "Rate / mains",
        "serial.ice40.lut4": "iCE40 LUT4",
        "serial.ice40.flip_flops": "Flip-flops",
        "serial.ice40.block_ram": "Block RAM",
        "serial.ice40.fmax_mhz": "Fmax, MHz",
        "serial.cycles": "Cycles a sample",
        "dsp.ice40.lut4": "With `dsp`: LUT4",
        "dsp.ice40.dsp": "DSP blocks",
        "dsp.cycles": "Cycles",
        "dsp.ecp5.lut4": "ECP5, `dsp`: LUT4",
        "dsp.ecp5.fmax_mhz": "Fmax, MHz",
    },
    "chip": {f"chip.{key}": title for key, title in (_CHIP | _CHIP_POWER).items()},
    "joint": {"joint.gates": "sky130 gates", "joint.cycles": "Cycles a frame"},
}


def measure(core: CoreEntry, place: bool) -> tuple[Figures, list[str]]:
    """The figures, and how they break the limits. Without `place`, synthesis alone: no power."""
    fs, mains = RATES.get(core.name, USUAL_RATE)
    top, faults = module_name(core), []
    figures: Figures = {"rate": f"{fs} / {mains}"}
    for multiplier in "serial", "dsp":
        p = core.parameters(fs=fs, mains=mains, multiplier=multiplier)
        verilog = core_verilog(core, p)
        products = multipliers(verilog)
        if len(products) > (multiplier == "dsp"):
            faults.append(f"has {len(products)} multipliers with --multiplier {multiplier}")
        figures["product"] = ", ".join(f"{a} x {b}" for a, b in products) or "none"
        figures[f"{multiplier}.cycles"] = core.cycles(p)

        ice40 = "ice40-dsp" if multiplier == "dsp" else "ice40"
        for target, counts in core_area(core, p, [ice40, "ecp5"]).items():
            family = target.removesuffix("-dsp")
            bits = DSP_OPERAND_BITS[family]
            needed = sum(ceil(a / bits) * ceil(b / bits) for a, b in products)
            if counts["dsp"] > needed:
                faults.append(f"takes {counts['dsp']} DSP blocks on {family}, and needs {needed}")
            if place:
                least_mhz = limits.LEAST_MHZ[family]
                timing = placement.timing(verilog, top, target, least_mhz)
                counts["placed"] = placement.placed_cells(verilog, top, target)
                counts["fmax_mhz"] = timing.fmax_mhz
                if timing.fmax_mhz < least_mhz:
                    faults.append(
                        f"reaches {timing.fmax_mhz} of {least_mhz} MHz on {family} with "
                        f"--multiplier {multiplier}, through {', '.join(timing.critical_path)}"
                    )
            figures |= {f"{multiplier}.{family}.{key}": n for key, n in counts.items()}

    settings: dict[str, Any] = {"fs": fs, "mains": mains, "multiplier": "serial"}
    p = core.parameters(**settings)
    figures["serial.gates"] = core_area(core, p, ["cells"])["cells"]["gates"]
    figures |= chip_figures(core.for_chip(), p, with_power=place)
    eight = core_area(core, core.parameters(**settings, channels=8), ["ice40"])["ice40"]
    figures |= {f"eight_channels.{key}": eight[key] for key in ("lut4", "block_ram")}
    if JOINT in core.settings:
        joint, chip = core.parameters(**settings, channels=8, joint="on"), core.for_chip()
        figures["joint.gates"] = core_area(chip, joint)["cells"]["gates"]
        figures["joint.cycles"] = chip.rtl(joint).frame_cycles
    if core.name in limits.MOST_TILES:
        figures["tiles"] = ceil(100 * tiny_tapeout.estimate(core, p).filled) / 100
    if place and core.name in limits.ON_ICESTICK:
        try:
            with TemporaryDirectory() as folder:
                made = build(Device.choose(find_board("icestick"), core, settings), Path(folder))
            figures["icestick"] = made.cells.used
        except CheckFailed as failure:
            faults.append(f"fails to build: {failure}")
    return figures, [*faults, *over_limits(core.name, figures)]


def chip_figures(chip: CoreEntry, p: Parameters, with_power: bool) -> Figures:
    found = cell_figures(chip, p) if with_power else core_area(chip, p)["cells"]
    found["cycles"] = chip.cycles(p)
    return {f"chip.{key}": found.get(key, 0) for key in _CHIP | (_CHIP_POWER if with_power else {})}


def over_limits(name: str, figures: Figures) -> Iterator[str]:
    one, eight = figures["serial.ice40.lut4"], figures["eight_channels.lut4"]
    if one > limits.MOST_LUTS.get(name, one):
        yield f"takes {one} LUT4, and may take {limits.MOST_LUTS[name]}"
    if eight > limits.MOST_GROWTH_FOR_EIGHT_CHANNELS * one:
        yield f"takes {eight} LUT4 for eight channels, {eight / one - 1:.0%} more than for one"
    if (gates := figures["chip.gates"]) > limits.MOST_CHIP_GATES.get(name, gates):
        yield f"takes {gates} gates on a chip, and may take {limits.MOST_CHIP_GATES[name]}"
    for key, most in limits.MOST_OF_EIGHT_JOINT.items():
        if figures.get(key, 0) > most:
            yield f"takes {figures[key]} in {key}, and may take {most}"
    if figures.get("tiles", 0) > limits.MOST_TILES.get(name, 0):
        yield f"fills {figures['tiles']} tiles, and may fill {limits.MOST_TILES[name]}"


def growth(figures: Figures, recorded: Figures) -> Iterator[str]:
    """Fmax is held to its limit only, as it moves with any change of placement."""
    for key, now in figures.items():
        if key not in recorded:
            yield f"has no recorded {key}"
        elif not isinstance(now, str) and not key.endswith("fmax_mhz") and now > recorded[key]:
            yield f"has grown in {key}, from {recorded[key]} to {now}"


def tables(record: dict[str, Figures]) -> dict[str, str]:
    def table(columns: dict[str, str]) -> str:
        rows = [
            [f"`{name}`", *(str(figures[key]) for key in columns)]
            for name, figures in record.items()
            if columns.keys() <= figures.keys()
        ]
        return manual.markdown(["Core", *columns.values()], rows, rule="---:")

    return {name: table(columns) for name, columns in TABLES.items()}


def parts_chart(record: dict[str, Figures]) -> bytes:
    parts = {}
    for name, figures in record.items():
        chip, (fs, mains) = CORES[name].for_chip(), RATES.get(name, USUAL_RATE)
        parts[name] = gates_by_part(
            chip, chip.parameters(fs=fs, mains=mains), figures["chip.gates"]
        )
    return png(area_by_part(parts, sky130.NAME))


def publish(record: dict[str, Figures]) -> None:
    manual.rewrite(PAGE, tables(record), "size")
    manual.redraw(PAGE.with_name("area-by-part.png"), parts_chart(record))


def main(words: list[str] | None = None) -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("cores", nargs="*", metavar="CORE", help="default: every core")
    parser.add_argument("--quick", action="store_true", help="leave out place and route, and power")
    parser.add_argument("--record", action="store_true", help="accept the figures")
    parser.add_argument("--publish", action="store_true", help="that, and write docs/size.md")
    arguments = parser.parse_args(words)
    if arguments.publish and (arguments.cores or arguments.quick):
        parser.error("the manual's tables need every figure of every core")
    accept = arguments.record or arguments.publish
    try:
        cores = chosen_cores(arguments.cores)
    except UserError as mistake:
        parser.error(str(mistake))

    record, failed = json.loads(RECORD.read_text()), False
    for core in cores:
        figures, faults = measure(core, place=not arguments.quick)
        if accept:
            record[core.name] = record.get(core.name, {}) | figures
        faults += growth(figures, record[core.name]) if core.name in record else ["is not recorded"]
        say(f"{core.name}: {figures['serial.ice40.lut4']} LUT4, {figures['chip.gates']} gates")
        for fault in faults:
            print(f"FAIL: {core.name} {fault}", flush=True)
        failed |= bool(faults)

    if accept:
        record = {name: record[name] for name in CORES if name in record}
        write_whole(RECORD, json.dumps(record, indent=1) + "\n")
    elif failed:
        say("If a core's growth is meant, accept it with: python benchmarks/size.py --record CORE")
    if arguments.publish:
        publish(record)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
