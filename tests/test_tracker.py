"""The tracker's own promises, on its golden model. test_core_contract.py has the common ones."""

from math import tau

import numpy as np
import pytest

from humless import bundled
from humless.evaluation.datasets import standard_excerpts
from humless.evaluation.measures import rms
from humless.evaluation.scenarios import SCENARIOS, Excerpt, trial
from humless.models.tracker import Model, Parameters, reference
from humless.models.tracker.state import HISTORY

RATES = [200, 210, 230, 240, 250, 256, 300, 360, 499.31, 1000, 2000]
THREE = (500, 50, 170)


def heart(fs, seconds=15):
    """An ECG with no hum of its own: sharp and broad waves at an uneven rate, in 4 uV of noise."""
    rng, t = np.random.default_rng(1), np.arange(round(seconds * fs)) / fs
    uv = rng.normal(0, 4, len(t))
    for beat in np.cumsum(rng.uniform(0.6, 1.0, 2 * seconds)):
        for peak, lag, width in ((100, -0.16, 0.03), (1500, 0, 0.009), (-400, 0.025, 0.008)):
            uv += peak * np.exp(-(((t - beat - lag) / width) ** 2) / 2)
    return np.round(uv)


def hum(fs, hz, peaks, seconds=15):
    """`hz` and each of `peaks` may change from sample to sample."""
    phase = tau * np.cumsum(hz * np.ones(round(seconds * fs))) / fs
    return sum(peak * np.sin(order * phase + order) for order, peak in enumerate(peaks, 1))


def ports(uv, fs, mains, **settings):
    p = Parameters(fs=fs, mains=mains, **settings)
    rail = 2 ** (p.width - 1) - 1
    return p, Model(p).ports(np.round(uv / p.lsb_uv).clip(-rail, rail).astype(int))


def clean(uv, fs, mains, **settings):
    p, out = ports(uv, fs, mains, **settings)
    return out["sample"] * p.lsb_uv


def in_the_qrs_band(fs, mains, harmonics=3):
    """Whether a harmonic can alias to 20 Hz or less, where the ECG itself is strong."""
    nominals = [50, 60] if mains == "auto" else [mains]
    aliases = (np.outer(nominals, range(1, harmonics + 1)) + fs / 2) % fs - fs / 2
    return abs(aliases).min() <= 20


def error(fs, mains, added, from_s=5, **settings):
    ecg = heart(fs)
    return rms((clean(ecg + added, fs, mains, **settings) - ecg)[round(from_s * fs) :])


def test_the_standard_excerpts_meet_every_target(data):
    targets = [0.1, 1.0, 1.2, 3.5, 2.2, 1.3, 1.0, 1.0, 4.5, 2.0, 2.7]
    excerpts = standard_excerpts(data)
    for scenario, target in zip(SCENARIOS, targets, strict=True):
        cases = [(trial(scenario, ecg, seed, data), ecg) for seed, ecg in enumerate(excerpts)]
        errors = [case.error(clean(case.noisy, ecg.fs, ecg.mains)) for case, ecg in cases]
        assert np.median(errors) <= target, scenario
        assert max(errors) <= 12, scenario


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_bundled_ecg_is_cleaned_in_every_scenario(scenario):
    case = trial(scenario, Excerpt(bundled.ecg(360, 30, 200), 360, 50))
    limit = {"clean": 0.1, "breathing": 6, "muscle": 6}.get(scenario, 3)
    assert case.error(clean(case.noisy, 360, 50)) <= limit


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("mains", [50, 60, "auto"])
def test_an_ecg_without_hum_passes_untouched(fs, mains):
    assert error(fs, mains, 0, from_s=0) <= (2 if in_the_qrs_band(fs, mains) else 0)


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("nominal", [50, 60])
@pytest.mark.parametrize("share", [0.94, 1, 1.008, 1.06])
def test_three_harmonics_go_at_any_rate_within_6_percent(fs, nominal, share):
    _, crossing = Band(fs, nominal, 3).crossing
    limit = 10 if in_the_qrs_band(fs, nominal) else 5 if crossing else 2
    for mains in (nominal, "auto"):
        assert error(fs, mains, hum(fs, nominal * share, THREE)) < limit


@pytest.mark.parametrize(("fs", "mains"), [(200, 50), (240, 60), (250, 50), (300, 60)])
@pytest.mark.parametrize("offset_hz", [0.02, -0.05, 0.1, -0.17, 0.25])
def test_slowly_beating_harmonics_lose_at_least_20_db(fs, mains, offset_hz):
    added = hum(fs, mains + offset_hz, THREE)
    assert error(fs, mains, added) < rms(added) / 10


@pytest.mark.parametrize(("fs", "mains"), [(250, 60), (360, 50), (400, 50), (500, 60), (1000, 50)])
def test_seven_harmonics_go_by_choice(fs, mains):
    added = hum(fs, mains + 0.45, (500, 50, 100, 30, 60, 20, 40))
    assert error(fs, mains, added) > 50
    assert error(fs, mains, added, harmonics=7) < (12 if in_the_qrs_band(fs, mains, 7) else 2)


def test_a_harmonic_that_aliases_onto_the_baseline_is_left_alone():
    assert Band(200, 50, 7).orders == [1, 2, 3, 5, 6, 7]
    assert error(200, "auto", hum(200, 50, THREE), harmonics=7) < 4


def test_harmonics_may_be_stronger_than_the_fundamental():
    assert error(500, 60, hum(500, 60.02, (30, 50, 100))) < 6


def test_a_harmonic_that_appears_late_is_learnt():
    late = 150 * (np.arange(7500) > 3500)
    assert error(500, 50, hum(500, 50.1, (500, 0, late)), from_s=10) < 3


def test_the_rings_hold_two_spans_at_the_highest_rate():
    assert all(2 * Band(2000, 50, harmonics).span < HISTORY for harmonics in range(1, 8))


@pytest.mark.parametrize("fs", [250, 360, 1000])
@pytest.mark.parametrize(("hz", "mains"), [(50, 50), (60, 60), (50, "auto"), (60, "auto")])
def test_it_converges_from_reset(fs, hz, mains):
    ecg = heart(fs)
    left = abs(clean(ecg + hum(fs, hz + 0.05, [1500]), fs, mains) - ecg)
    assert left[round(0.15 * fs) :].max() < 75
    assert left[round(0.5 * fs) :].max() < 15


@pytest.mark.parametrize("fs", [360, 1000])
@pytest.mark.parametrize("hz", [47, 50, 53, 56.4, 60, 63.6])
def test_auto_finds_weak_hum(fs, hz):
    assert error(fs, "auto", hum(fs, hz, [15])) < 1.5


@pytest.mark.parametrize(("first", "second"), [(50, 60), (60, 50)])
def test_auto_follows_a_change_of_mains(first, second):
    hz = np.where(np.arange(7500) < 3500, first, second)
    assert error(500, "auto", hum(500, hz, THREE), from_s=9) < 3


@pytest.mark.parametrize(("fs", "mains"), [(250, 50), (360, 60), (1000, "auto")])
@pytest.mark.parametrize("upset", ["lead off", "clipping", "phase jump", "hum stops"])
def test_it_is_back_within_10_uv_2_s_after_an_upset(fs, mains, upset, request):
    if (fs, upset) == (250, "clipping"):
        reason = "12 uV: the second and third harmonics collide, and take longer to part"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    ecg, hz = heart(fs), 50.6 if mains == 50 else 60.6
    t, added = np.arange(len(ecg)) / fs, hum(fs, hz, THREE)
    during = (t > 6) & (t < 8)
    x = {
        "lead off": np.where(during, 32767, ecg + added),
        "clipping": ecg + added * np.where(during, 200, 1),
        "phase jump": ecg + np.where(t < 8, added, np.roll(added, 1)),
        "hum stops": ecg + added * (t < 8),
    }[upset]
    assert rms((clean(x, fs, mains) - ecg)[(t > 10) & (t < 11)]) < 10


@pytest.mark.parametrize("peak_uv", [0, 500])
def test_pacemaker_spikes_pass_without_ringing(peak_uv):
    paced = heart(500)
    paced[1000::400] += 20_000
    left = clean(paced + hum(500, 50.05, [peak_uv]), 500, 50) - paced
    assert abs(left[2500:]).max() <= 3


@pytest.mark.parametrize("fs", [250, 2000])
@pytest.mark.parametrize("lsb_uv", [0.01, 0.048, 1.0])
def test_24_bits_clean_as_well_as_16(fs, lsb_uv):
    added = hum(fs, 60.3, THREE)
    assert error(fs, 60, added, width=24, lsb_uv=lsb_uv) < error(fs, 60, added) + 0.1


def test_hum_near_full_scale_loses_80_db():
    added = hum(500, 50.3, [6e6])
    assert error(500, 50, added, from_s=10, width=24) < rms(added) / 1e4


@pytest.mark.parametrize("settings", [{}, {"width": 12, "lsb_uv": 5.0}, {"width": 24}])
@pytest.mark.parametrize(("fs", "hz"), [(200, 47.2), (499.31, 50.34), (2000, 63.5)])
def test_the_status_outputs_describe_the_hum(fs, hz, settings):
    on = np.arange(round(15 * fs)) < 8 * fs
    p, out = ports(heart(fs) + hum(fs, hz, [680 * on]), fs, "auto", **settings)
    settled = slice(round(4 * fs), round(8 * fs))
    assert out["locked"][settled].all()
    assert p.frequency_hz(out["frequency"][settled]) == pytest.approx(hz, abs=0.01)
    assert p.amplitude_uv(out["amplitude"][settled]) == pytest.approx(680, abs=5)
    assert not out["locked"][round(11 * fs) :].any()


@pytest.mark.parametrize(
    ("fs", "mains", "hz"),
    [(200, 60, 60.5), (240, 60, 60.6), (360, "auto", 60.4), (499.31, 50, 48), (2000, "auto", 50)],
)
def test_the_model_is_within_1_uv_of_the_reference(fs, mains, hz):
    x = np.round(bundled.ecg(fs, 8, 200) + hum(fs, hz, THREE, 8))
    ideal = reference(Parameters(fs=fs, mains=mains), x)
    assert rms((clean(x, fs, mains) - ideal)[round(3 * fs) :]) < 1
