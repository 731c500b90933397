"""Ways of writing a row that hide its numbers. Each is turned back into plain cells."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal

from .. import labels, units
from ..limits import MAX_HEADER_LINES
from ..recording import Column, Recording
from . import layout

Batches = Iterator[list[str]]
TORN = "\N{REPLACEMENT CHARACTER}"
"""Starts a line that is known to be torn."""
_NUMBER = r"[-+]?(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,2})?"
_PAIR = re.compile(
    rf"([^\W\d][\w ()\[\]/.-]{{0,40}}?)\s*[:=]\s*({_NUMBER}|(?i:nan))(?: ?([mun\xb5]?V|[mu]?s))?"
    r"(?=[\s,;|]|$)"
)
_STAMP = re.compile(r"(?m)^\[?(\d+:\d\d:\d\d[.\d]*)(?:\] | *-> ?)")
_TIME_FIRST = re.compile(rf"{_STAMP.pattern}|^(\d[\d.]*)[,;\s]+")
_MEASURE = re.compile(
    r"(?<![\w.:])([-+]?\d{1,30}(?:\.\d{1,30})?(?:[eE][-+]?\d{1,2})?)"
    r" ?([^\W\d]{1,12})(?=[\s,;|\"']|$)"
)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")


@dataclass
class Notation:
    plain: Callable[[Batches], Batches]
    headings: list[str] = field(default_factory=list)
    """Of each column, if the rows themselves name them."""
    marked: str = ""
    """A plain row that has a unit in place of each number that had one."""
    decimal: str | None = None
    """The mark of the plain rows, if it is not the file's."""


def replacing(
    pattern: str | re.Pattern[str], text: str | Callable[[re.Match[str]], str]
) -> Notation:
    """A notation that one substitution undoes. It must keep the lines apart."""
    compiled = re.compile(pattern)
    return Notation(lambda batches: (compiled.sub(text, "\n".join(b)).split("\n") for b in batches))


def _named_values(recording: Recording, body: list[str], top: list[str]) -> Notation | None:
    """`ecg:512,resp:80`, as the Arduino plotter takes it, or one pair on each line in turn."""
    if sum(_is_pairs(line) for line in body) <= 0.7 * len(body) or len(body) < 3:
        return None
    found = [pair for line in body for pair in _PAIR.findall(line)]
    counts = Counter(name for name, _, _ in found)
    names = [name for name, count in counts.items() if count > max(counts.values()) / 2]
    if max(counts.values()) < 3:
        return None
    first_seen = [name for line in top[:MAX_HEADER_LINES] for name, _, _ in _PAIR.findall(line)]
    names = [name for name in dict.fromkeys([*first_seen, *names]) if name in names]
    unit_of = {name: unit for name, _, unit in found}
    stamped = all(map(_TIME_FIRST.match, body))
    in_turn = counts[names[0]] < 0.6 * len(body) and len(names) > 1

    def row(line: str) -> str:
        pairs = [pair[:2] for pair in _PAIR.findall(line) if pair[0] in names]
        stamp = _TIME_FIRST.match(line) if stamped else None
        whole = len(pairs) == len(values := dict(pairs)) == len(names) and bool(stamp) == stamped
        if whole and _is_pairs(line):
            return ";".join(
                [*(filter(None, stamp.groups()) if stamp else ()), *(values[n] for n in names), ""]
            )
        if layout.COMMENT.match(line) or (not pairs and _is_pairs(line)):
            return f"#{line}"
        ours = any(re.search(rf"{re.escape(name[-1])}\s*[:=]", line) for name in names)
        return TORN + line if ours or line.strip()[:1].isdigit() else line

    def plain(batches: Batches) -> Batches:
        return ([*map(row, b)] for b in (_joined(batches, names) if in_turn else batches))

    headings = [labels.heading(Column(name, unit_of[name])) for name in names]
    return Notation(plain, ["time"] * stamped + headings, decimal=".")


def _is_pairs(line: str) -> bool:
    rest, pairs = _PAIR.subn("", _TIME_FIRST.sub("", line, 1))
    return bool(pairs) and not rest.strip(" \t,;|>")


def _joined(batches: Batches, names: list[str]) -> Batches:
    """Lines that take turns, as one. Comments take their places, so that line numbers hold."""
    held: list[str] = []
    first, at = None, -1
    for batch in batches:
        if at > 0:
            yield held[:at]
            held, at = held[at:], 0
        for line in batch:
            name = pair[1] if (pair := _PAIR.search(line)) and pair[1] in names else None
            first = first or name
            if name and name != first and at >= 0 and name not in held[at]:
                held[at], line = f"{held[at]} {_TIME_FIRST.sub('', line, 1)}", "#"
            elif name or len(held) - at > 4 * len(names):
                at = len(held)
            held.append(line)
    yield held


def _units_in_cells(recording: Recording, body: list[str], top: list[str]) -> Notation | None:
    """`998 ms`, then `1.000 s`. Each is brought to the first unit of its kind."""
    targets: dict[bool, str] = {}

    def size(unit: str) -> tuple[bool, float]:
        voltage = units.recognise(unit)
        return not voltage, units.MICROVOLTS.get(voltage or "") or labels.TIME_UNITS.get(
            unit.casefold(), 0
        )

    def marked(match: re.Match[str]) -> str:
        is_time, own = size(match[2])
        return targets.setdefault(is_time, match[2]) if own else match[0]

    def plain(match: re.Match[str]) -> str:
        is_time, own = size(match[2])
        if not own or is_time not in targets:
            return match[0]
        ratio = Decimal(repr(own)) / Decimal(repr(size(targets[is_time])[1]))
        return match[1] if ratio == 1 else f"{Decimal(match[1]) * ratio:f}"

    commas = all(re.search(r"[;\t]", line) and "." not in line for line in body)
    points = replacing(_DECIMAL_COMMA if commas else "(?!)", ".").plain
    body = next(points(iter([body])))
    changed = [new for line in body if (new := _MEASURE.sub(marked, line)) != line]
    if len(changed) <= 0.7 * len(body):
        return None
    return Notation(
        lambda b: replacing(_MEASURE, plain).plain(points(b)),
        marked=changed[0],
        decimal="." if commas else None,
    )


def _commas_of_both_kinds(recording: Recording, body: list[str], top: list[str]) -> Notation | None:
    """`0, -189,93, 151,95`: a comma with a space parts cells, and one without marks decimals."""
    rows = [line.strip(", ").split(", ") for line in body if _DECIMAL_COMMA.search(line)]
    cell = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?|\d+:[\d:.,]+|(?i:nan)")
    sound = sum(len(row) > 1 and all(cell.fullmatch(c.strip()) for c in row) for row in rows)
    said = recording.reading
    if sound <= 0.7 * len(rows) or said.decimal == "." or (said.delimiter and not said.decimal):
        return None
    if len(rows) < len(body) / 4:
        return None
    if not said.decimal:
        recording.notice("a comma with no space after it marks decimals; --decimal point denies it")
    return replace(replacing(_DECIMAL_COMMA, "."), decimal=".")


def _stamps_of_a_monitor(recording: Recording, body: list[str], top: list[str]) -> Notation | None:
    """`12:00:01.123 -> 512,498`, as a serial monitor shows the time at which a line came."""
    stamped = [line[match.end() :] for line in body if (match := _STAMP.match(line))]
    if len(stamped) <= 0.7 * len(body):
        return None
    delimiter = next((d for d in "\t;," if d in stamped[0]), " ")
    return replacing(_STAMP, rf"\1{delimiter}")


def find(recording: Recording, top: list[str]) -> Notation | None:
    """The notation of the rows, if they have one."""
    body = layout.body(top)
    kinds = (_named_values, _stamps_of_a_monitor, _units_in_cells, _commas_of_both_kinds)
    return next(filter(None, (kind(recording, body, top) for kind in kinds if body)), None)
