"""What the lines above a text file's data say: columns, units, rate and start time."""

import re
from decimal import Decimal

from .. import cells, labels, units
from ..clock import parse_start, plainest
from ..recording import Column, Recording
from .dialects import FLAGS, Dialect
from .layout import COMMENT, Layout, split
from .notations import Notation

_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq\w*)|\bfs)(?:_hz)?[\s\"]*(?:[(\[](k?)hz[)\]])?"
    r"[\s:=,;\"]*(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\s*(khz)?",
    re.IGNORECASE,
)
_PERIOD = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:interval|period)|\bdelta[ _]?[tx]|\bdt)\b[ \t:=,;\"]+"
    r"(?:CH\d:)?(\d+(?:[.,]\d+)?(?:e[-+]?\d\d?\d?)?) ?([^\W\d]*)",
    re.IGNORECASE,
)
_SETTING = re.compile(r"\W*(\w[\w ()]*?)\s*(?::=|:\s|=)(.*)")
_PAIR = re.compile(r"(units?)[,;\t](.*)", re.IGNORECASE)
_SINCE = re.compile(r"(.*) since (.*)\)")


def stated_rate(header: str, dialect: Dialect | None = None) -> float:
    """The rate that a header gives in hertz or as a period, or else 0."""
    if dialect and dialect.rate and (own := re.search(dialect.rate, header, FLAGS)):
        return float(re.sub(r"[,\t]", ".", own[1]))
    if rates := [rate for line in header.splitlines() if (rate := _RATE.search(line))]:
        kilo, number, also_kilo = rates[-1].groups()
        return float(number.replace(",", ".")) * (1000 if kilo or also_kilo else 1)
    pattern = re.compile(dialect.period, FLAGS) if dialect and dialect.period else _PERIOD
    if period := pattern.search(header):
        number, unit = (*period.groups(), "")[:2]
        size = labels.TIME_UNITS.get(unit.casefold() or "s")
        if size and (spelt := cells.normalised(number.replace(",", "."), ".")) and float(spelt) > 0:
            # A period of many digits was rounded, so the plainest rate is meant.
            digits = len(Decimal(spelt).normalize().as_tuple().digits)
            return plainest(1 / float(spelt) / size, 5 * 10.0**-digits * (digits > 3))
    return 0.0


def describe(
    recording: Recording, lines: list[str], layout: Layout, dialect: Dialect, top: str
) -> None:
    """Fill in a recording from the `lines` above its data. `top` is the file's outline."""
    patterned = dialect.names or dialect.listing
    recording.frame_hz = stated_rate(top if patterned else "\n".join(lines), dialect)
    _read_headings(recording, [] if patterned else lines, layout)
    names, signal_units = (_captured(pattern, top) for pattern in (dialect.names, dialect.units))
    if dialect.listing and (listing := re.search(dialect.listing, top, FLAGS)):
        listed = [line.replace("\t", ", ") for line in listing[1].splitlines()]
        names, signal_units = listed[::2], listed[1::2]
    columns = recording.columns
    if 0 < len(names) <= len(columns):
        # Any columns before the signals give the time.
        for column, name in zip(columns[::-1], [*names[::-1], "time"], strict=False):
            column.name = name or column.name
        for column in columns[: -len(names)]:
            column.is_lead = False
    signals = columns[-len(names) :] if names else [c for c in columns if not labels.is_clock(c)]
    for index, column in enumerate(signals):
        # Of several statements, the last that names a unit holds. A range ends with its unit.
        stated = [
            unit.split()[-1] for unit in signal_units[index :: len(signals)] if unit.strip("* ")
        ]
        column.unit = stated[-1] if stated else column.unit or dialect.unit
    if dialect.columns:
        dialect.columns(recording, "\n".join(lines))


def adopt(recording: Recording, notation: Notation, layout: Layout) -> None:
    """Take the names and units that the rows themselves gave."""
    if notation.headings:
        recording.columns = list(map(labels.parse, notation.headings))
    for column, cell in zip(
        recording.columns, split(notation.marked, layout.delimiter), strict=False
    ):
        if units.recognise(cell) or cell.casefold() in labels.TIME_UNITS:
            column.unit = cell


def _captured(pattern: str, top: str) -> list[str]:
    found = re.findall(pattern, top, FLAGS) if pattern else []
    return [cell for text in found for cell in text.split("\t")]


def _read_headings(recording: Recording, lines: list[str], layout: Layout) -> None:
    settings, rows = {}, []
    for line in lines:
        row = _cells(line, layout)
        held = [cell for cell in row if cell]
        lone = len(held) == 1 or len(held) != layout.used or COMMENT.match(line)
        if _RATE.search(line) or _PERIOD.search(line):
            continue
        if lone and (setting := _SETTING.match(line) or _PAIR.match(line)):
            settings[setting[1].casefold()] = setting[2].strip(' \t",;')
        elif not all(re.fullmatch("[-=_]*", cell) for cell in row):
            rows.append((row, bool(COMMENT.match(line))))

    unit_row = _unit_row([row for row, _ in rows])
    names = _names(recording, rows[:-1] if unit_row else rows, layout)
    labelled = re.split(r"\s*[\t,;]\s*", settings.get("labels", ""))
    if len(labelled) == layout.used and all(labelled):
        names = labelled
    common_unit = settings.get("unit") or settings.get("units", "")
    for index in range(max(len(names), layout.used)):
        column = _column(recording, "".join(names[index : index + 1]) or f"column {index + 1}")
        column.unit = "".join(unit_row[index : index + 1]) or column.unit
        if not column.unit and labels.says_lead(column) is not False:
            column.unit = common_unit
        recording.columns.append(column)
    stated_start = (settings.get(key, "") for key in ("start", "start time", "date"))
    recording.start = recording.start or parse_start(max(stated_start, key=len))


def _cells(line: str, layout: Layout) -> list[str]:
    """The cells of a header line, without the empty ones at its end."""
    comment = COMMENT.match(line)
    if comment and line[comment.end() :][:1] != layout.delimiter.strip():
        line = line[comment.end() :].lstrip("# ")
    if layout.delimiter != " ":
        row = split(line, layout.delimiter)
    elif len(row := re.split(r"\s{2,}|\t", line.strip())) != layout.width:
        row = re.findall(r'"[^"]*"|\S+(?:\s[(\[][^)\]]*[)\]])?', line)
    while row and not row[-1]:
        row.pop()
    return [re.sub(r"^(['\"])(.*)\1$", r"\2", cells.restored(cell)) for cell in row]


def _unit_row(rows: list[list[str]]) -> list[str]:
    """The last row, if it holds units rather than names."""
    if not rows:
        return []
    last, above = rows[-1], rows[-2] if len(rows) > 1 else []
    words = [cell.strip("()[] ") for cell in last]
    words = ["" if cells.is_gap(word) else word for word in words]
    others = [word for word in words if word and not labels.is_unit(word)]
    if all(cell[:1] in "([" for cell in last) or (above and not others):
        return words
    under_names = len(above) >= len(words) > 1 and any(map(labels.is_known, above))
    return words if under_names and not any(map(labels.is_known, others)) else []


def _names(recording: Recording, rows: list[tuple[list[str], bool]], layout: Layout) -> list[str]:
    """The last row, if it names the columns and is not a title."""
    names, commented = rows[-1] if rows else ([], False)
    if len(names) == layout.used and not (
        commented and len(names) == 1 and " " in labels.parse(names[0]).name
    ):
        return names
    if commented or layout.delimiter == " " or not any(map(labels.is_known, names)):
        return []
    if 1 < len(names) < layout.used:
        raise recording.error(
            f"the header names {len(names)} columns, but the rows have {layout.used}; "
            "name every column, or check --delimiter and --decimal"
        )
    return names if len(names) > layout.used else []


def _column(recording: Recording, heading: str) -> Column:
    """A heading such as `time (s since 2020-01-31T09:30:00)` holds the start time too."""
    if (since := _SINCE.fullmatch(heading)) and (start := parse_start(since[2])):
        recording.start, heading = start, f"{since[1]})"
    return labels.parse(heading)
