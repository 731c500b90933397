"""`humless build`: real bitstreams, and the designs that it refuses."""

import json
import os
import re
import subprocess
import sys
from contextlib import nullcontext
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from amaranth.build import Pins
from amaranth.sim import Simulator

from humless import catalogue, tools
from humless.boards.table import BOARDS, Board
from humless.cli import main, parse
from humless.cli.build import chosen_device
from humless.cocotb_tests.filtering import LEAST_FILTERED
from humless.errors import CheckFailed
from humless.flows import synthesis
from humless.flows.build import build, program
from humless.flows.device import TOP, Device, find_board
from humless.link import signals, simulated
from humless.link.connection import connect
from humless.link.live import Live
from humless.link.replay import Replay
from humless.rtl.io import ad7476, ads129x

RATES = {"fs": 500, "mains": 50}


def command(board, core, *words):
    return main(["build", "--board", board, "--core", core, "--fs", "500", "--mains", "50", *words])


def text_of(constraints):
    return (files("humless.constraints") / constraints).read_text()


def pins_in(constraints):
    text = text_of(constraints)
    pcf, lpf = r"(?m)^set_io .*?(\w+) (\d+)$", r'LOCATE COMP "(\w+)" SITE "(\w+)"'
    cst = r'IO_LOC "(\w+)" (\d+);'
    return dict(re.findall(pcf, text) + re.findall(lpf, text) + re.findall(cst, text))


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
    if board.name == "tangnano9k":  # Its platform has no headers. These pins begin one.
        headers = {*map(str, (38, 37, 36, 39, 25, 26, 27, 28, 29, 30, 33, 34))}
    assert len(set(pins.values())) == len(pins) == 13 + len(board.held_high)
    assert pins["clk"] in resources(platform.default_clk)
    timed = text_of(board.constraints) + " ".join(board.fpga.placing("", ""))
    (mhz,) = re.findall(r'(?i)(?:frequency .*clk"?|--freq) (\d+)', timed)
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
        *(pin for pin, (name, _) in resources("esp32").items() if name in ("en", "gpio0")),
    }


@pytest.mark.parametrize("constraints", sorted({board.constraints for board in BOARDS.values()}))
def test_nothing_pulls_on_what_a_level_shifter_drives(constraints):
    """Each says so, since an ECP5 would pull down, and a Gowin FPGA up."""
    text = text_of(constraints)
    pulls = {pin: pull for pull, pin in re.findall(r"-pullup (\w+) (pmod\d)", text)}
    pulls |= re.findall(r'"(pmod\d)".* PULL_?MODE=(\w+)', text)
    named = {"yes": "UP", "no": "NONE"}
    pulls = {pin: named.get(pull, pull) for pin, pull in pulls.items()}
    dout, drdy = (f"pmod{ads129x.Reader.PMOD[port]}" for port in ("dout", "drdy_n"))
    assert pulls == {dout: "NONE", drdy: "NONE", f"pmod{ad7476.Reader.PMOD['sdata']}": "UP"}


def esp32_reloads(board, gpio0):
    """Whether a ULX3S's ESP32, with its GPIO0 on that ball, would see it low."""
    top = Device.choose(board, catalogue.find("ahlstrom"), RATES).top
    ports = [port for port, ball in pins_in(board.constraints).items() if ball == gpio0]
    driven, levels = [port for port in ports if port in top.signature.members], set()

    async def bench(ctx):
        for half_period in range(1200):  # Through the power-on reset, and out of it.
            ctx.set(top.clk, half_period % 2)
            # The FPGA pulls a pin down if the design does not use it.
            levels.add(ctx.get(getattr(top, driven[0])) if driven else 0)

    simulator = Simulator(top)
    simulator.add_testbench(bench)
    simulator.run()
    return 0 in levels


@pytest.mark.parametrize("gpio0", ["L2", "F1"], ids=["v3.0", "v3.1.6"])
def test_a_ulx3s_keeps_its_esp32_from_reloading_it(gpio0):
    assert not esp32_reloads(BOARDS["ulx3s-85f"], gpio0)
    assert esp32_reloads(replace(BOARDS["ulx3s-85f"], held_high=()), gpio0)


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
    assert figures["fmax_omits_dsp"] == (board == "icebreaker")
    assert bytes.fromhex(sync_word) in (out / bitstream).read_bytes()[:200]
    assert loader.with_suffix(".loaded").read_bytes() == (out / bitstream).read_bytes()
    assert loader.with_suffix(".words").read_text().split()[:2] == [
        "-b",
        find_board(board).programmer,
    ]

    loader.write_text("#!/bin/sh\necho 'unable to open ftdi device'\nexit 1\n")
    assert command(board, "lattice", *words, "--out", str(out), "--program") == 1
    assert "unable to open ftdi device" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("printed", "cause"),
    [
        (r"Erasing: 100%%\rDone\nWait for CDONE DONE\n", ""),
        (r"Writing: 12%%\nFail\nWait for CDONE DONE\n", "failed: Fail;"),
        (r"Wait for CDONE \033[91mFAIL\033[0m\n", "failed: Wait for CDONE FAIL;"),
        (r"Error: block protection is set\n", "failed: Error: block"),
    ],
)
def test_the_programmer_is_heard_and_believed(printed, cause, tmp_path, monkeypatch, capsys):
    loader = tmp_path / "openFPGALoader"
    loader.write_text(f"#!/bin/sh\necho 'Parse file DONE'\nprintf '{printed}' >&2\nexit 0\n")
    loader.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(CheckFailed, match=cause) if cause else nullcontext():
        program(BOARDS["icestick"], tmp_path / "top.bin")
    out, err = capsys.readouterr()
    assert (out, err.splitlines()[0]) == ("", "Parse file DONE")


def test_a_second_build_into_a_folder_waits_until_the_first_is_loaded(tmp_path, monkeypatch):
    loader, out, go = tmp_path / "openFPGALoader", tmp_path / "out", tmp_path / "go"
    loader.write_text(
        f'#!/bin/sh\necho loading\nuntil [ -e "{go}" ]; do sleep 0.1; done\ncp "$3" "$0.loaded"\n'
    )
    loader.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def start(core, *words):
        chosen = f"build --board icestick --core {core} --fs 500 --mains 50".split()
        line = [sys.executable, "-m", "humless", *chosen, *words, "--out", out]
        return subprocess.Popen(line, stderr=subprocess.PIPE, text=True)

    with start("ahlstrom", "--program") as first:
        try:
            assert "loading\n" in first.stderr
            second = start("notch")
            waited = any(line.startswith("Waiting") for line in second.stderr)
        finally:
            go.touch()
        first.communicate()
    second.communicate()
    assert (waited, first.returncode, second.returncode) == (True, 0, 0)
    for core, path in {"ahlstrom": f"{loader}.loaded", "notch": out / f"{TOP}.bin"}.items():
        alone = build(
            Device.choose(BOARDS["icestick"], catalogue.find(core), RATES), tmp_path / core
        )
        assert Path(path).read_bytes() == alone.bitstream.read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("board", "words", "luts", "idcode"),
    [
        ("tangnano9k", [], 8640, 0x1100481B),
        ("tangnano20k", ["--adc", "ads1298"], 20736, 0x0000081B),
    ],
)
def test_a_tang_nano(board, words, luts, idcode, tmp_path, capsys):
    assert command(board, "notch", *words, "--out", str(tmp_path), "--json") == 0
    figures = json.loads(capsys.readouterr().out)
    assert 300 < figures["cells"]["used"] < figures["cells"]["available"] == luts
    assert figures["dsp"]["used"] > 0
    (clock,) = json.loads((tmp_path / f"{TOP}.report.json").read_text())["fmax"].values()
    assert figures["fmax_mhz"] > figures["clock_mhz"] == round(clock["constraint"]) == 27
    assert f"{0x06000000:032b}{idcode:032b}" in (tmp_path / f"{TOP}.fs").read_text()[:1000]


@pytest.mark.slow
def test_eight_joint_leads_and_the_ads1298_fit_an_icestick(tmp_path):
    assert command("icestick", "tracker", "--adc", "ads1298", "--out", str(tmp_path)) == 0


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
    assert replay.counts["filtered_samples"] >= LEAST_FILTERED
    assert replay.counts["mismatches"] == 0


@pytest.mark.slow
def test_a_tang_nanos_netlist_cleans_ecg_at_its_pins():
    device = Device.choose(BOARDS["tangnano9k"], catalogue.find(catalogue.DEFAULT_CORE), RATES)
    assert device.board.fpga.synthesis == device.board.fpga.netlists["gowin"]
    netlist = synthesis.simulation_netlist(device.verilog, TOP, "gowin")
    assert "SDPX9B" in netlist
    with simulated.simulated_port(device, verilog=netlist) as port:
        with connect(port, device.baud, patience_s=600) as connection:
            replay = Replay(connection, signals.bundled_samples(device.parameters, seconds=0.5))
            list(replay.steps())
    replay.check()
    assert replay.counts["filtered_samples"] >= LEAST_FILTERED


@pytest.mark.slow
def test_a_live_icestick_bitstream_sets_up_its_adc_and_cleans_ecg(tmp_path):
    core = catalogue.find(catalogue.DEFAULT_CORE)
    device = Device.choose(BOARDS["icestick"], core, RATES, "ads1292r")
    ecg = signals.bundled_samples(device.parameters, seconds=1)
    with simulated.simulated_port(device, ecg, unpacked(device, tmp_path)) as port:
        with connect(port, device.baud, patience_s=600) as connection:
            live = Live(connection, rows=len(ecg))
            list(live.steps())
    raw, cleaned = live.signals()
    assert (raw == ecg).all()
    assert (cleaned == core.model(device.parameters).process(ecg)).all()
    assert (cleaned != raw).sum() >= LEAST_FILTERED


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
        ("ulx3s", "notch", "--gain 12", "need --adc ads1292r or ads1298"),
        ("ulx3s", "notch", "--adc pmod-ad1 --no-lead-off", "need --adc ads1292r or ads1298"),
        ("ulx3s", "notch", "--adc ads1298 --gain 5", "invalid choice"),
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


def test_the_front_ends_options_reach_the_chip_and_the_host():
    words = "build --board icebreaker --fs 125 --mains 50 --adc ads1292r --core notch"
    device = chosen_device(parse(f"{words} --gain 12 --no-right-leg-drive".split()))
    told = {"gain": 12, "right_leg_drive": False, "lead_off": True, "test_signal": False}
    assert device.top.description()["front_end"] == told
    assert device.top.reader.chip.registers[0x02] == [0xE0, 0x10, 0x60, 0x60, 0x00, 0x0C]
    assert round(device.parameters.lsb_uv, 5) == 0.02404


def test_twelve_leads_at_1000_hz_keep_up_on_an_icebreaker_with_a_faster_uart():
    settings = {"fs": 1000, "mains": "auto", "channels": 12}
    device = Device.choose(find_board("icebreaker"), catalogue.find("tracker"), settings)
    assert device.baud == 1_500_000
    assert max(device.top.core_cycles, device.top.uart_cycles) <= device.board.clock_hz / 1000


@pytest.mark.slow
def test_twelve_leads_at_1000_hz_fit_an_icebreaker_and_meet_timing(tmp_path):
    words = ["--fs", "1000", "--mains", "auto", "--channels", "12", "--out", str(tmp_path)]
    assert command("icebreaker", "tracker", *words) == 0
