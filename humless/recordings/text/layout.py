"""How a text file's table is laid out: its delimiter, its decimal mark and its first row."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .. import cells, labels
from ..limits import MAX_HEADER_LINES
from ..losses import is_counter
from ..recording import Recording

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}
COMMENT = re.compile(r"""\s*["']?(#(?!N/A|[A-Z/0]+[!?])|%|//)""")
_SAMPLED_ROWS = 200


@dataclass(frozen=True)
class Layout:
    delimiter: str
    decimal: str
    width: int
    """Cells in a usual row."""
    used: int
    """Those cells, less any at the end that are always empty."""
    full: int
    """Those cells, less any at the end that are often empty or absent."""
    first_row: int
    """Lines above the data."""
    numbered: bool
    """Whether a row starts with a number or a time, and not with words."""


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    if '"' in line:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        row = line.split(delimiter)
    return [cell.strip() for cell in row]


def is_value(cell: str) -> bool:
    return cells.is_number(cell) or cells.is_time(cell)


def body(lines: list[str]) -> list[str]:
    """Lines that likely hold samples. Headers lie at the top, and the last line may be torn."""
    digits = [line for line in lines if re.search(r"\d", line) and not COMMENT.match(line)]
    return (digits[len(digits) // 2 : -1] or digits[-1:])[-_SAMPLED_ROWS:]


def given_delimiter(recording: Recording) -> str | None:
    given = recording.reading.delimiter
    delimiter = DELIMITERS.get(given or "", "\t" if given == r"\t" else given)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise recording.error(f"--delimiter must be one character, or {', '.join(DELIMITERS)}")
    return delimiter


def detect(recording: Recording, lines: list[str], header: int, decimal: str | None) -> Layout:
    """The layout of a file that starts with `lines`, of which `header` surely hold no samples."""
    rows = {
        n: line
        for n, line in enumerate(lines)
        if n >= header and line.strip() and not COMMENT.match(line)
    }
    sample = body(lines[header:])
    delimiter = given_delimiter(recording) or _delimiter(
        recording, sample, lines[:MAX_HEADER_LINES], decimal
    )

    table = [split(line, delimiter) for line in sample]
    width = Counter(map(len, table)).most_common(1)[0][0] if table else 0
    table = [row for row in table if len(row) == width]
    numeric = [i for i, column in enumerate(zip(*table, strict=True)) if share(column) > 0.5]
    first = _first_row(rows, delimiter, numeric)
    if first is None:
        raise recording.error(
            f"found no rows of numbers in its first {MAX_HEADER_LINES} lines; "
            "check that it is a recording, or give --delimiter"
        )
    # pandas numbers the columns that have no names, and its index has none at all.
    numbers = list(map(str, range(width)))
    numbered = split(rows[first], delimiter) in (numbers, ["", *numbers[:-1]])
    if numbered and first == 0 and width > 1 and "." in sample[0]:
        recording.notice(f"line {first + 1} is taken as the columns' names")
        first += 1
    data = [line for n, line in rows.items() if n >= first]
    used = max(i + 1 for row in table for i, cell in enumerate(row) if cell)
    ends = (
        max((i + 1 for i, c in enumerate(split(x, delimiter)) if c), default=used) for x in sample
    )
    full = min(sorted(ends)[len(sample) // 50], used)
    decimal = decimal or _decimal(recording, data, delimiter)
    return Layout(delimiter, decimal, width, used, full, first, 0 in numeric)


def share(row: list[str] | tuple[str, ...]) -> float:
    """The share of values among the cells that hold anything."""
    held = [cell for cell in row if not cells.is_gap(cell)]
    return sum(map(is_value, held)) / max(len(held), 1)


def _delimiter(recording: Recording, body: list[str], top: list[str], decimal: str | None) -> str:
    """The delimiter that makes the most cells values."""

    def merit(delimiter: str) -> tuple[float, bool]:
        table = [split(line, delimiter) for line in body]
        return share([cell for row in table for cell in row]), any(len(r) > 1 for r in table)

    choices = [d for d in DELIMITERS.values() if d != decimal]
    best = max(choices, key=merit)
    if best != "," or decimal:
        return best
    numbers = [line.strip() for line in body if not cells.is_gap(line)]
    if not all(re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", line) for line in numbers):
        return best

    # `12,345` is one number or two.
    if any(re.search(r"^-0,|,0\d", line) for line in numbers):
        return "\t"
    firsts = [float(line.split(",")[0]) for line in numbers if "," in line]
    counting = len(firsts) > 1 and (
        all(a < b for a, b in pairwise(firsts)) or is_counter(np.array(firsts))
    )
    named = any(len(row := split(line, ",")) == 2 and not all(map(is_value, row)) for line in top)
    # A whole number among the others has no decimals, or else it is a torn line.
    if (named or counting) and len(firsts) > 0.8 * len(numbers):
        return best
    if len(firsts) < len(numbers):
        return "\t"
    raise recording.error(
        f"a line such as {numbers[0]!r} may hold one number or two; "
        "give --decimal comma for one, or --delimiter comma for two"
    )


def _first_row(rows: dict[int, str], delimiter: str, numeric: list[int]) -> int | None:
    """The first sound row of numbers, or the first of any damaged rows just above it."""
    damaged, under_names = None, False
    for n, line in rows.items():
        if n > MAX_HEADER_LINES:
            break
        row = split(line, delimiter)
        held = [row[i] for i in numeric if i < len(row) and not cells.is_gap(row[i])]
        if held and all(map(is_value, held)) and len(row) > numeric[-1]:
            return n if damaged is None else damaged
        gaps = any(row) and all(map(cells.is_gap, row)) and "-" not in row
        if gaps or is_value(row[0]) or _is_fragment(row) or (under_names and share(row)):
            damaged = n if damaged is None else damaged
        elif any(row):
            damaged = None
            under_names = len(row) > 1 and not share(row) and labels.is_known(row[-1])
    return None


def _is_fragment(row: list[str]) -> bool:
    """Whether a row may be the end of a row of numbers, perhaps after noise on the line."""
    start = row[0]
    broken = not start.isprintable() or re.fullmatch(r"[\d.,:]*([eE]?[-+]\d+)?", start)
    return bool(broken) and any(row) and all(is_value(cell) or not cell for cell in row[1:])


def _decimal(recording: Recording, data: list[str], delimiter: str) -> str:
    if delimiter == "," and not any('"' in line for line in data):
        return "."
    sample = data[:: len(data) // (10 * _SAMPLED_ROWS) + 1]
    table = [split(line, delimiter) for line in sample]
    numbers = [cell for row in table for cell in row if cells.is_number(cell)]
    marked = [cell for cell in numbers if "." in cell or "," in cell]
    readable = {mark: sum(cells.normalised(c, mark) is not None for c in marked) for mark in ".,"}
    if readable["."] != readable[","] or not marked:
        return max(readable, key=readable.__getitem__)
    # Each is like 1.234. Beside whole numbers in the hundreds, that may mean thousands.
    mark = "," if "," in marked[0] else "."
    hundreds = any(re.fullmatch(r"-?\d{3}", cell) for cell in numbers)
    if (mark == "," and delimiter != ";") or (hundreds and (mark == "," or delimiter == ";")):
        raise recording.error(
            f"in {marked[0]!r}, {mark!r} may mark decimals or thousands; "
            "give --decimal point or --decimal comma"
        )
    return mark
