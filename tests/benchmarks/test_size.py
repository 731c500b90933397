"""The size check itself. `make size` runs it on every core."""

import importlib.util
import json

import limits
import manual
import pytest
from support import ROOT

from humless.catalogue import CORES, find
from humless.flows import placement
from humless.flows.area import core_area
from humless.verilog import core_verilog


@pytest.fixture
def size():
    path = ROOT / "benchmarks" / "size.py"
    spec = importlib.util.spec_from_file_location("size", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_every_core_has_a_record_that_fills_the_manuals_tables(size):
    record = json.loads(size.RECORD.read_text())
    assert list(record) == list(CORES)
    assert size.tables(record).keys() <= manual.tables(size.PAGE.read_text()).keys()
    record["notch"]["serial.ice40.lut4"] = 12345
    assert "| `notch` | 500 / 50 | 12345 |" in size.tables(record)["fpga"]


def test_growth_and_broken_limits_fail_the_check(size, tmp_path, capsys, monkeypatch):
    figures, _ = size.measure(find("ahlstrom"), place=False)
    size.RECORD = tmp_path / "size.json"

    def check(record):
        size.RECORD.write_text(json.dumps(record))
        status, faults = size.main(["ahlstrom", "--quick"]), capsys.readouterr().out
        assert status == bool(faults)
        return faults

    assert not check({"ahlstrom": figures})
    assert "is not recorded" in check({})
    for key in "serial.ice40.lut4", "serial.gates", "chip.gates", "dsp.ecp5.flip_flops":
        assert f"grown in {key}" in check({"ahlstrom": figures | {key: figures[key] - 1}})

    for name, most in ("MOST_LUTS", 10), ("MOST_TILES", 0.1), ("MOST_CHIP_GATES", 20):
        monkeypatch.setattr(limits, name, {"ahlstrom": most})
    monkeypatch.setattr(limits, "MOST_GROWTH_FOR_EIGHT_CHANNELS", 0.5)
    faults = check({"ahlstrom": figures})
    assert all(words in faults for words in ("may take 10", "may fill 0.1", "eight channels"))
    assert "on a chip, and may take 20" in faults


def test_placement_counts_the_core_and_times_it():
    core = find("ahlstrom")
    p = core.parameters(fs=360, mains=60, multiplier="serial")
    design = core_verilog(core, p), "humless_ahlstrom", "ice40"
    counts = core_area(core, p, ["ice40"])["ice40"]
    parts = counts["lut4"], counts["flip_flops"]
    assert max(parts) <= placement.placed_cells(*design) <= sum(parts)
    timing = placement.timing(*design, goal_mhz=24)
    assert 24 < timing.fmax_mhz < 250
    assert any("core_" in net for net in timing.critical_path)
