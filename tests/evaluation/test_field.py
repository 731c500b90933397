"""Each field scenario is what its description says."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import hilbert, periodogram, welch

from humless.evaluation import disturbances, leaps
from humless.evaluation.measures import envelope, rms
from humless.evaluation.scenarios import ALL_SCENARIOS, FIELD_SCENARIOS, Excerpt, trial

FS = 1000
SEEDS = range(8)


def silence(fs=FS, mains=50, seconds=30):
    return Excerpt(np.zeros(round(seconds * fs)), fs, mains)


def hum(scenario, seed=0, **excerpt):
    case = trial(scenario, silence(**excerpt), seed)
    return case.noisy - case.truth


def size(scenario, seed=0, **excerpt):
    """The hum's peak amplitude, without the first and the last half second."""
    return envelope(hum(scenario, seed, **excerpt), FS, 50)[FS // 2 : -FS // 2]


def frequency(scenario, seed):
    """The mean over each tenth of a second, away from the ends."""
    phase = np.unwrap(np.angle(hilbert(hum(scenario, seed))))[FS : -FS : FS // 10]
    return np.diff(phase) * 10 / (2 * np.pi)


def harmonics(uv, fs=FS):
    """The peak amplitudes of the harmonics of 50 Hz, from the first."""
    hz, power = periodogram(uv, fs, "hann")
    lines = np.arange(50, fs / 2, 50)
    return np.array([np.sqrt(2 * hz[1] * power[abs(hz - line) < 5].sum()) for line in lines])


def test_movement_wanders_by_15_percent():
    spread = [np.std(uv) / np.mean(uv) for uv in (size("movement", seed) for seed in SEEDS)]
    assert np.mean(spread) == approx(0.15, rel=0.15)


def test_walking_swings_with_each_step():
    uv = size("walking")
    hz, power = periodogram(uv, FS)
    assert 1.4 <= hz[power.argmax()] <= 2.2
    assert np.ptp(uv) / uv.mean() == approx(0.2, rel=0.05)


def test_touch_holds_a_new_level_for_seconds():
    uv = size("touch")
    changing = abs(np.diff(uv[::500])) > 2
    assert not changing[:10].any() and 6 <= changing.sum() <= 12
    assert uv.min() / uv[0] > 0.29 and uv.max() / uv[0] < 2.01


@pytest.mark.parametrize(("seconds", "leaps"), [(8, 1), (30, 3), (60, 8)])
def test_loose_leaps_all_through_an_excerpt(seconds, leaps):
    uv = size("loose", seconds=seconds)
    assert 90 < uv[0] < 240 and 10 < uv.max() / uv[0] < 30
    assert np.sum(np.diff(1 * (uv > 5 * uv[0])) == 1) == leaps


def test_dropped_gains_one_samples_phase_at_a_time():
    hz = np.array([frequency("dropped", seed) for seed in SEEDS])
    turns_gained = (hz - np.median(hz, axis=1, keepdims=True)).sum(axis=1) / 10
    lost = turns_gained / (50 / FS)
    assert lost == approx(np.round(lost), abs=0.3)
    assert lost.mean() == approx(28 / 5, rel=0.35)


def test_generator_wanders_in_frequency():
    assert rms(np.array([frequency("generator", n) for n in SEEDS]) - 50) == approx(0.4, rel=0.2)


def test_rectifier_has_the_odd_harmonics():
    uv = hum("rectifier")
    lines = harmonics(uv)
    assert lines / lines[0] == approx([k % 2 / k for k in range(1, 10)], abs=0.002)
    assert 300 < lines[0] < 800


def test_notched_has_the_harmonics_that_the_rate_allows():
    first, second, third, *_ = harmonics(hum("notched"))
    assert first < 1 and second / third == approx(2, rel=0.01)
    assert rms(hum("notched", fs=250)) == approx(second / np.sqrt(2), rel=0.5)
    assert not hum("notched", fs=180).any()


@pytest.mark.parametrize(
    ("scenario", "least", "most"),
    [("dry-tensing", 70, 320), ("dry-motion", 300, 700), ("dry-muscle", 150, 400)],
)
def test_a_dry_scenario_has_artefact_and_no_hum(scenario, least, most):
    for seed in SEEDS:
        case = trial(scenario, silence(), seed)
        assert np.array_equal(case.noisy, case.truth)
        assert least < rms(case.truth) < most


def test_tensing_comes_in_bursts_and_counts_as_signal():
    case = trial("tensing", silence())
    assert not case.truth[: 2 * FS].any() and rms(case.truth[2300:3000]) > 120
    assert np.ptp(size("tensing")) < 2


@pytest.mark.parametrize(("fs", "mains"), [(125, 60), (128, 50), (130.5, 50), (8000, 60)])
def test_every_scenario_takes_every_rate_and_seed(fs, mains):
    ecg = silence(fs, mains, seconds=8)
    for scenario in ALL_SCENARIOS:
        case = trial(scenario, ecg, seed=10**20)
        assert case.noisy.shape == ecg.uv.shape and np.isfinite(case.noisy).all()
        assert case.noisy.any() or scenario in ("clean", "notched")


@pytest.mark.parametrize("scenario", [*FIELD_SCENARIOS, *leaps.MEANINGS])
def test_the_seed_decides_the_input(scenario):
    first, again, other = (trial(scenario, silence(250), seed).noisy for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_a_recording_changes_the_artefact_and_not_the_hum(data):
    synthetic, recorded = (trial("motion", silence(), 10**20, folder) for folder in (None, data))
    assert not np.array_equal(synthetic.truth, recorded.truth)
    assert np.array_equal(synthetic.noisy - synthetic.truth, recorded.noisy - recorded.truth)
    for scenario in ("grid", "muscle"):
        assert trial(scenario, silence(), 10**20, data).noisy.any()


def test_the_stand_in_for_motion_is_like_the_recording(data):
    def bands(folder):
        rng = np.random.default_rng(0)
        noise = [disturbances.random_stretch("motion", 10_800, 360, rng, folder) for _ in range(30)]
        hz, power = welch(np.array(noise), 360, nperseg=720)
        return np.array([np.median(power[:, abs(hz / at - 1) < 0.2]) for at in (2, 10, 55, 120)])

    assert np.all(abs(10 * np.log10(bands(None) / bands(data))) < 6)
