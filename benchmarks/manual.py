"""The manual's measured tables and pictures, and how a script puts new ones in their place.

A table stands between two marker lines. Tables and pictures are stamped with the version that
they were made from.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from io import BytesIO
from pathlib import Path

from PIL import Image, ImageDraw, ImageOps

from humless.errors import UserError
from humless.files import write_whole
from humless.progress import say

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
TABLE = re.compile(
    r"(?s)<!-- table: (?P<name>\S+) -->\n(?P<text>(?:(?!<!--).)*)<!-- end -->"
    r"(?:<sub>humless (?P<version>\S+), <code>make (?P<target>[\w-]+)</code></sub>)?"
)
_STAMP_PIXELS = 13


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]], rule: str = "---") -> str:
    rules = ["---", *[rule] * (len(header) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, rules, *rows])


def tables(text: str) -> dict[str, re.Match[str]]:
    return {found["name"]: found for found in TABLE.finditer(text)}


def rewrite(page: Path, new: Mapping[str, str], target: str) -> None:
    """Put each table between its markers, and stamp it as the work of `make target`."""
    text = page.read_text(encoding="utf-8")
    end = f"<!-- end --><sub>humless {version('humless')}, <code>make {target}</code></sub>"
    for name, table in new.items():
        if not (old := tables(text).get(name)):
            raise UserError(f"{page.name} needs the lines <!-- table: {name} --> and <!-- end -->")
        text = text[: old.start("text")] + table + end + text[old.end() :]
    write_whole(page, text)
    say(f"Wrote {page.name}")


def redraw(path: Path, png: bytes) -> None:
    """Write a picture, with the version in a strip below it."""
    margin = _STAMP_PIXELS // 2
    strip = 0, 0, 0, _STAMP_PIXELS + margin
    picture = ImageOps.expand(Image.open(BytesIO(png)).convert("RGB"), strip, "white")
    corner = picture.width - margin, picture.height - margin
    stamp = f"humless {version('humless')}"
    ImageDraw.Draw(picture).text(corner, stamp, "gray", anchor="rs", font_size=_STAMP_PIXELS)
    picture.save(stamped := BytesIO(), "png", optimize=True)
    write_whole(path, stamped.getvalue())
    say(f"Wrote {path.name}")
