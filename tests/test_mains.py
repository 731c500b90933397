import numpy as np
import pytest

from humless import bundled, mains
from humless.recordings import open_recording


def spectrum(uv, fs, pieces=1):
    result = mains.Spectrum(fs)
    for piece in np.array_split(uv, pieces):
        result.add(piece)
    return result


@pytest.mark.parametrize("fs", [125, 128, 200, 360, 499.31, 2000, 8000])
@pytest.mark.parametrize("hz", [48.5, 50.34, 59.92, 61.8])
def test_frequency_and_size_are_measured(fs, hz):
    ecg = bundled.ecg(fs, 20)
    hum = mains.find([spectrum(75_000 + ecg + bundled.hum(len(ecg), fs, hz, 300), fs, pieces=13)])
    assert hum.nominal == round(hz, -1)
    assert hum.hz == pytest.approx(hz, abs=0.03)
    assert hum.peak_uv == pytest.approx(300, rel=0.05)


@pytest.mark.parametrize("seconds", [0.3, 1, 2, 3])
@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize("fs", [125, 500, 8000])
def test_hum_is_found_in_a_short_signal(seconds, hz, fs):
    ecg = bundled.ecg(fs, seconds)
    assert mains.find([spectrum(ecg + bundled.hum(len(ecg), fs, hz), fs)]).nominal == hz


def test_a_mains_that_the_rate_cannot_show_is_not_found():
    assert mains.find([spectrum(bundled.hum(2400, 120, 59), 120)]) is None


@pytest.mark.parametrize("fs", [125, 128, 180, 8000])
@pytest.mark.parametrize("hz", [49.9, 60.1])
def test_a_bridge_carries_the_hum_through_a_gap(fs, hz):
    whole = 700 + bundled.hum(3 * fs, fs, hz, phase=1)
    gapped = whole.copy()
    gapped[2 * fs : 2 * fs + fs // 2] = np.nan
    assert abs(mains.Bridge(fs).fill(gapped) - whole).max() < 25


def test_hum_is_found_among_many_gaps():
    signal = bundled.ecg(500, 20) + bundled.hum(10_000, 500, 50)
    signal[::37] = np.nan
    assert mains.find([spectrum(signal, 500)]).peak_uv == pytest.approx(500, rel=0.05)


@pytest.mark.parametrize("seconds", [0, 0.1, 0.5, 2.5, 10, 100])
@pytest.mark.parametrize("fs", [125, 250])
def test_noise_and_silence_hold_no_hum(seconds, fs):
    leads = np.random.default_rng(1).normal(0, 50, (12, round(seconds * fs)))
    assert mains.find(spectrum(lead, fs) for lead in [*leads, leads[0] * 0]) is None


@pytest.mark.parametrize(
    ("record", "nominal"),
    [
        ("mitdb/100", 60),
        ("ptbdb/s0379lre", 50),
        ("ecgiddb/Person_89/rec_1", 50),
        ("ptbdb/s0460_re", None),
    ],
)
def test_real_hum_is_found(data, record, nominal):
    assert open_recording(data / record).mains() == nominal
