"""`humless stream` against top levels in Verilator, on pseudo-terminals."""

import json
import os
import re
import select
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from amaranth.lib.data import StructLayout

from humless import bundled, catalogue
from humless.cli import main
from humless.cocotb_tests.filtering import LEAST_FILTERED
from humless.flows.device import Device, find_board
from humless.link import signals
from humless.link.connection import connect
from humless.link.live import Live
from humless.link.simulated import CORRUPT, PATIENCE_S, simulated_port
from humless.recordings import open_recording

FS = 500


def device(core, adc=None, **settings):
    settings = {"fs": FS, "mains": 50, **settings}
    return Device.choose(find_board("icebreaker"), catalogue.find(core), settings, adc)


def golden(device, samples):
    """The aligned output for the samples that it is known for."""
    p = device.parameters
    return device.core.model(p).process(samples.astype(np.int64))[p.latency :]


def steps_in(path, device):
    return np.round(open_recording(path).read() / device.parameters.lsb_uv)


@pytest.fixture
def stream(capsys, tmp_path, monkeypatch):
    """Runs the command in a folder of its own. Gives the status, the figures and the messages."""
    monkeypatch.chdir(tmp_path)

    def run(port, *words):
        status = main(["stream", "--port", port, "--no-window", "--json", *map(str, words)])
        out, err = capsys.readouterr()
        return status, json.loads(out or "{}"), err

    return run


@pytest.fixture
def three_leads(tmp_path):
    uv = bundled.ecg(FS, 3).reshape(3, -1).T + bundled.hum(FS, FS, 50).round()[:, None]
    rows = np.column_stack([np.arange(FS) / FS, uv])
    header = "time (s),I (uV),II (uV),III (uV)"
    np.savetxt(tmp_path / "in.csv", rows, "%g", ",", header=header, comments="")
    return uv


@contextmanager
def cable(port, to_board=(), to_host=(), pulled_after=None):
    """A port in front of `port`. Faults are by byte number: a mask to flip, or None to lose."""
    tty = pytest.importorskip("tty")
    board = os.open(port, os.O_RDWR | os.O_NOCTTY)
    near, host = os.openpty()
    tty.setraw(host)
    done = threading.Event()

    def carry():
        routes = {near: (board, dict(to_board)), board: (near, dict(to_host))}
        carried = {near: 0, board: 0}
        while not done.is_set() and carried[board] < (pulled_after or np.inf):
            for source in select.select(list(routes), [], [], 0.05)[0]:
                target, faults = routes[source]
                data = os.read(source, 512)
                masks = [faults.get(carried[source] + n, 0) for n in range(len(data))]
                carried[source] += len(data)
                pairs = zip(data, masks, strict=True)
                os.write(target, bytes(byte ^ mask for byte, mask in pairs if mask is not None))
        done.wait(1)  # What has arrived is read before the port goes.
        os.close(near)

    thread = threading.Thread(target=carry)
    thread.start()
    try:
        yield os.ttyname(host)
    finally:
        done.set()
        thread.join()
        os.close(board)
        os.close(host)


def test_replay_cleans_every_lead_of_a_recording(stream, three_leads, tmp_path):
    options = ["--core", "subtraction", "--channels", 2, "--mains", 50]
    status, figures, _ = stream("sim", "in.csv", "-o", "a b/out.csv", "--plot", "p.png", *options)
    assert (status, figures["mismatches"], figures["lost_frames"]) == (0, 0, 0)
    out = open_recording("a b/out.csv")
    expected = golden(device("subtraction", channels=3), three_leads)
    assert (out.names, out.fs, out.samples) == (["I", "II", "III"], FS, FS)
    assert (out.read()[: len(expected)] == expected).all()
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("live", [[], ["--adc", "pmod-ad1"]])
def test_a_simulated_board_needs_no_pseudo_terminal(live, stream, monkeypatch):
    monkeypatch.setattr("humless.link.simulated.sys", SimpleNamespace(platform="win32"))
    monkeypatch.delattr(os, "openpty", raising=False)
    status, figures, _ = stream("sim", "--core", "notch", "--seconds", 0.2, *live)
    assert (status, figures["lost_frames"], figures["received" if live else "compared"]) == (
        0,
        0,
        100,
    )


def test_a_plot_that_a_viewer_holds_does_not_end_the_recording(stream, monkeypatch):
    def refuse(path, _):
        raise PermissionError(13, "it is open in another program", str(path))

    monkeypatch.setattr("humless.link.plot.write_whole", refuse)
    monkeypatch.setattr("humless.link.plot._SAVE_EVERY_S", 0)
    words = "--core", "notch", "--adc", "pmod-ad1", "--seconds", 0.2, "--plot", "p.png"
    status, figures, messages = stream("sim", *words)
    assert (status, figures["received"]) == (0, 100)
    assert "p.png was not renewed: it is open in another program" in messages


def test_replay_keeps_gaps_and_tells_of_clipping(stream, tmp_path):
    cells = ["0.1"] * 20 + ["NaN"] * 2 + ["40"] + ["0.1"] * 20
    (tmp_path / "in.csv").write_text("\n".join(["II (mV)", *cells]))
    status, _, messages = stream(
        "sim", "in.csv", "--fs", FS, "--mains", 50, "--core", "notch", "-o", "out.csv"
    )
    assert status == 0
    assert "1 samples are clipped" in messages
    assert np.flatnonzero(np.isnan(open_recording("out.csv").read())).tolist() == [20, 21]


def test_replay_compares_status_outputs_too(stream):
    status, figures, _ = stream("sim", "--seconds", 2)
    assert (status, figures["core"], figures["mismatches"]) == (0, catalogue.DEFAULT_CORE, 0)
    assert figures["compared"] >= 2 * FS
    assert figures["filtered_samples"] >= LEAST_FILTERED


def test_outputs_that_equal_their_inputs_are_not_counted_as_filtered(stream, tmp_path):
    (tmp_path / "in.csv").write_text("\n".join(["II (mV)", *["0.1"] * 200]))
    status, figures, _ = stream("sim", "in.csv", "--fs", FS, "--mains", 50, "--core", "notch")
    assert (status, figures["compared"], figures["filtered_samples"]) == (0, 200, 0)


def test_a_board_that_computes_something_else_fails(stream):
    wrong = device("notch", bandwidth_hz=2.1)
    wrong.top.parameters = replace(wrong.parameters, bandwidth_hz=2.0)
    with simulated_port(wrong) as port:
        status, figures, messages = stream(port, "--seconds", 0.2)
    assert (status, figures["mismatches"] > 0) == (1, True)
    assert "differs from the golden model: at sample" in messages


# What boards of 0.1.0's first build say, byte for byte.
RELEASED = {
    ("tracker", None): (
        '{"board":"icebreaker","core":"tracker","settings":{"fs":500.0,"mains":50,"width":16,'
        '"lsb_uv":1.0,"channels":1,"multiplier":"dsp","harmonics":3},"reply":{"kind":1,'
        '"sequence":7,"bypass":1,"cleaned":16,"locked":1,"frequency":16,"amplitude":15},'
        '"request":{"sequence":7,"raw":16},"pace":12}'
    ),
    ("tracker", "pmod-ad1"): (
        '{"board":"icebreaker","core":"tracker","settings":{"fs":500.0,"mains":50,"width":12,'
        '"lsb_uv":0.732421875,"channels":1,"multiplier":"dsp","harmonics":3},"reply":{"kind":1,'
        '"sequence":14,"bypass":1,"fault":3,"channel":0,"raw":12,"cleaned":12,"locked":1,'
        '"frequency":16,"amplitude":11},"adc":"pmod-ad1"}'
    ),
    ("notch", None): (
        '{"board":"icebreaker","core":"notch","settings":{"fs":500.0,"mains":50,"width":16,'
        '"lsb_uv":1.0,"channels":1,"multiplier":"dsp","bandwidth_hz":2.0},"reply":{"kind":1,'
        '"sequence":7,"bypass":1,"cleaned":16},"request":{"sequence":7,"raw":16},"pace":7}'
    ),
}


def posing_as_released(core, adc=None, **changes):
    """A board described as in 0.1.0's first build, with a notch that no model matches."""
    board, told = device("notch", adc, bandwidth_hz=5), json.loads(RELEASED[core, adc]) | changes
    board.top.description = lambda: told
    # The notch has no status outputs, so those fields stay at zero.
    fields = {name: field.shape for name, field in board.top.reply}
    board.top.reply = StructLayout(told["reply"] | fields)
    return board


@pytest.mark.parametrize(
    ("changes", "notice"),
    [({}, "older tracker.*not compared.*humless build"), ({"revision": 99}, "newer.*upgrade")],
)
def test_replay_through_another_revision_is_saved_but_not_compared(
    changes, notice, stream, three_leads, monkeypatch
):
    monkeypatch.delattr("humless.link.replay.Replay._golden")
    old = posing_as_released("tracker", **changes)
    with simulated_port(old) as port:
        status, figures, messages = stream(port, "in.csv", "-o", "out.csv")
    assert (status, figures["compared"], figures["mismatches"]) == (0, 0, 0)
    assert figures["revision"] == changes.get("revision", 1)
    assert re.search(notice, messages)
    assert "agrees" not in messages
    expected = golden(device("notch", bandwidth_hz=5, channels=3), three_leads)
    assert (steps_in("out.csv", old) == expected).all()


def test_a_live_board_with_the_released_tracker_still_records(stream):
    old = posing_as_released("tracker", "pmod-ad1")
    with simulated_port(old, np.arange(2000)[:, None]) as port:
        status, figures, messages = stream(port, "--seconds", 0.1, "-o", "out.csv")
    assert (status, figures["received"], figures["settings"]["missing"]) == (0, 50, "off")
    assert "an older tracker" in messages
    raw, cleaned = np.hsplit(steps_in("out.csv", old), 2)
    assert (cleaned == golden(old, raw)).all()


def test_a_released_board_with_a_published_core_is_still_compared(stream):
    assert json.loads(RELEASED["notch", None]) == device("notch").top.description()
    with simulated_port(posing_as_released("notch")) as port:
        status, figures, messages = stream(port, "--seconds", 0.2)
    assert (status, figures["compared"], figures["mismatches"] > 0) == (1, 100, True)
    assert "older" not in messages


def test_replay_through_a_bad_cable(stream, three_leads):
    notch = device("notch")
    faults = {"to_board": {603: None, 2003: 0x10}, "to_host": {1000: None, 2000: 0x80, 3000: 0x01}}
    with simulated_port(notch) as board, cable(board, **faults) as port:
        status, figures, messages = stream(port, "in.csv", "--leads", "I", "-o", "out.npy")
    assert (status, figures["lost_frames"], figures["compared"]) == (0, 3, FS - 3)
    assert figures["resends"] >= 1
    assert messages.count("Lost 1 frame") == 3
    cleaned, expected = steps_in("out.npy", notch), golden(notch, three_leads[:, :1])
    assert np.isnan(cleaned).sum() == (cleaned != expected).sum() == 3


def test_replay_ends_even_if_the_last_reply_is_lost(stream):
    notch = device("notch")
    described = len(json.dumps(notch.top.description(), separators=(",", ":"))) + 4
    with (
        simulated_port(notch) as board,
        cable(board, to_host={described + 50 * 6 - 1: None}) as port,
    ):
        status, figures, _ = stream(port, "--seconds", 0.1)
    assert (status, figures["compared"], figures["lost_frames"]) == (0, 49, 1)


def test_live_gives_the_adcs_samples_and_the_golden_output(stream):
    options = ["--core", "subtraction", "--adc", "ads1292r"]
    status, figures, _ = stream("sim", *options, "--seconds", 0.2, "-o", "out.hea")
    assert (status, figures["lost_frames"], figures["seconds"]) == (0, 0, 0.2)
    live = device("subtraction", "ads1292r")
    raw, cleaned = np.hsplit(steps_in("out.hea", live), 2)
    given = signals.bundled_samples(live.parameters, 1)
    assert (raw == given[: len(raw)]).all()
    assert (cleaned == golden(live, given)[: len(raw)]).all()
    assert (cleaned != raw).sum() >= LEAST_FILTERED
    assert open_recording("out.hea").names[1::2] == ["ECG raw", "ECG cleaned"]


def test_eight_channels_that_fill_the_uart_stay_in_order_across_restarts(stream):
    live = device("notch", "ads1298", fs=1000)
    assert live.top.uart_cycles > 0.99 * live.board.clock_hz / 1000
    ramps = np.arange(50_000)[:, None] + 100_000 * np.arange(-4, 4)
    ramps[:, 5:] += bundled.hum(len(ramps), 1000, 50, 9000).astype(int)[:, None]
    with simulated_port(live, ramps) as port:
        with connect(port, live.baud, PATIENCE_S) as connection:
            while not connection.replies():  # The ADC's start-up is too slow for the command.
                pass
        for _ in range(3):
            assert stream(port, "--seconds", 0.1, "-o", "out.npy")[0] == 0
            channels = [11, 0, 1, 7, 8, 9, 10, 6]
            raw, cleaned = (x[:, channels] for x in np.hsplit(steps_in("out.npy", live), 2))
            assert (raw == ramps[int(raw[0, 4]) :][:100]).all()
            assert (cleaned == golden(live, raw)).all()
            assert (cleaned != raw).sum() >= LEAST_FILTERED


def recorded(live, samples, corrupt):
    """The cleaned steps and the counts from a board whose ADC spoils the `corrupt` rows."""
    spoiled = np.where(corrupt[:, None], CORRUPT, samples)
    with simulated_port(live, spoiled) as port, connect(port, live.baud, PATIENCE_S) as connection:
        recording = Live(connection, len(samples))
        list(recording.steps())
    return recording.signals()[1], recording.counts


def test_every_channel_coasts_through_a_corrupt_conversion():
    live = device("tracker", "ads1292r")
    x = signals.bundled_samples(live.parameters, 1)
    corrupt = np.isin(np.arange(len(x)), [0, 1, 400, 450, 451, 452])
    cleaned, counts = recorded(live, x, corrupt)
    assert (counts["corrupt_conversions"], counts["lost_frames"]) == (6, 0)
    assert np.isnan(cleaned[corrupt]).all()
    # The core starts with the first sound conversion.
    expected = live.core.model(live.parameters).process(x[2:], missing=corrupt[2:, None])
    assert (cleaned[~corrupt] == expected[~corrupt[2:]]).all()
    assert (cleaned != x)[~corrupt].sum() >= LEAST_FILTERED


@pytest.mark.parametrize(("settings", "upset"), [({}, False), ({"missing": "off"}, True)])
def test_a_corrupt_conversion_brings_the_hum_back_only_without_coasting(settings, upset):
    live = device("tracker", "pmod-ad1", **settings)
    p, rows = live.parameters, 5 * FS // 2
    x = np.rint((bundled.ecg(FS, 2.5) / 2 + bundled.hum(rows, FS, 50, 500)) / p.lsb_uv)[:, None]
    cleaned, _ = recorded(live, x, np.arange(rows) == 2 * FS)
    # This ADC was running before the recording began.
    (gap,) = np.flatnonzero(np.isnan(cleaned))
    undisturbed = golden(live, x[2 * FS - gap :])[gap + 1 :]
    change_uv = np.abs(cleaned[gap + 1 : gap + 1 + len(undisturbed)] - undisturbed).max() * p.lsb_uv
    assert change_uv > 200 if upset else change_uv < 10


def test_replay_marks_no_sample_as_missing(stream):
    status, figures, _ = stream("sim", "--seconds", 0.2, "--set", "missing=input")
    assert (status, figures["compared"], figures["mismatches"]) == (0, 100, 0)


@pytest.mark.slow
@pytest.mark.parametrize("core", catalogue.CORES)
def test_every_core_in_both_top_levels(core, stream):
    status, figures, _ = stream("sim", "--core", core, "--seconds", 2, "--channels", 2)
    assert (status, figures["filtered_samples"] >= LEAST_FILTERED) == (0, True)
    assert stream("sim", "--core", core, "--seconds", 1, "--adc", "pmod-ad1", "-o", "o.csv")[0] == 0
    live = device(core, "pmod-ad1")
    raw, cleaned = np.hsplit(steps_in("o.csv", live), 2)
    expected = golden(live, raw)
    assert (cleaned[: len(expected)] == expected).all()
    assert (cleaned != raw)[: len(expected)].sum() >= LEAST_FILTERED


def test_live_keeps_what_came_before_the_cable_was_pulled(stream, tmp_path):
    live = device("notch", "pmod-ad1")
    ramp = np.arange(2000)[:, None]
    with simulated_port(live, ramp) as board:
        with cable(board, to_host={1000: None}, pulled_after=3000) as port:
            status, figures, messages = stream(port)
    assert (status, figures["lost_frames"]) == (1, 1)
    assert "has gone; check the cable" in messages
    (saved,) = tmp_path.glob("humless-*.csv")
    raw = steps_in(saved, live)[:, 0]
    assert len(raw) > 250
    assert np.isnan(raw).sum() == (raw != raw[0] + np.arange(len(raw))).sum() == 1


@pytest.mark.parametrize(
    "ending", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)]
)
def test_live_keeps_what_came_before_a_signal(ending, tmp_path):
    command = [sys.executable, "-m", "humless", "stream", "--port", "sim", "--core", "notch"]
    command += ["--adc", "pmod-ad1", "-o", "out.csv", "--plot", "p.png", "--no-window"]
    with subprocess.Popen(
        command, cwd=tmp_path, preexec_fn=lambda: signal.signal(ending, signal.SIG_DFL)
    ) as process:
        while not (tmp_path / "p.png").exists() and process.poll() is None:
            time.sleep(0.1)
        process.send_signal(ending)
    assert process.returncode == 0
    live = device("notch", "pmod-ad1")
    raw, cleaned = np.hsplit(steps_in(tmp_path / "out.csv", live), 2)
    assert (cleaned == golden(live, raw)).all()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["in.csv", "-o", "in.csv"], "part of the input"),
        (["in.csv", "--fs", 360], "built for 500; build it with --fs 360"),
        (["-o", "out.xyz"], "end the name with"),
        (["--plot", "p.pdf"], ".png"),
        (["-o", "in.csv/out.csv"], "in.csv"),
        (["--core", "notch"], "built into the board"),
        (["--test-signal"], "built into the board"),
        (["--seconds", "nan"], "above 0"),
    ],
)
def test_mistakes(words, message, stream, three_leads):
    with simulated_port(device("notch")) as port:
        status, _, messages = stream(port, *words)
    assert status == 2
    assert message in messages.splitlines()[-1]


@pytest.mark.parametrize(
    ("port", "message"), [("none", "No such file"), ("in.csv", "not a serial")]
)
def test_ports_that_cannot_be_opened(port, message, stream, three_leads):
    status, _, messages = stream(port)
    assert (status, messages.count("\n")) == (2, 1)
    assert message in messages
