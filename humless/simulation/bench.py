"""Running a cocotb bench on any Verilog."""

from __future__ import annotations

import os
import pickle
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

from humless import tools
from humless.cache import cached_file
from humless.cocotb_tests import SETTINGS_FILE
from humless.errors import CheckFailed, UserError

from . import verilator
from .verilator import Design


@dataclass(frozen=True)
class Outcome:
    """One cocotb test. `failure` is empty if it passed."""

    name: str
    failure: str
    seconds: float


def require(simulator: str = "verilator") -> None:
    """Raise unless a bench can run. Call it before any long work that leads to one."""
    if simulator == "icarus":
        tools.require("iverilog")
    else:
        verilator.require(verilator.OLDEST_FOR_COCOTB)
    if not find_spec("cocotb"):
        raise UserError(
            "cocotb was not found; run `pip install 'cocotb>=2.1,<3'`, which needs a C++ compiler "
            "and Python's headers (Debian: g++ python3-dev)"
        )


def run_bench(
    design: Design,
    module: str,
    folder: Path,
    settings: object = None,
    simulator: str = "verilator",
    seed: int = 0,
    tests: str = "",
) -> list[Outcome]:
    """Run the cocotb tests in `module`, or those whose names match the pattern `tests`.

    The bench gets `settings` from `humless.cocotb_tests.settings()`. `folder` is its working
    folder, and receives `simulator.log`, `results.xml` and, if the design asks, `waves.vcd`.
    """
    require(simulator)
    command = _icarus(design) if simulator == "icarus" else _verilator(design, seed)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / SETTINGS_FILE).write_bytes(pickle.dumps(settings))
    results, log = folder / "results.xml", folder / "simulator.log"
    for stale in results, folder / "waves.vcd":
        stale.unlink(missing_ok=True)
    with log.open("wb") as output:
        status, _ = tools.call(command, folder, _variables(design.top, module, seed, tests), output)
    (folder / SETTINGS_FILE).unlink()
    outcomes = _outcomes(results) if results.exists() else []
    if status or not outcomes:
        last_words = log.read_text("utf-8", errors="replace").strip().rpartition("\n")[2].strip()
        raise CheckFailed(f"{simulator} did not finish {module} (status {status}): {last_words}")
    return outcomes


def require_passed(outcomes: list[Outcome]) -> None:
    for outcome in outcomes:
        if outcome.failure:
            raise CheckFailed(f"{outcome.name}: {outcome.failure}")


def _verilator(design: Design, seed: int) -> list[str]:
    # Whatever has no initial value starts from random bits. Verilator's seeds begin at 1.
    randomness = ["+verilator+rand+reset+2", f"+verilator+seed+{seed % (2**31 - 1) + 1}"]
    return [str(verilator.cocotb_program(design)), *randomness]


def _icarus(design: Design) -> list[str]:
    from cocotb_tools import config

    source = f"`timescale 1ns/1ps\n{design.verilog}\nmodule humless_waves;\n"
    if design.waves:
        source += f'initial begin $dumpfile("waves.vcd"); $dumpvars(0, {design.top}); end\n'
    command = ["iverilog", "-g2012", "-s", design.top, "-s", "humless_waves", "-o", "design.vvp"]

    def make(folder: Path) -> None:
        (folder / "design.v").write_text(f"{source}endmodule\n", encoding="utf-8")
        tools.run([*command, "design.v"], folder)

    compiler = Path(tools.require("iverilog"))
    program = cached_file("design.vvp", (source, command, compiler, compiler.stat().st_mtime), make)
    return [tools.require("vvp"), "-n", "-m", config.lib_entry("vpi", "icarus"), str(program)]


def _variables(top: str, module: str, seed: int, tests: str) -> dict[str, str | None]:
    from cocotb_tools import config
    from find_libpython import find_libpython

    libpython = find_libpython()
    if not libpython:
        raise UserError("cocotb needs Python's shared library; install it (Debian: libpython3-dev)")
    return {
        **{name: None for name in os.environ if name.startswith("COCOTB_")},
        "GPI_USERS": f"{libpython};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path),
        "TOPLEVEL_LANG": "verilog",
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": module,
        "COCOTB_RANDOM_SEED": str(seed),
        # By default cocotb rewrites the assertions of every library too, which takes seconds.
        "COCOTB_REWRITE_ASSERTION_FILES": "/".join(module.split(".")[-2:]) + ".py",
        **({"COCOTB_TEST_FILTER": tests} if tests else {}),
    }


def _outcomes(results: Path) -> list[Outcome]:
    outcomes = []
    for case in ElementTree.parse(results).iter("testcase"):
        if case.find("skipped") is None:
            problems = [*case.iter("failure"), *case.iter("error")]
            failure = (problems[0].get("message") or "failed") if problems else ""
            outcomes.append(Outcome(case.attrib["name"], failure, float(case.get("time", 0))))
    return outcomes
