import json
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pytest

import humless
from humless import bundled, catalogue
from humless.cli import main
from humless.evaluation import comparison, leads, summary
from humless.evaluation.comparison import Entry
from humless.evaluation.filters import LIBRARIES
from humless.evaluation.scenarios import ALL_SCENARIOS, FIELD_SCENARIOS, SCENARIOS, Excerpt, trial
from humless.models import notch
from humless.models.common.parameters import OneOf, setting


@pytest.fixture(autouse=True)
def alone(tmp_path, monkeypatch):
    """An empty working folder, no data folder, and SciPy as the only library."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HUMLESS_DATA", raising=False)
    libraries = [LIBRARIES[0], replace(LIBRARIES[2], package="an_absent_package")]
    for module in (comparison, summary):
        monkeypatch.setattr(module, "LIBRARIES", libraries)


def evaluate(capsys, *words):
    assert main(["evaluate", *map(str, words), "--no-area", "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def recording(tmp_path, seconds=12, hum_uv=0, name="ecg.csv"):
    uv = bundled.ecg(500, seconds) + bundled.hum(500 * seconds, 500, 50, hum_uv)
    np.savetxt(tmp_path / name, uv, "%.0f", header="II", comments="")
    return ["--record", tmp_path / name, "--fs", 500, "--unit", "uV"]


def test_bundled_ecg_gives_tables_a_page_and_json(capsys, tmp_path):
    assert main(["evaluate", "ahlstrom", "--out", "a folder"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    for expected in ("synthetic stand-ins", "an_absent_package", "ahlstrom leaves least", "rmsd"):
        assert expected in printed
    assert all(words in printed for words in (*FIELD_SCENARIOS, "live notches", "flatters"))
    assert all(words in printed for words in (*leads.CONDITIONS, "scaled and delayed copies"))
    assert "Your own hum" not in printed
    assert "data:image/png" in (tmp_path / "a folder/evaluate.html").read_text()

    figures = json.loads((tmp_path / "a folder/evaluate.json").read_text())
    assert list(figures["filters"]) == ["ahlstrom", "SciPy", "no filter"]
    assert figures["stand_ins"] == ["grid", "muscle", "dry-muscle", "motion", "dry-motion"]
    assert list(figures["leads"]["filters"]) == list(figures["filters"])
    assert figures["real_hum"] is None
    ours, untouched = figures["filters"]["ahlstrom"], figures["filters"]["no filter"]
    assert ours["gates"] > 100
    assert set(ours["median"]) == {*ALL_SCENARIOS, *summary.MEASURES}
    assert None not in ours["median"].values()
    assert (untouched["gates"], untouched["median"]["to_1"]) == (None, "never")

    case = trial("drift", Excerpt(bundled.ecg(360, 30, 90), 360, 50), seed=3)
    cleaned = humless.clean(case.noisy, 360, mains=50, core="ahlstrom", unit="uV")
    assert ours["by_excerpt"]["drift"][3] == case.error(cleaned)
    assert ours["worst"]["drift"] == max(ours["by_excerpt"]["drift"])
    assert ours["mean_error"] == pytest.approx(np.mean([ours["median"][n] for n in SCENARIOS]))
    assert list(figures["peers"]) == ["live notches", "offline notches"]
    widths = figures["peers"]["live notches"]["width_hz"]
    assert (widths["clean"], widths["loose"]) == (0.5, 17)


def test_the_seed_draws_other_hum(capsys, tmp_path):
    figures = evaluate(capsys, "notch", *recording(tmp_path), "--mains", 50, "--seed", 3)
    case = trial("touch", Excerpt(bundled.ecg(500, 12), 500, 50), seed=300)
    assert figures["seed"] == 3
    assert figures["filters"]["no filter"]["by_excerpt"]["touch"] == [case.error(case.noisy)]


def test_every_core_is_measured_by_default(capsys, tmp_path):
    filters = evaluate(capsys, *recording(tmp_path))["filters"]
    for name in catalogue.CORES:
        assert filters[name]["median"]["steady"] < 50, name
        assert filters[name]["cycles"] > 0


def test_a_recording_gets_the_hum_that_it_does_not_carry(capsys, tmp_path):
    words = ["notch", *recording(tmp_path, hum_uv=300)]
    figures = evaluate(capsys, *words)
    assert figures["excerpts"][0]["mains"] == 60
    own = {name: entry["median"]["own_hum"] for name, entry in figures["filters"].items()}
    assert own["notch"] < 10 < 290 < own["no filter"]
    assert "already carries" not in str(figures["notes"])
    assert "already carries" in str(evaluate(capsys, *words, "--mains", 50)["notes"])


def test_a_user_sees_what_is_left_of_their_own_hum(capsys, tmp_path):
    words = ["notch", *map(str, recording(tmp_path, hum_uv=300))]
    assert main(["evaluate", *words, "--no-area"]) == 0
    assert "The leads have 1 line of 50 Hz hum" in capsys.readouterr().out
    page = (tmp_path / "build/evaluate/evaluate.html").read_text()
    assert "spectra before and after" in page and "share left" in page

    real = json.loads((tmp_path / "build/evaluate/evaluate.json").read_text())["real_hum"]
    (line,) = real["recordings"][0]["lines"]
    assert (line["lead"], line["harmonic"], line["uv"]) == ("II", 1, pytest.approx(300, abs=3))
    assert line["uv_after"]["notch"] < 3
    untouched = {"lines": 1, "left": 100, "holes": 0, "share": 100, "harm": 0}
    assert real["filters"]["no filter"] == untouched
    assert real["filters"]["notch"]["left"] == 0
    # A notch 2 Hz wide at 60 Hz changes a tone at 50 Hz by a tenth.
    assert real["filters"]["notch"]["harm"] == pytest.approx(0.1 * 300 / 2**0.5, rel=0.1)


def test_a_recordings_eight_leads_are_found_by_name(capsys, tmp_path):
    names = ["V6", "v5", "V4", "V3", "V2", "V1", "III", "Lead II", "ECG_I"]
    uv = np.column_stack([bundled.ecg(125, 8, 10 * n) for n in range(9)])
    np.savetxt("nine.csv", uv, "%.0f", ",", header=",".join(names), comments="")
    words = ["notch", "--record", "nine.csv", "--fs", 125, "--unit", "uV", "--mains", 50]
    found = evaluate(capsys, *words)["leads"]
    assert [ecg["name"] for ecg in found["excerpts"]] == ["nine.csv, from 0 s"]
    case = leads.trial("dry", Excerpt(uv[:, [8, 7, 5, 4, 3, 2, 1, 0]], 125, 50))
    cleaned = humless.clean(case.noisy, 125, mains=50, core="notch", unit="uV")
    assert found["filters"]["notch"]["by_excerpt"]["dry"] == [case.error(cleaned)]

    (fewer,) = evaluate(capsys, *words, "--leads", "1,2")["leads"]["excerpts"]
    assert "stand-in" in fewer["name"] and "nine.csv, V6" in fewer["name"]


@pytest.mark.parametrize("given", [[], ["--set", "joint=on", "--channels", 2]])
def test_a_core_that_can_be_joint_gets_a_second_row(capsys, tmp_path, monkeypatch, given):
    @dataclass(frozen=True, kw_only=True)
    class Parameters(notch.Parameters):
        joint: str = setting(OneOf("off", "on"), "whether it does nothing", default="off")

    class Model(notch.Model):
        def process(self, samples):
            if self.parameters.joint == "off":
                return super().process(samples)
            channels.add(self.parameters.channels)
            return samples

    class Entry(catalogue.CoreEntry):
        _models = SimpleNamespace(Parameters=Parameters, Model=Model)

    channels = set()
    monkeypatch.setitem(catalogue.CORES, "fake", Entry("fake", "notch", ""))
    figures = evaluate(capsys, "fake", "notch", *recording(tmp_path, 8, hum_uv=300), *given)
    assert 8 in channels
    for filters in (figures["leads"]["filters"], figures["real_hum"]["filters"]):
        assert list(filters) == ["fake", "fake, joint", "notch", "SciPy", "no filter"]
        assert filters["fake"] == filters["notch"] != filters["fake, joint"] == filters["no filter"]


def test_a_core_too_narrow_for_a_lead_that_is_off_keeps_its_other_figures(capsys, tmp_path):
    figures = evaluate(capsys, "notch", *recording(tmp_path), "--width", 14)
    medians = figures["leads"]["filters"]["notch"]["median"]
    assert [name for name, error in medians.items() if error is None] == ["off"]
    assert 0 < figures["filters"]["notch"]["median"]["railed"] < 8192
    assert "notch lacks some figures" in str(figures["notes"])


def test_strong_hum_in_a_recording_does_not_change_the_scores(capsys, tmp_path):
    quiet, humming = (
        evaluate(capsys, "lattice", *recording(tmp_path, hum_uv=uv), "--mains", 60)
        for uv in (0, 700)
    )
    assert "first taken out" in str(humming["notes"]) and "taken out" not in str(quiet["notes"])
    scores = [figures["filters"]["lattice"]["median"]["steady"] for figures in (quiet, humming)]
    assert scores[1] == pytest.approx(scores[0], rel=0.1)


def test_gaps_and_flat_leads_are_passed_over(capsys, tmp_path):
    leads = np.column_stack([bundled.ecg(200, 200), np.zeros(40_000)])
    leads[7000, 0] = np.nan
    np.save(tmp_path / "two.npy", leads)
    figures = evaluate(capsys, "notch", "--record", "two.npy", "--fs", 200, "--unit", "uV")
    assert [ecg["name"].split()[-2] for ecg in figures["excerpts"]] == ["0", "60", "90", "120"]


def test_a_setting_goes_to_the_cores_that_have_it(capsys, tmp_path):
    words = ["notch", "ahlstrom", *recording(tmp_path)]
    usual, wide = (evaluate(capsys, *words, *s)["filters"] for s in ([], ["--set=bandwidth_hz=8"]))
    assert wide["notch"]["median"]["offset"] < usual["notch"]["median"]["offset"] / 2
    assert wide["ahlstrom"] == usual["ahlstrom"]


def test_a_recordings_name_stays_text(capsys, tmp_path):
    evaluate(capsys, "notch", *recording(tmp_path, name="<b>&.csv"))
    page = (tmp_path / "build/evaluate/evaluate.html").read_text()
    assert "&lt;b&gt;&amp;.csv" in page and "<b>" not in page


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["nothing"], "no core 'nothing'"),
        (["notch", "--set", "taps=4"], "setting 'taps'"),
        (["notch", "--set", "bandwidth_hz=99"], "bandwidth_hz"),
        (["lms", "--set", "reference=outside"], "no signal for the input"),
        (["--fs", "0"], "from 125 to 8000"),
        (["--seed", "-1"], "from 0 up"),
        (["--data", "absent"], "absent"),
        (["--standard", "--data", "."], "mitdb"),
        (["--standard", "--data", ".", "--mains", "50"], "leave out"),
        (["--record", "absent.csv"], "absent.csv"),
        (["--record", "short.npy", "--fs", "500", "--unit", "uV"], "at least 8 s"),
        (["--record", "short.npy", "--fs", "250", "--unit", "mV", "--width", "12"], "bits"),
        (["notch", "--out", "short.npy"], "short.npy"),
    ],
)
def test_mistakes_get_one_line(capsys, tmp_path, words, cause):
    np.save(tmp_path / "short.npy", bundled.ecg(500, 5))
    assert main(["evaluate", *words, "--no-area"]) == 2
    output = capsys.readouterr()
    assert not output.out and cause in output.err.splitlines()[-1]
    assert not list(tmp_path.rglob("evaluate.*"))


def test_advice_leaves_out_a_core_that_a_smaller_one_beats():
    def entry(error, **cost):
        return Entry("", cost, [dict.fromkeys(ALL_SCENARIOS, error)])

    entries = {
        "large": entry(1.0, gates=900), "wasteful": entry(9.0, gates=500),
        "small": entry(8.0, gates=100), "software": entry(0.5),
    }  # fmt: skip
    assert summary.advice(entries)[0] == (
        "Steady hum: of the cores, large leaves least, 1.0 uV. "
        "Best for their area: small (100 gates, 8.0 uV), large (900 gates, 1.0 uV)."
    )


def test_standard_excerpts_give_scipys_known_scores(capsys, data):
    figures = evaluate(capsys, "notch", "--standard", "--data", data)
    assert (len(figures["excerpts"]), figures["stand_ins"]) == (16, [])
    known = [5.8, 21.6, 309, 147, 16.2, 196, 5.9, 212, 11.5, 42.4, 22.0]
    medians = figures["filters"]["SciPy"]["median"]
    assert [medians[name] for name in SCENARIOS] == pytest.approx(known, rel=0.01)

    assert [ecg["fs"] for ecg in figures["leads"]["excerpts"]] == [500] * 3

    # From a separate implementation of the field scenarios and the peers.
    known = {
        "live notches": [19.4, 24.1, 25.9, 129, 25.6, 40.0, 18.2, 16.6, 43.1, 19.1, 23.6],
        "offline notches": [6.3, 9.6, 10.3, 81.9, 14.2, 9.9, 2.1, 2.3, 15.3, 2.5, 0.0],
    }
    for peer, errors in known.items():
        medians = [figures["peers"][peer]["median"][name] for name in FIELD_SCENARIOS[:11]]
        assert medians == pytest.approx(errors, rel=0.005, abs=0.05)
