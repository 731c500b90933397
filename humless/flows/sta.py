"""The shortest clock period of a standard-cell netlist, from OpenSTA."""

from __future__ import annotations

import re

from humless import disk, tools
from humless.errors import UserError

from .power import Conditions, Workload, power_figures
from .synthesis import CellNetlist, has_timing

_LINK = """
read_liberty cells.lib
read_verilog netlist.v
link_design {top}
set_cmd_units -time ns
"""
# A latch is written in half a cycle, and lends time to the path after it. So no one path gives
# the period, and it is found by halving.
_SHORTEST_PERIOD = """
set short 0.0
set long 1024.0
while {$long - $short > 0.002} {
  set period [expr ($short + $long) / 2]
  create_clock -name clk -period $period [get_ports clk]
  set_input_delay 0 -clock clk [get_ports $inputs]
  set_output_delay 0 -clock clk [all_outputs]
  if {[worst_slack -max] < 0} {set short $period} else {set long $period}
}
puts "periods $short $long"
"""


def obstacle(liberty: str) -> str | None:
    """Why there can be no analysis with this library, if there cannot."""
    if not tools.locate("sta"):
        return "OpenSTA is not installed (Debian: opensta)"
    return None if has_timing(liberty) else "the library has no delay tables"


def analyse(
    netlist: CellNetlist, liberty: str, conditions: Conditions | None = None
) -> dict[str, float]:
    """Timing. `conditions` add power at their assumed activity, which is not from OpenSTA."""
    inputs = re.findall(r"(?m)^ *input (?:\[.*\] )?(?!clk;)(\w+);", netlist.verilog)
    text = report(netlist, liberty, f"set inputs {{{' '.join(inputs)}}}{_SHORTEST_PERIOD}")
    periods = re.search(r"(?m)^periods (\S+) (\S+)", text)
    if not periods or not 0 < float(periods[1]) < float(periods[2]) < 1024:
        raise UserError("OpenSTA found no clock period with this library; check the Liberty file")
    path_ns = float(periods[2])
    timing = {"critical_path_ns": round(path_ns, 2), "fmax_mhz": round(1000 / path_ns, 1)}
    if conditions and conditions.clock_mhz and conditions.activity is not None:
        workload = Workload.assumed(netlist.instances, conditions.activity)
        power = power_figures(netlist, workload, conditions.clock_mhz, 1, 1)
        return timing | {key: power[key] for key in ("power_uw", "leakage_uw")}
    return timing


def report(netlist: CellNetlist, liberty: str, commands: str) -> str:
    """What OpenSTA prints for `commands`, with the netlist linked."""
    script = _LINK.format(top=netlist.top) + commands
    inputs = {"cells.lib": liberty, "netlist.v": netlist.verilog, "run": script}
    with disk.scratch() as folder:
        for file, text in inputs.items():
            (folder / file).write_text(text, encoding="utf-8")
        printed = tools.run(["sta", "-no_init", "-no_splash", "-exit", "run"], folder)
    # OpenSTA exits with 0 whatever happens.
    if error := re.search(r"(?m)^Error.*", printed):
        raise UserError(f"OpenSTA could not use the library ({error[0]}); check the Liberty file")
    return printed
