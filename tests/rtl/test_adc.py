"""Each ADC reader against the pin-level model of its chip."""

from dataclasses import replace

import numpy as np
import pytest

from humless import bundled
from humless.cocotb_tests.adc_readers import Settings
from humless.cocotb_tests.chips import ADS129X
from humless.cocotb_tests.front_ends import LEAK_V
from humless.rtl.io import ad7476, ads129x
from humless.rtl.io.front_end import GAINS, FrontEnd
from humless.simulation.bench import Design, run_bench
from humless.verilog import to_verilog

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
    volts = chip.lsb_uv / 1e6
    settings = Settings(name, clock_hz, fs, 24, volts, samples(24, chip.channels, fs), patience)
    return failures(reader, settings, folder, tests)


@pytest.mark.parametrize("name", [pytest.param("ads1292r", marks=pytest.mark.slow), "ads1298"])
def test_ads129x_reader_with_faults(name, tmp_path):
    assert ads129x_failures(name, 1000, tmp_path, "ads129x_") == [""] * 5


@pytest.mark.slow
@pytest.mark.parametrize("fs", [250, 500, 2000])
@pytest.mark.parametrize("name", CHIPS)
def test_ads129x_reader_with_its_real_waits(name, fs, tmp_path):
    assert ads129x_failures(name, fs, tmp_path, "ads129x_gives", patience=1) == [""]


def test_an_open_drdy_wire_is_not_taken_for_data(tmp_path):
    assert ads129x_failures("ads1292r", 1000, tmp_path, "open_drdy") == [""]


def test_the_ads1292r_at_its_slowest(tmp_path):
    assert ads129x_failures("ads1292r", 125, tmp_path, "ads129x_gives") == [""]


@pytest.mark.parametrize(
    ("change", "rule"), [({"sclk_hz": 1.5e6}, "tS"), ({"reference_s": 0}, "settling")]
)
def test_the_model_catches_a_hasty_reader(change, rule, tmp_path):
    (failure,) = ads129x_failures("ads1292r", 1000, tmp_path, "ads129x_gives", **change)
    assert rule in failure


@pytest.mark.slow
@pytest.mark.parametrize("name", CHIPS)
def test_gain_and_test_signal_at_the_pins(name, tmp_path):
    low, testing = FrontEnd(gain=1), FrontEnd(gain=12, test_signal=True)
    assert ads129x_failures(name, 1000, tmp_path, "ads129x_gives", front_end=low) == [""]
    assert ads129x_failures(name, 1000, tmp_path, "square_wave", front_end=testing) == [""]


RELEASED = {
    "ads1292r": {0x02: [0xA0], 0x04: [0x00, 0x00, 0x20], 0x09: [0x02, 0x07]},
    "ads1298": {0x03: [0xCC], 0x05: [0x00] * 8},
}
"""The registers of 0.1.0's first build."""


@pytest.mark.slow
@pytest.mark.parametrize("name", CHIPS)
def test_the_first_releases_set_up_fails_at_the_pins(name, tmp_path):
    samples, electrodes = ads129x_failures(
        name, 1000, tmp_path, "ads129x_(gives|tells)", setup=lambda _: RELEASED[name]
    )
    assert "channel 1 reads" in samples
    assert "LA is off, and the reader tells [0, 0" in electrodes


def frame(name, *writes, off=(), lsb_uv=None):
    """The status, and each channel's error in volts, for a patient with n mV on channel n."""
    facts = ADS129X[name]
    registers = bytearray(1) + facts.after_reset
    for first, values in (item for written in writes for item in written.items()):
        registers[first : first + len(values)] = values
    true = np.arange(1, facts.channels + 1) / 1000
    status, *codes = facts.board(registers).frame(true, off, seconds=0)
    return status, np.array(codes) * (lsb_uv or CHIPS[name].lsb_uv) / 1e6 - true


@pytest.mark.parametrize("gain", GAINS)
@pytest.mark.parametrize("name", CHIPS)
def test_each_gain_has_the_step_that_the_build_believes(name, gain):
    chip = replace(CHIPS[name], front_end=FrontEnd(gain))
    _, error = frame(name, chip.registers, lsb_uv=chip.lsb_uv)
    assert np.abs(error).max() < chip.lsb_uv / 1e6


def test_without_the_wilson_terminal_six_channels_read_full_scale():
    _, error = frame("ads1298", RELEASED["ads1298"])
    assert (error > 0.39).tolist() == [1, 0, 0, 1, 1, 1, 1, 1]
    # Nor will a terminal that lacks one limb do.
    _, error = frame("ads1298", CHIPS["ads1298"].registers, {0x19: [0x63]})
    assert (np.abs(error) > 1e-4).tolist() == [1, 0, 0, 1, 1, 1, 1, 1]


@pytest.mark.parametrize("name", CHIPS)
def test_an_open_right_leg_loop_leaves_hum(name):
    undriven = replace(CHIPS[name], front_end=FrontEnd(right_leg_drive=False))
    for registers in RELEASED[name], undriven.registers:
        assert frame(name, registers)[1][1] == pytest.approx(LEAK_V, rel=1e-3)


@pytest.mark.parametrize("name", CHIPS)
def test_an_electrode_shows_in_the_status_only_if_it_is_sensed(name):
    chip = CHIPS[name]
    blind = replace(chip, front_end=FrontEnd(lead_off=False))
    for electrode, bit in chip.status_bits.items():
        assert frame(name, chip.registers, off=[electrode])[0] == 0xC00000 | 1 << bit
        for registers in RELEASED[name], blind.registers:
            assert frame(name, registers, off=[electrode])[0] == 0xC00000


@pytest.mark.parametrize("name", CHIPS)
def test_each_channel_is_named_for_its_electrode(name):
    inputs = ADS129X[name].board.INPUTS
    leads = {"LA": "I" if name == "ads1298" else "ECG", "LL": "II", None: "ch1"}
    assert [c.lead for c in CHIPS[name].inputs] == [leads.get(on, on) for on in inputs[::2]]


@pytest.mark.parametrize(("clock_hz", "rule"), [(CLOCK_HZ, ""), (480e6, "SCLK pulse width")])
def test_ad7476_reader_and_the_model_that_times_it(clock_hz, rule, tmp_path):
    settings = Settings("pmod-ad1", clock_hz, 2000, 12, 3.3 / 4096, samples(12, 1, 2000))
    (failure,) = failures(ad7476.Reader(CLOCK_HZ, 2000), settings, tmp_path, "ad7476")
    assert failure.partition(":")[0] == rule
