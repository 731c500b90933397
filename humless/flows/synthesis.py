"""From Verilog to a netlist of FPGA primitives or standard cells. Results are cached."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from importlib.resources import files
from pathlib import Path
from typing import Any

from humless import tools
from humless.boards.families import FAMILIES

from . import sky130, standard_cells
from .liberty import Library, library

_FAMILY_OF = {target: family for family in FAMILIES.values() for target in family.netlists}
_FPGA_COMMANDS = {target: family.netlists[target] for target, family in _FAMILY_OF.items()}
TARGETS = (*_FPGA_COMMANDS, "cells")

_FPGA_SCRIPT = """
read_verilog design.v
{command} -top {top} -json netlist.json
tee -q -o stat.json stat -json
splitnets
rename -hide w:* c:*
write_verilog -noattr netlist.v
"""

# What the iCE40 models expect, without the default port values that need SystemVerilog.
_MACROS = """`define SB_DFF_INIT initial Q = 0;
`define ICE40_DEFAULT_ASSIGNMENT_V(v)
`define ICE40_DEFAULT_ASSIGNMENT_0
`define ICE40_DEFAULT_ASSIGNMENT_1
"""


@dataclass(frozen=True)
class Netlist:
    """A folder with `netlist.v`, and for an FPGA `netlist.json`."""

    folder: Path
    top: str

    @property
    def verilog(self) -> str:
        return (self.folder / "netlist.v").read_text("utf-8")

    @property
    def cells(self) -> dict[str, int]:
        return self.statistics("stat")[self.top]["num_cells_by_type"]

    def count(self, pattern: str) -> int:
        """The number of cells whose type matches a glob."""
        return sum(n for cell, n in self.cells.items() if fnmatchcase(cell, pattern))

    def statistics(self, report: str) -> dict[str, dict[str, Any]]:
        """One of the script's `stat` reports, by module."""
        modules = json.loads((self.folder / f"{report}.json").read_text("utf-8"))["modules"]
        return {name.removeprefix("\\"): figures for name, figures in modules.items()}


@dataclass(frozen=True)
class CellNetlist(Netlist):
    library: Library

    @property
    def instances(self) -> list[standard_cells.Instance]:
        return standard_cells.instances(self.verilog, self.library)

    @property
    def with_models(self) -> str:
        """The netlist's Verilog, after the models of its cells."""
        used = (self.library.cells[name] for name in self.cells)
        return "".join(map(standard_cells.model, used)) + self.verilog


def synthesise(verilog: str, top: str, target: str, liberty: str | None = None) -> Netlist:
    """Map `top` to one of `TARGETS`. `liberty` is a library's text, in place of sky130."""
    if target == "cells":
        return for_cells(verilog, top, liberty)
    return _for_fpga(verilog, top, target)


def cell_library(liberty: str | None = None) -> Library:
    return library(sky130.liberty(power=True) if liberty is None else liberty)


def for_cells(verilog: str, top: str, liberty: str | None = None) -> CellNetlist:
    cells = cell_library(liberty)
    script, inputs = standard_cells.flat_mapping(verilog, top, cells)
    return CellNetlist(tools.cached_yosys("synthesis", script, inputs), top, cells)


def multipliers(verilog: str) -> list[tuple[int, int]]:
    """The operand widths of every multiplier, divider or power in the design, before mapping."""
    script = "read_verilog design.v\nproc\nopt\nwreduce\nopt_clean\nwrite_json design.json\n"
    folder = tools.cached_yosys("synthesis", script, {"design.v": verilog})
    return [
        (len(cell["connections"]["A"]), len(cell["connections"]["B"]))
        for module in json.loads((folder / "design.json").read_text("utf-8"))["modules"].values()
        for cell in module["cells"].values()
        if cell["type"] in ("$mul", "$div", "$mod", "$pow")
    ]


def has_timing(liberty: str) -> bool:
    return library(liberty).has_timing


def simulation_netlist(verilog: str, top: str, target: str, liberty: str | None = None) -> str:
    """The netlist for one of `TARGETS` and the models of its cells, as one Verilog text.

    A design that would use a block RAM of which Yosys has no model gets LUT RAM.
    """
    if target == "cells":
        return for_cells(verilog, top, liberty).with_models
    netlist = synthesise(verilog, top, target)
    if any(map(netlist.count, _FAMILY_OF[target].unmodelled_ram)):
        netlist = _for_fpga(verilog, top, target, " -nobram")
    return with_models(netlist.verilog, target)


def with_models(netlist: str, target: str) -> str:
    """A netlist's Verilog, after the models of the cells that it uses."""
    needed, models = netlist, _cell_models(target)
    # A model follows the models that it uses.
    for model in reversed(list(re.finditer(r"(?ms)^module (\w+).*?\bendmodule\b[^\n]*\n", models))):
        if re.search(rf"\b{model[1]}\s+[#\w\\]", needed):
            needed = model[0] + needed
    return _MACROS + needed


def _for_fpga(verilog: str, top: str, target: str, options: str = "") -> Netlist:
    script = _FPGA_SCRIPT.format(command=_FPGA_COMMANDS[target] + options, top=top)
    inputs = {"design.v": verilog, **_FAMILY_OF[target].inputs()}
    return Netlist(tools.cached_yosys("synthesis", script, inputs), top)


def _cell_models(target: str) -> str:
    if target == "cells":
        return "".join(map(standard_cells.model, cell_library().cells.values()))
    places = (model.split("/", 1) for model in _FAMILY_OF[target].models)
    text = "".join(files(package).joinpath(name).read_text("utf-8") for package, name in places)
    return re.sub(r"(?s)\bspecify\b.*?\bendspecify\b", "", text)  # Their timing is for ABC.
