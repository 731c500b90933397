"""A board at the end of a serial port."""

from __future__ import annotations

import errno
import os
import re
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

import serial
from serial.urlhandler import protocol_socket

from humless.errors import CheckFailed, UserError
from humless.rtl.io import framing

from .protocol import Decoder, Description, Fields, find_description

_POLL_S = 0.05
_RESTARTS = 3
_RECEIVE_BYTES = 2**20
"""Ten seconds at the usual speed. pySerial asks for 4096 bytes, which one redraw would overrun."""
_SEND_BYTES = 4096

PATIENCE_S = 5.0


class CannotOpen(UserError):
    """A port is missing, in use, or does not take the speed."""


class NoAnswer(UserError):
    """No board described itself. `received` is what came instead."""

    def __init__(self, message: str, received: bytes) -> None:
        super().__init__(message)
        self.received = received


class _SocketPort(protocol_socket.Serial):
    """A simulated board's port, where there are no pseudo-terminals."""

    @property
    def in_waiting(self) -> int:
        """pySerial's own counts no further than one, and reading byte by byte is too slow."""
        return super().in_waiting and len(self._socket.recv(2**16, socket.MSG_PEEK))


class Connection:
    """Restarts the board and learns what it is. `patience_s` is how long a silence may last."""

    description: Description

    def __init__(self, port: serial.Serial, patience_s: float) -> None:
        self._port, self.patience_s = port, patience_s
        self.restart()

    def restart(self) -> None:
        """Reset the core and the sequence numbers."""
        for _ in range(_RESTARTS):
            # The fill ends whatever a host before this one left unfinished.
            self.send(framing.FILL + framing.RESTART)
            received, deadline = b"", monotonic() + self.patience_s / _RESTARTS
            while monotonic() < deadline:
                received += self._read()
                if found := find_description(received):
                    self.description, self._early = found
                    self._decoder = Decoder(self.description.reply)
                    return
        raise NoAnswer(
            f"{'nothing that humless understands' if received else 'nothing'} answers on "
            f"{self._port.port} at {self._port.baudrate} baud; check the port, --baud, and that "
            "the board is programmed, or run `humless doctor`",
            received,
        )

    def wait_up_to(self, patience_s: float) -> None:
        self.patience_s = self._port.write_timeout = patience_s

    def send(self, data: bytes) -> None:
        with self._watched():
            self._port.write(data)

    def replies(self) -> list[Fields]:
        """The sound replies that have arrived, after a short wait for any."""
        received, self._early = self._early or self._read(), b""
        return [reply for reply in self._decoder.feed(received) if not reply["kind"]]

    def _read(self) -> bytes:
        with self._watched():
            return self._port.read(self._port.in_waiting or 1)

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            raise CheckFailed(f"{self._port.port} has gone; check the cable") from None


@contextmanager
def connect(name: str, baud: int, patience_s: float = PATIENCE_S) -> Iterator[Connection]:
    if baud <= 0:
        raise UserError(f"--baud must be above 0, not {baud}")
    kind = _SocketPort if name.startswith("socket://") else serial.Serial
    try:
        port = kind(name, baud, timeout=_POLL_S, write_timeout=patience_s, exclusive=True)
    except (OSError, ValueError, OverflowError) as problem:
        raise CannotOpen(f"cannot open {name}: {_cause(problem)}") from None
    with port:
        if hasattr(port, "set_buffer_size"):  # Only on Windows.
            port.set_buffer_size(_RECEIVE_BYTES, _SEND_BYTES)
        yield Connection(port, patience_s)


def _cause(problem: Exception) -> str:
    """With its remedy."""
    code = getattr(problem, "errno", None)
    # On Windows, pySerial gives the number only in its text.
    if quoted := re.match(r"could not open port .*?: \w+Error\((\d+),", str(problem)):
        code = int(quoted[1])
    if code in (errno.EAGAIN, errno.EBUSY) or (code == errno.EACCES and sys.platform == "win32"):
        return "another program is using it; close that one, which may be a serial terminal"
    if code == errno.EACCES and sys.platform == "linux":
        return (
            "permission denied; join the group that owns it, usually with `sudo usermod -aG "
            "dialout $USER`, and log in again"
        )
    cause = os.strerror(code) if code else "it is not a serial port that takes this --baud"
    return (
        f"{cause}; `python -m serial.tools.list_ports` lists the ports, and --port sim needs none"
    )
