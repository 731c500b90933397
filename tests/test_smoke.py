"""One checked run of each command that must work on every computer.

It needs only `pip install . pytest`, and opens no real serial port. The folder's name has a space
and letters beyond ASCII, as a user's may.
"""

import json
import signal
import subprocess
import time
from pathlib import Path
from threading import Thread

import numpy as np
import pytest
from serial.tools.list_ports_common import ListPortInfo
from support.far_end import far_end

import humless
from humless import bundled, catalogue, tools
from humless.cli import main
from humless.flows.device import Device, find_board
from humless.link import ports
from humless.link.protocol import Decoder, encode
from humless.recordings import open_recording
from humless.rtl.io import framing

FS = 500
RATES = ["--fs", FS, "--mains", 50]
ECG = bundled.ecg(FS, 4)
WITH_HUM = ECG + bundled.hum(len(ECG), FS, 50).round()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (folder := tmp_path / "Zoë's 心電図").mkdir()
    monkeypatch.chdir(folder)
    rows = "".join(f"{n / FS:g},{uv:g}\r\n" for n, uv in enumerate(WITH_HUM))
    Path("in.csv").write_bytes(f"time (s),II (µV)\r\n{rows}".encode())
    return folder


@pytest.fixture
def run(capsys):
    """Gives the figures of a command that succeeds."""

    def run(*words):
        status = main([*map(str, words), "--json"])
        out, err = capsys.readouterr()
        assert status == 0, err
        return json.loads(out)

    return run


def has_no_hum(uv):
    """The hum was 354 uV RMS."""
    return np.std((uv.ravel() - ECG)[-FS:]) < 15


def notch_board(adc=None):
    """A board as `far_end` wants one. The golden model stands in for its hardware."""
    rates = {"fs": FS, "mains": 50}
    device = Device.choose(find_board("icebreaker"), catalogue.find("notch"), rates, adc)
    told = device.top.description()
    described = framing.sealed(bytes([framing.VERSION << 1 | 1]) + f"{json.dumps(told)}\n".encode())
    requests, model = Decoder(told.get("request", {"raw": 1})), None

    def replies(frames):
        raw = np.array([frame["raw"] for frame in frames], np.int64)[:, None]
        flags = {"kind": 0, "bypass": 0, "fault": 0, "channel": 0}
        pairs = zip(frames, model.process(raw).ravel().tolist(), strict=True)
        return b"".join(encode(told["reply"], **frame, **flags, cleaned=y) for frame, y in pairs)

    def answer(received):
        nonlocal model
        if framing.RESTART in received:
            model = device.core.model(device.parameters)
            conversions = [{"sequence": n, "raw": n} for n in range(FS)]
            return described + (replies(conversions) if adc else b"")
        return replies(frames) if (frames := requests.feed(received)) else b""

    answer(framing.RESTART)
    replies([{"sequence": 0, "raw": 0}])  # Numba compiles now, and not while the host waits.
    return answer


def test_clean():
    assert has_no_hum(humless.clean(WITH_HUM, FS, unit="uV"))


def test_filter_as_the_installed_program(folder):
    command = [tools.require("humless"), "filter", folder / "in.csv", "-o", folder / "out.edf"]
    finished = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL)
    assert finished.returncode == 0, finished.stderr
    assert has_no_hum(open_recording("out.edf").read())


@pytest.mark.parametrize("suffix", ["csv", "hea", "npy", "bdf"])
def test_filter_reads_and_replaces_each_format(suffix, run, folder):
    first, second = folder / f"first.{suffix}", folder / f"second.{suffix}"
    run("filter", "in.csv", "-o", first, "--mains", 60)
    assert not has_no_hum(open_recording(first).read())
    for source in "in.csv", first:
        run("filter", source, "-o", second, "--mains", 50)
        assert has_no_hum(open_recording(second).read())
    assert {path.stem.split(".")[0] for path in folder.iterdir()} == {"in", "first", "second"}


def test_export(run, folder):
    run("export", "notch", *RATES, "--c", "--out", folder / "core")
    files = {path.name: path.read_bytes() for path in Path("core").rglob("*") if path.is_file()}
    assert b"module humless_notch" in files["humless_notch.v"]
    # Files that are checked in, or handed to a shell, should be the same from every computer.
    assert [name for name, text in files.items() if b"\r" in text] == []
    tools.yosys("read_verilog humless_notch.v; hierarchy -check -top humless_notch", Path("core"))


def test_build(run, folder):
    words = "--board", "icestick", "--core", "notch", *RATES
    figures = run("build", *words, "--out", folder / "built")
    assert figures["fmax_mhz"] > figures["clock_mhz"] == 12
    # An HX1K's bitstream has one length, and begins with this word after its comment.
    bitstream = Path("built/humless_top.bin").read_bytes()
    assert (len(bitstream), b"\x7e\xaa\x99\x7e" in bitstream[:64]) == (32220, True)
    assert b"\r" not in Path("built/humless_top.sh").read_bytes()


def test_doctor_finds_an_icebreaker_with_the_stock_name(run, monkeypatch):
    assert all(port.name for port in ports.usb_ports())  # The system's own list can be read.
    with far_end(notch_board()) as port:
        vars(info := ListPortInfo(port, skip_link_detection=True)).update(
            vid=0x0403, pid=0x6010, product="Dual RS232-HS", location="1-2:1.1"
        )
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [info])
        found = run("doctor")
    assert (found["port"], found["checks"][-1]["check"], found["passed"]) == (port, "core", True)


def test_stream_replays(run):
    with far_end(notch_board()) as port:
        words = "in.csv", "-o", "out.hea", "--plot", "plot.png", "--no-window"
        figures = run("stream", "--port", port, *words)
    assert (figures["compared"], figures["mismatches"]) == (len(ECG), 0)
    assert has_no_hum(open_recording("out.hea").read())
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("suffix", ["hea", "edf"])
def test_stream_records_until_ctrl_c(suffix, run, folder):
    def interrupt():
        for _ in range(400):
            if list(folder.glob("out.*")):
                return signal.raise_signal(signal.SIGINT)
            time.sleep(0.05)

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with far_end(notch_board("pmod-ad1")) as port:
        Thread(target=interrupt, daemon=True).start()
        figures = run("stream", "--port", port, "-o", f"out.{suffix}", "--no-window")
    signal.signal(signal.SIGINT, earlier)
    raw = open_recording(f"out.{suffix}").read()[:, 0] / figures["settings"]["lsb_uv"]
    assert raw.round().tolist() == list(range(figures["received"])) != []
    assert not list(folder.glob("*partial*"))


def test_stream_through_the_verilog(run):
    if missing := [tool for tool in ("verilator_bin", "g++") if not tools.locate(tool)]:
        pytest.skip(f"--port sim needs {missing[0]}")
    words = "in.csv", "--core", "notch", "--mains", 50, "--seconds", 0.5, "--no-window"
    figures = run("stream", "--port", "sim", *words)
    assert (figures["compared"], figures["mismatches"]) == (FS // 2, 0)
    assert figures["filtered_samples"] > FS // 4
