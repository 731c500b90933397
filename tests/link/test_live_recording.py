"""What a live recording holds, and that it is on the disk while it runs."""

import os
import re
import subprocess
import sys
import time
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb
from support.live_boards import hasty
from test_protocol import description, reply, scripted_board
from test_stream import stream  # noqa: F401 (a fixture)

from humless.link import growing, signals
from humless.link.leads import TWELVE
from humless.link.live import Live
from humless.link.protocol import find_description
from humless.link.recorder import Recorder
from humless.link.simulated import Wiring, simulated_port
from humless.recordings import Reading, open_recording

FS = 500
SUFFIXES = ["csv", "hea", "npy", "edf", "bdf"]


def opened(path):
    return open_recording(path, Reading(), print)


def test_twelve_leads_are_named_derived_and_saved(stream):  # noqa: F811
    board = hasty("ads1298")
    given = signals.bundled_samples(board.parameters, 1)
    with simulated_port(board, given, wiring=Wiring(off=["V3"])) as port:
        words = "--seconds", 0.2, "-o", "out.hea", "--plot", "p.png"
        status, figures, messages = stream(port, *words)
    assert (status, figures["lead_off"], figures["railed"]) == (0, 50, 50)
    assert re.findall(r"(?m)^(.* is .*) at 0.000 s", messages) == ["Electrode V3 is off"]

    saved = wfdb.rdrecord("out")
    assert saved.sig_name == [f"{lead} {kind}" for kind in ("raw", "cleaned") for lead in TWELVE]
    steps = np.round(saved.p_signal / board.parameters.lsb_uv, 3)
    # The ADC may have been running before the recording began.
    first = np.flatnonzero((given[:, 1:3] == steps[0, :2]).all(axis=1))[0]
    raw = given[first : first + 50].copy()
    raw[:, 4] = 2**23 - 1
    cleaned = board.core.model(board.parameters).process(raw)
    for leads, channels in zip(np.hsplit(steps, 2), (raw, cleaned), strict=True):
        v6, la, ll, v2, v3, v4, v5, v1 = channels.T
        limbs = [la, ll, ll - la, -(la + ll) / 2, la - ll / 2, ll - la / 2]
        assert (leads == np.transpose([*limbs, v1, v2, v3, v4, v5, v6])).all()


def recorder_of(batches, path, **changes):
    """A recorder whose board sends each of `batches` at one go, as (raw, fault) by channel."""
    told, _ = find_description(description(**changes))

    def replies():
        row = 0
        for batch in batches:
            fields = [
                {"sequence": (row + n) % 2**14, "channel": channel, "fault": fault, "bypass": 0}
                | {"raw": raw, "cleaned": -raw // 2}
                for n, conversion in enumerate(batch)
                for channel, (raw, fault) in enumerate(conversion)
            ]
            row += len(batch)
            yield fields

    sent = replies()
    live = Live(SimpleNamespace(description=told, replies=lambda: next(sent), patience_s=60))
    return live.steps(), Recorder(live, told, path)


def ramp(first, rows):
    return [[(n, 0), (-n, 0)] for n in range(first, first + rows)]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("core", ["notch", "subtraction"])
def test_every_format_can_be_read_after_each_block(core, suffix, tmp_path):
    path, sizes = tmp_path / f"out.{suffix}", [3, 200, 1, 0, 296]
    batches = [ramp(sum(sizes[:n]), size) for n, size in enumerate(sizes)]
    batches[1][100] = [(0, 1)]
    steps, recorder = recorder_of(batches, path, core=core)
    latency = find_description(description(core=core))[0].parameters.latency
    sent = np.arange(500.0)[:, None] * [1, -1]
    sent[103] = np.nan
    expected = np.c_[sent[: len(sent) - latency], (-sent // 2)[latency:]]
    growing_file = path.with_name(f"{path.name}.partial.npy") if "df" in suffix else path
    for n in range(len(sizes)):
        next(steps)
        recorder.save(keep=10)
        if n:
            rows = sum(sizes[: n + 1]) - latency
            assert np.array_equal(opened(growing_file).read(), expected[:rows], equal_nan=True)
    assert recorder.close() == path
    assert np.array_equal(opened(path).read(), expected, equal_nan=True)
    assert not list(tmp_path.glob("*partial*"))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_power_cut_leaves_what_was_synced(suffix, tmp_path, monkeypatch):
    """The disk is taken to hold each file as it was at its last fsync, and a torn tail."""
    disk = {}

    def fsync(descriptor):
        for file in tmp_path.rglob("*"):
            if file.is_file() and os.path.samestat(file.stat(), os.fstat(descriptor)):
                disk[file.name] = file.read_bytes()

    monkeypatch.setattr(growing.os, "fsync", fsync)
    steps, recorder = recorder_of([ramp(0, 300), ramp(300, 300)], tmp_path / f"out.{suffix}")
    for _ in range(2):
        next(steps)
        recorder.save(keep=0)
    (after := tmp_path / "after").mkdir()
    for name, content in disk.items():
        torn = b"1.2" * (not name.endswith((".hea", ".json")))
        (after / name).write_bytes(content + torn)
    recorder.close()
    path = after / f"out.{suffix}{'.partial.npy' * ('df' in suffix)}"
    assert opened(path).read()[:600, 0].tolist() == list(range(600))
    if suffix == "hea":
        assert wfdb.rdrecord(path.with_suffix("")).p_signal[:, 0].tolist() == list(range(600))


def test_an_earlier_partial_file_is_left_alone(tmp_path):
    (earlier := tmp_path / "out.edf.partial.npy").write_text("all that is left")
    steps, recorder = recorder_of([ramp(0, 500)], tmp_path / "out.edf")
    next(steps)
    recorder.close()
    assert earlier.read_text() == "all that is left"


def test_a_recording_that_never_begins_leaves_an_earlier_file_alone(tmp_path):
    (earlier := tmp_path / "out.csv").write_text("yesterday")
    steps, recorder = recorder_of([[[(0, 1)]] * 20], earlier)
    next(steps)
    assert (recorder.close(), earlier.read_text()) == (None, "yesterday")


def test_memory_does_not_grow(tmp_path):
    steps, recorder = recorder_of((ramp(n, 250) for n in range(60)), tmp_path / "out.npy")
    tracemalloc.start()
    held = []
    for _ in range(60):
        next(steps)
        recorder.save(keep=500)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    recorder.close()
    # To keep these rows would take 240 kB.
    assert held[-1] - held[19] < 40_000
    assert recorder.view(500).raw.shape == (0, 2)


def test_troubles_are_told_once_and_marked_in_the_plot(tmp_path, capsys):
    sound, loose, railed = [(0, 0), (0, 0)], [(0, 0), (2**23 - 1, 6)], [(-(2**23), 0), (0, 0)]
    batches = [[sound] * 100 + [loose, sound] * 50, [loose] + [railed] * 99, [sound] * 600]
    steps, recorder = recorder_of(batches, tmp_path / "out.csv", front_end={})
    for _ in batches:
        next(steps)
        recorder.save(keep=1000)
    assert capsys.readouterr().err.splitlines() == [
        "Electrode RA is off at 0.200 s.",
        "ch1 is railed at 0.402 s.",
        "Electrode RA is back on at 0.402 s.",
        "ch1 is back in range at 0.600 s.",
    ]
    marks = {kind: rows.sum(axis=0).tolist() for kind, rows in recorder.view(1000).marks.items()}
    assert marks == {"lead off": [0, 51], "railed": [99, 0]}
    assert opened(recorder.close()).names[1] == "ECG raw"


def test_a_released_ads1298_board_keeps_its_numbered_channels(tmp_path):
    settings = {"fs": FS, "mains": 50, "width": 24, "channels": 8}
    _, recorder = recorder_of([], tmp_path / "out.csv", adc="ads1298", settings=settings)
    assert recorder.leads.names == [f"ch{n}" for n in range(1, 9)]


@pytest.mark.parametrize(
    "suffix", ["csv", *(pytest.param(s, marks=pytest.mark.slow) for s in ("hea", "npy"))]
)
def test_kill_9_leaves_all_that_was_sent_before_a_pause(suffix, tmp_path):
    frames = b"".join(reply(n, channel, n) for n in range(FS) for channel in range(2))
    path = tmp_path / f"out.{suffix}"
    command = [sys.executable, "-m", "humless", "stream", "--no-window", "-o", path, "--port"]
    with (
        scripted_board(description() + frames) as port,
        subprocess.Popen([*command, port]) as process,
    ):
        while not path.exists() and process.poll() is None:
            time.sleep(0.05)
        time.sleep(2)
        assert process.poll() is None
        process.kill()
    assert opened(path).read()[:, 0].tolist() == list(range(FS))
