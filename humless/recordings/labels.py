"""What a column's heading says about it."""

import re
import unicodedata

from . import units
from .recording import Column

NO_UNIT = "NU"
"""What WFDB calls the unit of a signal that has none."""
TIME_UNITS = {
    spelling: size
    for size, spellings in {
        1.0: "s sec secs second seconds",
        1e-3: "ms msec msecs millis millisec millisecond milliseconds",
        1e-6: "us \N{GREEK SMALL LETTER MU}s usec micros microsec microsecond microseconds",
        1e-9: "ns nsec nanosecond nanoseconds",
        60.0: "min minute minutes",
    }.items()
    for spelling in spellings.split()
}
_OTHER_UNITS = re.compile(
    r"(mm|cm) ?(hg|h2o)|k?pa|mbar|%|m?g|m/s.*|(deg|°).*|celsius|[bcr]pm|/min|hz|m?l(/.*)?|k?ohms?"
    r"|boolean|bool|nu|h|samples?|(hh:)?mm:ss.*|hh:mm.*|[\d.]+ sec"
)
_CLOCK = re.compile(
    r"^ts?( s| min)?$|\b(times?|timestamps?|date|datetime|elapsed|seconds?|millis|micros|zeit|temps"
    r"|[mu\u03bcn]s|[mun]?secs?|tiempo|tempo|tijd)\b"
)
_LEAD = re.compile(
    r"\b(e[ckemox]g|lead|ableitung)\d*\b|^-?(ml)?(i{1,3}|av[rlf]|v\d{1,2}r?|v[xyz])$"
)
_OTHER = re.compile(
    r"^(n|no|nr|#|id|di|samples?|unnamed.*)$|\b(index|idx|counter|n?seq|sequence|packet|frame"
    r"|sample (no|nr|num|number|#|count|interval)|digital|acc[xyz]?|accel\w*|gyro\w*|mag[xyz]?"
    r"|marker|events?|trigger|status|labels?|annotations?|comments?|notes?|battery|not used|resp\w*"
    r"|temp|temperature|spo2|sao2|pleth|ppg|hr|heart rate|abp|lead ?s? off"
    r"|(rsp|eda|gsr|skt|ppg)\d+[a-z])\d*\b"
)
_PLAIN = str.maketrans("\xa0\uff08\uff09", " ()")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+)[_/ ]\s*(\S+)")


def _words(name: str) -> str:
    return re.sub(r"(?<=\w)[\W_]+(?=[\w#])", " ", name.casefold()).strip()


def is_clock(column: Column) -> bool:
    return bool(_CLOCK.search(_words(column.name))) or column.unit.casefold() in TIME_UNITS


def is_unit(text: str) -> bool:
    word = text.casefold()
    return bool(units.recognise(word) or word in TIME_UNITS or _OTHER_UNITS.fullmatch(word))


def says_lead(column: Column) -> bool | None:
    """Whether the name and unit mark a lead, something else, or neither."""
    words = _words(column.name)
    if column.unit == NO_UNIT and _LEAD.search(words) and not _OTHER.search(words):
        return True
    if is_clock(column) or (is_unit(column.unit) and not units.recognise(column.unit)):
        return False
    if _OTHER.search(words):
        return False
    return True if _LEAD.search(words) else None


def parse(heading: str) -> Column:
    """A column from a heading such as `II (mV)`, `ecg_uV` or `time [s]`."""
    heading = heading.translate(_PLAIN)
    if match := _BRACKETED.fullmatch(heading):
        name, unit = match[1], match[2].strip()
        if name and is_unit(unit):
            return Column(name, unit)
        # It may be a unit that we don't know, which must not pass for none, or part of the name.
        return Column(heading, "" if says_lead(Column(heading)) is False else unit)
    match = _SUFFIXED.fullmatch(heading)
    suffix = match[2] if match else heading
    # `lead V` and `ecg_raw` are names, whatever their last words may spell.
    if re.fullmatch(r"(.* |lead.)?v|(.*\W|.*_)?raw", heading.casefold()):
        return Column(heading)
    timed = suffix.casefold() in TIME_UNITS and is_clock(Column(heading))
    return Column(heading, suffix if timed or units.recognise(suffix) else "")


def is_known(heading: str) -> bool:
    """Whether a heading is of a kind that recordings have."""
    column = parse(heading)
    return says_lead(column) is not None or is_unit(column.unit)


def in_ascii(text: str) -> str:
    """Text for a header that may hold printable ASCII only."""
    # Decomposing also turns the micro sign into the Greek letter.
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
    )
    spelt = letters.replace("\N{GREEK SMALL LETTER MU}", "u").replace("°", "deg")
    return re.sub(r"[^ -~]", "_", spelt)


def heading(column: Column) -> str:
    """The inverse of `parse`."""
    said = parse(column.name).unit
    if column.unit in ("", said, units.recognise(said)):
        return column.name
    return f"{column.name} ({column.unit})"
