"""What `filter` and `clean` say about the hum and the unit."""

import json
import re

import numpy as np
import pytest
from scipy.signal import butter, filtfilt, iirnotch, lfilter

import humless
from humless import bundled, mains
from humless.cleaning import advice
from humless.cli import main


@pytest.fixture
def run(tmp_path, capsys):
    def run(x, fs, *words, unit="uV"):
        np.save(tmp_path / "in.npy", x)
        command = [
            "filter",
            tmp_path / "in.npy",
            "-o",
            tmp_path / "out.npy",
            "--fs",
            fs,
            "--unit",
            unit,
        ]
        assert main([*map(str, [*command, "--json", *words])]) == 0
        return json.loads(capsys.readouterr().out), np.load(tmp_path / "out.npy")

    return run


def ecg(fs, seconds=12):
    """Without the record's own hum."""
    return filtfilt(*iirnotch(60, 15, fs), bundled.ecg(fs, seconds))


def hum(fs, hz, peaks, seconds=12):
    return sum(bundled.hum(seconds * fs, fs, k * hz, peak) for k, peak in enumerate(peaks, 1))


@pytest.mark.parametrize(("fs", "hz", "order"), [(250, 59.9, 2), (500, 50.1, 2), (1000, 49.9, 3)])
def test_a_harmonic_without_its_fundamental_is_reported_and_removed(run, fs, hz, order):
    summary, _ = run(ecg(fs) + hum(fs, hz, [0] * (order - 1) + [40]), fs)
    assert summary["hum_hz"] == pytest.approx(hz, abs=0.03) and not summary["notices"]
    [line] = [line for line in summary["leads"][0]["harmonics"] if line["order"] == order]
    assert (line["hz"], line["before"]) == (
        pytest.approx(order * hz, abs=0.1),
        pytest.approx(40, rel=0.05),
    )
    assert line["after"] < 10


@pytest.mark.parametrize(
    ("fs", "peaks", "words", "flags"),
    [
        (500, [100, 80, 60, 50], [], "--set harmonics=all"),
        (1000, [70] * 9, [], "--set harmonics=all"),
        (1000, [30] + [90] * 8, [], "--set harmonics=all --mains 50"),
        (360, [300, 0, 0, 60], [], "--set harmonics=4"),
        (500, [300, 80], ["--core", "notch"], "--core tracker"),
        (500, [300], ["--core", "notch", "--mains", 60], "--mains 50"),
    ],
)
def test_the_setting_that_is_named_removes_the_line_that_stays(run, fs, peaks, words, flags):
    x = ecg(fs) + hum(fs, 50.03, peaks)
    assert re.search(f"stays.*; {flags} removes", run(x, fs, *words)[0]["notices"][-1])
    summary, y = run(x, fs, *words, *flags.split())
    assert not summary["notices"] and np.std((y - ecg(fs))[6 * fs :]) < np.std(x - ecg(fs)) / 8


def test_joint_is_named_where_one_lead_can_tell_another_of_the_mains(run):
    truth = np.c_[ecg(500), ecg(500) + np.random.default_rng(0).normal(0, 35, 6000)]
    x = truth + np.outer(hum(500, 60.03, [1]), [600, 18])
    assert re.search("stays.*; --joint removes it", run(x, 500)[0]["notices"][-1])
    summary, y = run(x, 500, "--joint")
    assert not summary["notices"] and np.std((y - truth)[3000:, 1]) < 5


def test_no_setting_is_named_unless_its_trial_had_the_line(run, monkeypatch):
    x = ecg(500, 24) + hum(500, 50.03, [100], 24)
    x[4000:] += hum(500, 50.03, [0, 0, 0, 80], 16)
    assert "harmonics=all removes it" in run(x, 500)[0]["notices"][-1]
    monkeypatch.setattr(advice, "TRIAL_S", 8)
    monkeypatch.setattr(advice, "TRIAL_SAMPLES", 0)
    [notice] = run(x, 500)[0]["notices"]
    assert "stays" in notice and "removes" not in notice and "first 8 s" in notice


def test_a_setting_that_is_in_force_is_not_advised(run):
    x = ecg(500) + hum(500, 50.03, [300, 80])
    [notice] = run(x, 500, "--core", "notch", "--mains", 50)[0]["notices"]
    assert notice.endswith("; --core tracker removes it")
    x = ecg(1000) + hum(1000, 50.03, [30] + [90] * 8)
    assert "; --mains 50 removes" in run(x, 1000, "--set", "harmonics=all")[0]["notices"][-1]


@pytest.mark.parametrize("said", [125, 250, 360, 800])
def test_a_strong_line_elsewhere_puts_the_rate_in_doubt(run, said):
    x = ecg(500) + hum(500, 50, [200])
    rate = re.search(r"may be wrong.* about (\d+) or", run(x, said)[0]["notices"][-1])[1]
    assert int(rate) == pytest.approx(500, abs=5)
    assert "may be wrong" not in str(run(ecg(500), said)[0]["notices"])
    with pytest.warns(UserWarning, match=f"rate of {said} Hz may be wrong"):
        humless.clean(x, said, unit="uV", core="notch")


@pytest.mark.parametrize("seed", range(8))
def test_what_is_no_line_near_the_mains_is_no_hum(seed):
    noise = np.random.default_rng(seed).normal(0, 100, 60 * 250)
    beats = np.tile(bundled.ecg(250, 2)[: 150 + 13 * seed], 80)
    for x in (
        lfilter(*butter(4, [52, 56], "bandpass", fs=250), noise) + noise / 50,
        lfilter(*butter(8, 52, "highpass", fs=250), noise) + noise / 50,
        ecg(250, 60) + hum(250, 52.2 + seed / 10, [200], 60),
        beats,
    ):
        spectrum = mains.Spectrum(250)
        spectrum.add(x)
        assert mains.find([spectrum], [50]) is None


@pytest.mark.parametrize(
    ("size", "unit", "right"), [(1e-6, "mV", "V"), (1e-3, "uV", "mV"), (1e-6, "uV", "V")]
)
@pytest.mark.filterwarnings("ignore:found no")
def test_a_signal_of_a_few_steps_puts_its_unit_in_doubt(run, size, unit, right):
    x = (75_000 + ecg(500) + hum(500, 50, [300])) * size
    for core in ("tracker", "notch"):
        with pytest.warns(UserWarning, match=f'unit="{right}"'):
            humless.clean(x, 500, unit=unit, core=core)
    assert f"--unit {right}" in run(x, 500, unit=unit)[0]["notices"][0]
    assert not run(x, 500, unit=right)[0]["notices"]


@pytest.mark.parametrize(("named", "hz"), [(50, 60), (60, 50)])
def test_clean_warns_of_hum_at_the_other_mains(named, hz, recwarn):
    mv = (ecg(500) + hum(500, hz, [300])) / 1000
    humless.clean(mv, 500, mains=hz)
    assert not recwarn.list
    with pytest.warns(UserWarning, match=f"{hz}.00 Hz, not at {named}"):
        humless.clean(mv, 500, mains=named)


def test_less_of_hum_in_bursts_stays_than_after_a_notch(run):
    size = np.full(6000, 100.0)
    size[1500:1700] = size[2500:3000] = 1000
    x = ecg(500) + size * hum(500, 60, [1])
    ours, notch = (run(x, 500, "--core", core)[1] - ecg(500) for core in ("tracker", "notch"))
    assert np.std(ours) < 0.8 * np.std(notch)


def test_a_count_has_the_size_that_lsb_uv_gives_it(run):
    counts = np.round(hum(500, 50, [10]))
    summary, _ = run(counts, 500, "--core", "notch", "--set", "lsb_uv=5", unit="counts")
    assert summary["leads"][0]["hum_before"] == pytest.approx(10, rel=0.05)
    summary, _ = run(counts, 500, "--core", "notch", "--set", "lsb_uv=0.01", unit="counts")
    assert summary["mains"] is None


@pytest.mark.parametrize(("offset", "options"), [(2**23, {}), (2**31, {}), (2**11, {"width": 12})])
def test_unsigned_counts_keep_their_offset(offset, options):
    x = np.round((ecg(500) + hum(500, 50, [300])) / 2)
    signed, unsigned = (
        humless.clean(x + n, 500, unit="counts", **options) - n for n in (0, offset)
    )
    assert abs(unsigned - signed)[2000:].max() <= 2
