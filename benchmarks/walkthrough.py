"""Follow docs/walkthrough.md in an empty folder, and write what it prints into that page."""

from __future__ import annotations

import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import manual

from humless.evaluation.filters import LIBRARIES

PAGE = manual.DOCS / "walkthrough.md"
STEP = re.compile(r"(?s)```(sh|python)\n(.*?)```\n(?:\n<!-- table: (\S+) -->)?")
RUNNERS = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}
OPTIONAL_ROWS = tuple(library.name for library in LIBRARIES if library.package != "scipy")
"""Of `evaluate`, with the `compare` extra, which the reader has not installed."""


def follow(folder: Path) -> dict[str, str]:
    """By the name of its table, the first paragraph that a step prints."""
    # The reader has `humless` on the path, and no data folder.
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "HUMLESS_DATA": ""}
    shown = {}
    for language, text, name in STEP.findall(PAGE.read_text(encoding="utf-8")):
        command = [*RUNNERS[language], text]
        printed = subprocess.check_output(command, cwd=folder, env=env, text=True)
        if name:
            lines = printed.partition("\n\n")[0].splitlines()
            kept = [line for line in lines if not line.startswith(OPTIONAL_ROWS)]
            shown[name] = "\n".join(["```text", *kept, "```\n"])
    return shown


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        manual.rewrite(PAGE, follow(Path(scratch)), "walkthrough")
        manual.redraw(PAGE.with_suffix(".png"), Path(scratch, "clean.png").read_bytes())
