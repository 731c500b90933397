"""The tracker's own promises, on its golden model. test_core_contract.py has the common ones."""

from math import tau

import limits
import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt
from support.tracking import THREE, clean, heart, hum, ports

from humless import bundled
from humless.evaluation.datasets import standard_excerpts
from humless.evaluation.measures import rms
from humless.evaluation.scenarios import FIELD_SCENARIOS, SCENARIOS, Excerpt, trial
from humless.evaluation.stress import ARTEFACTS, hazard
from humless.models.common.parameters import ParameterError
from humless.models.tracker import Model, Parameters, reference
from humless.models.tracker.tuning import Tuning

RATES = [200, 210, 230, 240, 250, 256, 300, 360, 499.31, 1000, 2000]
FURTHER_RATES = [125, 128, 130, 180, 2048, 4000, 8000]


def in_the_qrs_band(fs, mains, harmonics=3):
    """Whether a harmonic can alias to 20 Hz or less, where the ECG itself is strong."""
    nominals = [50, 60] if mains == "auto" else [mains]
    aliases = (np.outer(nominals, range(1, harmonics + 1)) + fs / 2) % fs - fs / 2
    return abs(aliases).min() <= 20


def error(fs, mains, added, from_s=5, **settings):
    ecg = heart(fs)
    return rms((clean(ecg + added, fs, mains, **settings) - ecg)[round(from_s * fs) :])


def test_the_standard_excerpts_meet_every_target(data):
    excerpts = standard_excerpts(data)
    for scenario in SCENARIOS:
        cases = [(trial(scenario, ecg, seed, data), ecg) for seed, ecg in enumerate(excerpts)]
        errors = [case.error(clean(case.noisy, ecg.fs, ecg.mains)) for case, ecg in cases]
        assert np.median(errors) <= limits.MEDIAN_ERROR[scenario], scenario
        assert max(errors) <= limits.WORST_STILL_ERROR, scenario


def field_errors(scenario, data, seeds, **settings):
    return [
        case.error(clean(case.noisy, ecg.fs, ecg.mains, **settings))
        for number, ecg in enumerate(standard_excerpts(data))
        for case in (trial(scenario, ecg, 100 * seed + number, data) for seed in seeds)
    ]


@pytest.mark.slow
def test_the_standard_excerpts_meet_every_target_in_the_field(data):
    for scenario in FIELD_SCENARIOS:
        errors = field_errors(scenario, data, range(10, 30))
        assert np.median(errors) <= limits.MEDIAN_ERROR[scenario], scenario


@pytest.mark.parametrize(
    ("scenario", "limit"),
    [("movement", 15), ("walking", 25), ("touch", 30), ("loose", 350), ("dropped", 45)],
)
def test_the_bundled_ecg_is_cleaned_of_hum_that_moves(scenario, limit):
    excerpts = [Excerpt(bundled.ecg(360, 30, start), 360, 50) for start in range(0, 300, 30)]
    cases = [trial(scenario, ecg, seed) for seed, ecg in enumerate(excerpts)]
    assert np.median([case.error(clean(case.noisy, 360, 50)) for case in cases]) <= limit


@pytest.mark.parametrize("fs", [125, 128, 130, 135, 150, 180])
@pytest.mark.parametrize("mains", [50, 60])
def test_nothing_is_subtracted_after_hum_near_nyquist_stops(fs, mains):
    assert error(fs, mains, hum(fs, mains + 0.1, [800]) * (np.arange(15 * fs) < 5 * fs), 8) == 0


def test_all_harmonics_of_a_rectifier_go_from_every_standard_excerpt(data):
    errors = field_errors("rectifier", data, [20, 21], harmonics="all")
    assert max(errors) <= limits.WORST_RECTIFIER_ERROR


@pytest.mark.parametrize(("fs", "mains"), [(500, 50), (1000, "auto"), (2048, 60), (8000, 50)])
def test_all_harmonics_below_nyquist_go(fs, mains):
    hz = 50.07 if mains == 50 else 59.95
    added = hum(fs, hz, [500 / order for order in range(1, int(fs / 2 / hz) + 1)])
    assert error(fs, mains, added) > 50
    assert error(fs, mains, added, harmonics="all") < limits.WORST_RECTIFIER_ERROR


def test_harmonics_are_a_number_or_all():
    with pytest.raises(ParameterError, match="from 1 to 7, or all, not 'most'"):
        Parameters(fs=500, mains=50, harmonics="most")


@pytest.mark.parametrize("with_hum", [False, True])
@pytest.mark.parametrize("first_seed", range(0, 120, 40))
def test_no_setting_or_artefact_leads_to_harm(with_hum, first_seed):
    drawn = set()
    for seed in range(first_seed, first_seed + 40):
        case = hazard(seed, with_hum)
        assert case.harm(clean(case.noisy, **case.settings)) <= limits.HARM, (seed, case.settings)
        drawn.add(case.artefact)
    assert drawn == set(ARTEFACTS)


def test_the_draw_in_which_revision_2_did_harm_does_none():
    case = hazard(978, True)
    assert case.harm(clean(case.noisy, **case.settings)) <= limits.HARM


@pytest.mark.parametrize("with_hum", [False, True])
def test_the_measure_of_harm_sees_a_brief_fault(with_hum):
    case = hazard(0, with_hum)
    output = case.noisy.copy()
    assert case.harm(output) == pytest.approx(0, abs=1e-6)
    output[len(output) // 2 :][: len(output) // 100] += 1000
    assert case.harm(output) > 1


@pytest.mark.parametrize("fs", FURTHER_RATES)
@pytest.mark.parametrize("mains", [50, 60, "auto"])
def test_steady_hum_goes_at_the_slowest_and_fastest_rates(fs, mains):
    hz = 50 if mains == 50 else 60
    assert error(fs, mains, hum(fs, hz + 0.05, [500])) <= limits.MEDIAN_ERROR_AT_ANY_RATE["steady"]
    assert error(fs, mains, 0) == 0


@pytest.mark.parametrize("mains", [50, "auto"])
@pytest.mark.parametrize("hz", [49.5, 50.03])
def test_harmonics_go_without_their_fundamental(mains, hz):
    assert error(500, mains, hum(500, hz, (0, 200, 100))) < 3


@pytest.mark.parametrize("level", [0.3, 2])
def test_a_leap_of_hum_with_strong_harmonics_is_followed_within_half_a_second(level):
    added = hum(500, 50.1, (600, 200, 150)) * np.where(np.arange(7500) < 4000, 1, level)
    ecg = heart(500)
    assert rms((clean(ecg + added, 500, 50) - ecg)[4250:4750]) < 20


def near(hz, uv, fs):
    return sosfiltfilt(butter(3, [hz - 2, hz + 2], "bandpass", fs=fs, output="sos"), uv)


@pytest.mark.parametrize("switches_hz", [1.3, 3.1])
def test_a_harmonic_that_switches_on_and_off_does_not_cost_the_fundamental(switches_hz):
    t, ecg = np.arange(7500) / 500, heart(500)
    third = 300 * ((t * switches_hz + np.sin(t)) % 1 > 0.5)
    left = clean(ecg + hum(500, 60.02, (160 + 600 * np.exp(-t), 0, third)), 500, 60) - ecg
    assert rms(near(60, left, 500)[1000:-500]) < 10


@pytest.mark.parametrize(("hz", "mains"), [(50.04, 50), (50.04, "auto"), (59.98, "auto")])
@pytest.mark.parametrize("starts_s", [0, 20])
def test_a_line_that_is_weaker_than_the_noise_goes(starts_s, hz, mains):
    noisy = np.round(heart(250, 40) + np.random.default_rng(0).normal(0, 22, 10_000))
    line = hum(250, hz, [14 * (np.arange(10_000) >= 250 * starts_s)], 40)
    left = clean(noisy + line, 250, mains) - noisy
    assert not left[: 250 * starts_s].any()
    assert rms(left[250 * (starts_s + 8) :]) < 4


@pytest.mark.parametrize("count_uv", [10, 20, 40])
@pytest.mark.parametrize("is_known", [False, True])
def test_an_8_bit_recording_locks_within_a_second(count_uv, is_known):
    counts = np.round((bundled.ecg(360, 4, 50) + hum(360, 50.1, [200], 4)) / count_uv)
    lsb_uv = min(count_uv, 20) if is_known else 1
    assert ports(counts * lsb_uv, 360, 50, lsb_uv=lsb_uv)[1]["locked"][360:].all()


@pytest.mark.parametrize(("level", "grace"), [(32767, 0), (-32768, 0), (2047, 3), (0, 3)])
def test_a_flat_stretch_stays_flat_and_the_hum_goes_again_after_it(level, grace):
    ecg = heart(500)
    x = ecg + hum(500, 50.1, THREE)
    x[3000:3500] = level
    _, out = ports(x, 500, 50)
    assert (out["sample"][3000 + grace : 3500] == level).all()
    assert not out["locked"][3000 + grace : 3500].any()
    assert rms((out["sample"] - ecg)[3550:4000]) < 10


def test_the_loops_still_wake_after_ten_minutes_of_steady_hum():
    t = np.arange(610 * 250) / 250
    ecg, peak = np.resize(heart(250), len(t)), 500 + 50 * np.sin(tau * t) * (t > 600)
    left = clean(ecg + hum(250, 50.05, [peak], 610), 250, 50) - ecg
    assert rms(left[(t > 500) & (t < 600)]) < 1
    assert rms(left[t > 605]) < 10


@pytest.mark.parametrize("gap", [1, 25, 500])
def test_it_coasts_through_missing_samples_whatever_they_hold(gap):
    ecg, model = heart(500), lambda: Model(Parameters(fs=500, mains=50, missing="input"))
    x, missing = np.round(ecg + hum(500, 50.3, THREE)).astype(int), np.zeros(len(ecg), bool)
    missing[[0, *range(5000, 5000 + gap)]] = True
    y = model().process(np.where(missing, 30_000, x), missing=missing)
    assert np.array_equal(y, model().process(np.where(missing, -7, x), missing=missing))
    assert np.ptp(y[5000 : 5000 + gap]) == 0
    assert abs(y - ecg)[5000 + gap :].max() <= 5


def test_there_are_at_most_thirty_tuning_constants():
    assert len(Tuning()) <= 30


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
    design = Parameters(fs=fs, mains=nominal).design()
    crossing = any(design.collides(order) for order in (2, 3))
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
    design = Parameters(fs=200, mains=50, harmonics=7).design()
    assert [order for order in range(1, 8) if not design.response(50, order)] == [4]
    assert error(200, "auto", hum(200, 50, THREE), harmonics=7) < 4


def test_harmonics_may_be_stronger_than_the_fundamental():
    assert error(500, 60, hum(500, 60.02, (30, 50, 100))) < 6


def test_a_harmonic_that_appears_late_is_learnt():
    late = 150 * (np.arange(7500) > 3500)
    assert error(500, 50, hum(500, 50.1, (500, 0, late)), from_s=10) < 3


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
def test_it_is_back_within_10_uv_2_s_after_an_upset(fs, mains, upset):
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
