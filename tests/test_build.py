"""`humless build`: real bitstreams, and the designs that it refuses."""

import json
import os
import re
import subprocess
from importlib.resources import files

import numpy as np
import pytest
from amaranth.build import Pins

from humless import catalogue
from humless.boards.table import BOARDS, Board
from humless.cli import main
from humless.errors import CheckFailed
from humless.flows import synthesis, tools
from humless.flows.build import build
from humless.link import signals, simulated
from humless.link.connection import connect
from humless.link.device import TOP, Device, find_board
from humless.link.live import Live
from humless.link.replay import Replay

RATES = {"fs": 500, "mains": 50}


def command(board, core, *words):
    return main(["build", "--board", board, "--core", core, "--fs", "500", "--mains", "50", *words])


def text_of(constraints):
    return (files("humless.constraints") / constraints).read_text()


def pins_in(constraints):
    text = text_of(constraints)
    pcf, lpf = r"(?m)^set_io .*?(\w+) (\d+)$", r'LOCATE COMP "(\w+)" SITE "(\w+)"'
    return dict(re.findall(pcf, text) + re.findall(lpf, text))


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_constraints_agree_with_amaranth_boards(board):
    platform, pins = board.platform, pins_in(board.constraints)

    def resources(*kinds):
        """By pin, the subsignal's name and whether it is active low."""
        found = {}
        for resource in platform.resources.values():
            for io in resource.ios if resource.name in kinds else []:
                leaf = io if isinstance(io, Pins) else io.ios[0]
                found[leaf.names[0]] = getattr(io, "name", ""), leaf.invert
        return found

    headers = {pin for header in platform.connectors.values() for _, pin in header}
    assert len(set(pins.values())) == len(pins) == 13
    assert pins["clk"] in resources(platform.default_clk)
    (mhz,) = re.findall(r'(?i)frequency .*clk"? (\d+)', text_of(board.constraints))
    assert int(mhz) * 1e6 == platform.default_clk_frequency
    for led in ("led_lock", "led_fault"):
        assert resources("led", "rgb_led")[pins[led]][1] == board.leds_active_low
    if buttons := resources("button"):
        assert buttons[pins["button"]][1] == board.button_active_low
    if uart := resources("uart"):
        assert (uart[pins["uart_rx"]][0], uart[pins["uart_tx"]][0]) == ("rx", "tx")
    assert set(pins.values()) <= {
        *headers,
        *resources(platform.default_clk, "led", "rgb_led", "button", "uart"),
    }


@pytest.mark.parametrize(
    ("definition", "has_dsp"),
    [
        ("blackice.BlackIcePlatform", False),
        ("tinyfpga_bx.TinyFPGABXPlatform", False),
        ("fomu_pvt.FomuPVTPlatform", True),
        ("icesugar_pro.ICESugarProPlatform", True),
        ("versa_ecp5.VersaECP5Platform", True),
        ("ecpix5.ECPIX545Platform", True),
    ],
)
def test_nextpnr_knows_the_part_of_a_board_that_is_added(definition, has_dsp, tmp_path):
    board = Board("new", definition, "", "")
    assert board.has_dsp == has_dsp
    nextpnr = f"yowasp-nextpnr-{board.family}"
    tools.run([nextpnr, *board.nextpnr_part], tmp_path)
    with pytest.raises(CheckFailed, match="package"):
        tools.run([nextpnr, *board.nextpnr_part[:2], "dip40"], tmp_path)


@pytest.mark.parametrize(
    ("board", "words", "bitstream", "sync_word"),
    [
        ("icebreaker", ["--adc", "ads1292r"], "humless_top.bin", "7e aa 99 7e"),
        ("ulx3s", [], "humless_top.bit", "ff ff bd b3"),
    ],
)
def test_build_and_program(board, words, bitstream, sync_word, tmp_path, monkeypatch, capsys):
    loader = tmp_path / "openFPGALoader"
    loader.write_text('#!/bin/sh\necho "$@" > "$0.words"\ncp "$3" "$0.loaded"\n')
    loader.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    out = tmp_path / "my build"
    assert command(board, "lattice", *words, "--out", str(out), "--program", "--json") == 0

    figures = json.loads(capsys.readouterr().out)
    assert 300 < figures["cells"]["used"] < figures["cells"]["available"]
    assert figures["dsp"]["used"] > 0
    assert figures["fmax_mhz"] > figures["clock_mhz"]
    assert bytes.fromhex(sync_word) in (out / bitstream).read_bytes()[:200]
    assert loader.with_suffix(".loaded").read_bytes() == (out / bitstream).read_bytes()
    assert loader.with_suffix(".words").read_text().split()[:2] == [
        "-b",
        find_board(board).programmer,
    ]

    loader.write_text("#!/bin/sh\necho 'unable to open ftdi device'\nexit 1\n")
    assert command(board, "lattice", *words, "--out", str(out), "--program") == 1
    assert "unable to open ftdi device" in capsys.readouterr().err


def test_the_files_left_behind_repeat_the_build(tmp_path):
    assert command("icestick", "ahlstrom", "--out", str(tmp_path / "a b")) == 0
    bitstream = tmp_path / "a b" / "humless_top.bin"
    first = bitstream.read_bytes()
    bitstream.unlink()
    environment = tools.environment() | {"PREFIX": "yowasp-"}
    subprocess.run([tmp_path / "a b" / "humless_top.sh"], env=environment, check=True)
    assert bitstream.read_bytes() == first


def unpacked(device, tmp_path):
    """The finished iCEstick bitstream, as Verilog."""
    if not tools.locate("icebox_vlog"):
        pytest.skip("needs IceStorm's icebox_vlog")
    tools.run(["yowasp-iceunpack", build(device, tmp_path).bitstream.name, "chip.asc"], tmp_path)
    pins = pins_in(device.board.constraints)
    ports = [port for port in device.top.signature.members if port != "pll_locked"]
    names = [f"set_io {port} {pins[port]}\n" for port in ports]
    (tmp_path / "names.pcf").write_text("".join(names))
    unpack = ["icebox_vlog", "-s", "-n", TOP, "-d", "tq144", "-p", "names.pcf", "chip.asc"]
    # icebox_vlog declares each port again as a net, which only the older kind of header allows.
    head = re.search(r"(?ms)^module \w+ \((.*?)\);(.*)", tools.run(unpack, tmp_path))
    ports, directions = re.sub(r"(in|out)put ", "", head[1]), head[1].replace(",", ";")
    return synthesis.with_models(f"module {TOP} ({ports}); {directions};{head[2]}", "ice40")


def test_the_icestick_bitstream_cleans_ecg_at_its_pins(tmp_path):
    device = Device.choose(BOARDS["icestick"], catalogue.find(catalogue.DEFAULT_CORE), RATES)
    ecg = signals.bundled_samples(device.parameters, seconds=1)
    with simulated.simulated_port(device, verilog=unpacked(device, tmp_path)) as port:
        with connect(port, device.baud, simulated.PATIENCE_S) as connection:
            replay = Replay(connection, ecg)
            list(replay.steps())
    expected = device.core.model(device.parameters).process(ecg)[device.parameters.latency :]
    assert (replay.signals()[1][: len(expected)] == expected).all()
    assert (expected != ecg[: len(expected)]).any()
    assert replay.counts["mismatches"] == 0


@pytest.mark.slow
def test_a_live_icestick_bitstream_sets_up_its_adc_and_cleans_ecg(tmp_path):
    core = catalogue.find(catalogue.DEFAULT_CORE)
    device = Device.choose(BOARDS["icestick"], core, RATES, "ads1292r")
    ecg = signals.bundled_samples(device.parameters, seconds=1)
    with simulated.simulated_port(device, ecg, unpacked(device, tmp_path)) as port:
        with connect(port, device.baud, patience_s=600) as connection:
            live = Live(connection, rows=100)
            list(live.steps())
    raw, cleaned = live.signals()
    assert (raw == ecg[:100]).all()
    assert (
        cleaned == core.model(device.parameters).process(ecg)[device.parameters.latency :][:100]
    ).all()


def test_equal_settings_give_the_same_design_however_they_are_written():
    def verilog(**settings):
        return Device.choose(BOARDS["icestick"], catalogue.find("ahlstrom"), settings).verilog

    assert verilog(fs=500, mains=50, lsb_uv=1, width=np.int64(16)) == verilog(fs=500.0, mains=50)


def test_a_design_that_does_not_fit(tmp_path, capsys):
    words = ["--fs", "1000", "--channels", "16", "--width", "24", "--baud", "2000000"]
    assert command("icestick", "subtraction", *words, "--out", str(tmp_path)) == 1
    assert re.search(
        r"does not fit icestick: it needs \d+ block RAMs of 16", capsys.readouterr().err
    )
    assert not list(tmp_path.iterdir())


def test_a_design_that_misses_timing(tmp_path, monkeypatch):
    board = BOARDS["icestick"]
    fast = text_of(board.constraints).replace("set_frequency clk 12", "set_frequency clk 300")
    (tmp_path / board.constraints).write_text(fast)
    monkeypatch.setattr("humless.flows.build.files", lambda package: tmp_path)
    with pytest.raises(CheckFailed, match=r"misses timing on icestick: it reaches .* of 300"):
        build(Device.choose(board, catalogue.find("ahlstrom"), RATES), tmp_path / "out")
    assert not list(tmp_path.glob("out/*"))


@pytest.mark.parametrize(
    ("board", "core", "words", "message"),
    [
        ("arty", "notch", "", "no board 'arty'"),
        ("icestick", "notch", "--adc ads1299", "no ADC 'ads1299'"),
        ("icestick", "notch", "--adc ads1298 --width 16", "decides that width is 24"),
        ("icestick", "notch", "--adc ads1298 --fs 360", "250, 500, 1000 or 2000, not 360"),
        ("icestick", "notch", "--adc ads1298 --fs 1000 --baud 500000", "UART.* --baud 1000000"),
        # No usual rate is enough, so none is suggested.
        ("icestick", "notch", "--adc ads1298 --fs 2000 --baud 1000000", "UART.* lower --fs$"),
        ("ulx3s", "notch", "--fs 2000 --channels 32 --width 24", "UART cannot keep up"),
        ("icestick", "notch", "--baud 115200 --fs 2000", "UART cannot keep up"),
        ("icestick", "lattice", "--channels 32 --fs 2000", "UART cannot keep up"),
        ("icebreaker", "lattice", "--channels 32 --fs 8000 --multiplier serial", "lattice cannot"),
        ("ulx3s", "notch", "--baud 2000000", "cannot make 2000000 baud"),
        ("ulx3s", "notch", "--baud 0", "cannot make 0 baud"),
        ("ulx3s", "lms", "--set reference=outside", "no input for lms's reference"),
    ],
)
def test_refusals(board, core, words, message, tmp_path, capsys):
    assert command(board, core, *words.split(), "--out", str(tmp_path / "out")) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert re.search(message, line)
    assert not (tmp_path / "out").exists()


def test_program_needs_the_loader_before_it_builds(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert command("icestick", "notch", "--program", "--out", str(tmp_path / "out")) == 2
    assert "install openFPGALoader" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_board_and_adc_decide_settings():
    notch = catalogue.find("notch")
    p = Device.choose(BOARDS["icestick"], notch, RATES, "ads1298").parameters
    assert (p.multiplier, p.width, p.channels, round(p.lsb_uv, 4)) == ("serial", 24, 8, 0.0477)
    p = Device.choose(BOARDS["icebreaker"], notch, RATES | {"lsb_uv": 8}, "pmod-ad1").parameters
    assert (p.multiplier, p.width, p.channels, p.lsb_uv) == ("dsp", 12, 1, 8)


def test_twelve_leads_at_1000_hz_keep_up_on_an_icebreaker_with_a_faster_uart():
    settings = {"fs": 1000, "mains": "auto", "channels": 12}
    device = Device.choose(find_board("icebreaker"), catalogue.find("tracker"), settings)
    assert device.baud == 1_500_000
    assert max(device.top.core_cycles, device.top.uart_cycles) <= device.board.clock_hz / 1000


@pytest.mark.slow
def test_twelve_leads_at_1000_hz_fit_an_icebreaker_and_meet_timing(tmp_path):
    words = ["--fs", "1000", "--mains", "auto", "--channels", "12", "--out", str(tmp_path)]
    assert command("icebreaker", "tracker", *words) == 0
