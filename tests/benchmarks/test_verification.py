"""The script behind `make verification`."""

import basis
import pytest
import verification


def test_only_the_statements_of_the_measuring_code_count(tmp_path, monkeypatch):
    def digest(text):
        (tmp_path / "a.py").write_text(text)
        basis.code.cache_clear()
        return basis.code("*.py")

    monkeypatch.setattr(basis, "ROOT", tmp_path)
    assert digest('"""A."""\nimport b\n\nx = 1  # c\n') == digest("x = 1\n") != digest("x = 2\n")
    with pytest.raises(FileNotFoundError, match="moved"):
        basis.code("*.py", "moved/*.py")


def test_a_run_on_an_older_core_shows_as_a_dash():
    fresh = {"basis": verification.RUNS["regression"].basis("notch"), "runs": 2, "passed": 1}
    record = verification.current({"notch": {"regression": fresh, "sweep": fresh | {"basis": ""}}})
    assert "| `notch` | 1/2 | - |" in verification.tables(record)["results"]
    assert verification.failures(record) == ["notch fails in regression"]


def test_only_a_database_may_have_runs_that_filter_nothing():
    def run(*failed):
        checks = [{"name": name, "failure": "!", "counts": {}} for name in failed]
        return {"checks": checks, "coverage": {}}

    good, flat, wrong = run(), run("filtered_samples"), run("recording")
    assert verification.is_sound("database", verification.counted([good, flat]))
    for name, runs in ("sweep", [good, flat]), ("database", [flat]), ("database", [good, wrong]):
        assert not verification.is_sound(name, verification.counted(runs))
