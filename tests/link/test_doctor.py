"""`humless doctor` on pseudo-terminals, with each fault put in. It sees no real port."""

import json
import os
import re
import select
import sys
import threading
import tty
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from serial.tools.list_ports_common import ListPortInfo
from support.live_boards import hasty
from test_protocol import description
from test_stream import cable, device

from humless.cli import main
from humless.cocotb_tests.filtering import LEAST_FILTERED
from humless.errors import CheckFailed
from humless.link import checkup, search, signals
from humless.link.leads import Stretch
from humless.link.protocol import find_description
from humless.link.simulated import Wiring, simulated_port
from humless.rtl.io.front_end import FrontEnd

ICEBREAKER = {"vid": 0x0403, "pid": 0x6010, "product": "iCEBreaker V1.0e", "location": "1-2:1.1"}
SIMULATED_PROBE_S = 3


@pytest.fixture(autouse=True)
def plug(monkeypatch):
    """Adds a port to those that the system is said to have, which are none at first."""
    plugged = []

    def add(name, **usb):
        plugged.append(ListPortInfo(name))
        vars(plugged[-1]).update(usb)

    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: plugged)
    monkeypatch.setattr(search, "PROBE_S", SIMULATED_PROBE_S)
    monkeypatch.setattr(search, "PATIENCE_S", 60)
    return add


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(search, "PROBE_S", 0.15)


@pytest.fixture
def doctor(capsys):
    """Gives the figures, with each check's detail under `passed` or `failed` too."""

    def run(*words):
        status = main(["doctor", "--json", *map(str, words)])
        out, err = capsys.readouterr()
        figures = json.loads(out)
        assert status == (not figures.pop("passed"))
        for name, passed in ("passed", True), ("failed", False):
            checks = (check for check in figures["checks"] if check["passed"] == passed)
            figures[name] = {check["check"]: check["detail"] for check in checks}
        assert bool(status) == bool(figures["failed"])
        assert not status or next(iter(figures["failed"].values())) in err.splitlines()[-1]
        return figures

    return run


@contextmanager
def stranger(answer=lambda received: b""):
    """A port with something else behind it, and all that it has been sent."""
    far, near = os.openpty()
    tty.setraw(near)
    heard, done = bytearray(), threading.Event()

    def listen():
        while not done.is_set():
            if select.select([far], [], [], 0.02)[0]:
                heard.extend(received := os.read(far, 512))
                os.write(far, answer(received))

    thread = threading.Thread(target=listen)
    thread.start()
    try:
        yield os.ttyname(near), heard
    finally:
        done.set()
        thread.join()
        os.close(far)
        os.close(near)


def live(board, **faults):
    samples = signals.bundled_samples(board.parameters, 2)
    return simulated_port(board, samples, wiring=Wiring(**faults))


def test_it_finds_the_board_and_writes_to_no_other_port(doctor, plug):
    others = [
        ICEBREAKER | {"location": "1-2:1.0"},  # Its other half, for programming.
        ICEBREAKER | {"product": "Digilent USB Device", "manufacturer": "Digilent"},
        ICEBREAKER | {"vid": 0x2341},
        {},
    ]
    with simulated_port(device("notch")) as port, stranger() as (other, heard):
        for usb in others:
            plug(other, **usb)
        assert "left alone" in doctor()["failed"]["port"]
        plug(port, **ICEBREAKER)
        found = doctor()
    assert not heard
    assert (found["port"], found["baud"], found["failed"]) == (port, 1_000_000, {})
    assert int(re.search(r"(\d+) of them were", found["passed"]["core"])[1]) >= LEAST_FILTERED


def test_nothing_is_plugged_in(doctor):
    assert "plug the board in" in doctor()["failed"]["port"]


@pytest.mark.parametrize(
    ("usb", "boards"),
    [
        ({"product": "Lattice FTUSB Interface Cable"}, "icestick"),
        ({"product": "Dual RS232-HS"}, "icebreaker "),
        ({"pid": 0x6015, "product": "ULX3S FPGA 85K v3.0.8", "location": "1-2"}, "ulx3s-12f|"),
        ({"manufacturer": "SIPEED", "product": "JTAG Debugger"}, "tangnano9k|tangnano20k"),
    ],
)
def test_a_board_that_is_not_programmed(usb, boards, doctor, plug, impatient):
    with stranger() as (port, _):
        plug(port, **ICEBREAKER | usb)
        detail = doctor()["failed"]["port"]
    assert f"not programmed; run `humless build --board {boards}" in detail
    assert ("another device" in detail) == (usb.get("product") == "Dual RS232-HS")


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda received: b"", "TX and RX are swapped"),
        (lambda received: received, "only echoes"),
        (lambda received: b"login: ", "not humless"),
    ],
)
def test_something_else_on_the_named_port(answer, cause, doctor, impatient):
    with stranger(answer) as (port, _):
        assert cause in doctor("--port", port)["failed"]["port"]


def test_the_wrong_port(doctor, plug, monkeypatch):
    monkeypatch.setattr(search, "USUAL_BAUDS", ())
    with simulated_port(device("notch")) as port, stranger() as (other, _):
        plug(port, **ICEBREAKER)
        failed = doctor("--port", other)["failed"]
    assert failed == {"port": f"wrong port: a board answers on {port}, not {other}"}


@pytest.mark.skipif(sys.platform != "linux", reason="the simulated board reads Linux's termios2")
def test_the_wrong_baud(doctor):
    with simulated_port(device("notch"), wiring=Wiring(heeds_baud=True)) as port:
        failed = doctor("--port", port, "--baud", 115200)["failed"]
    assert failed == {"baud": "wrong baud: the board answers at --baud 1000000"}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the simulated board reads Linux's termios2")
def test_another_baud_is_found_and_handed_on(capsys):
    with simulated_port(
        replace(device("notch"), baud=1_500_000), wiring=Wiring(heeds_baud=True)
    ) as port:
        assert main(["doctor", "--port", port]) == 0
    assert capsys.readouterr().out.endswith(f"humless stream --port {port} --baud 1500000\n")


def test_a_bad_cable(doctor):
    with simulated_port(device("notch")) as board, cable(board, to_host={1000: 1}) as port:
        assert "1 frames were lost" in doctor("--port", port)["failed"]["link"]


@pytest.mark.slow
def test_a_core_that_computes_something_else(doctor):
    wrong = device("notch", bandwidth_hz=2.1)
    wrong.top.parameters = replace(wrong.parameters, bandwidth_hz=2.0)
    with simulated_port(wrong) as port:
        assert "differs from the golden model" in doctor("--port", port)["failed"]["core"]


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ({"no_adc": True}, "no ADC is running"),
        ({"swapped": (2, 3)}, "swapped wires"),
        ({"swapped": (2, 4)}, "swapped wires"),
        ({"swapped": (1, 4)}, "swapped wires"),
        ({"swapped": (8, 9)}, "or RESET and START"),
        ({"swapped": (7, 9)}, "the DRDY wire"),
        ({"identity": 0x53}, "build with --adc ads1292r"),
    ],
)
def test_an_adc_that_does_not_answer(faults, cause, doctor):
    with live(hasty("ads1298"), **faults) as port:
        assert cause in doctor("--port", port)["failed"]["adc"]


@pytest.mark.slow
def test_no_pmod_ad1(doctor):
    with live(device("notch", "pmod-ad1"), no_adc=True) as port:
        assert "no ADC or swapped wires" in doctor("--port", port)["failed"]["adc"]


@pytest.mark.parametrize(
    ("off", "failed"), [([], []), (["RA", "V3"], ["leads off: RA, V3"])], ids=["on", "off"]
)
def test_leads(off, failed, doctor, monkeypatch):
    monkeypatch.setattr(checkup, "LISTEN_S", 0.3)
    with live(hasty("ads1298"), off=off) as port:
        found = doctor("--port", port)
    assert [detail.split(";")[0] for detail in found["failed"].values()] == failed
    assert int(re.search(r"(\d+) of them were", found["passed"]["core"])[1]) >= LEAST_FILTERED


@pytest.mark.slow
@pytest.mark.parametrize(("adc", "gain", "uv"), [("ads1292r", 1, 1008), ("ads1298", 12, 1000)])
def test_the_chips_test_signal(adc, gain, uv, doctor):
    with live(hasty(adc, front_end=FrontEnd(gain, test_signal=True))) as port:
        found = doctor("--port", port)
    assert f"of {uv} to {uv} uV" in found["passed"]["test signal"]


@pytest.mark.parametrize(
    ("check", "second_channel", "cause"),
    [
        ("square_wave", lambda t: 1000 * np.sign(np.sin(6.14 * t + 1)) + 30 * np.cos(t * 1e4), ""),
        ("square_wave", lambda t: 500 * np.sign(np.sin(6.28 * t + 1)), "channel 2 swings by 500"),
        ("square_wave", lambda t: 1000 * np.sign(np.sin(12.6 * t + 1)), "no square wave of 1 Hz"),
        ("connected", lambda t: np.minimum(2**23 - 1, 1e7 * t), "railed: ch2"),
        ("connected", lambda t: 0 * t, "flat, without even noise: ch2"),
    ],
)
def test_what_is_made_of_the_samples(check, second_channel, cause):
    told, _ = find_description(description())
    t = np.arange(round(500 * checkup.LISTEN_S)) / 500
    raw = np.c_[1000 * np.sign(np.sin(6.28 * t + 2)), second_channel(t)]
    stretch = Stretch(0, raw, raw, np.zeros(raw.shape, int))
    arguments = told, stretch, *[1000] * (check == "square_wave")
    if cause:
        with pytest.raises(CheckFailed, match=cause):
            getattr(checkup, check)(*arguments)
    else:
        assert "every channel" in getattr(checkup, check)(*arguments)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--gain 12", "--gain is built into the board"),
        ("--no-lead-off", "--lead-off is built into the board"),
        ("--baud 0", "above 0"),
        ("--port none", "No such file"),
    ],
)
def test_mistakes(words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["doctor", *words.split()]) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
