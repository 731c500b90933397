"""What a core costs: FPGA resources after synthesis, and standard-cell area.

An ECP5's LUT4 includes two for each carry cell and six for each LUT RAM.
"""

from __future__ import annotations

import gzip
import re
import zlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from humless.catalogue import CoreEntry
from humless.errors import CheckFailed, UserError
from humless.models.common.parameters import Parameters
from humless.progress import say
from humless.stopping import thread_pool
from humless.verilog import core_verilog, module_name

from . import estimates, sta
from .clocks import checked_clock, least_clock_mhz
from .power import Conditions, Workload, power_figures
from .standard_cells import MEMORY
from .synthesis import CellNetlist, Netlist, for_cells, synthesise

LEFT_OUT = (
    "Cell area leaves out wiring, the clock tree, hold fixes, tie, tap and filler cells, and pads. "
    "Memories count as flip-flops or latches."
)

Simulator = Callable[[CoreEntry, Parameters, CellNetlist], Workload]


def core_area(
    core: CoreEntry,
    parameters: Parameters,
    targets: Sequence[str] | None = None,
    liberty: str | None = None,
    conditions: Conditions | None = None,
    simulator: Simulator | None = None,
) -> dict[str, dict[str, Any]]:
    """The figures of the exported Verilog, by target. By default, one target of each kind.

    `liberty` is a library's text, in place of sky130. `conditions` add such timing and power as
    can be had, and if they assume no activity, `simulator` counts it.
    """
    if targets is None:
        ice40 = "ice40-dsp" if parameters.multiplier == "dsp" else "ice40"
        targets = ("cells",) if core.chip else (ice40, "ecp5", "cells")
    verilog, top = core_verilog(core, parameters), module_name(core)

    def measure(target: str) -> dict[str, Any]:
        if target in estimates.TITLES:
            return estimates.resources(estimates.netlist(verilog, top, target), target)
        if target != "cells":
            return figures(synthesise(verilog, top, target), target)
        netlist = _mapped(verilog, top, liberty)
        found = figures(netlist, target)
        if conditions and liberty and not sta.obstacle(liberty):
            found |= sta.analyse(netlist, liberty)
        if conditions and netlist.library.has_power:
            found |= _power(core, parameters, netlist, conditions, simulator)
        return found

    with thread_pool() as pool:
        return dict(zip(targets, pool.map(measure, targets), strict=True))


def _mapped(verilog: str, top: str, liberty: str | None) -> CellNetlist:
    try:
        return for_cells(verilog, top, liberty)
    except CheckFailed as failure:
        if liberty is None:
            raise
        raise UserError(
            f"the Liberty file is unusable ({failure}); it needs a flip-flop, a buffer, "
            "an inverter and two-input gates, and for --chip a latch"
        ) from None


def _power(
    core: CoreEntry,
    p: Parameters,
    netlist: CellNetlist,
    conditions: Conditions,
    simulator: Simulator | None,
) -> dict[str, float]:
    rtl = core.rtl(p)
    clock_mhz = conditions.clock_mhz or checked_clock(None, least_clock_mhz(rtl), core.chip)
    if conditions.activity is None:
        assert simulator
        workload = simulator(core, p, netlist)
    else:
        workload = Workload.assumed(netlist.instances, conditions.activity)
    return power_figures(netlist, workload, clock_mhz, rtl.mean_cycles, p.fs * p.channels)


def read_liberty(path: Path) -> str:
    """The text of a Liberty file, which may be gzipped."""
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error) as error:
            raise UserError(f"{path} cannot be unpacked ({error}); get a whole copy") from None
    text = content.decode(errors="replace")
    if not (re.search(r"\blibrary\s*\(", text) and re.search(r"\barea\s*:", text)):
        raise UserError(f"{path} is not a Liberty library with cell areas; give its .lib file")
    return text


def figures(netlist: Netlist, target: str) -> dict[str, Any]:
    count = netlist.count
    if isinstance(netlist, CellNetlist):
        return _cell_figures(netlist)
    if target == "ecp5":
        # As nextpnr counts: a carry cell fills two LUTs, and a LUT RAM six.
        return {
            "lut4": count("LUT4") + 2 * count("CCU2C") + 6 * count("TRELLIS_DPR16X4"),
            "flip_flops": count("TRELLIS_FF"),
            "block_ram": count("DP16KD"),
            "dsp": count("MULT18X18D"),
        }
    return {
        "lut4": count("SB_LUT4"),
        "flip_flops": count("SB_DFF*"),
        "block_ram": count("SB_RAM40_4K*"),
        "dsp": count("SB_MAC16"),
    }


def _cell_figures(netlist: CellNetlist) -> dict[str, Any]:
    library = netlist.library
    if not library.nand2_area:
        raise UserError("the library has no NAND2 with an area; give a Liberty file that has one")
    memory = netlist.statistics("modules").get(MEMORY, {}).get("num_cells_by_type", {})

    def area(counts: Mapping[str, int]) -> float:
        return sum(library.cells[name].area * n for name, n in counts.items())

    def only(kind: str, counts: Mapping[str, int]) -> dict[str, int]:
        return {name: n for name, n in counts.items() if library.cells[name].kind == kind}

    cells = netlist.cells
    if unsized := [name for name in cells if not library.cells[name].area]:
        say(f"The area is too low, as the library states none for {', '.join(unsized)}.")
    latches = only("latch", cells)
    found = {
        "area_um2": round(area(cells), 1),
        "gates": round(area(cells) / library.nand2_area),
        "flip_flops": sum(only("ff", cells).values()),
        "memory_area_um2": round(area(memory) + area(latches), 1),
        "memory_flip_flops": sum(only("ff", memory).values()),
    }
    gated = {"latches": latches, "clock_gates": only("clock_gate", cells)}
    return found | {key: sum(n.values()) for key, n in gated.items() if any(gated.values())}
