"""III, aVR, aVL and aVF still follow from I and II after `filter`."""

import json
from pathlib import Path

import numpy as np
import pytest

import humless
from humless import bundled
from humless.cli import main
from humless.recordings import Reading, open_recording

NAMES = ["I", "II", "III", "aVR", "aVL", "aVF"]
MIX = np.array([[1, 0, -1, -0.5, 1, -0.5], [0, 1, 1, -0.5, -0.5, 1]])
ECG = np.c_[bundled.ecg(500, 6), bundled.ecg(500, 6, 20)] @ MIX
HUM = np.c_[bundled.hum(3000, 500, 50.1, 150), np.roll(bundled.hum(3000, 500, 50.1, 400), 2)] @ MIX
UV = np.round(ECG + HUM)


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("humless.recordings.recording.BLOCK_VALUES", 3000)

    def run(uv, *words, names=NAMES, output="out.npy"):
        """The output, and the names of the leads that were derived."""
        np.save("in.npy", np.rec.fromarrays(uv.T, names=list(names)))
        command = ["filter", "in.npy", "-o", output, "--fs", "500", "--unit", "uV", "--json"]
        assert main([*command, *words]) == 0
        summary = json.loads(capsys.readouterr().out)
        derived = [lead["name"] for lead in summary["leads"] if lead["derived"]]
        assert ("--independent-leads" in str(summary["notices"])) == bool(derived)
        return np.load(output) if output == "out.npy" else open_recording(output).read(), derived

    return run


def residual(uv):
    return uv - uv[:, :2] @ MIX


def alone(uv):
    return humless.clean(uv, 500, unit="uV")


@pytest.mark.parametrize("core", ["tracker", "subtraction"])
def test_the_identities_hold_as_well_as_they_did(run, core):
    y, derived = run(UV, "--core", core)
    assert derived == NAMES[2:] and abs(residual(y) - residual(UV)).max() <= 0.5
    assert np.array_equal(y[:, :2], humless.clean(UV[:, :2], 500, unit="uV", core=core))
    assert ((y - ECG)[1500:].std(axis=0) < HUM.std(axis=0) / 4).all()


@pytest.mark.parametrize(
    ("names", "columns"),
    [
        (["AVF", "ii", "i"], [5, 1, 0]),
        (["Lead I", "Lead II", "Lead III"], [0, 1, 2]),
        (["ECG I", "ECG_II", "ECG aVL"], [0, 1, 4]),
        (["D I", "MLII", "aVL"], [0, 1, 5]),
    ],
)
def test_any_spelling_order_or_subset_will_do(run, names, columns):
    y, derived = run(UV[:, columns], names=names)
    assert len(derived) == 1 and np.array_equal(y, run(UV)[0][:, columns])


def test_the_steps_are_the_files_own(run):
    assert run(np.round(UV / 10) * 10)[1] == NAMES[2:]


def test_a_gap_or_a_rail_falls_back_on_the_leads_own_core(run):
    uv = UV.copy()
    uv[1000:1100, 0] = uv[1200:1300, 2] = np.nan
    uv[2000:2200, 1] = 30_000
    y, derived = run(uv)
    odd = np.r_[1000:1100, 2000:2200]
    assert derived == NAMES[2:] and np.array_equal(np.isnan(y), np.isnan(uv))
    assert np.array_equal(y[odd], alone(uv)[odd], equal_nan=True)
    assert np.nanmax(abs(np.delete(residual(y) - residual(uv), odd, 0))) <= 0.5


@pytest.mark.parametrize("fault", ["noise", "later", "stuck"])
def test_a_lead_that_does_not_follow_is_cleaned_alone(run, fault):
    uv, noise = UV.copy(), np.random.default_rng(0).integers(-30, 30, 3000)
    uv[:, 2] = (
        0 if fault == "stuck" else uv[:, 2] + noise * (np.arange(3000) > 2500 * (fault == "later"))
    )
    y, derived = run(uv)
    assert derived == NAMES[3:] and np.array_equal(y[:, 2], alone(uv[:, 2]))


@pytest.mark.parametrize(
    ("words", "output"),
    [(["--independent-leads"], "out.npy"), ([], "out.mem"), (["--stimulus", "in.mem"], "out.npy")],
)
def test_the_flag_and_test_vectors_give_what_the_hardware_does(run, words, output):
    y, derived = run(UV, *words, output=output)
    assert not derived and np.array_equal(y, alone(UV)) and abs(residual(y)).max() > 10


def test_only_the_chosen_leads_take_part(run):
    assert run(UV, "--leads", "I", "III", "aVF")[1] == []
    y, derived = run(UV, "--leads", "I", "II", "aVF")
    assert derived == ["aVF"] and np.array_equal(y[:, 2:5], UV[:, 2:5])


@pytest.mark.parametrize("record", ["cinc2011/1227497", "ptbdb/s0379lre"])
def test_real_records(data, tmp_path, record):
    assert main(["filter", str(data / record), "-o", str(Path(tmp_path, "out.npy"))]) == 0
    # The challenge's records have aVL and aVF under each other's names.
    order = [0, 1, 2, 3, 5, 4] if "cinc" in record else list(range(6))
    x, y = (open_recording(p, Reading()).read() for p in (data / record, tmp_path / "out.npy"))
    assert abs(residual(y[:, order]) - residual(x[:, order])).max() < 0.501
