"""The lines of a text file, whatever its packing, encoding and line ends."""

import codecs
import gzip
import re
from collections.abc import Iterator
from io import TextIOWrapper
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

from .limits import MAX_LINE, MAX_PACKING, SMALL_BYTES
from .recording import RecordingError, decoding

BATCH_CHARACTERS = 1 << 20
_GZIP = b"\x1f\x8b"
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_OPEN_CELL = re.compile(r'(^|[,;\t])"([^"]|"")*$')
_MOST_LINES_IN_A_CELL = 20
_FOREIGN = {
    # One object above plain rows is only a title, and long lists on lines of their own are leads.
    "it is JSON": r"""\s*+(?!.*\}\n[^{]+\Z)(\[\s*)*(\{\s*["']|\[\s*\[(?![^]\n]{64,}\],?\n))""",
    "it is XML": r"(?s)\s*+<(\?xml|!|.*(</\w|/>))",
    "it has numbers in brackets": r'(?s)(?>.*?(?<!\w)\(\d[\d.,]*\)(?=[\s,;|"]+[\d(])){32}',
}


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("humless-western", _as_western)


def plain_suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


class TextFile:
    """A file of text, perhaps gzipped."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self.doubt = path, ""
        with path.open("rb") as file:
            self._packed = file.read(2) == _GZIP
        self.suffix = plain_suffix(path)
        size = self._unpacked_bytes() if self._packed else path.stat().st_size
        self._encoding = encoding or self._detected()
        self.top = next(self.chunks(), "")
        for fault, pattern in _FOREIGN.items():
            if re.match(pattern, re.sub(r"(?m)^(#|%|//).*", "", self.top)):
                raise self.error(f"{fault}; save it as CSV, with plain numbers and a line a sample")
        self.size = len(self.top)
        """In characters: exact for a short file, and else an estimate."""
        if len(self.top) >= BATCH_CHARACTERS - 1:
            self.size = size * self.size // len(self.top.encode(self._encoding, "replace"))

    def chunks(self) -> Iterator[str]:
        with (
            decoding(self.path, f"it is not {self._encoding}", "check --encoding"),
            TextIOWrapper(self._opened(), self._encoding, "humless-western") as file,
        ):
            text = file.read(BATCH_CHARACTERS).lstrip("\ufeff")
            while text:
                yield text
                text = file.read(BATCH_CHARACTERS)

    def batches(self) -> Iterator[list[str]]:
        """Lines without their ends. The very last is whatever follows the last line end."""
        rest = ""
        for chunk, more in pairwise(chain(self.chunks(), [""])):
            text = rest + chunk
            lines = _COLOUR.sub("", text).split("\n")
            if max(map(len, lines)) > MAX_LINE:
                raise self.too_long("a line")
            rest = lines.pop() if more else ""
            if lines:
                yield _unbroken(lines) if '"' in text else lines

    def too_long(self, what: str, limit: str = f"{MAX_LINE} characters") -> RecordingError:
        return self.error(
            f"{what} is longer than the limit of {limit}; save one line for each sample"
        )

    def _opened(self) -> Any:
        return gzip.open(self.path) if self._packed else self.path.open("rb")

    def error(self, message: str) -> RecordingError:
        return RecordingError(f"{self.path}: {message}")

    def _unpacked_bytes(self) -> int:
        size = 0
        fault, remedy = "its gzip stream is truncated or damaged", "copy it again, or try zcat"
        with (
            self.path.open("rb") as packed,
            gzip.open(packed) as file,
            decoding(self.path, fault, remedy),
        ):
            while piece := file.read(1 << 20):
                size += len(piece)
                if size > SMALL_BYTES + MAX_PACKING * packed.tell():
                    raise self.error(
                        f"it unpacks to more than the limit of {MAX_PACKING} times its size; "
                        "if it is a recording, unpack it first"
                    )
        return size

    def _detected(self) -> str:
        with self._opened() as file:
            start = file.read(MAX_LINE)
        if start[:4] in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
            return "utf-32"
        if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            return "utf-16"
        for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
            if zeros.count(0) > 0.9 * len(zeros):
                return encoding
        if sum(byte < 9 or 13 < byte < 27 for byte in start) > 16 + len(start) / 50:
            raise self.error(
                "it holds no text, and only text is read through gzip; unpack it first"
                if self._packed
                else "this is not text, EDF, WAV, .mat or .npy, and no WFDB header lies beside it; "
                "export it as one of those"
            )
        try:
            codecs.getincrementaldecoder("utf-8")().decode(start)
        except UnicodeDecodeError:
            self.doubt = "it is not UTF-8, so it is read as cp1252; --encoding names another"
        return "utf-8"


def _unbroken(lines: list[str]) -> list[str]:
    """Join the lines of a quoted cell. Comments take their places, so that line numbers hold."""
    odd = [n for n, line in enumerate(lines) if line.count('"') % 2]
    for first, last in pairwise(odd):
        if last - first < _MOST_LINES_IN_A_CELL and _OPEN_CELL.search(lines[first]):
            lines[first : last + 1] = [" ".join(lines[first : last + 1])] + ["#"] * (last - first)
    return lines
