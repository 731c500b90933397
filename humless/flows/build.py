"""From a device to its bitstream, with Yosys and nextpnr."""

from __future__ import annotations

import json
import re
import shlex
import shutil
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from humless.boards.table import Board
from humless.errors import CheckFailed
from humless.files import staged
from humless.link.device import TOP, Device

from . import tools


@dataclass(frozen=True)
class Usage:
    used: int
    available: int

    def __str__(self) -> str:
        return f"{self.used} of {self.available}"


@dataclass(frozen=True)
class Build:
    """The figures after place and route. A cell is a LUT4, on an iCE40 with its flip-flop."""

    cells: Usage
    block_ram: Usage
    dsp: Usage
    fmax_mhz: float
    clock_mhz: float
    bitstream: Path


_RESOURCES = {
    "ice40": {"cells": "ICESTORM_LC", "block_ram": "ICESTORM_RAM", "dsp": "ICESTORM_DSP"},
    "ecp5": {"cells": "TRELLIS_COMB", "block_ram": "DP16KD", "dsp": "MULT18X18D"},
}
_RESOURCE_NAMES = {"cells": "logic cells", "block_ram": "block RAMs", "dsp": "DSP blocks"}

# One stem for every file, so that none replaces one of the user's own.
_SCRIPT, _REPORT = f"{TOP}.sh", f"{TOP}.report.json"
_NETLIST, _ROUTED = f"{TOP}.netlist.json", f"{TOP}.routed"
_SYNTHESIS_LOG, _PLACING_LOG = f"{TOP}.yosys.log", f"{TOP}.nextpnr.log"


def _commands(board: Board, constraints: str) -> list[list[str]]:
    """Synthesis, place and route, and packing. The last word is the bitstream's name."""
    family = board.family
    synthesis = f"synth_{family} -top {TOP} -json {_NETLIST}"
    placing = [f"nextpnr-{family}", "-q", "-l", _PLACING_LOG, "--report", _REPORT]
    placing += ["--json", _NETLIST, *board.nextpnr_part]
    if family == "ice40":
        synthesis += " -dsp" * board.has_dsp
        placing += ["--pcf", constraints, "--asc", _ROUTED]
        packing = ["icepack", _ROUTED, f"{TOP}.bin"]
    else:
        placing += ["--lpf", constraints, "--textcfg", _ROUTED]
        packing = ["ecppack", "--compress", _ROUTED, f"{TOP}.bit"]
    return [["yosys", "-q", "-l", _SYNTHESIS_LOG, "-p", synthesis, f"{TOP}.v"], placing, packing]


def _explain(device: Device, log: str) -> None:
    """Raise the reason in nextpnr's log, if the design is too large or too slow."""
    board = device.board
    names = {cell: _RESOURCE_NAMES[key] for key, cell in _RESOURCES[board.family].items()}
    for cell, used, available in re.findall(r"(\w+): +(\d+)/ *(\d+) ", log):
        if int(used) > int(available):
            serial = device.parameters.multiplier == "dsp" and not board.has_dsp
            raise CheckFailed(
                f"{device.core.name} does not fit {board.name}: it needs {used} "
                f"{names.get(cell, cell)} of {available}; "
                f"choose {'--multiplier serial' if serial else 'a smaller core or a larger board'}"
            )
    if slow := re.search(r"ERROR: Max frequency .*: ([\d.]+ MHz) \(FAIL at ([\d.]+ MHz)", log):
        remedy = "a lower --fs, fewer channels" if board.pll_mhz else "--multiplier serial"
        raise CheckFailed(
            f"{device.core.name} misses timing on {board.name}: it reaches {slow[1]} of {slow[2]}; "
            f"try {remedy}, or a smaller --width"
        )


def build(device: Device, folder: Path) -> Build:
    """Leave the bitstream in `folder`, with all that is needed to make it again."""
    board = device.board
    constraints = TOP + Path(board.constraints).suffix
    commands = _commands(board, constraints)
    sources = {
        f"{TOP}.v": device.verilog,
        constraints: (files("humless.constraints") / board.constraints).read_text(),
        _SCRIPT: "#!/bin/sh\n# Set PREFIX=yowasp- to use the tools that came with humless.\n"
        + 'set -e\ncd "$(dirname "$0")"\n'
        + "".join(f'"${{PREFIX}}"{shlex.join(command)}\n' for command in commands),
    }

    def work(scratch: Path) -> None:
        for tool, *arguments in commands:
            try:
                tools.run([f"yowasp-{tool}", *arguments], scratch, log=_SYNTHESIS_LOG)
            except CheckFailed:
                if (scratch / _PLACING_LOG).exists():
                    _explain(device, (scratch / _PLACING_LOG).read_text())
                raise
        for name in (_NETLIST, _ROUTED):
            (scratch / name).unlink()
        (scratch / _SCRIPT).chmod(0o755)

    with staged(folder) as scratch:
        built = tools.cached("builds", sources, work)
        shutil.copytree(built, scratch, dirs_exist_ok=True)
    report = json.loads((built / _REPORT).read_text())
    usage = {
        key: Usage(**report["utilization"].get(cell, {"used": 0, "available": 0}))
        for key, cell in _RESOURCES[board.family].items()
    }
    return Build(
        **usage,
        fmax_mhz=round(min(clock["achieved"] for clock in report["fmax"].values()), 1),
        clock_mhz=board.clock_hz / 1e6,
        bitstream=folder / commands[-1][-1],
    )


def program(board: Board, bitstream: Path) -> None:
    """Load the bitstream into a board that is plugged in."""
    try:
        tools.run(["openFPGALoader", "-b", board.programmer, bitstream.name], bitstream.parent)
    except CheckFailed as failure:
        raise CheckFailed(
            f"{failure}; check that {board.name} is plugged in, and that you may use its USB device"
        ) from None
