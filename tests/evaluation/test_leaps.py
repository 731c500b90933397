"""Each leap scenario is what its description says."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import periodogram

from humless.evaluation import leaps
from humless.evaluation.measures import envelope
from humless.evaluation.scenarios import Excerpt, trial

FS = 1000
SILENCE = Excerpt(np.zeros(30 * FS), FS, 50)


def size(scenario, hz=50):
    """A harmonic's peak amplitude, without the first and the last half second."""
    case = trial(scenario, SILENCE)
    return envelope(case.noisy - case.truth, FS, hz)[FS // 2 : -FS // 2]


@pytest.mark.parametrize(
    ("scenario", "depth", "slowest_hz", "fastest_hz"),
    [("running", 0.4, 2.4, 3), ("two-sources", 0.3, 0.3, 1)],
)
def test_the_size_swings(scenario, depth, slowest_hz, fastest_hz):
    uv = size(scenario)
    hz, power = periodogram(uv, FS)
    assert slowest_hz <= hz[power.argmax()] <= fastest_hz
    assert np.ptp(uv) / uv.mean() == approx(2 * depth, rel=0.15)


def test_a_heater_doubles_the_hum_with_its_harmonics():
    for hz, share in (50, 1), (150, 0.2):
        low, high = np.percentile(size("heater", hz), [25, 85])
        assert high / low == approx(2, rel=0.1) and 300 <= low / share <= 800


def test_a_lamp_is_off_for_half_of_the_time():
    uv = size("lamp")
    assert not trial("lamp", SILENCE).noisy[: 2 * FS].any()
    assert np.mean(uv > uv.max() / 2) == approx(0.5, abs=0.1)


def test_a_lift_brings_more_hum_and_a_step_that_counts_as_signal():
    uv, truth = size("lifted"), trial("lifted", SILENCE).truth
    assert 10 <= uv.max() / np.median(uv) <= 33
    assert (abs(np.diff(truth)) > 50).sum() == 3 and not truth[: 6 * FS].any()


def test_a_railed_stretch_holds_no_hum():
    case = trial("railed", SILENCE)
    railed = case.truth == leaps.FRONT_END_RAIL_UV
    assert 1.5 * FS <= railed.sum() <= 6 * FS
    assert np.array_equal(case.noisy[railed], case.truth[railed]) and not SILENCE.uv.any()
