"""How the words of a file of test vectors lie, and in what radix."""

import re
from collections import Counter
from dataclasses import dataclass

from . import labels, words
from .cells import is_number
from .limits import MAX_COLUMNS, MAX_HEADER_LINES, MAX_LINE
from .lines import TextFile
from .recording import Reading

SUFFIXES = (".mem", ".hex", ".vmem", ".coe")
LEAD = "// Lead: {name} ({unit}), {bits} bits, {sign}, gain {gain:.12g}"
"""How our own files describe each word of a line."""
OWN_LEAD = re.compile(
    r"(?m)^// Lead: (.*) \((.*)\), (\d\d) bits, (signed|unsigned), gain (\d+\.?\d*(?:e[-+]?\d+)?)$"
)
COE_RADIX = re.compile(r"(?im)^[ \t]*(?:memory_initialization_)?radix\s*=\s*(2|8|10|16)\b")
_COE_START = re.compile(
    r"(?im)^[^;\n]*?(memory_initialization_vector|coefdata)\s*=|;\s*coefdata\s*="
)
COMMENT = re.compile(r"(?s)/\*.*?(\*/|\Z)|(//|#|%)[^\n]*")
COE_COMMENT = re.compile(r";[^\n]*")
WORD = re.compile(r'[^\s,;"]+')
ILA = "Sample in Buffer"
_ILA_RADICES = {"HEX": 16, "BIN": 2, "OCT": 8, "UNS": 10, "SIG": 10}


@dataclass
class Shape:
    start: int
    """Characters above the first word."""
    names: list[str]
    radices: list[int]
    """Of each column. With one column, the words follow each other however the lines break."""
    sample: list[list[str]]
    """Each column's first words."""


def shape_of(file: TextFile, reading: Reading) -> Shape | None:
    """How the words lie, or None if the file holds ordinary decimal text."""
    given = words.RADICES.get(reading.radix or "")
    if (radix := COE_RADIX.search(file.top)) and (start := _COE_START.search(file.top)):
        sample = WORD.findall(COE_COMMENT.sub("", file.top[start.end() :]))
        return Shape(start.end(), [], [given or int(radix[1])], [sample])

    top = file.top[: 4 * MAX_LINE]
    lines = COMMENT.sub(lambda match: re.sub(".", " ", match[0]), top).split("\n")
    rows = [[w for w in WORD.findall(line) if w[0] != "@"] for line in lines]
    first = next((n for n, row in enumerate(rows[:MAX_HEADER_LINES]) if _is_data(row)), None)
    if first is None:
        return None
    body = [row for row in rows[first : -1 if len(top) < file.size else None] if row]
    body = body or [rows[first][:-1]]
    width = Counter(map(len, body)).most_common(1)[0][0]
    above = [_headings(line, width) for line in lines[:first] if line.strip(' \t,;"')]
    headings = [row for row in above if len(row) == width and not row[0].startswith("Radix")]
    names = headings[-1] if headings else []
    row = lines[first].strip()
    listed = re.search(r"[,;\t]", row) and row[-1] not in ",;" and len(body) > width
    skipped = 0
    if not (names or listed or reading.delimiter or OWN_LEAD.search(top)) or width > MAX_COLUMNS:
        # Names such as c0, c1 and so on could be words, so the first line is no evidence.
        skipped = len(body[0]) if sum(map(len, body)) >= 2 * len(body[0]) else 0
        body, width = [[word] for row in body for word in row], 1
    sample = [list(c) for c in zip(*(row for row in body if len(row) == width), strict=True)]

    ila = names[:1] == [ILA]
    usual = 16 if file.suffix in SUFFIXES else 10
    radices = [words.radix_of(column[skipped:], usual) for column in sample]
    if ila:
        stated = [_ILA_RADICES.get(cell.split()[-1][:3].upper()) for cell in above[-1]]
        radices = [
            16 if r == 10 and _is_padded(c) else r for r, c in zip(radices, sample, strict=True)
        ]
        radices = [s or r for s, r in zip(stated + [None] * width, radices, strict=False)]
    elif OWN_LEAD.search(top):
        radices = [16] * width
    if given:
        other = [labels.says_lead(labels.parse(name)) is False for name in names] or [False] * width
        radices = [r if kept else given for r, kept in zip(radices, other, strict=True)]
    if not sample or (set(radices) == {10} and not ila and not reading.sign):
        return None
    return Shape(sum(len(line) + 1 for line in lines[:first]), names, radices, sample)


def _headings(line: str, width: int) -> list[str]:
    row = [cell for part in re.split(r'[,;\t"]', line) if (cell := part.strip())]
    return "".join(row).split() if len(row) == 1 < width else row


def _is_data(row: list[str]) -> bool:
    """`ADC` could be a word, but is a heading."""
    sound = all(words.HEX.fullmatch(w) or w[:2] == "0b" or is_number(w) for w in row)
    return bool(row) and sound and not all(w.casefold() in ("adc", "dac", "x") for w in row)


def _is_padded(column: list[str]) -> bool:
    return any(len(word) > 1 and word[0] == "0" for word in column)
