# amaranth: UnusedElaboratable=no
"""A core as a Tiny Tapeout project, and the tiles that it needs."""

from __future__ import annotations

from dataclasses import dataclass
from math import prod

from humless.catalogue import CoreEntry
from humless.errors import CheckFailed
from humless.flows.area import figures
from humless.flows.clocks import checked_clock, least_clock_mhz
from humless.flows.synthesis import synthesise
from humless.models.common.parameters import MISSING, Parameters
from humless.rtl.io.axi import side_pin
from humless.rtl.io.tiny_tapeout import CONTROL_OUTPUTS, TinyTapeout, byte_count, control_inputs
from humless.verilog import comment, description, module_name, to_verilog
from humless.verilog.names import checked_name
from humless.verilog.printer import without_initial_values

from . import librelane, vectors
from .writing import render

TILE_UM2 = 161 * 111.52
DENSITY = librelane.TILE_DENSITY
CHIP_FORM_MHZ = 25
"""The fastest clock that the chip form is chosen for. Its one adder ripples."""
SIZES = ("1x1", "1x2", "2x2", "3x2", "4x2", "6x2", "8x2")
_PREFIX = "tt_um_"
_BENCH_CYCLES = 30_000


@dataclass(frozen=True)
class Estimate:
    area_um2: float
    """Of the sky130 HD cells of the core and its wrapper."""

    @property
    def filled(self) -> float:
        """How many tiles the cells fill at the usual density."""
        return self.area_um2 / (TILE_UM2 * DENSITY)

    @property
    def tiles(self) -> str | None:
        """The smallest size on offer that holds the cells."""
        return next((s for s in SIZES if prod(map(int, s.split("x"))) >= self.filled), None)

    def __str__(self) -> str:
        return (
            f"{self.area_um2:.0f} um^2 of sky130 cells, "
            f"which fill {self.filled:.2f} tiles at {DENSITY:.0%} density"
        )


def chosen_form(core: CoreEntry, p: Parameters, clock_mhz: float | None = None) -> CoreEntry:
    """The chip form, unless the clock is too slow for its many cycles, or too fast for it."""
    p.refuse_realign("a Tiny Tapeout project")
    chip = core.for_chip()
    needed_mhz = _least_clock_mhz(chip, p)
    return chip if needed_mhz <= (clock_mhz or needed_mhz) <= CHIP_FORM_MHZ else core


def _frames(p: Parameters) -> tuple[dict[str, int], dict[str, int]]:
    """The words of a frame in and of a frame out, with their widths."""
    sides = dict.fromkeys(map(side_pin, p.side_signals), p.width)
    return {"s_axis_tdata": p.width} | sides, {"m_axis_tdata": p.width} | p.status_outputs


def _least_clock_mhz(core: CoreEntry, p: Parameters) -> float:
    bus_cycles = sum(byte_count(bits) for frame in _frames(p) for bits in frame.values())
    return least_clock_mhz(core.rtl(p), bus_cycles)


def estimate(core: CoreEntry, parameters: Parameters, clock_mhz: float | None = None) -> Estimate:
    core = chosen_form(core, parameters, clock_mhz)
    # One name for all, as the mapper's result varies a little with names.
    verilog = to_verilog(TinyTapeout(core.rtl(parameters)), "project")
    return Estimate(figures(synthesise(verilog, "project", "cells"), "cells")["area_um2"])


def project_files(
    core: CoreEntry, p: Parameters, name: str | None = None, clock_mhz: float | None = None
) -> dict[str, str]:
    """Each file's path and text, laid out like Tiny Tapeout's template."""
    name = module_name(core) if name is None else name
    name = _PREFIX + checked_name(name).removeprefix(_PREFIX)
    asked, core = core, chosen_form(core, p, clock_mhz)
    clock_mhz = checked_clock(clock_mhz, _least_clock_mhz(core, p), asked.chip)
    size = estimate(core, p, clock_mhz)
    if size.tiles is None:
        raise CheckFailed(
            f"{core.name} needs {size}, and the largest project is {SIZES[-1]}; "
            "try fewer channels, a lower --fs or a smaller core"
        )
    made = vectors.make(core, p, _BENCH_CYCLES)
    frame_in, frame_out = _frames(p)

    def encoded(frame: dict[str, int], row: int) -> str:
        lengths = {pin: byte_count(bits) for pin, bits in frame.items()}
        return "".join(
            (int(made.pins[pin][row]) % 256**length).to_bytes(length, "little").hex()
            for pin, length in lengths.items()
        )

    def in_words(frame: dict[str, int]) -> str:
        names = ["the sample", *(f"`{pin.removeprefix('s_axis_')}`" for pin in list(frame)[1:])]
        return ", then ".join(
            f"{name} (the low {bits} of {8 * byte_count(bits)} bits)"
            for name, bits in zip(names, frame.values(), strict=True)
        )

    design = TinyTapeout(core.rtl(p))
    about = description(core, design.core)
    controls = control_inputs(p)
    values = {
        "core": core,
        "name": name,
        "vectors": made,
        "clock_mhz": clock_mhz,
        "estimate": size,
        "description": about,
        "controls": [*controls, *[""] * (4 - len(controls)), *CONTROL_OUTPUTS],
        "frame_in": in_words(frame_in),
        "frame_out": in_words(frame_out),
    }
    flags = made.pins["bypass"] | made.pins.get(side_pin(MISSING), 0) << 1
    return {
        "src/project.v": comment([*about, "", "docs/info.md describes the pins."])
        + without_initial_values(to_verilog(design, name)),
        "src/config.json": librelane.tile_config(clock_mhz, core.origin),
        "test/vectors.txt": "".join(
            f"{flags[row]} {encoded(frame_in, row)} {encoded(frame_out, row)} {last}\n"
            for row, last in enumerate(made.pins["m_axis_tlast"])
        ),
    } | {
        path: render(path.rpartition("/")[2], **values)
        for path in ("info.yaml", "docs/info.md", "test/tb.v", "test/test.py")
    }
