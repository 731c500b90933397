"""The cells of a text file."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from humless.mains import Floats

MINUS = "\N{MINUS SIGN}"
_GAPS = frozenset(
    ["", "-", "--", "?", "!", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf"]
)
_NUMBER = re.compile(rf"[-+{MINUS}]?(\d[\d.,'\s]*|[.,]\d+)([eE][-+{MINUS}]?\d+)?")
_GROUPED = r"[-+]?[1-9]\d{{0,2}}([{}'\s]\d{{3}})+({}\d*)?"
_THOUSANDS = {
    ".": re.compile(_GROUPED.format(",", r"\.")),
    ",": re.compile(_GROUPED.format(".", ",")),
}
_TIME = re.compile(
    r"'?\[?(\w+[-/. ]+\w+[-/., ]+\d+[ T]|\d+ days?,? )?"
    r"\d+:\d\d[\d:.,]*(Z|[-+][\d:]+| [\d/]{10})?\]?'?"
)
_TIME_OF_DAY = re.compile(r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def is_gap(cell: str) -> bool:
    return cell.strip().casefold() in _GAPS


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell)) and any(
        normalised(cell, mark) is not None for mark in ".,"
    )


def is_time(cell: str) -> bool:
    return bool(_TIME.fullmatch(cell))


def normalised(cell: str, decimal: str) -> str | None:
    """A number as Python spells it, or None if the cell holds none."""
    text, other = cell.strip().replace(MINUS, "-"), ".,"[decimal == "."]
    if not _NUMBER.fullmatch(text):
        return None
    if _THOUSANDS[decimal].fullmatch(text):
        text = re.sub(rf"[{other}'\s]", "", text)
    with suppress(ValueError):
        float(plain := text.replace(decimal, "."))
        return None if other in text else plain
    return None


def numbers(column: NDArray[Any]) -> Floats:
    """A column of a block as floats, with NaN for whatever is not a number."""
    try:
        values = column.astype(float)
    except ValueError:
        values = np.array([normalised(cell, ".") or "nan" for cell in column], float)
    values[np.isinf(values)] = np.nan
    return values


def spelt(value: float) -> str:
    return repr(value).removesuffix(".0").replace("nan", "NaN")


def times(column: NDArray[Any]) -> Floats:
    """A column of clock times in seconds, across midnight too, or else its numbers."""
    if column.dtype != object or not any(map(is_time, column[:9])):
        return numbers(column)
    seconds = np.array([_time_of_day(cell) for cell in column])
    known = ~np.isnan(seconds)
    seconds[known] = np.unwrap(seconds[known], period=86400)
    return seconds


def _time_of_day(cell: str) -> float:
    match = _TIME_OF_DAY.search(cell)
    if not match:
        return np.nan
    return float(match[1] or 0) * 3600 + float(match[2]) * 60 + float(match[3].replace(",", "."))


def defused(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    risky = text.startswith(_FORMULA_STARTS) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if risky and normalised(text, ".") is None else text


def restored(text: str) -> str:
    """The inverse of `defused`."""
    return text[1:] if text.startswith("'") and defused(text[1:]) == text else text
