import os
import subprocess
import sys
import threading
import warnings

import numpy as np
import pytest

import humless
from humless import bundled, catalogue
from humless.cleaning import arrays
from humless.models.common.golden import GoldenModel

FS = 500
ECG = bundled.ecg(FS, 12)
NOISY = np.round(ECG + bundled.hum(len(ECG), FS, 50))


def clean(uv, **options):
    return humless.clean(uv, FS, **{"unit": "uV", "mains": 50, "core": "notch", **options})


def golden(core, samples, **settings):
    core = catalogue.find(core)
    parameters = core.parameters(fs=FS, mains=50, **settings)
    return core.model(parameters).process(samples.astype(int))[parameters.latency :]


def rms(x):
    return np.sqrt(np.mean(x**2))


def test_importing_humless_loads_nothing_heavy():
    code = "import sys, humless.cli.filter; assert not {'numpy', 'numba'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("mains", [50, 60])
def test_the_default_core_needs_only_a_signal_and_a_rate(mains):
    mv = (75_000 + ECG + bundled.hum(len(ECG), FS, mains)) / 1000
    mv[4 * FS : 5 * FS] = np.nan
    assert rms((humless.clean(mv, FS) * 1000 - 75_000 - ECG)[6 * FS :]) < 20


@pytest.mark.parametrize("core", ["notch", "subtraction"])
def test_the_result_is_the_golden_models_without_its_latency(core):
    expected = golden(core, NOISY)
    assert np.array_equal(clean(NOISY, core=core)[: len(expected)], expected)


def test_the_last_samples_are_as_clean_as_the_rest():
    assert catalogue.find("subtraction").parameters(fs=FS, mains=50).latency > 0
    hum = bundled.hum(3 * FS + 3, FS, 50, 2000)
    assert abs(clean(hum + 700, core="subtraction")[-FS:] - 700).max() <= 2


def in_every_unit(uv, lsb_uv, reference_uv=None, **options):
    """The result for each unit, in steps of the core."""
    results = {}
    for unit, size in {"counts": lsb_uv, "V": 1e6, "mV": 1e3, "µV": 1}.items():

        def converted(x, size=size):
            return np.round(x / lsb_uv) * lsb_uv / size

        if reference_uv is not None:
            options["reference"] = converted(reference_uv)
        cleaned = clean(converted(uv), unit=unit, lsb_uv=lsb_uv, **options)
        results[unit] = np.round(cleaned * size / lsb_uv, 3)
    return results


@pytest.mark.parametrize("lsb_uv", [0.048, 1, 5])
@pytest.mark.parametrize("core", catalogue.CORES)
def test_every_unit_gives_the_same_result(core, lsb_uv):
    results = in_every_unit(NOISY, lsb_uv, core=core, mains="auto")
    assert rms((results["counts"] * lsb_uv - ECG)[6 * FS :]) < rms(NOISY - ECG) / 3
    for unit, steps in results.items():
        assert np.array_equal(steps, results["counts"]), unit


@pytest.mark.parametrize("lsb_uv", [0.048, 1, 5])
@pytest.mark.parametrize(
    "core", [name for name, core in catalogue.CORES.items() if "reference" in core.settings]
)
def test_every_unit_gives_the_same_result_with_an_outside_reference(core, lsb_uv):
    reference = bundled.hum(len(ECG), FS, 50, 1200, phase=1)
    results = in_every_unit(NOISY, lsb_uv, reference, core=core)
    assert rms((results["counts"] * lsb_uv - ECG)[6 * FS :]) < 40
    for unit, steps in results.items():
        assert np.array_equal(steps, results["counts"]), unit


@pytest.mark.parametrize("unit", ["uV", "counts"])
def test_hum_too_faint_to_find_is_judged_in_microvolts(unit):
    faint = bundled.hum(5 * FS, FS, 50, 0.1) / (0.01 if unit == "counts" else 1)
    with pytest.warns(UserWarning, match="no 50 or 60 Hz hum"):
        clean(faint, unit=unit, lsb_uv=0.01, mains="auto")


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_leads_are_cleaned_apart(channels):
    leads = np.stack([NOISY, ECG, -NOISY], axis=1)
    expected = np.stack([clean(lead) for lead in leads.T], axis=1)
    assert np.array_equal(clean(leads, channels=channels, multiplier="serial"), expected)


@pytest.mark.parametrize("shape", [(0,), (0, 2), (1,), (3, 1), (5, 2)])
def test_the_shape_is_kept(shape):
    assert np.array_equal(clean(np.full(shape, 7), core="subtraction"), np.full(shape, 7.0))


def test_the_input_is_never_changed():
    signal = NOISY.copy()
    signal[100:120] = np.nan
    signal.flags.writeable = False
    assert not np.shares_memory(clean(signal), signal)


@pytest.mark.parametrize("rows", [7, 1001])
def test_the_size_of_a_block_changes_nothing(monkeypatch, rows):
    signal = NOISY[:3000].copy()
    signal[:20] = signal[990:1030] = signal[2002] = signal[-3:] = np.nan
    whole = clean(signal, core="subtraction")
    monkeypatch.setattr(arrays, "BLOCK_ROWS", rows)
    assert np.array_equal(clean(signal, core="subtraction"), whole, equal_nan=True)


@pytest.mark.parametrize("length", [1, 33, 500])
def test_a_gap_stays_a_gap_and_the_filter_stays_in_step(length):
    signal = 75_000 + bundled.hum(8 * FS, FS, 50, 1000)
    signal[:9] = signal[2000 : 2000 + length] = np.nan
    cleaned = clean(signal)
    assert np.array_equal(np.isnan(cleaned), np.isnan(signal))
    assert np.nanmax(abs(cleaned[1000:] - 75_000)) < 20


def test_masked_samples_and_empty_leads_are_gaps():
    masked = np.ma.masked_array(np.c_[NOISY, NOISY], np.c_[NOISY > 900, np.ones(len(NOISY))])
    assert np.array_equal(np.isnan(clean(masked)), masked.mask)


def test_only_a_lead_that_needs_24_bits_gets_them():
    cleaned = clean(np.c_[NOISY, NOISY + 300_000])
    assert np.array_equal(cleaned[:, 0], golden("notch", NOISY))
    assert np.array_equal(cleaned[:, 1], golden("notch", NOISY + 300_000, width=24))


def test_an_output_that_needs_24_bits_gets_them():
    step = np.repeat([0, 32_700], 1000)
    assert np.array_equal(clean(step), golden("notch", step, width=24))
    with pytest.warns(UserWarning, match="clipped at 16 bits"):
        assert clean(step, width=16).max() == 32_767


@pytest.mark.filterwarnings("error")
def test_a_lead_stuck_at_a_rail_is_not_reported_as_clipped():
    assert (clean(np.full(1000, 2**23 - 1), unit="counts") == 2**23 - 1).all()


@pytest.mark.parametrize("mains", [50, 60])
def test_auto_finds_the_mains_anywhere_in_a_long_signal(mains):
    signal = bundled.ecg(FS, 200)
    signal[-20 * FS :] += bundled.hum(20 * FS, FS, mains)
    with warnings.catch_warnings(action="error"):
        assert np.array_equal(clean(signal, mains="auto"), clean(signal, mains=mains))


@pytest.mark.parametrize(("fs", "mains"), [(500, 50), (360, 60), (360, 50), (500, 60)])
@pytest.mark.parametrize("core", catalogue.CORES)
def test_auto_equals_naming_the_mains(core, fs, mains):
    ecg = bundled.ecg(fs, 12)
    noisy = ecg + bundled.hum(len(ecg), fs, mains)
    found, named = (
        humless.clean(noisy, fs, core=core, unit="uV", mains=m) for m in ("auto", mains)
    )
    if catalogue.find(core).finds_mains:
        # Its hardware does the search, so it starts differently. Only the settled errors agree.
        found, named = (rms((cleaned - ecg)[6 * fs :]) for cleaned in (found, named))
        assert max(found, named) < 15
        assert found == pytest.approx(named, abs=1)
    else:
        assert np.array_equal(found, named)


@pytest.mark.parametrize("fs", [125, 128, 180, 4096, 8000])
@pytest.mark.parametrize("mains", [50, 60])
def test_slow_and_fast_signals_are_cleaned_across_a_gap(fs, mains):
    ecg = bundled.ecg(fs, 12)
    signal = ecg + bundled.hum(len(ecg), fs, mains)
    signal[6 * fs : 6 * fs + fs // 5] = np.nan
    error = humless.clean(signal, fs, core="notch", unit="uV") - ecg
    assert rms(error[6 * fs + fs // 5 : 7 * fs]) < 35


@pytest.mark.parametrize(
    ("fs", "taken", "refused", "options", "reason"),
    [
        (360, 60, 50, {"core": "subtraction", "k_filter": 15}, "even number"),
        (128, 50, 60, {"core": "ahlstrom"}, "at least 140"),
    ],
)
def test_auto_equals_naming_the_mains_where_a_core_takes_only_one(
    fs, taken, refused, options, reason
):
    def cleaned(hz, mains):
        mv = (bundled.ecg(fs, 10) + bundled.hum(10 * fs, fs, hz)) / 1000
        return humless.clean(mv, fs, mains=mains, **options)

    assert np.array_equal(cleaned(taken, "auto"), cleaned(taken, taken))
    with pytest.raises(ValueError, match=reason):
        cleaned(refused, "auto")


@pytest.mark.parametrize("channels", [1, 2, 3])
def test_gaps_drive_the_missing_input(monkeypatch, channels):
    leads = np.c_[NOISY, -NOISY]
    gaps = np.zeros(leads.shape, bool)
    gaps[990:1300, 0] = gaps[2000, 1] = gaps[3000:3400, 1] = True
    signal = np.where(gaps, np.nan, leads)
    tracker = catalogue.find("tracker")
    model = tracker.model(tracker.parameters(fs=FS, mains=50, missing="input", channels=2))
    expected = np.where(gaps, np.nan, model.process(leads.astype(int), missing=gaps))

    monkeypatch.setattr(arrays, "BLOCK_ROWS", 1001)
    coasted = clean(signal, core="tracker", missing="input", channels=channels)
    assert np.array_equal(coasted, expected, equal_nan=True)
    assert not np.array_equal(clean(signal, core="tracker"), expected, equal_nan=True)


def test_auto_says_when_there_is_no_hum():
    noise = np.random.default_rng(0).normal(0, 100, 5000)
    with pytest.warns(UserWarning, match="no 50 or 60 Hz hum"):
        assert np.array_equal(clean(noise, mains="auto"), noise)


def test_an_outside_reference_cancels_hum_far_from_nominal():
    signal = ECG + bundled.hum(len(ECG), FS, 46)
    reference = bundled.hum(len(ECG), FS, 46, 5000, phase=1)
    cleaned = clean(np.c_[signal, signal], core="lms", reference=reference)
    assert rms((cleaned[:, 1] - ECG)[5 * FS :]) < 30
    assert rms((clean(signal, core="lms") - ECG)[5 * FS :]) > 200


@pytest.mark.parametrize(
    ("signal", "options", "message"),
    [
        (["a"], {}, "real numbers"),
        ([[1, 2], [3]], {}, "real numbers"),
        ([1j], {}, "real numbers"),
        (5, {}, "one lead or samples by leads"),
        (np.zeros((2, 2, 2)), {}, "one lead or samples by leads"),
        (np.zeros((2, 400)), {}, "transpose"),
        ([0, np.inf], {}, "infinite"),
        ([9000], {"unit": "mV"}, "check the unit"),
        ([3000], {"width": 12}, "larger width"),
        ([0], {"unit": "furlong"}, "V, mV, uV or counts"),
        ([0], {"mains": 55}, "50 or 60"),
        ([0], {"core": "none"}, "no core"),
        ([0], {"engine": "spice"}, "model, rtl or netlist"),
        ([0], {"colour": 1, "mains": "auto"}, "no setting 'colour'"),
        ([0], {"reference": [0]}, "no input 'reference'"),
        ([0], {"core": "lms", "reference": "outside"}, "second signal"),
        ([0], {"core": "lms", "reference": [0, 1]}, "one value for each"),
    ],
)
def test_bad_input_is_refused(signal, options, message):
    with pytest.raises(ValueError, match=message):
        clean(signal, **options)


@pytest.mark.parametrize("fs", [0, 124, 8001, float("nan"), "500", None])
def test_a_bad_rate_is_refused(fs):
    with pytest.raises(ValueError, match="from 125 to 8000"):
        humless.clean(NOISY, fs)


@pytest.mark.parametrize("engine", ["rtl", pytest.param("netlist", marks=pytest.mark.slow)])
def test_engines_agree(engine):
    leads = np.c_[NOISY, -NOISY][:1500]
    leads[700:720, 0] = np.nan
    assert np.array_equal(clean(leads, engine=engine), clean(leads), equal_nan=True)


def test_leads_run_side_by_side_but_compile_where_ctrl_c_is_seen(monkeypatch):
    both, threads = threading.Barrier(2, timeout=30), []
    process = GoldenModel.process

    def watched(model, samples, **side):
        threads.append(threading.current_thread())
        if len(samples) > 1:
            both.wait()
        return process(model, samples, **side)

    x = np.c_[bundled.ecg(FS, 2), bundled.ecg(FS, 2, 20)]
    apart = np.c_[clean(x[:, 0]), clean(x[:, 1])]
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    monkeypatch.setattr(GoldenModel, "process", watched)
    assert np.array_equal(clean(x), apart)
    assert threads[0] is threading.main_thread() and len(set(threads)) == 3


def test_compiling_is_announced_only_when_it_happens(tmp_path):
    code = "import humless; humless.clean([1, 2, 3], 500, mains=50, core='ahlstrom')"
    environment = {**os.environ, "HUMLESS_CACHE": str(tmp_path)}
    runs = (
        subprocess.run(
            [sys.executable, "-c", code], env=environment, capture_output=True, check=True
        )
        for _ in range(2)
    )
    assert [(run.stdout, run.stderr.count(b"Compiling")) for run in runs] == [(b"", 1), (b"", 0)]
