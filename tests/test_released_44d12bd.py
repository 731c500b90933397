"""Programs written against commit 44d12bd (0.1.0) still work, and its files still open.

Every test here passes on that commit too. More flags, keys and files are allowed; fewer are not.
Its JSON keys, `doctor`'s among them, are checked in test_released.py.
"""

import json
import re
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from amaranth.lib import wiring
from released import program as first
from released.since_44d12bd import program, soc
from test_released import empty_folder, heard, notched, same_ports  # noqa: F401 (a fixture)

import humless
from humless import catalogue
from humless.cli import parse
from humless.recordings import Reading, open_recording

STORED = program.HERE / "stored"
RELEASED = json.loads((STORED / "interface.json").read_text())


@pytest.mark.parametrize("command", program.COMMANDS)
def test_no_flag_is_lost(command):
    assert not set(RELEASED["flags"][command]) - set(first.flags(command))


@pytest.mark.parametrize("command", program.MANUAL)
def test_the_manuals_commands_are_still_understood(command):
    assert callable(parse(command.split()).run)


@pytest.mark.parametrize("core", first.PUBLISHED)
def test_a_published_core_gives_the_same_bits_in_python_and_in_c(core):
    assert catalogue.find(core).revision == 1
    assert program.model_digests(core) == RELEASED["models"][core]
    assert program.c_model_digest(core) == RELEASED["c"][core]


def test_a_configured_core_has_all_that_the_manual_listed():
    core = humless.core(name="tracker", fs=500, mains="auto", harmonics=3, missing="input")
    p, outputs = core.parameters, core.model().ports(program.samples(1000)[:, 0], missing=False)
    assert (p.fs, p.mains, p.width, p.lsb_uv, p.channels, p.latency) == (500, "auto", 16, 1, 1, 0)
    assert p.status_outputs == {"locked": 1, "frequency": 16, "amplitude": 15}
    assert outputs["locked"][-1] == 1
    assert p.frequency_hz(outputs["frequency"])[-1] == pytest.approx(50.2, abs=0.05)
    assert p.amplitude_uv(outputs["amplitude"])[-1] == pytest.approx(400, abs=5)
    for component in core.component(), core.for_chip().component():
        assert isinstance(component, wiring.Component)
        assert {"i", "o", "bypass", "missing", *p.status_outputs} <= {*component.signature.members}
    assert "module ecg" in humless.core("notch", fs=500, mains=50).verilog(name="ecg")
    with pytest.raises(ValueError, match="fs"):
        humless.core(fs=1, mains=50)


def test_firmware_gets_trackers_outputs_and_status_from_the_c_model():
    constants, *steps = program.c_model_outputs("tracker", "--set missing=input", ["-DTRACKER"])
    assert constants == [2, 0, -32768, 32767]
    model = humless.core(fs=500, mains=50, channels=2, realign="tlast", missing="input").model()
    for n, (x, step) in enumerate(zip(program.samples(1000).ravel(), steps, strict=True)):
        y = model.step(x, n % 7 == 0, n % 2 == 1 or n == 1900, missing=n % 100 == 50)
        status = [y[name] for name in ("slipped", "locked", "frequency", "amplitude")]
        assert step == [y["sample"], 1 - y["last"], *status]


@pytest.mark.parametrize("module", program.EXPORTS)
def test_an_exported_module_has_the_same_ports_and_registers(module):
    then, now = RELEASED["exports"][module], program.exported(module)
    assert same_ports(then, now)
    # These two tell one revision from another, and tracker may get a new one.
    revised = re.compile(r"HUMLESS_TRACKER_\w+_(REVISION|SIGNATURE)_VALUE")
    kept = {name: value for name, value in then["registers"].items() if not revised.match(name)}
    assert kept.items() <= now["registers"].items()


@pytest.mark.parametrize("driver", ["released", "today's"])
def test_firmware_gets_the_same_from_the_peripheral(driver):
    if driver == "released":
        for path in STORED.glob("ecg_*"):
            shutil.copy(path, ".")
    else:
        soc.export_driver()
    assert soc.shown() == RELEASED["host"]


@pytest.mark.parametrize("name", ["input.mem", "clean.mem"])
def test_stored_test_vectors_open_and_are_written_as_they_were(name):
    uv = first.signal()
    uv[300:310, 1] = np.nan
    recording = open_recording(STORED / name, Reading(), print)
    assert (recording.fs, recording.start) == (500, datetime(2021, 2, 3, 4, 5, 6))
    assert recording.names == ["I", "II"]
    if name == "clean.mem":
        assert np.allclose(recording.read(), notched(uv), rtol=0, atol=0.01, equal_nan=True)
    else:  # Its gap is bridged.
        assert np.nanmax(abs(recording.read() - uv)) < 0.01 and np.isfinite(recording.read()).all()
    program.write_vectors()
    assert Path(name).read_text() == (STORED / name).read_text()


@pytest.mark.parametrize("name", ["live.csv", "live.hea", "live.npy", "live.edf.partial.npy"])
def test_a_live_recording_that_a_crash_left_opens_whole(name):
    uv = program.samples(100).astype(float)
    uv[30:33] = np.nan
    recording = open_recording(STORED / name, Reading(), print)
    assert (recording.fs, recording.names) == (500, ["I raw", "I cleaned"])
    assert np.array_equal(recording.read(), uv, equal_nan=True)


def test_the_host_understands_a_released_board_with_a_front_end():
    told, replies = heard((STORED / "live-board.bin").read_bytes())
    assert (told.core.name, told.revision, told.adc) == ("tracker", 2, "ads1292r")
    assert (told.parameters.missing, told.chip.front_end.gain) == ("input", 6)
    # The ADC may have been running before the restart, and repeats its samples.
    raw = np.reshape([reply["raw"] for reply in replies], (100, 2))
    assert any((raw == np.roll(program.samples(100), n, axis=0)).all() for n in range(100))
