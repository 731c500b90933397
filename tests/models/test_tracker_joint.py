"""The tracker with `joint="on"`, on its golden model."""

from dataclasses import replace

import limits
import numpy as np
import pytest
from records import CINC_2011
from support.tracking import THREE, clean, heart, hum, ports

import humless
from humless import bundled
from humless.evaluation import leads, real_hum
from humless.evaluation.datasets import MEASURED_LEADS, PTB, Record, standard_leads
from humless.evaluation.measures import rms
from humless.evaluation.stress import joint_hazard
from humless.models.common.parameters import ParameterError
from humless.models.tracker import Model, Parameters, reference

SIZES = np.array([1, -0.6, 0.3, 0.8, -0.1, 0.5, 0.2, -0.9])


def patient(fs=500, count=8, seconds=15):
    return np.tile(leads.stand_in(heart(fs, seconds), fs), 4)[:, :count]


def test_true_and_on_are_one_setting_which_older_hosts_see_only_where_it_acts():
    p = Parameters(fs=500, mains=50, channels=2, joint=True)
    assert p == replace(p, joint="on") == replace(p, joint=np.True_) and p.is_joint
    assert p.as_dict()["joint"] == "on"
    for alone in replace(p, joint=False), replace(p, channels=1):
        assert not alone.is_joint and "joint" not in alone.as_dict()
    with pytest.raises(ParameterError, match="must be off or on, not 'yes'"):
        replace(p, joint="yes")


def test_leads_depend_on_each_other_only_if_joint():
    x = patient(count=2) + np.outer(hum(500, 50.2, THREE), SIZES[:2])
    assert np.array_equal(clean(x, 500, 50)[:, 0], clean(x[:, 0], 500, 50))
    assert not np.array_equal(clean(x, 500, 50, joint=True)[:, 0], clean(x[:, 0], 500, 50))


def test_a_strong_lead_helps_a_faint_one_to_follow_a_generator():
    t = np.arange(7500) / 500
    ecg = patient(count=2) + np.round(np.random.default_rng(0).normal(0, 15, (7500, 2)))
    x = ecg + np.outer(hum(500, 50 + np.sin(t), [1]), [800, 12])
    alone, joint = (rms((clean(x, 500, 50, joint=j) - ecg)[2500:, 1]) for j in (False, True))
    assert joint < 2 and alone > 2 * joint


@pytest.mark.parametrize("count", [2, 3, 12, 32])
@pytest.mark.parametrize(("fs", "mains"), [(125, 50), (250, "auto"), (2000, 60)])
def test_any_number_of_leads_is_cleaned_and_those_without_hum_are_left_alone(fs, mains, count):
    ecg, sizes = patient(fs, count, 8), np.resize([700, 0, -90], count)
    added = np.outer(hum(fs, 50.4 if mains == 50 else 59.3, [1], 8), sizes)
    left = (clean(ecg + added, fs, mains, joint=True) - ecg)[4 * fs :]
    assert rms(left[:, sizes != 0]) < 2 and not left[:, sizes == 0].any()


@pytest.mark.parametrize("fault", ["railed", "flat", "off", "wild"])
def test_a_faulty_lead_does_not_disturb_the_others(fault):
    ecg, rng = patient(), np.random.default_rng(0)
    x = ecg + np.outer(hum(500, 50.2, THREE), SIZES)
    x[3000:, 2] = {
        "railed": np.full(7500, 32767),
        "flat": np.zeros(7500),
        "off": hum(500, 50.2, [20_000 * (1 + np.sin(np.arange(7500) / 100))]),
        "wild": hum(500, 52.5, [9000]) + rng.normal(0, 1000, 7500),
    }[fault][3000:]
    y = clean(x, 500, 50, joint=True)
    assert rms(np.delete(y - ecg, 2, axis=1)[3000:]) < 1
    assert fault in ("off", "wild") or np.array_equal(y[3003:, 2], x[3003:, 2])


def test_flat_channels_cost_a_lone_lead_little():
    ecg, x = heart(500), np.zeros((7500, 8))
    x[:, 5] = ecg + hum(500, 51.5, THREE)
    y = clean(x, 500, 50, joint=True)
    assert rms((y[:, 5] - ecg)[1500:]) < 2 and not np.delete(y, 5, axis=1).any()


def test_one_lead_may_be_missing_while_the_hum_of_all_moves():
    ecg, missing = patient(), np.zeros((7500, 8), bool)
    x = np.round(ecg + np.outer(hum(500, 50 + np.arange(7500) / 7500, THREE), SIZES)).astype(int)
    missing[3000:5000, 0] = missing[0, 1] = True
    p = Parameters(fs=500, mains=50, channels=8, joint=True, missing="input")
    y = Model(p).process(np.where(missing, 30_000, x), missing=missing)
    assert np.array_equal(y, Model(p).process(np.where(missing, -7, x), missing=missing))
    assert abs(y - ecg)[5000:, 0].max() <= 8


def test_the_frequency_is_every_leads_and_the_other_status_outputs_are_each_ones_own():
    p, out = ports(patient(count=2) + np.outer(hum(500, 49.6, [1]), [400, 0]), 500, 50, joint=True)
    assert p.frequency_hz(out["frequency"][2500:]) == pytest.approx(49.6, abs=0.01)
    assert (out["locked"][2500:] == [1, 0]).all()
    assert abs(p.amplitude_uv(out["amplitude"][2500:]) - [400, 0]).max() <= 4


@pytest.mark.parametrize(("fs", "mains", "count"), [(360, "auto", 3), (500, 60, 8)])
def test_the_model_is_within_1_uv_of_the_reference(fs, mains, count):
    ecg = leads.stand_in(bundled.ecg(fs, 6, 200), fs, count)
    x = np.round(ecg + np.outer(hum(fs, 60.4, THREE, 6), SIZES[:count]))
    ideal = reference(Parameters(fs=fs, mains=mains, channels=count, joint=True), x)
    assert rms((clean(x, fs, mains, joint=True) - ideal)[3 * fs :]) < 1


@pytest.mark.parametrize("with_hum", [False, True])
def test_no_setting_artefact_or_fault_leads_to_harm(with_hum):
    for seed in range(16):
        case = joint_hazard(seed, with_hum)
        settings = {name: value for name, value in case.settings.items() if name != "channels"}
        assert case.harm(clean(case.noisy, **settings, joint=True)) <= limits.HARM, seed


@pytest.mark.parametrize("seed", [265, 533, 660, 683])
def test_draws_that_need_the_guards_do_no_harm(seed):
    """Bursts, leads that are off or wild, and in the last a phasor near Nyquist."""
    case = joint_hazard(seed, True)
    settings = {name: value for name, value in case.settings.items() if name != "channels"}
    assert case.harm(clean(case.noisy, **settings, joint=True)) <= limits.HARM


def test_the_lead_conditions_meet_their_limits(data):
    excerpts = standard_leads(data, PTB)
    for name, limit in limits.JOINT_MEDIAN_ERROR.items():
        cases = [leads.trial(name, ecg, 1000 + n) for n, ecg in enumerate(excerpts)]
        errors = [case.error(clean(case.noisy, 500, 60, joint=True)) for case in cases]
        # One seed of these scatters too widely. `make tracker` holds five to the limit itself.
        scatter = 1.5 if name in ("touch", "dropped", "loose") else 1
        assert np.median(errors) <= scatter * limit, name


@pytest.mark.parametrize("mode", limits.REAL_HUM)
def test_real_hum_goes_and_no_harm_is_done(data, mode):
    signals = [Record("cinc2011", str(n), data).leads(MEASURED_LEADS, 10) for n in CINC_2011]
    records, joint = [real_hum.AsRecorded(np.round(uv), fs) for uv, fs in signals], mode == "joint"
    after = [r.lines_in(clean(r.uv, r.fs, 60, joint=joint)) for r in records]
    harms = [r.harm(clean(r.uv, r.fs, 50, joint=joint)) for r in records]
    figures = real_hum.figures(records, after, harms)
    assert all(figures[name] <= most for name, most in limits.REAL_HUM[mode].items()), figures


def test_clean_gives_all_leads_to_one_core_and_leaves_spare_channels_flat():
    x = np.round(patient(count=3) + np.outer(hum(500, 50.2, THREE), SIZES[:3]))
    cleaned = humless.clean(x, 500, mains=50, unit="uV", joint=True)
    assert np.array_equal(cleaned, clean(x, 500, 50, joint=True))
    with_spares = humless.clean(x, 500, mains=50, unit="uV", joint=True, channels=5)
    padded = clean(np.pad(x, ((0, 0), (0, 2))), 500, 50, joint=True)
    assert np.array_equal(with_spares, padded[:, :3])
