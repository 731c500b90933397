import json
from importlib import import_module
from unittest.mock import Mock

import numpy as np
import pytest
import wfdb
from scipy.signal import lfilter

from humless import bundled, catalogue
from humless.cli import main
from humless.evaluation.findings import Claim, Study
from humless.evaluation.papers import chang, dhillon, hamilton, mihov, shrivastava
from humless.evaluation.scenarios import Excerpt


def verdicts(claims):
    return [claim.verdict for claim in claims]


def column(table, name):
    return np.array([row[table.header.index(name)] for row in table.rows])


@pytest.fixture
def no_network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HUMLESS_DATA", raising=False)
    for call in ("rdheader", "rdrecord", "rdann"):
        monkeypatch.setattr(wfdb, call, Mock(side_effect=ConnectionError))


def test_papers_that_need_no_records_survive_a_missing_network(no_network, tmp_path, capsys):
    assert main(["reproduce", "hamilton", "dhillon"]) == 2
    output = capsys.readouterr()
    assert "Holds:" in output.out
    assert all(word in output.err.splitlines()[-1] for word in ("hamilton", "network", "--data"))
    page = (tmp_path / "build/reproduce/reproduce.html").read_text()
    assert "hamilton is left out" in page and "data:image/png" in page
    figures = json.loads((tmp_path / "build/reproduce/reproduce.json").read_text())
    assert list(figures["papers"]) == ["dhillon"]


def test_an_unknown_paper_is_refused(no_network, capsys):
    assert main(["reproduce", "widrow"]) == 2
    assert "choose from hamilton" in capsys.readouterr().err


def test_each_verdict_is_printed_drawn_and_stored(no_network, monkeypatch, tmp_path, capsys):
    claims = [Claim("A", np.True_, "a"), Claim("B", np.False_, "b"), Claim("C", None, "c")]
    monkeypatch.setattr(dhillon, "reproduce", lambda data: Study("", "", [], claims, [], []))
    assert main(["reproduce", "dhillon", "--out", "."]) == 0
    assert "Holds: A (a).\n\nDiffers: B (b).\n\nNot testable: C (c)." in capsys.readouterr().out
    page = (tmp_path / "reproduce.html").read_text()
    assert all(cell in page for cell in ('"pass">holds<', '"fail">differs<', ">not testable<"))
    assert json.loads((tmp_path / "reproduce.json").read_text())["papers"]["dhillon"]["claims"] == [
        {"statement": "A", "holds": True, "evidence": "a", "verdict": "holds"},
        {"statement": "B", "holds": False, "evidence": "b", "verdict": "differs"},
        {"statement": "C", "holds": False, "evidence": "c", "verdict": "not testable"},
    ]


@pytest.mark.parametrize("r", [0.965, 0.99])
def test_hamiltons_notch_is_his_transfer_function_rounded_to_a_step(r):
    steps = np.round((bundled.ecg(360, 5) + bundled.hum(1800, 360, 60)) / 5)
    steps -= steps[0]
    ideal = lfilter([1, -1, 1], [1, -r, r * r], steps)
    assert hamilton.specified(f"r = {r}")(5 * steps, 360, 60) / 5 == pytest.approx(ideal, abs=0.6)


def test_hamiltons_transients():
    table, _, _ = hamilton.transients()
    seconds = {name: times for name, *times in table.rows}
    assert seconds["d = 10"][1] == pytest.approx(2 * seconds["d = 10"][0], rel=0.05)
    assert seconds["d = 5"][0] == pytest.approx(seconds["d = 10"][1], rel=0.05)
    decay = np.log([25 / 500, 25 / 1000]) / np.log(0.97) / 360
    assert seconds["r = 0.97"] == pytest.approx(decay, abs=0.02)


def test_hamiltons_table_ii(data):
    table, claims = hamilton.entropies(data)
    paper = column(table, "paper")
    assert column(table, "as specified") == pytest.approx(paper, rel=0.05)
    assert verdicts(claims) == ["holds", "differs", "holds"]
    # Whole steps fed back give the paper's values more closely, and its order.
    plain = column(table, "plain integer")
    assert plain == pytest.approx(paper, rel=0.01)
    assert list(plain.argsort()) == list(paper.argsort())


def test_hamiltons_table_i_is_five_times_too_small_and_its_conclusions_hold(data):
    table, claims, _ = hamilton.distortion(data)
    assert verdicts(claims) == ["differs", "holds", "holds"]
    ratios = column(table, "as specified") / column(table, "paper")
    assert np.median(ratios) == pytest.approx(5, rel=0.2)


def test_dhillons_adaptive_notch_wins_off_nominal():
    study = dhillon.reproduce(None)
    assert verdicts(study.claims[:2]) == ["holds", "holds"]
    # A fixed notch 1 Hz wide passes half the power at 0.5 Hz from its centre.
    assert column(study.tables[0], "1 Hz wide")[[2, 4]] == pytest.approx(500**2 / 4, rel=0.03)


def test_mihovs_filters_cancel_hum_on_a_ramp_exactly():
    ramp = Excerpt(np.arange(6.0 * 400), 400, 50)
    errors = mihov.errors(ramp)
    assert errors.shape == (15, 5)
    assert np.nanmax(errors) <= 0.5
    for number in mihov.TABLE_I:
        gain = dict(zip(mihov.HZ, mihov.response(number), strict=True))
        assert (gain[0], gain[50]) == pytest.approx((1, 0), abs=1e-9)


def test_mihovs_order_is_judged_only_if_records_agree_on_one():
    paper = np.array(mihov.PAPERS_ERR_MS)
    assert mihov.ranking(paper, [paper, 2 * paper]).verdict == "holds"
    assert mihov.ranking(-paper, [-paper, -2 * paper]).verdict == "differs"
    assert mihov.ranking(paper, [paper, -paper]).verdict == "not testable"


def test_shrivastavas_quoted_errors_are_not_judged_and_his_general_statements_hold():
    _, claims, _ = shrivastava.errors()
    assert verdicts(claims) == ["not testable", "not testable", "holds", "holds"]


def test_the_lms_programs_multiply_as_often_as_shrivastava_counts():
    products = [shrivastava.multiplications(catalogue.find(name)) for name in shrivastava.CORES]
    update = np.add(shrivastava.OPERATIONS["multiplications"], shrivastava.OPERATIONS["shifts"])
    output, high_pass = shrivastava.TAPS, 1
    assert products == list(update + output + high_pass)
    assert shrivastava.complexity(products).verdict == "holds"


@pytest.mark.parametrize("products", [(8, 4, 9, 3), (8, 2, 7, 3), (5, 5, 5, 5)])
def test_shrivastavas_complexity_needs_both_ends_of_the_order(products):
    assert shrivastava.complexity(products).verdict == "differs"


def test_changs_ranking_ignores_the_fifth_column():
    ours = {
        core: [{"rmsd": error}] for core, error in zip(chang.CORES, [4, 3, 2, 5, 1], strict=True)
    }
    paper = {"RMSD": (9, 8, 1, 7)}
    assert verdicts(chang.statistics("", paper, ours, "")[1]) == ["holds"]
    assert verdicts(chang.statistics("", {"RMSD": (1, 8, 9, 7)}, ours, "")[1]) == ["differs"]


def test_chang_and_mihov_on_the_records(data, tmp_path, capsys):
    words = ["chang", "mihov", "--data", str(data), "--out", str(tmp_path), "--json"]
    assert main(["reproduce", *words]) == 0
    papers = json.loads(capsys.readouterr().out)["papers"]
    table_3 = papers["chang"]["tables"][2]["rows"]
    assert table_3["tracking, ours"]["ahlstrom"].endswith("no")
    assert table_3["tracking, ours"]["tracker"].endswith("yes")
    fit = papers["chang"]["tables"][-1]["rows"]["statements that hold"]
    assert fit == {"default steps": "4 of 11", "fitted steps": "7 of 11"}
    assert sum(claim["holds"] for claim in papers["chang"]["claims"]) == 4
    assert papers["mihov"]["claims"][1]["verdict"] == "not testable"
    table_i = papers["mihov"]["tables"][0]["rows"]
    assert min(table_i, key=lambda n: float(table_i[n]["Err_ms"].split("/")[1])) == "15"


def test_the_script_rewrites_only_the_section_that_is_named(no_network, monkeypatch, tmp_path):
    script, page = import_module("papers"), tmp_path / "papers.md"
    other = "<!-- table: chang -->\nkept\n<!-- end -->\n"
    page.write_text(f"<!-- table: dhillon -->\nstale\n<!-- end -->\n{other}")
    monkeypatch.setattr(script, "PAGE", page)
    assert script.main(["--only", "dhillon"]) == 0
    text = page.read_text()
    assert "adaptive lattice notch" in text and "| holds |" in text
    assert "stale" not in text and text.endswith(other)


@pytest.mark.slow
def test_shrivastavas_cores_are_synthesised(no_network):
    table = shrivastava.reproduce(None).tables[1]
    assert all(luts > 100 for luts in table.stored()["rows"]["LUT4s, ours"].values())
