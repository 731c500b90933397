"""Builds cores for every board, and fails unless each can replay on each."""

from __future__ import annotations

from argparse import ArgumentParser
from pathlib import Path
from tempfile import TemporaryDirectory

import manual

from humless import catalogue
from humless.boards.converters import CONVERTERS
from humless.boards.table import BOARDS, Board
from humless.errors import CheckFailed, UserError
from humless.flows.build import build
from humless.flows.device import Device
from humless.progress import say

RATES = {"fs": 500, "mains": 50}
LIVE_BOARDS = ("icebreaker", "icestick")


def figures(board: Board, core: str, adc: str | None = None) -> str:
    try:
        with TemporaryDirectory() as folder:
            made = build(Device.choose(board, catalogue.find(core), RATES, adc), Path(folder))
    except (UserError, CheckFailed) as reason:
        say(str(reason))
        return "too slow" if isinstance(reason, UserError) else "fails"
    return f"{made.cells.used} / {made.block_ram.used} / {made.dsp.used} / {made.fmax_mhz:.0f}"


def table(columns: list[str], rows: dict[str, list[str]]) -> str:
    header = ["Board", *(f"`{column}`" for column in columns)]
    cells = ([f"`{board}`", *row, *[""] * (len(columns) - len(row))] for board, row in rows.items())
    return manual.markdown(header, cells, "---:")


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument(
        "cores", nargs="*", default=["tracker", "ahlstrom", "lattice", "subtraction"]
    )
    parser.add_argument("--board", action="append", choices=BOARDS, help="default: all")
    parser.add_argument("--publish", action="store_true", help="write the table of docs/boards.md")
    arguments = parser.parse_args()
    if arguments.publish and (arguments.board or arguments.cores[0] != "tracker"):
        parser.error("the manual's table is for tracker, on every board")
    cores, boards = arguments.cores, arguments.board or list(BOARDS)

    print("Cells / block RAMs / DSP blocks / Fmax in MHz. Replay:\n")
    replay = {name: [figures(BOARDS[name], core) for core in cores] for name in boards}
    print(table(cores, replay), flush=True)
    print(f"Live, with `{cores[0]}`:\n")
    live = {
        name: [figures(BOARDS[name], cores[0], adc) for adc in CONVERTERS]
        for name in boards
        if name in LIVE_BOARDS
    }
    print(table(list(CONVERTERS), live))
    if arguments.publish:
        rows = {name: [replay[name][0], *live.get(name, [])] for name in boards}
        shown = table(["replay", *CONVERTERS], rows)
        manual.rewrite(manual.DOCS / "boards.md", {"sizes": shown}, "boards")
    return any("/" not in cell for row in replay.values() for cell in row)


if __name__ == "__main__":
    raise SystemExit(main())
