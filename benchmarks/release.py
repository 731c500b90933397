"""Rewrite every measured table and picture of the manual, and stamp each with the version.

It takes an hour or two, and some hours more if the cores' Verilog has changed. After an
interruption, or a step that failed, the same command goes on with the steps that are left. A step
that misses a limit still writes its figures, and the command then fails at its end.
"""

from __future__ import annotations

import json
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from time import monotonic
from typing import NamedTuple

import firmware
import ihp
import manual
import records
import table

from humless import tools
from humless.cache import digest
from humless.errors import UserError
from humless.files import write_whole
from humless.progress import say

SCRIPTS = Path(__file__).parent
DONE = manual.ROOT / "build" / "release.json"
SOURCES = "benchmarks", "boards", "cocotb_tests", "constraints", "humless", "models", "rtl"
RESULTS = "size.json", "verification.json"
"""The steps write these among the sources."""


class Step(NamedTuple):
    command: str
    """A script of this folder, with its options."""
    pictures: tuple[str, ...] = ()


STEPS = {
    "machine": Step("machine.py"),
    "real-hum": Step("real_hum.py", ("real-hum.png",)),
    "firmware": Step("firmware.py"),
    "papers": Step("papers.py"),
    "tracker": Step("tracker.py --publish"),
    "peripheral": Step("peripheral.py"),
    "ihp": Step("ihp.py"),
    "table": Step("table.py", ("error-against-area.png",)),
    "walkthrough": Step("walkthrough.py", ("walkthrough.png",)),
    "bench": Step("speed.py --publish"),
    "size": Step("size.py --publish", ("area-by-part.png",)),
    "boards": Step("boards.py --publish"),
    "verification": Step("verification.py --publish"),
}
"""By the make target that measures the same. The quickest come first."""


def lacking() -> Iterator[str]:
    """What would stop a step, so that it is known now and not in an hour."""
    needs = [
        records.public_records,
        ihp.library_file,
        table.require_libraries,
        lambda: tools.require(f"{firmware.TOOLS}gcc"),
    ]
    for need in needs:
        try:
            need()
        except UserError as mistake:
            yield str(mistake)


def sources() -> str:
    """A digest of all that is measured, and of all that measures it."""
    found = sorted(path for folder in SOURCES for path in (manual.ROOT / folder).rglob("*"))
    kept = [p for p in found if p.is_file() and p.suffix != ".pyc" and p.name not in RESULTS]
    walk = manual.TABLE.sub("", (manual.DOCS / "walkthrough.md").read_text(encoding="utf-8"))
    pins = manual.ROOT / "versions.txt"
    return digest(version("humless"), walk, [path.read_bytes() for path in [pins, *kept]])


def written_by(name: str) -> str:
    """A digest of a step's tables and pictures, as they stand now."""
    pages = (page.read_text(encoding="utf-8") for page in manual.PAGES)
    tables = [t[0] for page in pages for t in manual.TABLE.finditer(page) if t["target"] == name]
    pictures = (manual.DOCS / picture for picture in STEPS[name].pictures)
    return digest(tables, [path.read_bytes() for path in pictures if path.exists()])


def release(names: list[str]) -> list[str]:
    """Run the steps that have not yet passed on today's sources. Gives those that fail."""
    done = json.loads(DONE.read_text()) if DONE.exists() else {}
    today, failed = sources(), []
    for number, name in enumerate(names, 1):
        title = f"Step {number} of {len(names)}, {name}"
        if done.get(name) == [today, written_by(name)]:
            say(f"{title}: done before")
            continue
        say(title)
        script, *options = STEPS[name].command.split()
        started = monotonic()
        status = subprocess.call([sys.executable, SCRIPTS / script, *options])
        say(f"{title}: {'FAILED' if status else 'passed'} in {monotonic() - started:.0f} s")
        if status:
            failed.append(name)
        else:
            done[name] = [today, written_by(name)]
            write_whole(DONE, json.dumps(done, indent=1) + "\n")
    return failed


def main(words: list[str] | None = None) -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STEPS, help="steps to run (default: all)")
    only = parser.parse_args(words).only
    if not only and (needs := list(lacking())):
        say("\n".join(f"release: {need}" for need in needs))
        return 2
    try:
        failed = release(only or list(STEPS))
    except KeyboardInterrupt:
        say("release: interrupted; the same command goes on from here")
        return 130
    if failed:
        say(f"release: these steps failed or missed a limit: {', '.join(failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
