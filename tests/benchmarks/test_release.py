"""The script behind `make release`, and the data that it takes."""

import re
from shutil import copytree

import manual
import pytest
import records
import release
from release import Step

from humless.errors import UserError
from humless.evaluation.disturbances import stand_ins

SCRIPT = """
import pathlib, sys
name, root = sys.argv[1], pathlib.Path(__file__).parents[1]
with (root / "log").open("a") as log:
    log.write(name)
sys.exit((root / f"{name}.fails").exists())
"""


def test_every_table_and_picture_has_its_step():
    text = "".join(page.read_text() for page in manual.PAGES)
    stamped = {table["target"] for table in manual.TABLE.finditer(text)}
    drawing = {name for name, step in release.STEPS.items() if step.pictures}
    assert stamped | drawing == release.STEPS.keys()
    pictures = [picture for step in release.STEPS.values() for picture in step.pictures]
    assert sorted(pictures) == sorted(path.name for path in manual.DOCS.rglob("*.png"))

    targets = re.findall(r"[\w-]+", (manual.ROOT / "Makefile").read_text().partition("\ndemo:")[0])
    for name, step in release.STEPS.items():
        assert name in targets and (release.SCRIPTS / step.command.split()[0]).is_file()


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A release of the steps a, b and c, in a small project. It gives the status and what ran."""
    for folder in "benchmarks", "docs":
        (tmp_path / folder).mkdir()
    for name in "versions.txt", "docs/walkthrough.md":
        (tmp_path / name).touch()
    (tmp_path / "benchmarks/step.py").write_text(SCRIPT)
    page = tmp_path / "docs/b.md"
    page.write_text("<!-- table: b -->\n<!-- end -->\n")
    manual.rewrite(page, {"b": "| 12 |\n"}, "b")
    steps = {name: Step(f"step.py {name}", (f"{name}.png",)) for name in "abc"}
    for module, values in {
        manual: {"ROOT": tmp_path, "DOCS": page.parent, "PAGES": [page]},
        release: {"SCRIPTS": tmp_path / "benchmarks", "DONE": tmp_path / "done", "STEPS": steps},
    }.items():
        for name, value in values.items():
            monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(release, "lacking", list)

    def run():
        (tmp_path / "log").write_text("")
        return release.main([]), (tmp_path / "log").read_text()

    return run


def test_a_failed_step_fails_the_release_and_is_all_that_is_left(run, tmp_path, capsys):
    (tmp_path / "b.fails").touch()
    assert run() == (1, "abc")
    assert capsys.readouterr().err.endswith("missed a limit: b\n")
    assert run() == (1, "b")
    (tmp_path / "b.fails").unlink()
    assert [run(), run()] == [(0, "b"), (0, "")]


def test_an_interrupted_release_goes_on_where_it_was(run, monkeypatch):
    def call(command, real=release.subprocess.call):
        if command[-1] == "b":
            raise KeyboardInterrupt
        return real(command)

    with monkeypatch.context() as patch:
        patch.setattr(release.subprocess, "call", call)
        assert run() == (130, "a")
    assert run() == (0, "bc")


@pytest.mark.parametrize(
    ("path", "text", "repeated"),
    [
        ("benchmarks/limits.py", "x = 1", "abc"),
        ("versions.txt", "numpy==3", "abc"),
        ("docs/b.md", "", "b"),
        ("docs/c.png", "edited", "c"),
        ("benchmarks/size.json", "{}", ""),
    ],
)
def test_a_step_is_repeated_if_its_sources_or_results_change(run, tmp_path, path, text, repeated):
    assert run() == (0, "abc")
    (tmp_path / path).write_text(text)
    assert run() == (0, repeated)


def test_all_that_is_lacking_is_named_before_anything_runs(monkeypatch, capsys):
    for name in "HUMLESS_DATA", "HUMLESS_LIBERTY":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(release, "release", pytest.fail)
    assert release.main([]) == 2
    assert re.search("PhysioNet's mitdb.*\n.*IHP-Open-PDK", capsys.readouterr().err)


def test_published_figures_rest_on_physionets_records_alone(tmp_path):
    data = tmp_path / "data"
    for name in [
        "mitdb/100.hea",
        "mitdb/x_mitdb/x_108.hea",
        "ptbdb/patient001/s0010_re.hea",
        "qtdb/sel41.hea",
        "ecgiddb/Person_01/rec_1.hea",
        "cinc2011/1007823.hea",
        "nstdb/ma.hea",
        "nstdb/em.hea",
        "mains/enf_1s.csv",
    ]:
        (data / name).parent.mkdir(parents=True, exist_ok=True)
        (data / name).touch()
    public = records.public_records(data)
    assert (stand_ins(data), stand_ins(public)) == ([], ["grid"])
    assert [path.name for path in (public / "mitdb").iterdir()] == ["100.hea"]
    assert (public / "ptbdb/patient001/s0010_re.hea").is_file()

    (copytree(data, tmp_path / "less") / "nstdb/em.hea").unlink()
    with pytest.raises(UserError, match=r"PhysioNet's nstdb/em\.hea;"):
        records.public_records(tmp_path / "less")
