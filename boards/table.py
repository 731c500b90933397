"""Every board, by name."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

DEFAULT_BAUD = 1_000_000
"""Every board's clock divides to it exactly."""
_ECP5_SERIES = {"LFE5U": "", "LFE5UM": "um-", "LFE5UM5G": "um5g-"}
_ECP5_PACKAGES = {"BG": "CABGA", "MG": "CSFBGA", "TG": "TQFP"}


@dataclass(frozen=True)
class Board:
    name: str
    definition: str
    """The platform class in `amaranth_boards`, which knows the FPGA and its oscillator."""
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

    @cached_property
    def platform(self) -> Any:
        module, name = self.definition.split(".")
        return getattr(import_module(f"amaranth_boards.{module}"), name)()

    @property
    def family(self) -> str:
        return "ice40" if self.platform.device.startswith("iCE40") else "ecp5"

    @property
    def has_dsp(self) -> bool:
        return not self.platform.device.startswith(("iCE40HX", "iCE40LP"))

    @property
    def nextpnr_part(self) -> list[str]:
        """The options that name the FPGA to nextpnr."""
        device, package = self.platform.device, self.platform.package
        if self.family == "ice40":
            return [f"--{device.removeprefix('iCE40').lower()}", "--package", package.lower()]
        series, size = device.removesuffix("F").split("-")
        part = f"--{_ECP5_SERIES[series]}{size}k"
        package = _ECP5_PACKAGES[package[:2]] + package[2:]
        return [part, "--package", package, "--speed", self.platform.speed]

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
        name, definition, "ulx3s.lpf", "ulx3s", button_active_low=False, pll_choices_mhz=(50, 75)
    )


def _orangecrab(name: str, size: str) -> Board:
    definition = f"orangecrab_r0_2.OrangeCrabR0_2_{size}Platform"
    return Board(
        name, definition, "orangecrab.lpf", "orangeCrab",
        leds_active_low=True, pll_choices_mhz=(72, 84, 96),
    )  # fmt: skip


BOARDS = {
    board.name: board
    for board in [
        Board(
            "icebreaker", "icebreaker.ICEBreakerPlatform", "icebreaker.pcf", "ice40_generic",
            leds_active_low=True, pll_choices_mhz=(24, 30), clock_on_pll_pad=True,
        ),
        Board(
            "icestick", "icestick.ICEStickPlatform", "icestick.pcf", "ice40_generic",
            pll_choices_mhz=(24, 36, 48, 60),
        ),
        _ulx3s("ulx3s-12f", "12F"),
        _ulx3s("ulx3s-25f", "25F"),
        _ulx3s("ulx3s-45f", "45F"),
        _ulx3s("ulx3s-85f", "85F"),
        _orangecrab("orangecrab-25f", "25F"),
        _orangecrab("orangecrab-85f", "85F"),
    ]
}  # fmt: skip
ALIASES = {"ulx3s": "ulx3s-12f", "orangecrab": "orangecrab-25f"}
"""A board named without its size is the smallest."""
