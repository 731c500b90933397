"""What devices write above their data. A new device is a new row."""

import json
import re
from collections.abc import Callable
from typing import NamedTuple

from ..clock import parse_start
from ..limits import MAX_HEADER_LINES, MAX_LINE
from ..recording import Column, Recording, decoding
from .layout import split

_BIOPOTENTIALS = ("ECG", "EEG", "EMG", "EOG", "RAW")
_OPENBCI_CHANNELS = (4, 8, 16)


class Dialect(NamedTuple):
    """Each text is a pattern. All but `rewrite` are searched for in the file's `outline`."""

    mark: str
    """Tells this device's files from all others."""
    rate: str = ""
    """Captures hertz."""
    period: str = ""
    """Captures a number, and its unit of time unless that is seconds."""
    names: str = ""
    units: str = ""
    """Each match captures one signal's, or several between tabs."""
    listing: str = ""
    """Captures lines that give each signal's name, then its unit."""
    unit: str = ""
    """Not a pattern: the signals' unit, where the device does not state it."""
    rewrite: tuple[str, str] | None = None
    """A substitution that leaves ordinary rows."""
    header: str = ""
    """Matches all the lines above the data, where they could pass for data."""
    columns: Callable[[Recording, str], None] | None = None
    """Settles what patterns cannot."""


def _openbci(recording: Recording, header: str) -> None:
    """The GUI saves its EXG channels in microvolts. Before version 5 it gave them no headings."""
    columns = recording.columns
    if columns[0].name == "column 1" and "sampleindex" in header.casefold():
        timed = "last column = timestamp" in header.casefold()
        # Three accelerometers may follow the channels, and then the time in one or two forms.
        usual = [n for n in _OPENBCI_CHANNELS if 3 <= len(columns) - 1 - n <= 5]
        stated = re.findall(r"(?i)number of channels = (\d{1,4})", header)
        count = int([*stated, *usual, len(columns) - 1 - timed][0])
        for number, column in enumerate(columns[1:]):
            column.name = f"EXG Channel {number}" if number < count else f"Aux {number - count}"
        columns[0].name = "Sample Index"
        columns[-1].name = "Timestamp" if timed else columns[-1].name
    if any(leads := [column.name.casefold().startswith("exg") for column in columns]):
        for column, is_lead in zip(columns, leads, strict=True):
            column.is_lead, column.unit = is_lead, "uV" if is_lead else ""


def _opensignals(recording: Recording, header: str) -> None:
    """The header of BITalino and biosignalsplux files: one JSON object for each device."""
    recording.columns = []
    remedy = "export it again, or delete the header and give --fs"
    with decoding(recording.path, "its OpenSignals header is damaged", remedy):
        line = next(line for line in header.splitlines() if "{" in line)
        devices = json.loads(line[line.index("{") : line.rindex("}") + 1]).values()
        for device in sorted(devices, key=lambda device: device.get("position", 0)):
            sensors = dict(zip(device["label"], device["sensor"], strict=True))
            recording.columns += [
                Column(str(name), is_lead=sensors.get(name, "").upper().startswith(_BIOPOTENTIALS))
                for name in device["column"]
            ]
            recording.frame_hz = float(device["sampling rate"])
        stamp = f"{device.get('date')} {device.get('time')}"
    if match := re.fullmatch(r"(\d{4})-(\d+)-(\d+) (\d+):(\d+):(\d+)\.(\d{1,3})", stamp):
        # The program pads no field with zeros, so the last one counts milliseconds.
        year, *fields, milliseconds = match.groups()
        padded = "{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}:{:0>2}".format(year, *fields)
        recording.start = parse_start(f"{padded}.{milliseconds:0>3}")


DIALECTS = {
    "OpenSignals": Dialect(r"\A(.*\n){0,2}.*opensignals", columns=_opensignals),
    "OpenBCI": Dialect(r"openbci|^%OBCI", columns=_openbci),
    "Biopac": Dialect(
        r"^[\d.,]+ \w+/sample\n\d+ channels?",
        period=r"^([\d.,]+) (\w+)/sample",
        listing=r"^\d+ channels?\n((?:.*\n.*\n)+?)(?=.*\bCH\d+\n\t?[-\d]|[-\d][^a-df-z\n]*$)",
        header=r"(?s:.*?)^.*\bCH\d+\n(?:(?:\t?[1-9]\d+(?: samples)?\b)+\n)?",
    ),
    "LabChart": Dialect(
        r"^Interval=\t",
        period=r"^Interval=\t([\d.,e+-]+) ?(\w*)",
        names=r"^ChannelTitle=\t(.*)",
        units=r"^(?:UnitName|Range)=\t(.*)",
        rewrite=(r"(?<=\S)[\t ]+#[*\d].*", ""),
    ),
    "PhysioNet": Dialect(r"^'sample interval'", period=r"^'([\d.]+) (\w+)'"),
    "Apple Watch": Dialect(
        r"\tWatch\d+[,\t]\d|^[^\t\n]+\t51\d(?:[.,\t]\d+)?\s?hertz",
        rate=r"^[^\t\n]+\t(\d{3}(?:[.,\t]\d+)?)\s?[^\W\d]+$",
        names=r"^[^\W\d][^\t\n]*\t(.+)\n[^\W\d].*\n+[-\u2212\d]",
        unit="uV",
        rewrite=(r'^"?([-\u2212]?\d+)"?[,;\t] ?"?(\d+)"?[,;\t]?$', r"\1.\2"),
    ),
    "Rigol": Dialect(
        r"^X\t.*\tStart\tIncrement",
        period=r"^Sequence\t.*\t([\d.,e+-]+)$",
        names=r"^X\t(.*)\tStart",
        units=r"^Sequence\t(.*?)\t[-+\d]",
    ),
    "Tektronix, with the header beside the data": Dialect(
        r"\ARecord Length\t[^\t]*\t[^\t]*\t[-+\d.].*\t",
        names=r"^Source\t([^\t]+)",
        units=r"^Vertical Units\t([^\t]+)",
        unit="V",
        rewrite=(r"^[^,\n]*,[^,\n]*,[^,\n]*,", ""),
    ),
    "Tektronix and Siglent": Dialect(r"^Vertical Units\t", units=r"[\t:]([mu]?[VA])(?=\s)"),
    "LeCroy": Dialect(r"\ALECROY", unit="V", header=r"(?s:.*?)^Time\tAmpl.*\n"),
    "Rohde & Schwarz": Dialect(r"\Ain s\t", rewrite=(r"(?:^| )in (\w+)", r" (\1)")),
}
FLAGS = re.MULTILINE | re.IGNORECASE


def outline(lines: list[str]) -> str:
    """The top of a file, with tabs between bare cells, however a spreadsheet has saved it."""
    top = [line[:1000] for line in lines[:MAX_HEADER_LINES]]
    delimiter = next((d for d in "\t;" if sum(d in line for line in top) > 2), ",")
    return "\n".join("\t".join(split(line, delimiter)).rstrip() for line in top)[:MAX_LINE]


def find(top: str) -> Dialect:
    return next((d for d in DIALECTS.values() if re.search(d.mark, top, FLAGS)), Dialect(""))
