"""Samples written as the bits of a word: in hex, binary or octal, signed or not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from humless.mains import Floats

RADICES = {"hex": 16, "binary": 2, "octal": 8, "decimal": 10}
HEX = re.compile(r"(0x)?[\da-f][\da-f_]*|[\da-f_]*[xz][\da-fxz_]*", re.IGNORECASE)
_BINARY = re.compile(r"(0b)?[01xz][01xz_]{3,}", re.IGNORECASE)
_UNKNOWN = re.compile(r"(?!0x[\da-f])[\da-f_]*[xz][\da-fxz_]*", re.IGNORECASE)
_DECIMAL = re.compile(r"\d+(e\d+)?", re.IGNORECASE)
_MOST_BITS = 53
"""A float holds no longer word exactly."""


def radix_of(cells: Sequence[str], usual: int = 10) -> int:
    """The radix that a column's digits show. A few words of any kind may be damaged."""
    distinct = set(cells)
    binary = [len(cell) for cell in distinct if _BINARY.fullmatch(cell)]
    # Three words of four bits would more likely be a decimal marker's 1000, 1001 and 1010.
    if len(binary) > 0.9 * len(distinct) and (len(binary) > 3 or min(binary) > 7):
        return 2
    words = [cell for cell in distinct if HEX.fullmatch(cell)]
    if len(words) <= 0.9 * len(distinct):
        return 10
    lettered = sum(not (_DECIMAL.fullmatch(word) or _UNKNOWN.fullmatch(word)) for word in words)
    if lettered > max(len(words) / 8, usual == 10):
        return 16
    return usual if len(words) < 30 else 10


def value(word: str, radix: int) -> float:
    """The unsigned value, or NaN if a bit is x or z. Raises ValueError for what is no word."""
    try:
        number = float(word) if radix == 10 else int(word.replace("_", ""), radix)
    except ValueError:
        if _UNKNOWN.fullmatch(word):
            return np.nan
        raise
    if radix != 10 and abs(number) >> _MOST_BITS:  # type: ignore[operator]
        raise ValueError(word)
    return number


def signed(values: Floats, bits: int) -> Floats:
    """Unsigned words as two's complement. With no `bits`, they stay as they are."""
    return np.where(values >= 2.0 ** (bits - 1), values - 2.0**bits, values) if bits else values


@dataclass
class Survey:
    """Tells two's complement from unsigned words: read wrongly, a signal leaps by its range."""

    written_bits: int = 0
    """The width that the file states, or that its digits have room for."""
    used_bits: int = 0
    _unsigned_path: float = 0.0
    _signed_path: float = 0.0

    def add(self, values: Floats) -> None:
        known = values[np.isfinite(values)]
        if (bits := int(known.max(initial=0)).bit_length()) > self.used_bits:
            # No earlier word had the new sign bit, so both readings of them agree.
            self.used_bits, self._signed_path = bits, self._unsigned_path
        self._unsigned_path += abs(np.diff(known)).sum()
        self._signed_path += abs(np.diff(signed(known, self.used_bits))).sum()

    def sign_bits(self, sign: str | None) -> int:
        """The width of the words if they are signed, and else 0. `sign` is the user's word."""
        leaps = self._unsigned_path > 2 * self._signed_path and self.used_bits > 4
        if sign == "unsigned":
            return 0
        if self.written_bits - 4 < self.used_bits < self.written_bits:
            leaps = self._unsigned_path > self._signed_path and self.used_bits > 4
        if leaps:
            return self.used_bits
        if sign == "signed" or self._signed_path <= 2 * self._unsigned_path:
            return max(self.written_bits, self.used_bits) * bool(sign or self.written_bits > 4)
        return 0
