"""The script behind `make table`."""

import importlib.util
import re
from dataclasses import replace
from shutil import copy

import manual
import numpy as np
import pytest
from support import ROOT

import humless
from humless import bundled
from humless.catalogue import find
from humless.errors import UserError
from humless.evaluation import comparison
from humless.evaluation.filters import LIBRARIES
from humless.evaluation.scenarios import Excerpt, trial
from humless.flows.area import core_area

EXCERPTS = [Excerpt(bundled.ecg(360, 10), 360, 50), Excerpt(np.zeros(2500), 250, 60)]


@pytest.fixture
def script(tmp_path, monkeypatch):
    """With one core and one library, and writing to copies of the pages."""
    spec = importlib.util.spec_from_file_location("table", ROOT / "benchmarks" / "table.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    (tmp_path / "docs").mkdir()
    for page in ("README.md", "docs/choosing.md"):
        copy(ROOT / page, tmp_path / page)
    module.ROOT, module.HEADLINE_CORES = tmp_path, ["ahlstrom"]
    module.CORES, module.LIBRARIES = {"ahlstrom": find("ahlstrom")}, LIBRARIES[:1]
    module.DEFAULT_CORE = "ahlstrom"
    monkeypatch.setattr(comparison, "LIBRARIES", module.LIBRARIES)
    return module


def prose(page):
    return manual.TABLE.sub("", page.read_text())


def test_the_readme_gets_errors_and_sizes_at_one_rate(script, tmp_path):
    script.write_readme(EXCERPTS, None)
    assert prose(tmp_path / "README.md") == prose(ROOT / "README.md")
    marked = re.search(r"(?s)headline -->\n(.*?)<!--", (tmp_path / "README.md").read_text())[1]
    header, _, *rows = (line[2:-2].split(" | ") for line in marked.splitlines())
    ours, live, offline = (dict(zip(header, row, strict=True)) for row in rows)

    case, core = trial("loose", EXCERPTS[0].resampled(500)), find("ahlstrom")
    cleaned = humless.clean(case.noisy, 500, mains=50, core="ahlstrom", unit="uV")
    assert float(ours["Leaping hum"]) == pytest.approx(case.error(cleaned), abs=0.5)
    size = core_area(core, core.parameters(fs=500, mains=50, multiplier="serial"))
    assert int(ours["iCE40 LUT4"]) == size["ice40"]["lut4"]
    assert int(ours["sky130 gates"]) == size["cells"]["gates"]
    assert float(offline["Steady hum"]) < float(live["Steady hum"])


def test_every_marked_table_of_the_page_is_written(script, tmp_path):
    page = tmp_path / "docs/choosing.md"
    page.write_text(
        re.sub(r"(?s)(<!-- table: \S+ -->\n).*?(?=<!--)", r"\1stale\n", page.read_text())
    )
    script.write_choosing(EXCERPTS[:1], None)
    assert "stale" not in page.read_text() and prose(page) == prose(ROOT / "docs/choosing.md")
    assert (tmp_path / "docs/error-against-area.png").stat().st_size > 10_000


def test_nothing_is_published_from_stand_ins_or_without_a_library(script, monkeypatch, capsys):
    monkeypatch.delenv("HUMLESS_DATA", raising=False)
    assert script.main([]) == 2
    assert "need PhysioNet's mitdb" in capsys.readouterr().err
    script.LIBRARIES = [replace(LIBRARIES[0], package="an_absent_package")]
    with pytest.raises(UserError, match="an_absent_package"):
        script.write_choosing(EXCERPTS, None)
