import numpy as np
import pytest
from scipy.signal import hilbert

from humless.evaluation import leads, stress
from humless.evaluation.measures import envelope, rms
from humless.evaluation.scenarios import Excerpt


def trial(condition, seed=0, fs=250, mains=50, seconds=12):
    return leads.trial(condition, Excerpt(np.zeros((round(fs * seconds), 8)), fs, mains), seed)


def levels(case):
    """The fundamental's peak in each lead over time, as a share of its median."""
    peaks = np.transpose([envelope(uv, 250, 50) for uv in case.noisy.T])[50:-50]
    return peaks / np.median(peaks, axis=0)


@pytest.mark.parametrize("condition", leads.CONDITIONS)
@pytest.mark.parametrize(("fs", "mains"), [(125, 60), (333.3, 50)])
def test_every_condition_suits_the_shortest_excerpt(condition, fs, mains):
    case, again, other = (trial(condition, seed, fs, mains, 8) for seed in (1, 1, 2))
    assert (case.noisy == again.noisy).all() and (case.noisy != other.noisy).any()
    assert (case.error(case.noisy) == 0) == (condition in ("one-lead", "dry"))
    assert case.scored_leads.sum() == (7 if condition in ("off", "one-lead") else 8)
    assert case.truth.any() == (condition in ("tensing", "dry", "off"))


@pytest.mark.parametrize(("fs", "orders"), [(125, 1), (250, 2), (500, 3)])
def test_all_leads_have_one_frequency_and_no_aliases(fs, orders):
    hum = trial("steady", fs=fs, mains=60).noisy
    power = abs(np.fft.rfft(hum.T * np.hanning(len(hum)))) ** 2
    hz = np.fft.rfftfreq(len(hum), 1 / fs)
    assert len(set(power.argmax(axis=1))) == 1
    shares = [power[:, abs(hz - 60 * k) < 1.5].sum() / power.sum() for k in range(1, orders + 1)]
    assert min(shares) > 1e-4 and sum(shares) > 0.9999
    assert np.ptp(np.angle(hilbert(hum, axis=0)[fs])) > 1


def test_the_body_moves_all_leads_alike_and_a_contact_does_not():
    touch, movement = (levels(trial(condition, seconds=30)) for condition in ("touch", "movement"))
    assert np.ptp(touch[:, 0]) > 0.2 and np.median(touch.std(axis=1)) < 0.01
    assert np.median(movement.std(axis=1)) > 0.05


def test_a_loose_electrode_reaches_the_leads_that_use_it():
    def reached(seed):
        return tuple(np.ptp(levels(trial("loose", seed)), axis=0) > 0.1)

    wiring = {tuple(row != 0) for row in leads.WIRING}
    assert {reached(seed) for seed in range(12)} <= wiring
    assert leads.WIRING.sum(axis=0) == pytest.approx(0)  # the common voltage cancels


def test_the_lead_that_is_off_is_the_one_not_scored():
    case = trial("off")
    (off,) = np.flatnonzero(~case.scored_leads)
    assert rms(case.noisy[-250:, off]) > 2000 > abs(case.noisy[:, case.scored_leads]).max()


def test_a_large_offset_is_not_clipped():
    case = leads.trial("dry", Excerpt(np.full((2000, 8), 60_000.0), 250, 50))
    assert (case.noisy == case.truth).all()


def test_a_stand_ins_leads_differ_but_share_their_beats():
    pulse = np.full(1000, 300.0)
    pulse[500] += 1000
    uv = leads.stand_in(pulse, 500)
    assert abs(uv).argmax(axis=0).tolist() == list(range(500, 516, 2))
    assert len(set(uv.sum(axis=0))) == 8 and np.count_nonzero(uv) == 8


@pytest.fixture(scope="module")
def hazards():
    return [stress.joint_hazard(seed, with_hum=True) for seed in range(24)]


def sound(case):
    return [lead for lead in range(case.settings["channels"]) if lead != case.faulty_lead]


def test_joint_hazards_vary_and_fit_their_core(hazards):
    assert {case.fault for case in hazards} == {None, *stress.FAULTS}
    humming = [(case.noisy != case.truth).any(axis=0)[sound(case)] for case in hazards]
    assert {each.all() for each in humming} == {True, False}
    for case in hazards:
        steps, top = case.noisy / case.settings["lsb_uv"], 2 ** (case.settings["width"] - 1)
        assert 2 <= steps.shape[1] == case.settings["channels"] <= 12
        assert abs(steps - steps.round()).max() < 1e-6
        assert -top <= steps.round().min() and steps.round().max() < top
    assert (stress.joint_hazard(3, True).noisy == hazards[3].noisy).all()


def test_without_hum_the_sound_leads_have_none():
    for case in (stress.joint_hazard(seed, with_hum=False) for seed in range(4)):
        assert (case.noisy == case.truth)[:, sound(case)].all()


def test_joint_harm_is_seen_in_a_sound_lead_or_a_flat_stretch(hazards):
    for case in {case.fault: case for case in hazards}.values():
        assert case.harm(case.noisy) == pytest.approx(0, abs=1e-6)
        output = case.noisy.copy()
        output[len(output) // 2 :, sound(case)[-1]] += 1000
        assert case.harm(output) > 1
        if case.fault:
            output = case.noisy.copy()
            output[:, case.faulty_lead] += 2
            is_flat = np.ptp(case.noisy[case.faulty, case.faulty_lead]) == 0
            assert is_flat == (case.fault in ("railed", "flat"))
            assert case.harm(output) == pytest.approx(2 * is_flat, abs=1e-6)
