"""From a device to its bitstream, with Yosys and nextpnr.

openFPGALoader ends with status 0 even after a failed write, so what it prints decides too.
"""

from __future__ import annotations

import json
import re
import shlex
import shutil
import sys
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from importlib.resources import files
from math import ceil
from pathlib import Path

from humless import tools
from humless.boards.families import PYTHON, YOWASP
from humless.boards.table import Board
from humless.errors import CheckFailed, UserError
from humless.files import staged

from .device import TOP, Device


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
    fmax_omits_dsp: bool = False
    """The design has paths through DSP blocks, which nextpnr did not time."""


_RESOURCE_NAMES = {"cells": "logic cells", "block_ram": "block RAMs", "dsp": "DSP blocks"}

# One stem for every file, so that none replaces one of the user's own.
_SCRIPT, _REPORT = f"{TOP}.sh", f"{TOP}.report.json"
_NETLIST, _ROUTED = f"{TOP}.netlist.json", f"{TOP}.routed"
_SYNTHESIS_LOG, _PLACING_LOG = f"{TOP}.yosys.log", f"{TOP}.nextpnr.log"


def _commands(board: Board, constraints: str, bitstream: str) -> list[list[str]]:
    """Synthesis, place and route, and packing."""
    fpga = board.fpga
    synthesis = f"{fpga.synthesis} -top {TOP} -json {_NETLIST}"
    placing = [fpga.nextpnr, "-q", "-l", _PLACING_LOG, "--report", _REPORT, "--json", _NETLIST]
    return [
        [f"{YOWASP}yosys", "-q", "-l", _SYNTHESIS_LOG, "-p", synthesis, f"{TOP}.v"],
        *fpga.after_synthesis(_NETLIST),
        [*placing, *fpga.part, *fpga.placing(constraints, _ROUTED)],
        *fpga.after_routing(_ROUTED),
        fpga.packing(_ROUTED, bitstream),
    ]


def _script(board: Board, commands: list[list[str]]) -> str:
    """It names the tools' versions, so that the cache keeps their results apart."""
    try:
        made_with = ", ".join(f"{name} {version(name)}" for name in board.fpga.packages)
    except PackageNotFoundError as missing:
        raise UserError(f"{board.name} needs {missing.name}; install it with pip") from None
    lines = [
        "#!/bin/sh",
        f"# Set PREFIX={YOWASP} to use the tools that came with humless: {made_with}.",
        "set -e",
        'cd "$(dirname "$0")"',
    ]
    for tool, *arguments in commands:
        name = re.sub(f"^{YOWASP}", '"${PREFIX}"', tool)
        if tool == PYTHON:
            name = f'"${{PYTHON:-{PYTHON}}}"'
        elif tool == board.fpga.nextpnr and (other := board.fpga.other_nextpnr):
            name = f'"$(command -v {name} || echo "${{PREFIX}}"{other})"'
        lines.append(f"{name} {shlex.join(arguments)}")
    return "\n".join(lines) + "\n"


def _usage(board: Board, reported: dict[str, Usage]) -> dict[str, Usage]:
    """From nextpnr's kinds of cell to ours."""
    usage = {}
    for resource, shares in board.fpga.resources.items():
        found = [reported.get(cell, Usage(0, 0)) for cell in shares]
        used = sum(kind.used * share for kind, share in zip(found, shares.values(), strict=True))
        usage[resource] = Usage(ceil(used), found[0].available)
    return usage


def _explain(device: Device, log: str) -> None:
    """Raise the reason in the tools' output, if the design is unsafe, too large or too slow."""
    board = device.board
    if unsafe := re.search(r"ERROR: (the routed design is unsafe: .*)", log):
        raise CheckFailed(
            f"{unsafe[1]}; this version of nextpnr cannot be trusted with {board.name}, so install "
            f"another of {board.fpga.packages[0]}"
        )
    names = {c: _RESOURCE_NAMES[key] for key, cells in board.fpga.resources.items() for c in cells}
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
    constraints, bitstream = TOP + Path(board.constraints).suffix, TOP + board.fpga.bitstream_suffix
    commands = _commands(board, constraints, bitstream)
    sources = {
        f"{TOP}.v": device.verilog,
        constraints: (files("humless.constraints") / board.constraints).read_text("utf-8"),
        **board.fpga.inputs(),
        **board.fpga.scripts(),
        _SCRIPT: _script(board, commands),
    }

    def work(scratch: Path) -> None:
        for tool, *arguments in commands:
            command = [sys.executable if tool == PYTHON else tool, *arguments]
            try:
                tools.run(command, scratch, log=_SYNTHESIS_LOG)
            except CheckFailed as failure:
                if (scratch / _PLACING_LOG).exists():
                    log = (scratch / _PLACING_LOG).read_text("utf-8", errors="replace")
                    _explain(device, f"{failure}\n{log}")
                raise
        for name in (_NETLIST, _ROUTED):
            (scratch / name).unlink()
        (scratch / _SCRIPT).chmod(0o755)

    with staged(folder) as scratch:
        built = tools.cached("builds", sources, work)
        shutil.copytree(built, scratch, dirs_exist_ok=True)
    report = json.loads((built / _REPORT).read_bytes())
    reported = {cell: Usage(**counts) for cell, counts in report["utilization"].items()}
    usage = _usage(board, reported)
    return Build(
        **usage,
        fmax_mhz=round(min(clock["achieved"] for clock in report["fmax"].values()), 1),
        clock_mhz=board.clock_hz / 1e6,
        bitstream=folder / bitstream,
        fmax_omits_dsp=usage["dsp"].used > 0 and not board.fpga.times_dsp,
    )


def program(board: Board, bitstream: Path) -> None:
    """Load the bitstream into a board that is plugged in, and show what the programmer prints."""
    command = ["openFPGALoader", "-b", board.programmer, bitstream.name]
    printed = []
    with tools.started(command, bitstream.parent) as loader:
        for line in loader.stdout or ():
            print(line, end="", file=sys.stderr, flush=True)
            printed.append(re.sub(r"\x1b\[[\d;]*m", "", line).strip())
        loader.wait()
    # After a failed write, it says so but ends with status 0.
    complaints = [line for line in printed if re.search(r"(?i)\bfail|^error\b", line)]
    if complaints or loader.returncode:
        last_words = [*filter(None, printed)][-1:] or [f"exit status {loader.returncode}"]
        raise CheckFailed(
            f"openFPGALoader failed: {(complaints or last_words)[0]}; check that {board.name} is "
            "plugged in, and that you may use its USB device"
        )
