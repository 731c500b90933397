"""What nextpnr makes of a design for a Tang Nano, which no run of the netlist can show."""

import os
import subprocess

import numpy as np
import pytest
from support import routed_gowin
from support.live_boards import hasty

from humless import catalogue, tools
from humless.boards import gowin_errata
from humless.boards.families import Gowin
from humless.boards.table import BOARDS
from humless.cli import main
from humless.cocotb_tests.filtering import LEAST_FILTERED
from humless.errors import CheckFailed
from humless.flows.build import build
from humless.flows.device import TOP, Device
from humless.link import signals, simulated
from humless.link.connection import connect
from humless.link.live import Live
from humless.link.replay import Replay

RATES = {"fs": 500, "mains": 50}
DIES = {"tangnano9k": "GW1N-9C", "tangnano20k": "GW2A-18C"}
# What the cores have, in little: a carry in from logic, a difference with constant bits, a product,
# and a RAM that stalls.
SMALL = f"""
module {TOP} (input clk, uart_rx, output uart_tx);
  reg [15:0] a, b, word, ram [0:511];
  reg [7:0] sum, less;
  reg [31:0] product;
  always @(posedge clk) begin
    {{a, b}} <= {{a, b, uart_rx}};
    sum <= a[7:0] + b[7:0] + a[15];
    less <= sum - a[2:0];
    product <= a * b;
    if (a[14]) word <= ram[a[8:0]]; else ram[b[8:0]] <= product[31:16];
  end
  assign uart_tx = ^{{less, word}};
endmodule
"""


def small():
    device = Device.choose(BOARDS["tangnano9k"], catalogue.find("notch"), RATES)
    vars(device)["verilog"] = SMALL
    return device


def without(monkeypatch, *steps):
    """Builds leave these steps of `gowin_errata` out."""

    def fewer(commands):
        return lambda *arguments: [c for c in commands(*arguments) if not {*steps} & {*c}]

    monkeypatch.setattr(Gowin, "after_synthesis", fewer(Gowin.after_synthesis))
    monkeypatch.setattr(Gowin, "after_routing", fewer(Gowin.after_routing))


def by_script(device, folder, **variables):
    """Build, and then again by the script, which keeps the routed design."""
    made = build(device, folder)
    first = made.bitstream.read_bytes()
    made.bitstream.unlink()
    environment = tools.environment() | {"PREFIX": "yowasp-"} | variables
    subprocess.run([folder / f"{TOP}.sh"], env=environment, check=True)
    assert made.bitstream.read_bytes() == first
    return made


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """By a script that finds the tools under the names of a default build from source."""
    plain = tmp_path_factory.mktemp("plain tools")
    for name, ours in {"yosys": "yosys", "nextpnr-himbaechel": "nextpnr-himbaechel-gowin"}.items():
        (plain / f"my-{name}").symlink_to(tools.require(f"yowasp-{ours}"))
    path = f"{plain}{os.pathsep}{tools.environment()['PATH']}"
    return by_script(small(), tmp_path_factory.mktemp("a b"), PREFIX="my-", PATH=path)


def test_a_carry_from_logic_is_all_that_enters_its_chain(built):
    table = routed_gowin.alu_tables(built.bitstream, DIES["tangnano9k"])
    cells = routed_gowin.cells(built.bitstream.with_suffix(".routed"))
    adders = [cell for cell in cells if cell["type"] == "ALU"]
    heads = [c for c in adders if c["connections"].get("I0") and not c["connections"].get("CIN")]
    assert [table(cell) for cell in heads] == [0x000A]
    assert 0x505A in map(table, adders), "subtracting a constant 0 needs that table"


def test_a_block_rams_oce_is_its_ce(built):
    cells = routed_gowin.cells(built.bitstream.with_suffix(".routed"))
    (ram,) = (cell["connections"] for cell in cells if cell["type"] == "SDP")
    (high,) = (cell["connections"]["V"] for cell in cells if cell["type"] == "GOWIN_VCC")
    assert ram["OCE"] == ram["OCEB"] == ram["CEB"] != high


def test_the_build_says_that_fmax_leaves_out_the_multipliers(built, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(Device, "verilog", SMALL)
    words = "build --board tangnano9k --core notch --fs 500 --mains 50 --out"
    assert main([*words.split(), str(tmp_path)]) == 0
    assert "Fmax leaves out the paths through the multipliers" in capsys.readouterr().out
    assert built.dsp.used == 1
    assert built.fmax_omits_dsp


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("mend-carries", r"adder cell at X\d+Y\d+/ALU0 depends on its CIN"),
        ("tie-enables", r"block RAM at \S+ has an OCEB? that does not follow its CEB"),
    ],
)
def test_the_build_refuses_what_nextpnr_makes_unaided(step, cause, tmp_path, monkeypatch):
    without(monkeypatch, step)
    with pytest.raises(CheckFailed, match=f"^the routed design is unsafe: the {cause}"):
        build(small(), tmp_path)
    assert not list(tmp_path.iterdir())


def design(parameters, **nets):
    cell = {"parameters": parameters, "attributes": {}, "connections": nets}
    return {"modules": {"top": {"cells": {"only": cell}}}}


@pytest.mark.parametrize(
    ("table", "wired", "heeded"),
    [
        (0x505A, "I0 COUT", ["CIN"]),
        (0x000A, "I0 COUT", []),
        (0x000A, "I0 COUT SUM", ["CIN"]),
        (0x505A, "I0 CIN COUT SUM", []),
        (0x609A, "I0 I1 CIN COUT SUM", ["I3"]),
        (0x000C, "CIN COUT SUM", ["I1"]),  # Two constants, of which the carry kept one.
    ],
)
def test_an_adder_cell_may_heed_only_its_wired_inputs(table, wired, heeded):
    nets = {port: [] for port in ("I0", "I1")} | {port: [2] for port in wired.split()}
    found = gowin_errata.faults(design({"RAW_ALU_LUT": f"{table:032b}"}, **nets))
    assert [fault.partition(" its ")[2].partition(",")[0] for fault in found] == heeded


@pytest.mark.parametrize(
    ("parameters", "nets", "tied"),
    [
        ({"READ_MODE": "0"}, {"CE": [2], "OCE": ["1"]}, {"OCE": [2]}),
        ({}, {"CEA": [2], "CEB": [3], "OCEA": ["1"], "OCEB": ["1"]}, {"OCEA": [2], "OCEB": [3]}),
        ({"READ_MODE": "1"}, {"CE": [2], "OCE": [3]}, {}),
    ],
    ids=["single-port", "dual-port", "with an output register"],
)
def test_other_kinds_of_block_ram(parameters, nets, tied):
    changed = design(parameters, **nets)
    gowin_errata.tie_enables(changed)
    assert changed == design(parameters, **nets | tied)


def routed_outputs(device, folder):
    """What the routed design gives at its UART for some ECG, and what the golden model does."""
    made, p = by_script(device, folder), device.parameters
    routed, die = made.bitstream.with_suffix(".routed"), DIES[device.board.name]
    verilog = routed_gowin.verilog(routed, made.bitstream, die, TOP)
    ecg = signals.bundled_samples(p, seconds=250 / p.channels / p.fs)
    with simulated.simulated_port(device, ecg if device.adc else None, verilog) as port:
        with connect(port, device.baud, patience_s=600) as connection:
            run = Live(connection, rows=len(ecg)) if device.adc else Replay(connection, ecg)
            list(run.steps())
    raw, cleaned = run.signals()
    # A Pmod AD1 is some way into the ECG by the time that the host connects.
    assert any((raw == np.roll(ecg, -start, axis=0)).all() for start in range(len(ecg)))
    expected = device.core.model(p).process(raw.astype(int))[0 if device.adc else p.latency :]
    assert (expected != raw[: len(expected)]).sum() >= LEAST_FILTERED
    return cleaned[: len(expected)], expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("board", "core", "adc", "fs"),
    [
        ("tangnano9k", "tracker", None, 500),
        ("tangnano20k", "tracker", None, 500),
        # A high rate leaves fewer idle cycles to simulate.
        ("tangnano9k", "notch", "pmod-ad1", 4000),
        ("tangnano9k", "lattice", "ads1292r", 2000),
        ("tangnano20k", "notch", "ads1298", 1000),
    ],
)
def test_the_routed_design_cleans_ecg_at_its_pins(board, core, adc, fs, tmp_path):
    if adc in ("ads1292r", "ads1298"):
        device = hasty(adc, core, fs, board=board)
    else:
        device = Device.choose(BOARDS[board], catalogue.find(core), RATES | {"fs": fs}, adc)
    cleaned, expected = routed_outputs(device, tmp_path)
    assert (cleaned == expected).all()


@pytest.mark.slow
@pytest.mark.parametrize("step", ["mend-carries", "tie-enables"])
def test_the_routed_design_is_wrong_without_either_step(step, tmp_path, monkeypatch):
    without(monkeypatch, step, "check")
    device = Device.choose(BOARDS["tangnano9k"], catalogue.find("tracker"), RATES)
    cleaned, expected = routed_outputs(device, tmp_path)
    assert (cleaned != expected).sum() >= LEAST_FILTERED
