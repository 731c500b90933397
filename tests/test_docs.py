"""The manual against the product."""

import re
import shlex

import pytest
from support import ROOT

from humless import catalogue, cli

DOCS = ROOT / "docs"
PAGES = [*ROOT.glob("*.md"), *sorted(DOCS.rglob("*.md"))]


def found(pattern):
    return [(page, hit) for page in PAGES for hit in re.findall(pattern, page.read_text())]


def test_every_command_is_one_that_humless_takes():
    # In running text, a command with no arguments is only being named.
    commands = [line for _, line in found(r"`humless (\w+\s[^`]+)`")]
    for _, block in found(r"(?s)```(.*?)```"):
        commands += re.findall(r"(?m)^humless (.*)", block)
    typed = [shlex.split(line, comments=True) for line in commands]
    assert {words[0] for words in typed} >= cli.COMMANDS.keys() - {"demo"}
    for words in typed:
        cli.parse(words)


def test_every_link_leads_somewhere():
    links = found(r"\]\(([^):#]*)#?([^):]*)\)")
    assert links
    for page, (path, anchor) in links:
        target = page.parent / path if path else page
        assert target.exists(), (page.name, path)
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            anchors = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
            assert anchor in anchors, (page.name, path)


@pytest.mark.parametrize("core", catalogue.CORES.values(), ids=catalogue.CORES)
def test_each_core_has_a_page_that_names_its_settings(core):
    page = (DOCS / "cores" / f"{core.name}.md").read_text()
    common = (DOCS / "contract.md").read_text()
    assert [name for name in core.settings if f"`{name}`" not in page + common] == []
