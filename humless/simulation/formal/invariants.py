"""Finding the invariant that makes a core's stream contract provable by induction.

A core's timing does not depend on its data. So one simulation shows which registers are decided
by the contract's phase, and their value in every phase. That table is only a guess, which the
solver then has to prove along with the contract.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from humless import tools
from humless.cocotb_tests.traffic import Contract

from .. import verilator
from ..dut import extended

# Every handshake waits a while, so every phase is visited.
_WITNESS = """
int main(int, char **arguments) {
    Vdesign core;
    for (int cycle = 0, waited = 0; cycle < atoi(arguments[1]); cycle++) {
        core.rst = cycle == 0;
        core.s_axis_tvalid = core.m_axis_tready = waited == 5;
        core.clk = 0;
        core.eval();
        waited = (core.s_axis_tready || core.m_axis_tvalid) && waited < 5 ? waited + 1 : 0;
        core.clk = 1;
        core.eval();
    }
    core.contextp()->coveragep()->write("covers.dat");
}
"""


def control_registers(verilog: str, contract: Contract) -> list[str]:
    """The registers that no data input can reach."""
    inputs = " ".join(f"i:{pin} %co*" for pin in contract.inputs)
    script = f"read_verilog design.v\nproc\nmemory_collect\nselect -write data.txt {inputs}\n"
    folder = tools.cached_yosys("simulation", script, {"design.v": verilog})
    data = {line.partition("/")[2] for line in (folder / "data.txt").read_text().splitlines()}
    top = verilog[verilog.rindex("\nmodule ") :]
    return sorted(set(re.findall(r"(\w+) <= ", top)) - data)


def witness(
    design: str, monitor: str, top: str, registers: list[str], contract: Contract, folder: Path
) -> tuple[list[list[str]], list[str]]:
    """From reset, the phase and `registers` in each cycle; and the covers that were not reached."""
    shown = ["phase", *registers]
    display = f'$display("{"%b " * len(shown)}", {", ".join(shown)})'
    source = extended(design, f"  always @(posedge clk) if (awake) {display};\n") + monitor
    program = verilator.program(
        verilator.Design(
            source, top, coverage=("user",), harness=_WITNESS, ports=("clk",), optimisation="-O0"
        )
    )
    # Two rotations after the first tell control from what only changes slowly.
    first_frame = contract.parameters.channels * (contract.first_cycles + 60)
    cycles = first_frame + contract.first_shared_cycles + 2 * contract.frame_cycles
    steps = [line.split() for line in tools.run([str(program), str(cycles)], folder).splitlines()]
    reached = re.findall(r"\x01o\x02(\w+).*' [1-9]", (folder / "covers.dat").read_text())
    return steps, [name for name in re.findall(r"(\w+): cover", monitor) if name not in reached]


def tables(steps: list[list[str]], registers: list[str]) -> dict[str, dict[int, str]]:
    """For each register that has only one value in each phase, its bits by phase."""
    phases, found = [int(step[0], 2) for step in steps], {}
    for column, name in enumerate(registers, 1):
        seen = {(phase, step[column]) for phase, step in zip(phases, steps, strict=True)}
        if len(seen) == len(set(phases)):
            found[name] = dict(sorted(seen))
    return found


def assertions(found: Mapping[str, Mapping[int, str]]) -> str:
    """Verilog that holds each register to its table, as a decision diagram over `phase`."""
    nodes: dict[str, str] = {}
    lines = []

    def lookup(table: Mapping[int, str]) -> str:
        first = next(iter(table.values()))
        if all(bits == first for bits in table.values()):
            return f"{len(first)}'b{first}"
        bit = (min(table) ^ max(table)).bit_length() - 1
        low, high = (
            lookup({phase: bits for phase, bits in table.items() if phase >> bit & 1 == side})
            for side in (0, 1)
        )
        if low == high:
            return low
        choice = f"phase[{bit}] ? {high} : {low}"
        if choice not in nodes:
            nodes[choice] = f"expected_{len(nodes)}"
            lines.append(f"  wire [{len(first) - 1}:0] {nodes[choice]} = {choice};\n")
        return nodes[choice]

    for name, table in found.items():
        if table:
            expected = lookup(table)
            lines.append(f"  always @* if (awake) {name}_in_step: assert ({name} == {expected});\n")
    return "".join(lines)
