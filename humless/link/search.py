"""Finding the port and the speed at which a board answers."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from humless.boards.table import DEFAULT_BAUD
from humless.errors import CheckFailed, UserError
from humless.flows.device import USUAL_BAUDS
from humless.progress import say
from humless.rtl.io.framing import RESTART

from .connection import PATIENCE_S, CannotOpen, Connection, NoAnswer, connect
from .ports import Port, usb_ports

PROBE_S = 0.75
"""A board's description takes under 0.05 s at the slowest usual rate."""


class Found(NamedTuple):
    port: str
    baud: int
    connection: Connection


@contextmanager
def find(named: str | None, baud: int | None) -> Iterator[Found]:
    """The first board that answers, on the port and at the speed asked for if it can.

    Only `named`, and ports that look like a board's, are ever opened.
    """
    plugged = usb_ports()
    ours = [port for port in plugged if port.boards]
    asked = [next((port for port in ours if port.name == named), Port(named))] if named else []
    if not asked + ours:
        raise CheckFailed(_no_port(plugged))
    causes = []
    with ExitStack() as stack:
        for port in dict.fromkeys(asked + ours):
            try:
                found = _try_speeds(port, baud, stack)
            except (CheckFailed, UserError) as cause:
                causes.append(cause)
            else:
                yield found
                return
    # A port that the user named, but that cannot be opened, is their mistake.
    raise causes[0] if named else CheckFailed(str(causes[0]))


def _try_speeds(port: Port, first: int | None, stack: ExitStack) -> Found:
    say(f"Trying {port.name}")
    heard: list[bytes] = []
    for baud in dict.fromkeys([first or DEFAULT_BAUD, DEFAULT_BAUD, *reversed(USUAL_BAUDS)]):
        try:
            connection = stack.enter_context(connect(port.name, baud, PROBE_S))
        except NoAnswer as silence:
            heard.append(silence.received)
        except CannotOpen:
            # An adapter need not take every speed.
            if not heard:
                raise
        else:
            connection.wait_up_to(PATIENCE_S)
            return Found(port.name, baud, connection)
    raise CheckFailed(_silence(port, heard))


def _no_port(plugged: list[Port]) -> str:
    others = ", ".join(sorted(port.name for port in plugged))
    if others:
        return (
            f"no port looks like a board's, and {others} was left alone; if the board is there, "
            "as an OrangeCrab's adapter would be, name it with --port"
        )
    driver = ", and install FTDI's VCP driver" if sys.platform == "win32" else ""
    return f"there is no USB serial port; plug the board in, with a cable that carries data{driver}"


def _silence(port: Port, heard: list[bytes]) -> str:
    if all(RESTART in received for received in heard):
        return f"{port.name} only echoes; its TX is wired to its RX, or it is the wrong port"
    if any(heard):
        return (
            f"something talks on {port.name}, but not humless at any usual speed; it is the wrong "
            "port, holds another design, or needs the --baud that it was built with"
        )
    if port.boards:
        cause = "the board is" if port.certain else "it is another device, or the board is"
        return (
            f"{port.name} is silent, so {cause} not programmed; run `humless build "
            f"--board {'|'.join(port.boards)} --fs 500 --mains 50 --program`"
        )
    return (
        f"{port.name} is silent at every usual speed; it is the wrong port, the board is not "
        "programmed, or TX and RX are swapped"
    )
