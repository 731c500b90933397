"""Test vectors: `$readmemh` and `$readmemb` files, `.coe`, and Vivado's ILA export.

The digits show the radix, unless the file states it. Words are two's complement, of the width that
they use, unless the signal is far smoother read as unsigned. Addresses must not skip. With
headings, commas or tabs, a line's words are columns. An ILA's leads are its buses.
"""

import re
from collections.abc import Callable, Iterator
from math import log2

import numpy as np

from . import labels, words
from .clock import parse_start
from .limits import MAX_LINE
from .lines import TextFile
from .recording import Block, Column, Reading
from .table import Table
from .text.header import stated_rate
from .vector_layout import COE_COMMENT, COE_RADIX, COMMENT, ILA, OWN_LEAD, WORD, Shape

_RANGE = re.compile(r"\[(\d+):(\d+)\]$")


class VectorRecording(Table):
    def __init__(
        self, file: TextFile, shape: Shape, reading: Reading, notify: Callable[[str], None]
    ) -> None:
        super().__init__(file.path, reading, notify)
        self._file, self._shape = file, shape
        self._strobes: list[int] = []
        header = file.top[: shape.start]
        self.frame_hz = stated_rate(header)
        self.start = parse_start("".join(re.findall(r"(?m)^// Start: (.*)", header)[:1]))
        names = shape.names or [f"column {n + 1}" for n in range(len(shape.radices))]
        self.columns = [Column(n) if _RANGE.search(n) else labels.parse(n) for n in names]
        if names[0] == ILA:
            self._describe_probes()
        elif len(names) == 1 and re.match(r"\s*(@\w+\s+)?\w+[ \t]+\w", file.top[shape.start :]):
            self.notice(
                "a line's words are taken as successive samples; --delimiter space parts them"
            )
        if len(own := OWN_LEAD.findall(header)) == len(names):
            self.columns = [Column(n, unit, True, gain=float(g)) for n, unit, _, _, g in own]
            self._bits = [int(bits) * (sign == "signed") for _, _, bits, sign, _ in own]
            self.frames = file.size // (len(" ".join(next(zip(*shape.sample, strict=True)))) + 1)
        else:
            self._settle_signs()

    def rows(self) -> Iterator[Block]:
        for block in self._unsigned():
            parts = zip(block, self._bits, self.columns, strict=True)
            yield [words.signed(x, bits) / (column.gain or 1) for x, bits, column in parts]

    def _describe_probes(self) -> None:
        """An ILA stores every clock cycle, and a handshake marks those that carry a sample."""
        self.may_skip = False
        for column in self.columns:
            column.is_lead = None if _RANGE.search(column.name) else False
        flags = [c.name.casefold() if c.is_lead is False else "" for c in self.columns]
        valid = [n for n, name in enumerate(flags) if re.search(r"(valid|vld)(_\w+)?$", name)]
        if len(valid) == 1:
            pair = flags[valid[0]], flags[valid[0]].replace("valid", "ready")
            self._strobes = [n for n, name in enumerate(flags) if name in pair]
        elif any("0" in self._shape.sample[n] for n in valid):
            self.notice("it has several valid flags, so every row is taken as a sample")

    def _settle_signs(self) -> None:
        """Any word may be the first that shows the sign bit, so the whole file is surveyed."""
        shape, surveys = self._shape, []
        for column, radix, sample in zip(self.columns, shape.radices, shape.sample, strict=True):
            digits = (len(re.sub(r"(?i)^0x|^0b(?=[01]{4})|_", "", word)) for word in sample[:1000])
            bits = round(max(digits, default=0) * log2(radix)) * (radix != 10)
            if (bus := _RANGE.search(column.name)) and len(bus[0]) < 10:
                bits = min(abs(int(bus[1]) - int(bus[2])) + 1, 64)
            surveys.append(words.Survey(bits))
        for block in self._unsigned():
            self.frames += len(block[0])
            for survey, values in zip(surveys, block, strict=True):
                survey.add(values)
        self._bits = []
        for column, survey, radix in zip(self.columns, surveys, shape.radices, strict=True):
            other = column.is_lead is False or labels.says_lead(column) is False
            worded = radix != 10 or self.reading.sign or survey.written_bits or len(surveys) == 1
            self._bits.append(survey.sign_bits(self.reading.sign) if worded and not other else 0)
            if (self._bits[-1] or radix != 10) and not (other or self.reading.sign):
                kind = f"{self._bits[-1]}-bit two's complement" if self._bits[-1] else "unsigned"
                self.notice(
                    f"{column.name!r} is read in radix {radix}, as {kind}; "
                    "--radix and --sign say otherwise"
                )

    def _unsigned(self) -> Iterator[Block]:
        radices, address = self._shape.radices, None
        for line, text in self._pieces():
            found = WORD.findall(text)
            if "@" in text or address is not None:
                found, address = self._without_addresses(found, address)
            if len(radices) > 1:
                self._check_rows(line, text)
            block = [
                self._values(found[n :: len(radices)], radix, line, text)
                for n, radix in enumerate(radices)
            ]
            taken = np.all([block[n] == 1 for n in self._strobes], axis=0)
            if not taken.all():
                names = " and ".join(repr(self.columns[n].name) for n in self._strobes)
                self.notice(f"only the rows with {names} high are taken as samples")
                block = [column[taken] for column in block]
            if len(block[0]):
                yield block

    def _pieces(self) -> Iterator[tuple[int, str]]:
        """Text without comments, cut between words or rows, and the line on which each starts."""
        coe, skip = bool(COE_RADIX.search(self._file.top)), self._shape.start
        comment = COE_COMMENT if coe else COMMENT
        line, rest = self._file.top.count("\n", 0, skip) + 1, ""
        for chunk in self._file.chunks():
            text, skip = rest + chunk[skip:], 0
            marks = "\n" if len(self._shape.radices) > 1 else "\n ,\t"
            cut = max(map(text.rfind, marks)) + 1
            for match in comment.finditer(text):
                if match.end() >= cut:
                    cut = min(cut, text.rfind("\n", 0, match.start()) + 1 or match.start())
                    break
            text, rest = text[:cut], text[cut:]
            if len(rest) > MAX_LINE:
                raise self._file.too_long("a word, a row or a comment")
            yield line, comment.sub(lambda match: " " + "\n" * match[0].count("\n"), text)
            line += text.count("\n")
        yield line, comment.sub(" ", rest)

    def _without_addresses(
        self, found: list[str], address: int | None
    ) -> tuple[list[str], int | None]:
        kept = []
        for word in found:
            if word[0] != "@":
                kept.append(word)
                address = None if address is None else address + 1
                continue
            stated = int(word[1:], 16) if re.fullmatch(r"@[\da-fA-F]{1,16}", word) else None
            if stated is None or address not in (None, stated):
                raise self.error(
                    f"the address {word[:20]!r} does not follow the word before it; "
                    "give the words in order, with x for each missing one"
                )
            address = stated
        return kept, address

    def _check_rows(self, first: int, text: str) -> None:
        for number, line in enumerate(text.split("\n"), first):
            count = sum(word[0] != "@" for word in WORD.findall(line))
            if count not in (0, len(self.columns)):
                raise self.error(
                    f"line {number} has {count} words where {len(self.columns)} are expected; "
                    "mend that line"
                )

    def _values(self, column: list[str], radix: int, line: int, text: str) -> np.ndarray:
        known = {}
        for word in dict.fromkeys(column):
            try:
                known[word] = words.value(word, radix)
            except ValueError:
                line += text.count("\n", 0, text.find(word))
                raise self.error(
                    f"line {line}: {word[:40]!r} is no word of at most 53 bits in radix {radix}; "
                    "mend it, or check --radix"
                ) from None
        return np.array([known[word] for word in column], float)
