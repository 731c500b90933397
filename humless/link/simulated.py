"""A device in Verilator, behind a port that pySerial can open."""

from __future__ import annotations

import os
import socket
import subprocess
import sys
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Thread

import numpy as np

from humless import disk
from humless.boards import pll
from humless.boards.top import Live
from humless.flows.device import TOP, Device
from humless.models.common.golden import Samples
from humless.rtl.io import ads129x
from humless.simulation import verilator

PATIENCE_S = 60.0
"""An ADC's start-up takes much longer here than on a board."""
CORRUPT = 2**31 - 1
"""As an ADC's sample on the first channel, this makes the whole conversion corrupt."""
_CHUNK = 4096


@dataclass(frozen=True)
class Wiring:
    """What is wrong around a simulated board."""

    no_adc: bool = False
    swapped: tuple[int, int] = (0, 0)
    """Two Pmod pins, whose wires to the ADC have changed places."""
    off: Collection[str] = ()
    """Electrodes."""
    identity: int = 0
    """The ID of another ADS129x than the build expects."""
    heeds_baud: bool = False
    """The host's bits last as long as it asked of the port. Only on Linux."""


def _arguments(device: Device, wiring: Wiring) -> list[str]:
    """In the order in which board.cpp reads them."""
    chip = device.converter and device.converter.chip
    off = sum(1 << chip.status_bits[name] for name in wiring.off) if chip else 0
    identity = wiring.identity or (chip.identity if chip else 0)
    return [f"{n:d}" for n in (wiring.heeds_baud, wiring.no_adc, *wiring.swapped, off, identity)]


def _harness(device: Device) -> str:
    board, top = device.board, device.top
    facts = {
        "CLOCK_HZ": round(board.clock_hz),
        "DIVISOR": top.divisor,
        "BUTTON_IDLE": board.button_active_low,
    }
    if isinstance(top, Live):
        facts["SAMPLE_CYCLES"] = round(board.clock_hz / device.parameters.fs)
        facts["CORRUPT"] = CORRUPT
        facts["CHANNELS"] = device.parameters.channels
        facts["ADS129X"] = isinstance(top.reader, ads129x.Reader)
    definitions = "".join(f"#define {name} {value:d}\n" for name, value in facts.items())
    return definitions + Path(__file__).with_name("board.cpp").read_text()


@contextmanager
def simulated_port(
    device: Device,
    adc_samples: Samples | None = None,
    verilog: str | None = None,
    wiring: Wiring = Wiring(),
) -> Iterator[str]:
    """The name of a serial port with `device` behind it. `verilog` stands in for its own.

    A live device's ADC gives `adc_samples`, which are by channels, over and over.
    """
    verilator.require()
    verilog = verilog or device.verilog
    if device.board.pll_mhz:
        verilog = verilog.replace(pll.instance(device.board), pll.IDEAL)
    design = verilator.Design(verilog, TOP, harness=_harness(device), ports=("clk",))
    command = [str(verilator.program(design)), *_arguments(device, wiring)]
    with disk.scratch() as folder:
        if adc_samples is not None:
            (folder / "adc").write_bytes(adc_samples.astype(np.int32).tobytes())
            command.append("adc")
        # Windows has no pseudo-terminals, and those of macOS refuse our speeds.
        with (_terminal if sys.platform == "linux" else _socket)(command, folder) as name:
            yield name


@contextmanager
def _running(command: list[str], folder: Path, line: int) -> Iterator[subprocess.Popen[bytes]]:
    """Away from our process group, the board does not hear Ctrl-C. It ends when `line` closes."""
    apart = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
    with subprocess.Popen(
        command, bufsize=0, cwd=folder, stdin=line, stdout=line,
        start_new_session=True, creationflags=apart,
    ) as board:  # fmt: skip
        try:
            yield board
        finally:
            board.kill()


@contextmanager
def _terminal(command: list[str], folder: Path) -> Iterator[str]:
    import tty

    with ExitStack() as stack:
        board_end, host_end = os.openpty()
        stack.callback(os.close, host_end)
        tty.setraw(host_end)
        with os.fdopen(board_end):
            stack.enter_context(_running(command, folder, board_end))
        yield os.ttyname(host_end)


@contextmanager
def _socket(command: list[str], folder: Path) -> Iterator[str]:
    """A port on this computer alone, for one connection, as pySerial names it."""

    def serve() -> None:
        with suppress(OSError, ValueError), server.accept()[0] as host:
            server.close()
            host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            Thread(target=to_board, args=[host], daemon=True).start()
            while board.stdout and (data := board.stdout.read(_CHUNK)):
                host.sendall(data)
            host.shutdown(socket.SHUT_RDWR)

    def to_board(host: socket.socket) -> None:
        with suppress(OSError, ValueError):
            while board.stdin and (data := host.recv(_CHUNK)):
                board.stdin.write(data)

    with socket.create_server(("127.0.0.1", 0)) as server:
        with _running(command, folder, subprocess.PIPE) as board:
            name = f"socket://127.0.0.1:{server.getsockname()[1]}"
            Thread(target=serve, daemon=True).start()
            yield name
