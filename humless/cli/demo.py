"""`humless demo`: the main job, with one report."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("humless-demo"), metavar="DIR",
        help="for the report, the bitstreams and the logs (default: %(default)s)",
    )  # fmt: skip


def run(arguments: Namespace) -> None:
    from humless import demo

    print(f"The report is {demo.run(arguments.out)}")
