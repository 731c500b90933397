from math import isnan, tau

import numpy as np
import pytest
from scipy import signal

from humless import bundled
from humless.evaluation.datasets import MEASURED_LEADS, Record
from humless.evaluation.filters import LIBRARIES, lead_by_lead
from humless.evaluation.real_hum import AsRecorded, figures


def noise(fs, seconds=20, leads=2):
    return np.random.default_rng(0).normal(0, 10, (round(fs * seconds), leads))


def humming(uv, fs, hz, peaks=(200, 50, 80)):
    """Hum in the first lead alone."""
    phase, noisy = tau * hz * np.arange(len(uv)) / fs, uv.copy()
    noisy[:, 0] += sum(peak * np.sin(k * phase + k) for k, peak in enumerate(peaks, 1))
    return noisy


def scored(recording, cleaned):
    return figures([recording], [recording.lines_in(cleaned)], [recording.harm(recording.uv)])


@pytest.mark.parametrize(
    ("fs", "hz", "places"),
    [
        (500, 60, [60, 120, 180]),
        (8000, 50, [50, 100, 150]),
        (500, 50.5, [50, 101, 151.5]),  # off nominal
        (333.3, 60, [60, 120, 153.3]),
        (250, 60, [60, 120, 70]),
        (200, 60, [60, 80, 20]),
        (125, 60, [60, 55]),  # the second aliases to 5 Hz
        (150, 50, [50]),  # the second falls on the first, and the third on 0 Hz
    ],
)
def test_lines_are_found_where_they_show(fs, hz, places):
    peaks = (200, 50, 80)
    recording = AsRecorded(humming(noise(fs), fs, hz, peaks), fs)
    assert recording.mains == round(hz, -1)
    assert [line.hz for line in recording.lines] == pytest.approx(places, abs=0.1)
    assert {line.lead for line in recording.lines} == {0}
    if len(places) == 3:
        assert [line.peak_uv for line in recording.lines] == pytest.approx(peaks, rel=0.1)


@pytest.mark.parametrize(
    ("peaks", "orders"), [((200, 0, 80), [1, 3]), ((0, 50, 80), [2, 3]), ((4, 0, 0), [])]
)
def test_absent_and_faint_harmonics_are_no_lines(peaks, orders):
    recording = AsRecorded(humming(noise(500) / 10, 500, 50, peaks), 500)
    assert [line.order for line in recording.lines] == orders


def test_a_regular_heartbeat_is_no_aliased_line():
    beats = np.tile(bundled.ecg(200, 2)[:150], 30)[:, None]  # harmonic 15 is at 20 Hz
    recording = AsRecorded(humming(beats + noise(200, 22.5, 1), 200, 60, [200]), 200)
    assert [line.order for line in recording.lines] == [1]


def test_each_measure_sees_its_own_fault():
    ecg = noise(500)
    recording = AsRecorded(humming(ecg, 500, 60), 500)
    band_stop = signal.butter(4, [55, 65], "bandstop", fs=500, output="sos")
    outputs = [
        (ecg, [0, 0, 0]),
        (recording.uv, [100, 0, 100]),
        ((ecg + recording.uv) / 2, [100, 0, 50]),
        (humming(ecg, 500, 60, [0, 0, 80]), [100 / 3, 0, 36]),
        (signal.sosfilt(band_stop, ecg, axis=0), [0, 100 / 3, 0]),
    ]
    for output, expected in outputs:
        found = scored(recording, output)
        assert [found[m] for m in ("left", "holes", "share")] == pytest.approx(expected, abs=1)


def test_harm_is_the_worst_change_of_a_lead_without_the_other_hum():
    uv = humming(noise(500, leads=3), 500, 60)
    uv[:, 1:] = humming(uv[:, 1:], 500, 50, [30])
    changed = uv + np.array([2, 100, 3])
    changed[:1000] += 500
    assert AsRecorded(uv, 500).harm(changed) == pytest.approx(3)


@pytest.mark.parametrize("gap", [slice(0, 3000), slice(4000, 6001), slice(7, None, 503)])
def test_gaps_change_no_figure(gap):
    ecg = noise(500, 30, 3) + 5000
    uv = humming(ecg, 500, 60)
    uv[gap, :2] = uv[:, 2] = np.nan
    recording = AsRecorded(uv, 500)
    assert np.isfinite(recording.bridged).all()
    assert [line.peak_uv for line in recording.lines] == pytest.approx([200, 50, 80], rel=0.03)
    expected = {"lines": 3, "left": 0, "holes": 0, "share": 0, "harm": 0}
    assert scored(recording, ecg) == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("uv", [humming(noise(500, 5), 500, 60), noise(500), np.ones((5000, 1))])
def test_too_short_or_without_hum_has_only_harm(uv):
    found = scored(AsRecorded(uv, 500), uv)
    assert (found["lines"], found["harm"]) == (0, 0)
    assert all(isnan(found[measure]) for measure in ("left", "holes", "share"))


def test_real_records_give_scipys_known_figures(data):
    """The figures come from a separate implementation."""
    from records import CINC_2011

    signals = [Record("cinc2011", str(n), data).leads(MEASURED_LEADS, 10) for n in CINC_2011]
    recordings = [AsRecorded(np.round(uv), fs) for uv, fs in signals]
    notch = lead_by_lead(LIBRARIES[0].run)
    after = [r.lines_in(notch(r.uv, r.fs, r.mains)) for r in recordings]
    harms = [r.harm(notch(r.uv, r.fs, r.other_mains)) for r in recordings]
    known = {"lines": 174, "left": 32.184, "holes": 8.621, "share": 27.256, "harm": 162.877}
    assert figures(recordings, after, harms) == pytest.approx(known, abs=0.001)
    for recording in recordings:  # no lead is excused from harm
        assert all(recording.harm(recording.uv + lead) == 1 for lead in np.eye(8))
