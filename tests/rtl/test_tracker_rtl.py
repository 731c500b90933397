"""The tracker's hardware against its golden model, and against its cycle budget."""

import numpy as np
import pytest
from records import CINC_2011

from humless import bundled, catalogue
from humless.evaluation import leads
from humless.evaluation.datasets import (
    MEASURED_LEADS,
    PTB,
    Record,
    standard_excerpts,
    standard_leads,
)
from humless.evaluation.scenarios import ALL_SCENARIOS, Excerpt, trial
from humless.flows.device import Device, find_board
from humless.models.common.golden import quantised
from humless.simulation import engines

TRACKER = catalogue.find("tracker")


def assert_equal_on_scenarios(scenarios, ecg, mains, seed=0, data=None):
    p = TRACKER.parameters(fs=ecg.fs, mains=mains)
    for scenario in scenarios:
        x = trial(scenario, ecg, seed, data).noisy.astype(int)
        expected, got = TRACKER.model(p).ports(x), engines.start("rtl", TRACKER, p).ports(x)
        for port in expected:
            assert np.array_equal(got[port], expected[port]), (ecg.name, scenario, port)


@pytest.mark.parametrize("third", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2))])
def test_the_rtl_equals_the_model_in_every_scenario(third):
    # At this rate the third harmonic of 60 Hz crosses the fundamental.
    ecg = Excerpt(bundled.ecg(240, 15), 240, 60)
    assert_equal_on_scenarios(list(ALL_SCENARIOS)[third::3], ecg, "auto")


@pytest.mark.slow
def test_the_rtl_equals_the_model_in_every_scenario_on_the_standard_excerpts(data):
    for seed, ecg in enumerate(standard_excerpts(data)):
        assert_equal_on_scenarios(ALL_SCENARIOS, ecg, ecg.mains, seed, data)


@pytest.mark.parametrize(
    "settings",
    [
        {"fs": 125, "mains": 60, "harmonics": 1, "width": 12, "lsb_uv": 20},
        {"fs": 250, "mains": 50, "harmonics": 7, "width": 24, "lsb_uv": 0.01},
        {"fs": 2048, "mains": "auto", "harmonics": "all"},
    ],
)
def test_the_rtl_equals_the_model_at_the_ends_of_the_settings(settings):
    p = TRACKER.parameters(**settings, missing="input")
    ecg = Excerpt(bundled.ecg(p.fs, 8), p.fs, 50 if p.mains == 50 else 60)
    x = quantised(p, trial("rectifier", ecg).noisy[:3000])
    missing = np.random.default_rng(0).random(len(x)) < 0.01
    expected = TRACKER.model(p).ports(x, missing=missing)
    got = engines.start("rtl", TRACKER, p).ports(x, missing=missing)
    assert expected["locked"].mean() > 0.5
    for port in expected:
        assert np.array_equal(got[port], expected[port]), port


def assert_equal_alone_and_joint(uv, fs, mains):
    for joint in False, True:
        p = TRACKER.parameters(fs=fs, mains=mains, channels=uv.shape[1], joint=joint)
        x = quantised(p, uv)
        expected, got = TRACKER.model(p).ports(x), engines.start("rtl", TRACKER, p).ports(x)
        for port in expected:
            assert np.array_equal(got[port], expected[port]), (joint, port)


@pytest.mark.slow
def test_the_rtl_equals_the_model_on_every_record_with_real_hum(data):
    for number in CINC_2011:
        uv, fs = Record("cinc2011", str(number), data).leads(MEASURED_LEADS, 10)
        assert_equal_alone_and_joint(uv, fs, 60)


@pytest.mark.slow
def test_the_rtl_equals_the_model_in_every_lead_condition(data):
    excerpts = standard_leads(data, PTB)
    for seed, name in enumerate(leads.CONDITIONS):
        ecg = excerpts[seed % len(excerpts)]
        assert_equal_alone_and_joint(leads.trial(name, ecg, seed).noisy, ecg.fs, ecg.mains)


def keeps_up(board, **settings):
    device = Device.choose(find_board(board), TRACKER, {"mains": "auto", **settings})
    p = device.parameters
    return TRACKER.rtl(p).frame_cycles * p.fs <= device.board.clock_hz


@pytest.mark.parametrize("width", [16, 24])
def test_twelve_leads_at_1000_hz_keep_up_on_an_icebreaker(width):
    assert keeps_up("icebreaker", fs=1000, width=width, channels=12)


@pytest.mark.parametrize(
    ("adc", "settings", "is_joint"),
    [("ads1298", {}, True), ("ads1298", {"joint": "off"}, False), ("ads1292r", {}, False)],
)
def test_an_ads1298_build_is_joint_by_default(adc, settings, is_joint):
    rates = {"fs": 500, "mains": 50}
    device = Device.choose(find_board("icebreaker"), TRACKER, rates | settings, adc)
    assert device.parameters.is_joint == is_joint


@pytest.mark.parametrize("harmonics", [3, 7])
def test_one_lead_at_2000_hz_keeps_up_on_an_icestick(harmonics):
    assert keeps_up("icestick", fs=2000, harmonics=harmonics, multiplier="serial")
