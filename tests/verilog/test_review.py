"""The exported Verilog as a reviewer, a second front end and a VHDL design meet it."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from support import ROOT
from support.slang import slang_findings

from humless import bundled, rtl, tools
from humless.catalogue import CORES, find
from humless.cli import main
from humless.export import vhdl
from humless.flows import estimates
from humless.verilog import core_verilog, module_name

GUIDE = ROOT / "docs" / "export.md"
RATE = {"fs": 250, "mains": 50}
needs_icarus = pytest.mark.skipif(not tools.locate("iverilog"), reason="needs Icarus Verilog")


def printed(name, chip=False, **settings):
    core = find(name).for_chip() if chip else find(name)
    return core_verilog(core, core.parameters(**RATE, **settings))


@pytest.mark.parametrize("chip", [False, True])
@pytest.mark.parametrize("name", CORES)
def test_every_core_is_legible_and_slang_reads_it(name, chip):
    verilog = printed(name, chip)
    assert not re.findall(r"\b(?:n\d+|\w+_(?:signal|register|port)(?:_\d+)*)\b", verilog)
    assert not re.search(r"begin\s+end\b", verilog)
    assert [str(found.code) for found in slang_findings(verilog)] == []


def test_slang_finds_faults():
    verilog = printed("notch")
    assert slang_findings(verilog.replace("reg core_takes;", ""))
    assert slang_findings(verilog.replace("<= OP_NOP", "<= core_adder_total"))


@pytest.mark.parametrize("name", ["notch", "subtraction", "tracker"])
def test_each_row_of_the_program_is_what_its_comment_says(name):
    verilog = printed(name)
    fields = {
        f: (int(a), int(b)) for f, a, b in re.findall(r"(op|space|address) (\d+):(\d+)", verilog)
    }
    ops, spaces = (
        {int(n): label for label, n in re.findall(rf"{kind}_(\w+) = \d+'d(\d+);", verilog)}
        for kind in (r"\] OP", r"\] SPACE")
    )
    words = {
        "VARIABLE": dict(
            re.findall(r"// +(\d+): ([\w ]+)\n", re.sub(r",(\n *//)? +", " ", verilog))
        ),
        "PORT": dict(re.findall(r"(\d+) (\w+)", re.search("SPACE_PORT are (.*)", verilog)[1])),
        "CONSTANT": dict(re.findall(r"'d(\d+): +core_program_constants = \S+ +// +(.*)", verilog)),
        "LINE": {},
    }
    for first, last, line in re.findall(r"// +(\d+) to (\d+): (\w+)_0 to", verilog):
        ages = range(int(last) - int(first) + 1)
        words["LINE"] |= {str(int(first) + age): f"{line}_{age}" for age in ages}

    rows = re.findall(r"core_program_code = \d+'h(\w+);  // (\w+) ?(\S*) *(\S*)", verilog)
    core = find(name)
    assert len(rows) == len(core.rtl(core.parameters(**RATE)).code)
    for number, (digits, op, operand, origin) in enumerate(rows):
        row = {f: int(digits, 16) % (2 << high) >> low for f, (high, low) in fields.items()}
        assert ops[row["op"]] == op
        if operand and op != "PUBLISH":
            assert operand in words[spaces[row["space"]]][str(row["address"])].split()
        if number >= 2:
            file, line = origin.split(":")
            source = (Path(rtl.__file__).parent / file).read_text().splitlines()[int(line) - 1]
            assert re.search(r"\w\(", source), origin
            if name == "notch" and op == "STORE":
                assert re.search(rf'set\({operand},|"{operand}"|output', source), origin


def test_constants_are_what_their_comments_say():
    rows = re.findall(r"_constants = \d+'h(\w+); +// +(\S+) +(\S+)", printed("tracker"))
    assert len(rows) > 20
    bits = find("tracker").parameters(**RATE).format.word_bits
    for digits, whole, fraction in rows:
        assert int(digits, 16) % 2**bits == int(whole) % 2**bits
        assert float(fraction) == pytest.approx(int(whole) / 2 ** (bits - 1), rel=1e-5)


def test_the_header_gives_units():
    header = printed("tracker", lsb_uv=0.5).partition("\nmodule")[0]
    assert re.search(r"s_axis_tdata .*250 a second.* 0\.5 uV a step", header)
    assert re.search(rf"frequency .* {1 / 512} Hz a step", header)
    assert re.search(r"amplitude .* 0\.5 uV a step", header)


def test_no_loop_reaches_synthesis_by_either_convention(tmp_path):
    loop, verilog = r"\bfor \(", printed("subtraction")
    assert re.search(loop, verilog)
    assert not re.search(loop, re.sub(r"(?s)translate_off.*?translate_on", "", verilog))
    (tmp_path / "core.v").write_text(verilog)
    assert not re.search(loop, tools.run(["verilator", "-E", "-DSYNTHESIS", "core.v"], tmp_path))


def test_attributes_name_the_streams_the_clock_and_the_reset():
    ports = re.findall(
        r"((?: +\(\* X_.*\n)*) +\w+put +wire .*?(\w+),?\n", printed("notch", channels=2)
    )
    attributes = {port: re.findall('"(.*)"', text) for text, port in ports}
    assert attributes.pop("bypass") == []
    assert attributes.pop("clk")[1] == "ASSOCIATED_BUSIF s_axis:m_axis, ASSOCIATED_RESET rst"
    assert attributes.pop("rst") == ["xilinx.com:signal:reset:1.0 rst RST", "POLARITY ACTIVE_HIGH"]
    assert len(attributes) == 8
    for port, found in attributes.items():
        assert found == [f"xilinx.com:interface:axis:1.0 {port[:6]} {port[7:].upper()}"]


@needs_icarus
def test_the_guides_instantiation_equals_the_model(tmp_path, monkeypatch):
    section = GUIDE.read_text().partition("## Instantiating it")[2]
    command, example = re.findall(r"(?s)```\w*\n(.*?)```", section)[:2]
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(command)[1:]) == 0
    (tmp_path / "ecg_input.v").write_text(example)
    sources = ["ecg_input.v", "my_core/hum_filter.v"]
    tools.run(["verilator", "--lint-only", "-Wall", *sources], tmp_path)

    x = np.round((bundled.ecg(500, 0.4) + bundled.hum(200, 500, 50)) / 8.06).astype(int)
    steps = "".join(f"code = {code}; strobe = 1; #2 strobe = 0; #120;\n" for code in x + 2048)
    (tmp_path / "bench.v").write_text(
        f"""module bench; reg clk = 0, rst = 1, strobe = 0; reg [11:0] code;
        wire signed [11:0] ecg; wire valid; ecg_input dut(clk, rst, code, strobe, ecg, valid);
        always #1 clk = !clk; always @(posedge clk) if (valid) $display("%d", ecg);
        initial begin #2 rst = 0; {steps} $finish(0); end endmodule"""
    )
    tools.run(["iverilog", "-g2005", "bench.v", *sources], tmp_path)
    core = find("notch")
    golden = core.model(core.parameters(fs=500, mains=50, width=12, lsb_uv=8.06)).process(x)
    assert np.count_nonzero(golden != x) > 100
    assert list(map(int, tools.run(["vvp", "a.out"], tmp_path).split())) == golden.tolist()


def vhdl_ports(package):
    found = re.findall(r"(\w+) : (in|out) std_logic(?:_vector\((\d+) downto 0\))?", package)
    return [(direction, high, port) for port, direction, high in found]


@pytest.mark.parametrize(("name", "settings"), [("notch", {"channels": 2}), ("tracker", {})])
def test_the_vhdl_component_has_the_modules_ports(name, settings):
    core = find(name)
    package = vhdl.component(core, core.parameters(**RATE, **settings))
    pins = re.findall(r"(in|out)put +wire +(?:\[(\d+):0\])? *(\w+)", printed(name, **settings))
    assert vhdl_ports(package) == pins
    assert f"component {module_name(core)} is" in package


@pytest.mark.slow
@pytest.mark.skipif(not tools.locate("ghdl"), reason="needs GHDL")
@pytest.mark.parametrize("standard", ["93", "08"])
@pytest.mark.parametrize("name", ["hum_filter", "Signal", "a__b_", "std_logic"])
def test_ghdl_takes_a_design_that_uses_the_component(tmp_path, name, standard):
    core = find("tracker")
    package = vhdl.component(core, core.parameters(**RATE, channels=2, missing="input"), name)
    signals = "".join(
        f"signal {port} : std_logic{f'_vector({high} downto 0)' if high else ''};\n"
        for _, high, port in vhdl_ports(package)
    )
    wires = ", ".join(f"{port} => {port}" for *_, port in vhdl_ports(package))
    library, unit = re.search(r"package (\w+) is\s+component (\S+)", package).groups()
    (tmp_path / "all.vhd").write_text(
        f"""{package} library ieee; use ieee.std_logic_1164.all; use work.{library}.all;
        entity top is end; architecture wired of top is {signals}
        begin filter : {unit} port map ({wires}); end;"""
    )
    tools.run(["ghdl", "-a", f"--std={standard}", "all.vhd"], tmp_path)


def test_cells_are_counted_as_the_resources_that_they_fill():
    class Mapped(estimates.Netlist):
        @property
        def cells(self):
            xilinx = {"LUT2": 3, "LUT6": 4, "INV": 1, "RAM32M": 5, "FDRE": 9, "RAMB36E1": 1}
            return xilinx if self.top == "xilinx" else gowin

    gowin = {"LUT4": 7, "MUX2_LUT5": 3, "ALU": 2, "RAM16SDP4": 1, "DFFE": 4, "MULT9X9": 3}
    counts = {t: list(estimates.resources(Mapped(Path(), t), t).values()) for t in estimates.TITLES}
    assert counts == {"xilinx": [28, 9, 2, 0], "gowin": [15, 4, 0, 2]}


@pytest.mark.slow
@pytest.mark.parametrize("target", estimates.TITLES)
def test_a_deep_ram_and_a_product_map_to_blocks(target):
    core = find("subtraction")
    verilog = core_verilog(core, core.parameters(fs=8000, mains=50, channels=8))
    mapped = estimates.netlist(verilog, module_name(core), target)
    luts, flip_flops, block_ram, dsp = estimates.resources(mapped, target).values()
    assert 100 < luts < 1000 and 100 < flip_flops < 500
    assert block_ram >= 4 and dsp >= 1
