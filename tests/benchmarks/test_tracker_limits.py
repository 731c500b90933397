"""The script behind `make tracker`."""

import limits
import pytest
import tracker


@pytest.mark.parametrize(("delay_s", "status"), [(-1, 1), (float("nan"), 1), (1, 0)])
def test_a_missed_limit_fails_the_command(data, monkeypatch, capsys, delay_s, status):
    monkeypatch.setattr(limits, "AUTO_DELAY_S", delay_s)
    assert tracker.main(["auto_convergence"]) == status
    assert ("FAIL: auto_convergence" in capsys.readouterr().out) == status
