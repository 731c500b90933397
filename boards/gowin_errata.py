"""Works round two faults of the open tools for Gowin FPGAs, in the JSON files between them.

    python3 THIS_FILE tie-enables NETLIST    after Yosys
    python3 THIS_FILE mend-carries ROUTED    after nextpnr
    python3 THIS_FILE check ROUTED           before gowin_pack

A build copies this file for its shell script, so it imports only the standard library.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

Cell = dict[str, Any]

_CARRY_IS_I0 = 0x000A
_ALU_INPUTS = ("I0", "I1", "I3", "CIN")


def _cells(design: dict[str, Any]) -> Iterator[Cell]:
    for module in design["modules"].values():
        yield from module["cells"].values()


def _enables(cell: Cell) -> Iterator[tuple[str, str]]:
    """Each OCE of a block RAM without an output register, and the CE of the port that it reads."""
    ports, parameters = cell["connections"], cell["parameters"]
    modes = [value for name, value in parameters.items() if name.startswith("READ_MODE")]
    if not any("1" in mode for mode in modes):
        for oce in ports.keys() & {"OCE", "OCEA", "OCEB"}:
            # In the semi-dual-port mode there is one OCE, and port B reads.
            yield oce, oce[1:] if oce[1:] in ports else "CEB"


def tie_enables(design: dict[str, Any]) -> None:
    """Make each block RAM's OCE follow its CE.

    Yosys holds OCE high, as Gowin's manual allows. But nextpnr's authors found that a RAM whose
    OCE and CE differ can skip a read, or read on while it is stalled.
    """
    for cell in _cells(design):
        for oce, ce in _enables(cell):
            cell["connections"][oce] = cell["connections"][ce]


def mend_carries(design: dict[str, Any]) -> None:
    """Correct each cell that takes a carry from logic into a chain, as later nextpnrs do.

    nextpnr 0.11.1 gives it the table 0x505A, which ORs in the carry of whatever is placed beside
    it. Within a chain that table is right.
    """
    for cell in _cells(design):
        if cell["parameters"].get("CIN_NETTYPE") == "LOGIC":
            cell["parameters"]["RAW_ALU_LUT"] = f"{_CARRY_IS_I0:032b}"


def _alu_outputs(table: int, inputs: dict[str, int]) -> dict[str, int]:
    """The slice's LUT, whose I2 is high, says whether the carry passes or what replaces it."""
    row = inputs["I0"] + 2 * inputs["I1"]
    passes, own_carry = table >> (row + 4 + 8 * inputs["I3"]) & 1, table >> row & 1
    return {"SUM": passes ^ inputs["CIN"], "COUT": inputs["CIN"] if passes else own_carry}


def _heeded_open_inputs(cell: Cell) -> Iterator[str]:
    """The inputs of an adder cell that are not wired, and yet can change an output that is."""
    table = int(cell["parameters"]["RAW_ALU_LUT"], 2)
    wired = {port for port, nets in cell["connections"].items() if nets}
    for port in (port for port in _ALU_INPUTS if port not in wired):
        for levels in product((0, 1), repeat=len(_ALU_INPUTS)):
            inputs = {name: levels[n] for n, name in enumerate(_ALU_INPUTS)}
            low, high = (_alu_outputs(table, inputs | {port: level}) for level in (0, 1))
            if any(low[output] != high[output] for output in wired & low.keys()):
                yield port
                break


def faults(design: dict[str, Any]) -> Iterator[str]:
    """What would make a routed design differ from its netlist, once it is in the FPGA.

    nextpnr 0.10 also left an adder cell heeding an open input, if both its operands were constant.
    """
    for cell in _cells(design):
        place = cell["attributes"].get("NEXTPNR_BEL")
        if "RAW_ALU_LUT" in cell["parameters"]:
            for port in _heeded_open_inputs(cell):
                yield f"the adder cell at {place} depends on its {port}, which is not wired"
        for oce, ce in _enables(cell):
            if cell["connections"][oce] != cell["connections"][ce]:
                yield f"the block RAM at {place} has an {oce} that does not follow its {ce}"


def main(arguments: list[str]) -> str | None:
    """Returns the cause of a failure."""
    changes = {"tie-enables": tie_enables, "mend-carries": mend_carries}
    if len(arguments) != 2 or arguments[0] not in (*changes, "check"):
        return __doc__
    step, path = arguments[0], Path(arguments[1])
    design = json.loads(path.read_bytes())
    if step == "check":
        return next((f"ERROR: the routed design is unsafe: {f}" for f in faults(design)), None)
    changes[step](design)
    path.write_text(json.dumps(design), encoding="utf-8")
    return None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
