"""Repeat the papers' experiments, and write their sections of docs/papers.md."""

from __future__ import annotations

import sys
from argparse import ArgumentParser
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from textwrap import fill

from manual import markdown, rewrite
from records import public_records

from humless.errors import UserError
from humless.evaluation.datasets import data_folder
from humless.evaluation.findings import Study
from humless.evaluation.papers import PAPERS
from humless.progress import say

PAGE = Path(__file__).parents[1] / "docs" / "papers.md"


def blocks(study: Study) -> Iterable[str]:
    yield f"## {study.title}\n"
    yield fill(study.method, 100, break_on_hyphens=False) + "\n"
    verdicts = ([c.statement, c.verdict, c.evidence.replace("|", r"\|")] for c in study.claims)
    yield markdown(["The paper says", "Here", "Our figures"], verdicts)


def section(name: str, data: Path | None) -> str:
    say(f"Reproducing {name}")
    study = import_module(f"humless.evaluation.papers.{name}").reproduce(data)
    text = "\n".join(blocks(study))
    return text.replace("uV", "µV").replace("^2", "²")


def main(words: list[str] | None = None) -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PAPERS, help="write one paper's section (default: all)")
    only = parser.parse_args(words).only
    try:
        # Without a data folder, the same records are fetched.
        data = public_records() if data_folder(None) else None
        sections = {name: section(name, data) for name in ([only] if only else PAPERS)}
        rewrite(PAGE, sections, "papers")
    except UserError as mistake:
        say(f"papers: {mistake}")
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
