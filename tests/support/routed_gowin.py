"""A routed Gowin design as Verilog, with the adders' tables read back from its bitstream.

It assumes the worst of the FPGA: an input that is not wired is random, and so is whether a block
RAM obeys its CE or its OCE.
"""

import json
import re
from importlib.resources import files

from apycula import bslib, chipdb

from humless.flows import synthesis

# Cells that only hold a place, or whose work the simulator does.
IDLE = ("DUMMY_CELL", "BLOCKER_LUT", "BLOCKER_FF", "GSR", "PINCFG")
BUSES = {
    "SDP": {"ADA": 14, "ADB": 14, "DI": 36},
    **{f"MULT{n}X{n}": {"A": n, "B": n, "DOUT": 2 * n} for n in (9, 18, 36)},
}
NOISE = """
reg [30:0] lfsr = 1;
always @(posedge clk) lfsr <= {lfsr, lfsr[30] ^ lfsr[27]};
wire noise = lfsr[0];
"""


def cells(path):
    (module,) = json.loads(path.read_bytes())["modules"].values()
    return list(module["cells"].values())


def alu_tables(bitstream, die):
    """A function from an adder cell to the 16 bits that the bitstream gives its LUT."""
    chip = chipdb.load_chipdb(str(files("apycula") / f"{die}.msgpack.xz"))
    tiles = chipdb.tile_bitmap(chip, bslib.read_bitstream(str(bitstream))[0], empty=True)

    def table(cell):
        column, row, index = map(int, re.findall(r"\d+", cell["attributes"]["NEXTPNR_BEL"]))
        fuses, tile = chip[row, column].bels[f"LUT{index}"].flags, tiles[row, column]
        return sum(1 << bit for bit, ((y, x),) in fuses.items() if not tile[y][x])

    return table


def verilog(routed, bitstream, die, top):
    (module,) = json.loads(routed.read_bytes())["modules"].values()
    alu_table, ports = alu_tables(bitstream, die), module["ports"]
    nets = {net for cell in cells(routed) for bits in cell["connections"].values() for net in bits}
    header = ", ".join(f"{port['direction']} {name}" for name, port in ports.items())
    lines = [f"module {top} ({header});", NOISE, *(f"wire n{net};" for net in nets)]
    for name, port in ports.items():
        ends = (name, f"n{port['bits'][0]}")
        lines.append("assign {} = {};".format(*ends[:: 1 if port["direction"] == "output" else -1]))
    for number, cell in enumerate(cells(routed)):
        if cell["type"] not in IDLE:
            lines += _statements(f"c{number}", cell, alu_table)
    return synthesis.with_models("\n".join([*lines, "endmodule\n"]), "gowin")


def _statements(name, cell, alu_table):
    kind, parameters = cell["type"], cell["parameters"]
    wired = {
        pin: "{" + ", ".join(f"n{net}" for net in reversed(nets)) + "}"
        for pin, nets in cell["connections"].items()
        if nets
    }
    yield f"wire [71:0] {name}_unused;"

    def bus(*pins):
        """With the lowest bit first."""
        spare = pins[0].startswith(("DO", "SUM", "COUT", "F"))
        bits = [
            wired.get(pin, f"{name}_unused[{n}]" if spare else "noise")
            for n, pin in enumerate(pins)
        ]
        return "{" + ", ".join(reversed(bits)) + "}"

    def numbered(stem, width, first=0):
        return bus(*(f"{stem}{first + n}" for n in range(width)))

    if kind in ("GOWIN_VCC", "GOWIN_GND"):
        yield from (f"assign {net} = {kind == 'GOWIN_VCC':d};" for net in wired.values())
    elif kind in ("IBUF", "OBUF", "BUFG"):
        yield from (f"assign {wired['O']} = {bus('I')};" for _ in wired.keys() & {"O"})
    elif kind.startswith("LUT"):
        yield f"wire [15:0] {name} = 'b{parameters['INIT'][-16:]};"
        yield f"assign {bus('F')} = {name}[{numbered('I', int(kind[3]))}];"
    elif kind == "ALU":
        yield f"wire [15:0] {name} = {alu_table(cell)};"
        passes, own_carry = f"{name}[{numbered('I', 4)}]", f"{name}[{numbered('I', 2)}]"
        outputs = f"{passes} ? {bus('CIN')} : {own_carry}, {passes} ^ {bus('CIN')}"
        yield f"assign {bus('SUM', 'COUT')} = {{{outputs}}};"
    else:
        pins = {pin: net for pin, net in wired.items() if kind not in BUSES or pin.isalpha()}
        # nextpnr splits some buses into numbered pins, and leaves others whole.
        pins = {stem: numbered(stem, width) for stem, width in BUSES.get(kind, {}).items()} | pins
        if kind == "RAM16SDP4":
            pins["WRE"] += f" & {pins.pop('CE')}"
        elif kind == "SDP":
            kind = f"SDP{cell['attributes']['BSRAM_SUBTYPE'].strip()}B"
            # A word of up to 18 bits leaves by port B's half of the outputs.
            wide = int(parameters["BIT_WIDTH_1"], 2) > 18
            pins["DO"] = numbered("DO", 36) if wide else numbered("DO", 18, first=18)
            pins["CEB"] = f"noise ? {pins['CEB']} : {pins.pop('OCEB')}"
            del pins["WREA"], pins["WREB"]
        numbers = {k: v.replace("x", "0") for k, v in parameters.items() if set(v) <= set("01x")}
        values = ", ".join(f".{key}({len(bits)}'b{bits})" for key, bits in numbers.items())
        yield f"{kind} #({values}) {name} ({', '.join(f'.{p}({n})' for p, n in pins.items())});"
