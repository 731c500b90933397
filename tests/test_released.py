"""Programs written against commit 00b9da6 (0.1.0) still work, and its files still open.

More flags, keys and files are allowed; fewer are not.
"""

import json
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.sim import Simulator
from released import program
from released.program import FS
from released.since_44d12bd import program as later

import humless
from humless import catalogue
from humless.cli import main, parse
from humless.cli.build import chosen_device
from humless.link import protocol
from humless.link.simulated import simulated_port
from humless.recordings import Reading, open_recording

STORED = Path(program.__file__).with_name("stored")
RELEASED = json.loads((STORED / "interface.json").read_text())
UV = program.signal()


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HUMLESS_DATA", raising=False)


def notched(uv):
    return humless.clean(uv, FS, mains=50, core="notch", unit="uV")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"mains": "auto", "core": "tracker", "unit": "mV", "engine": "model", "harmonics": 7},
        {"mains": 50, "core": "subtraction", "k_filter": 12},
        {"mains": 50, "core": "lms", "reference": np.cos(2 * np.pi * 50.2 * np.arange(4000) / FS)},
    ],
    ids=lambda options: options.get("core", "defaults"),
)
def test_the_manuals_calls_take_out_the_hum(options):
    def line(x):
        return abs(np.exp(2j * np.pi * 50.2 * np.arange(2 * FS) / FS) @ x[-2 * FS :])

    mv = program.signal(seconds=8) / 1000
    mv[100] = np.nan
    cleaned = humless.clean(signal=mv, fs=FS, **options)
    assert cleaned.dtype == np.float64
    assert np.array_equal(np.isnan(cleaned), np.isnan(mv))
    assert (line(cleaned) < line(mv) / 10).all()


def test_a_mistake_is_a_value_error_or_status_2():
    with pytest.raises(ValueError, match="no core"):
        humless.clean(UV, FS, core="none")
    assert main(["cores", "none"]) == 2


def test_a_core_fits_into_an_amaranth_design():
    core, m, outputs = catalogue.find("notch"), Module(), []
    m.submodules.notch = notch = core.rtl(core.parameters(fs=FS, mains=50))
    assert isinstance(notch, wiring.Component)

    async def bench(ctx):
        for signal, value in [(notch.bypass, 0), (notch.i.payload.last, 1), (notch.o.ready, 1)]:
            ctx.set(signal, value)
        ctx.set(notch.i.valid, 1)
        for sample in UV[:20, 0]:
            ctx.set(notch.i.payload.sample, int(sample))
            await ctx.tick().until(notch.i.ready)
            payload = notch.o.payload
            outputs.append(
                await ctx.tick().sample(payload.sample, payload.last).until(notch.o.valid)
            )

    simulator = Simulator(m)
    simulator.add_clock(1 / 12e6)
    simulator.add_testbench(bench)
    simulator.run()
    assert outputs == [(sample, 1) for sample in notched(UV[:20, 0])]


@pytest.mark.parametrize("core", program.PUBLISHED)
def test_a_published_core_gives_the_same_bits(core):
    assert program.digests(core) == RELEASED["digests"][core]


@pytest.mark.parametrize("command", program.COMMANDS)
def test_no_flag_is_lost(command):
    assert not set(RELEASED["flags"][command]) - set(program.flags(command))


@pytest.mark.parametrize("command", program.MANUAL)
def test_the_manuals_commands_are_still_understood(command):
    assert callable(parse(command.split()).run)


@pytest.mark.parametrize("command", later.FIGURES)
def test_no_json_key_is_lost(command):
    """One run of each command serves both commits."""
    later_keys = json.loads((later.HERE / "stored/interface.json").read_text())["keys"]
    released = {*RELEASED["keys"].get(command, ()), *later_keys[command]}
    assert not released - program.keys(later.figures(command))


def same_ports(then, now):
    """An instance would leave a new input floating, but may ignore a new output."""
    ports = now["ports"].items()
    needed = {name: port for name, port in ports if name in then["ports"] or "input" in port}
    return then["ports"] == needed and set(then["files"]) <= set(now["files"])


@pytest.mark.parametrize("module", program.EXPORTS)
def test_an_exported_module_has_the_same_ports(module):
    assert same_ports(RELEASED["exports"][module], program.exported(module))


@pytest.mark.parametrize("suffix", ["csv", "hea", "edf", "npy"])
def test_a_stored_recording_opens(suffix):
    uv = UV.copy()
    uv[300:310, 1] = np.nan
    recording = open_recording(STORED / f"clean.{suffix}", Reading(), print)
    assert (recording.fs, recording.start) == (FS, datetime(2021, 2, 3, 4, 5, 6))
    assert (recording.names, recording.units) == (["I", "II"], ["mV", "mV"])
    assert recording.columns[-1].name == "marker"
    assert np.allclose(recording.read(), notched(uv), rtol=0, atol=0.01, equal_nan=True)


def test_the_file_beside_an_array_keeps_its_keys():
    for stored in STORED.glob("clean.npy*"):
        shutil.copy(stored, ".")
    program.run("filter clean.npy -o again.npy --core notch --mains 50")
    then, now = (json.loads(Path(f"{name}.npy.json").read_text()) for name in ("clean", "again"))
    assert then == {key: now[key] for key in then}


def test_a_reader_of_a_stored_evaluation_can_read_a_new_one():
    paths = STORED / "evaluate.json", program.evaluation()
    then, now = (json.loads(path.read_text()) for path in paths)
    assert now["version"] == then["version"]
    assert not program.keys(then) - program.keys(now)


def heard(sent):
    description, rest = protocol.find_description(sent)
    return description, protocol.Decoder(description.reply).feed(rest)


def test_the_host_understands_a_released_board_in_replay():
    told, replies = heard((STORED / "replay-board.bin").read_bytes())
    assert (told.board, told.core.name, told.parameters.fs) == ("icebreaker", "notch", FS)
    assert [reply["cleaned"] for reply in replies] == notched(UV[:100, 0]).tolist()
    frames = (protocol.encode(told.request, sequence=n, raw=int(UV[n, 0])) for n in range(100))
    requests = b"".join(frame.ljust(told.pace, b"\xff") for frame in frames)
    assert requests == (STORED / "replay-host.bin").read_bytes()


def test_the_host_understands_a_released_board_that_is_live():
    told, replies = heard((STORED / "live-board.bin").read_bytes())
    assert (told.core.name, told.adc, told.parameters.width) == ("tracker", "pmod-ad1", 12)
    assert [reply["sequence"] for reply in replies] == list(range(100))
    assert {"cleaned", "locked", "frequency", "amplitude"} <= replies[0].keys()
    # The ADC was running before the restart, and repeats its samples.
    raw = [reply["raw"] for reply in replies]
    assert any(raw == np.roll(UV[:100, 0], shift).tolist() for shift in range(100))


def test_a_board_answers_a_released_host_with_the_same_bytes():
    sent = (STORED / "replay-board.bin").read_bytes()
    _, replies = protocol.find_description(sent)
    device = chosen_device(parse(f"build --board icebreaker --core notch {program.RATE}".split()))
    with simulated_port(device) as port:
        requests = (STORED / "replay-host.bin").read_bytes()
        assert program.exchange(port, requests, len(replies)) == sent
