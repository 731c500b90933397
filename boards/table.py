"""Every board, by name.

Pins come from amaranth-boards. The Tang Nanos' others, their voltages, and that the 20K's button is
high when pressed, come from LiteX's board files, Sipeed's examples and open designs. GPIO0 of the
ULX3S comes from its own pin files and its designer's advice, and the PLLs' limits from icepll,
ecppll, gowin_pll and nextpnr.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any, NamedTuple

from .families import FAMILIES, Family

DEFAULT_BAUD = 1_000_000
"""Every board's clock divides to it exactly."""


class Usb(NamedTuple):
    """How a board's own serial port shows itself."""

    vendor: int
    product: int
    text: str
    """Found, in any case, in the name of its maker or its product."""
    shared_names: tuple[str, ...] = ()
    """Names that its product may have instead, but which other equipment has too."""


@dataclass(frozen=True)
class Board:
    name: str
    definition: str
    """The platform class in `amaranth_boards`, which knows the FPGA and its oscillator.

    One that it lacks is in `platforms.py`, and has no module before its name.
    """
    constraints: str
    """The file of pins in `constraints/`."""
    programmer: str
    """The name that openFPGALoader knows the board by."""
    leds_active_low: bool = False
    button_active_low: bool = True
    pll_choices_mhz: tuple[int, ...] = ()
    """Clocks for a core that the oscillator is too slow for, the slowest first."""
    clock_on_pll_pad: bool = False
    """The oscillator is on an iCE40 PLL's own pin, which takes another primitive."""
    pll_mhz: int | None = None
    """The choice that is in use."""
    held_high: tuple[str, ...] = ()
    """Further ports, which keep other chips on the board quiet."""
    usb: Usb | None = None

    @cached_property
    def platform(self) -> Any:
        module, _, name = self.definition.rpartition(".")
        home = f"amaranth_boards.{module}" if module else f"{__package__}.platforms"
        return getattr(import_module(home), name)()

    @property
    def family(self) -> str:
        return next(name for name, family in FAMILIES.items() if family.holds(self.platform))

    @property
    def fpga(self) -> Family:
        return FAMILIES[self.family](self)

    @property
    def has_dsp(self) -> bool:
        return self.fpga.has_dsp

    @property
    def nextpnr_part(self) -> list[str]:
        return self.fpga.part

    @property
    def oscillator_hz(self) -> float:
        return self.platform.default_clk_frequency

    @property
    def clock_hz(self) -> float:
        """What the design runs at."""
        return self.pll_mhz * 1e6 if self.pll_mhz else self.oscillator_hz


def _ulx3s(name: str, size: str) -> Board:
    definition = f"ulx3s.ULX3S_{size}_Platform"
    return Board(
        name, definition, "ulx3s.lpf", "ulx3s", button_active_low=False, pll_choices_mhz=(50, 75),
        held_high=("wifi_gpio0_v30", "wifi_gpio0_v31"), usb=Usb(0x0403, 0x6015, "ULX3S"),
    )  # fmt: skip


def _orangecrab(name: str, size: str) -> Board:
    definition = f"orangecrab_r0_2.OrangeCrabR0_2_{size}Platform"
    return Board(
        name, definition, "orangecrab.lpf", "orangeCrab",
        leds_active_low=True, pll_choices_mhz=(72, 84, 96),
    )  # fmt: skip


_SIPEED = Usb(0x0403, 0x6010, "Sipeed", ("JTAG Debugger", "USB Debugger"))

BOARDS = {
    board.name: board
    for board in [
        Board(
            "icebreaker", "icebreaker.ICEBreakerPlatform", "icebreaker.pcf", "ice40_generic",
            leds_active_low=True, pll_choices_mhz=(24, 30), clock_on_pll_pad=True,
            usb=Usb(0x0403, 0x6010, "iCEBreaker", ("Dual RS232-HS",)),
        ),
        Board(
            "icestick", "icestick.ICEStickPlatform", "icestick.pcf", "ice40_generic",
            pll_choices_mhz=(24, 36, 48, 60), usb=Usb(0x0403, 0x6010, "Lattice FTUSB"),
        ),
        _ulx3s("ulx3s-12f", "12F"),
        _ulx3s("ulx3s-25f", "25F"),
        _ulx3s("ulx3s-45f", "45F"),
        _ulx3s("ulx3s-85f", "85F"),
        _orangecrab("orangecrab-25f", "25F"),
        _orangecrab("orangecrab-85f", "85F"),
        Board(
            "tangnano9k", "tang_nano_9k.TangNano9kPlatform", "tangnano9k.cst", "tangnano9k",
            leds_active_low=True, pll_choices_mhz=(36, 45, 54), usb=_SIPEED,
        ),
        Board(
            "tangnano20k", "TangNano20kPlatform", "tangnano20k.cst", "tangnano20k",
            leds_active_low=True, button_active_low=False, pll_choices_mhz=(54, 81),
            usb=_SIPEED,
        ),
    ]
}  # fmt: skip
ALIASES = {"ulx3s": "ulx3s-12f", "orangecrab": "orangecrab-25f"}
"""A board named without its size is the smallest."""
