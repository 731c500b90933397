"""The script behind `make tracker`."""

import shutil
from pathlib import Path

import limits
import manual
import pytest
import tracker


@pytest.mark.parametrize(("delay_s", "status"), [(-1, 1), (float("nan"), 1), (1, 0)])
def test_a_missed_limit_fails_the_command(data, monkeypatch, capsys, delay_s, status):
    monkeypatch.setattr(limits, "AUTO_DELAY_S", delay_s)
    assert tracker.main(["auto_convergence"]) == status
    assert ("FAIL: auto_convergence" in capsys.readouterr().out) == status


@pytest.fixture
def small(data, monkeypatch, tmp_path):
    """Few records and draws, and a copy of the page to publish in."""
    few = {
        "CINC_2011": tracker.CINC_2011[:2],
        "PTB": tracker.PTB[:1],
        "LEAD_SEEDS": [0],
        "HAZARDS": 2,
    }
    for name, value in few.items():
        monkeypatch.setattr(tracker, name, value)
    (tmp_path / "cores").mkdir()
    page = Path(shutil.copy(manual.DOCS / "cores/tracker.md", tmp_path / "cores"))
    monkeypatch.setattr(manual, "DOCS", tmp_path)
    return page


def test_each_mode_is_published_and_held_to_its_limits(small, monkeypatch, capsys):
    monkeypatch.setitem(limits.JOINT_MEDIAN_ERROR, "steady", 0)
    before = manual.tables(small.read_text())
    assert tracker.main(["real", "leads", "joint_harm", "--publish"]) == 1
    printed = capsys.readouterr().out
    assert "FAIL: leads: joint, steady" in printed and "FAIL: leads: joint, dry" not in printed

    after = manual.tables(small.read_text())
    assert after["limits"][0] == before["limits"][0]
    for name in ("real", "leads", "joint-harm"):
        text = after[name]["text"]
        assert "| Alone |" in text and "| Joint |" in text and "| - |" not in text
