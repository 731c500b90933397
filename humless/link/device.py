# amaranth: UnusedElaboratable=no
"""What goes on a board: the choices that make a top level, and why some are refused."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from humless.boards.converters import CONVERTERS, Converter
from humless.boards.table import ALIASES, BOARDS, DEFAULT_BAUD, Board
from humless.boards.top import Live, Replay, Top
from humless.catalogue import Core
from humless.errors import UserError
from humless.flows.verilog import to_verilog
from humless.models.parameters import MISSING, OneOf, Parameters
from humless.rtl import uart

TOP = "humless_top"
_BAUD_TOLERANCE = 0.02
_USUAL_BAUDS = (115200, 230400, 460800, 500000, 1000000, 1500000, 2000000, 3000000)


def find_board(name: str) -> Board:
    name = ALIASES.get(name.lower(), name.lower())
    if name not in BOARDS:
        raise UserError(f"there is no board {name!r}; choose from {', '.join(BOARDS)}")
    return BOARDS[name]


def _find_converter(name: str) -> Converter:
    if name not in CONVERTERS:
        raise UserError(f"there is no ADC {name!r}; choose from {', '.join(CONVERTERS)}")
    return CONVERTERS[name]


@dataclass(frozen=True)
class Device:
    """A core on a board. With an `adc` it is live; without, it replays what the host sends."""

    board: Board
    core: Core
    parameters: Parameters
    adc: str | None = None
    baud: int = DEFAULT_BAUD

    @classmethod
    def choose(
        cls,
        board: Board,
        core: Core,
        settings: dict[str, Any],
        adc: str | None = None,
        baud: int | None = None,
    ) -> Device:
        """Fills in what follows from the board, the ADC and the traffic, and checks the pace."""
        defaults = {} if board.has_dsp else {"multiplier": "serial"}
        if adc:
            converter = _find_converter(adc)
            defaults |= converter.defaults | converter.fixed
            if MISSING in core.settings:
                defaults[MISSING] = "input"
        parameters = core.parameters(**defaults | settings)
        device = cls(board, core, parameters, adc, DEFAULT_BAUD if baud is None else baud)
        if baud is None and device._needed_baud > device.baud and device._enough_baud:
            device = replace(device, baud=device._enough_baud)
        device._check_pace()
        return device

    def __post_init__(self) -> None:
        p = self.parameters
        if p.side_signals:
            raise UserError(
                f"a board has no input for {self.core.name}'s {', '.join(p.side_signals)}; "
                "choose settings that need none"
            )
        if self.adc:
            converter = _find_converter(self.adc)
            for name, value in converter.fixed.items():
                if getattr(p, name) != value:
                    raise UserError(f"{self.adc} decides that {name} is {value:g}; leave it out")
            if converter.rates and p.fs not in converter.rates:
                raise UserError(
                    f"{self.adc} needs an fs of {OneOf(*converter.rates)}, not {p.fs:g}"
                )
        if not self._can_make(self.baud):
            raise UserError(
                f"{self.board.name}'s clock cannot make {self.baud} baud; "
                f"try --baud {OneOf(*filter(self._can_make, _USUAL_BAUDS))}"
            )

    @cached_property
    def top(self) -> Top:
        common = self.board, self.core.name, self.core.rtl(self.parameters), self.baud
        if not self.adc:
            return Replay(*common, self.core.revision)
        reader = CONVERTERS[self.adc].reader(self.board.clock_hz, self.parameters.fs)
        return Live(*common, self.adc, reader, self.core.revision)

    @cached_property
    def verilog(self) -> str:
        return to_verilog(self.top, TOP)

    def _can_make(self, baud: int) -> bool:
        divisor = self.board.clock_hz / baud if baud > 0 else 0
        return divisor >= uart.LEAST_DIVISOR and abs(divisor / round(divisor) - 1) < _BAUD_TOLERANCE

    @property
    def _needed_baud(self) -> float:
        return self.baud * self.top.uart_cycles * self.parameters.fs / self.board.clock_hz

    @property
    def _enough_baud(self) -> int | None:
        """The slowest usual rate that carries the samples."""
        return next((b for b in _USUAL_BAUDS if b >= self._needed_baud and self._can_make(b)), None)

    def _check_pace(self) -> None:
        p, top = self.parameters, self.top
        available = self.board.clock_hz / p.fs
        rate = f"{p.channels} channel{'s' * (p.channels > 1)} at {p.fs:g} Hz"
        if top.core_cycles > available:
            can_use_dsp = p.multiplier == "serial" and self.board.has_dsp
            faster = "--multiplier dsp" if can_use_dsp else "a faster core or board"
            raise UserError(
                f"{self.core.name} cannot keep up with {rate}: it needs {top.core_cycles} clock "
                f"cycles of {self.board.name}'s {available:.0f}; "
                f"lower --fs, or choose {faster}"
            )
        if self._needed_baud > self.baud:
            faster = f", or use --baud {self._enough_baud}" if self._enough_baud else ""
            raise UserError(
                f"the UART cannot keep up with {rate}: that needs {self._needed_baud:.0f} baud, "
                f"not {self.baud}; lower --fs{faster}"
            )
