"""Each ADC reader against the pin-level model of its chip."""

from dataclasses import replace

import numpy as np
import pytest

from humless import bundled
from humless.boards.converters import CONVERTERS
from humless.cocotb_tests.adc_readers import Settings
from humless.flows.verilog import to_verilog
from humless.rtl import ad7476, ads129x
from humless.simulation.bench import Design, run_bench

CLOCK_HZ = 12e6
CHIPS = {"ads1292r": ads129x.ADS1292R, "ads1298": ads129x.ADS1298}


def samples(width, channels, fs):
    """Real ECG, after both ends of the range."""
    ecg = bundled.ecg(fs, 1)[: 12 * channels].reshape(-1, channels).astype(np.int64)
    ecg[0], ecg[1] = 2 ** (width - 1) - 1, -(2 ** (width - 1))
    return ecg


def failures(reader, settings, folder, tests):
    design = Design(to_verilog(reader, "reader"), "reader", ports=("clk", "rst", *pins(reader)))
    outcomes = run_bench(design, "humless.cocotb_tests.adc_readers", folder, settings, tests=tests)
    return [outcome.failure for outcome in outcomes]


def pins(reader):
    return *reader.PMOD, "o__payload", "o__valid", "o__ready"


def ads129x_failures(name, fs, folder, tests, patience=0.01, **changes):
    """`patience` shortens the long waits of reader and model alike, and slows the clock."""
    chip = CHIPS[name]
    waits = {"power_s": chip.power_s * patience, "reference_s": chip.reference_s * patience}
    chip = replace(chip, **waits | changes)
    clock_hz = CLOCK_HZ if patience == 1 else 8 * chip.sclk_hz
    reader = ads129x.Reader(chip, clock_hz, fs)
    volts = CONVERTERS[name].fixed["lsb_uv"] / 1e6
    settings = Settings(name, clock_hz, fs, 24, volts, samples(24, chip.channels, fs), patience)
    return failures(reader, settings, folder, tests)


@pytest.mark.parametrize("name", CHIPS)
def test_ads129x_reader_with_faults(name, tmp_path):
    assert ads129x_failures(name, 1000, tmp_path, "ads129x") == [""] * 4


@pytest.mark.slow
@pytest.mark.parametrize("fs", [250, 500, 2000])
@pytest.mark.parametrize("name", CHIPS)
def test_ads129x_reader_with_its_real_waits(name, fs, tmp_path):
    assert ads129x_failures(name, fs, tmp_path, "ads129x_gives", patience=1) == [""]


def test_the_ads1292r_at_its_slowest(tmp_path):
    assert ads129x_failures("ads1292r", 125, tmp_path, "ads129x_gives") == [""]


@pytest.mark.parametrize(
    ("change", "rule"), [({"sclk_hz": 1.5e6}, "tS"), ({"reference_s": 0}, "settling")]
)
def test_the_model_catches_a_hasty_reader(change, rule, tmp_path):
    (failure,) = ads129x_failures("ads1292r", 1000, tmp_path, "ads129x_gives", **change)
    assert rule in failure


@pytest.mark.parametrize(("clock_hz", "rule"), [(CLOCK_HZ, ""), (480e6, "SCLK pulse width")])
def test_ad7476_reader_and_the_model_that_times_it(clock_hz, rule, tmp_path):
    settings = Settings("pmod-ad1", clock_hz, 2000, 12, 3.3 / 4096, samples(12, 1, 2000))
    (failure,) = failures(ad7476.Reader(CLOCK_HZ, 2000), settings, tmp_path, "ad7476")
    assert failure.partition(":")[0] == rule
