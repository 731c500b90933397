"""How tables and pictures get into the manual. No test asks whether their figures are today's."""

import re
from importlib.metadata import version
from io import BytesIO

import machine
import manual
import numpy as np
import pytest
import walkthrough
from PIL import Image

from humless.errors import UserError


def test_a_table_is_replaced_and_stamped_with_the_version(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("words\n<!-- table: a -->\n<!-- end -->\nmore\n")
    for text in "| 11 |\n", "| 12 |\n":
        manual.rewrite(page, {"a": text}, "machine")
    (table,) = manual.tables(page.read_text()).values()
    assert table.group("text", "version", "target") == ("| 12 |\n", version("humless"), "machine")
    assert manual.TABLE.sub("", page.read_text()) == "words\n\nmore\n"


def test_a_lost_marker_costs_no_text(tmp_path):
    page = tmp_path / "a.md"
    page.write_text(text := "<!-- table: a -->\nwords\n<!-- table: b -->\n<!-- end -->\n")
    with pytest.raises(UserError, match="table: a"):
        manual.rewrite(page, {"b": "new\n", "a": "new\n"}, "machine")
    assert page.read_text() == text


def test_a_pictures_stamp_covers_none_of_it(tmp_path, monkeypatch):
    def stamped(number):
        monkeypatch.setattr(manual, "version", lambda _: number)
        Image.new("RGB", (200, 50), "red").save(plain := BytesIO(), "png")
        manual.redraw(tmp_path / "a.png", plain.getvalue())
        return np.asarray(Image.open(tmp_path / "a.png"))

    one, other = stamped("1.0"), stamped("2.0")
    assert (one[:50] == [255, 0, 0]).all()
    assert (one[50:] != other[50:]).any()


def test_every_table_of_figures_is_written_by_a_command():
    """Figures are set flush right. The ADCs in export.md are worked examples."""
    unmarked = {page.name: manual.TABLE.sub("", page.read_text()) for page in manual.PAGES}
    assert [name for name, text in unmarked.items() if "---: |" in text] == ["export.md"]
    assert not [name for name, text in unmarked.items() if "<!--" in text]


def test_the_machines_tables_have_every_cell_filled():
    tables = machine.tables()
    assert tables.keys() == manual.tables(machine.PAGE.read_text()).keys()
    assert all(len(text.splitlines()) > 3 for text in tables.values())
    assert not re.search(r"\| +\|", "".join(tables.values()))


@pytest.mark.slow
def test_every_step_of_the_walkthrough_runs(tmp_path):
    printed = walkthrough.follow(tmp_path)
    assert printed.keys() == manual.tables(walkthrough.PAGE.read_text()).keys()
    assert all("tracker" in text for text in printed.values())
