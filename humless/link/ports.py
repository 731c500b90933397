"""Which serial ports look like a board's. Nothing here opens one."""

from __future__ import annotations

import re
import sys
from typing import NamedTuple

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from humless.boards.table import BOARDS

from . import windows

_FT2232 = 0x6010


class Port(NamedTuple):
    name: str
    boards: tuple[str, ...] = ()
    """Those that it may belong to."""
    certain: bool = False
    """No other equipment calls itself so."""


def usb_ports() -> list[Port]:
    """The likeliest first."""
    ports = [_identified(info) for info in sorted(list_ports.comports()) if info.vid]
    certain = [port for port in ports if port.certain]
    # Where an FT2232's two ports cannot be told apart, the later is usually the board's UART.
    return certain + [port for port in reversed(ports) if not port.certain]


def _identified(info: ListPortInfo) -> Port:
    """The numbers are those of a chip that much other equipment has too, so the name decides.

    A port is ruled out by a name that no board has, but not by the lack of one.
    """
    usbs = {
        name: b.usb for name, b in BOARDS.items() if b.usb and b.usb[:2] == (info.vid, info.pid)
    }
    if not usbs or _is_for_programming(info):
        return Port(info.device)
    product = windows.product(info) if sys.platform == "win32" else info.product
    text = f"{info.manufacturer} {product}".casefold()
    if boards := tuple(name for name, usb in usbs.items() if usb.text.casefold() in text):
        return Port(info.device, boards, certain=True)
    likely = (name for name, usb in usbs.items() if not product or product in usb.shared_names)
    return Port(info.device, tuple(likely))


def _is_for_programming(info: ListPortInfo) -> bool:
    """Whether it is the first of an FT2232's two ports."""
    if info.pid != _FT2232:
        return False
    if interface := re.search(r":\w+\.(\d+)$", info.location or ""):
        return interface[1] == "0"
    if sys.platform == "win32":  # FTDI's driver adds A or B to the serial number, if there is one.
        return (info.serial_number or "").endswith("A")
    # macOS adds 0 or 1 to the port's name, and FTDI's driver there adds A or B.
    return sys.platform == "darwin" and info.device.endswith(("0", "A"))
