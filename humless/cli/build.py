"""Make a bitstream for a board."""

from __future__ import annotations

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING

from humless import catalogue
from humless.boards.table import BOARDS, DEFAULT_BAUD
from humless.progress import say
from humless.rtl.io.front_end import GAINS, FrontEnd

from .options import add_core_options, add_json_option, add_rate_options, core_options
from .output import print_json, print_table

if TYPE_CHECKING:
    from humless.flows.device import Device

FRONT_END_OPTIONS = tuple(field.name for field in fields(FrontEnd))


def add_device_options(parser: ArgumentParser, required: bool) -> None:
    parser.add_argument("--board", required=required, help=", ".join(BOARDS))
    parser.add_argument("--core", help=f"default: {catalogue.DEFAULT_CORE}")
    add_rate_options(parser, required=required)
    parser.add_argument(
        "--adc", help="read ads1292r, ads1298 or pmod-ad1, in place of samples from the host"
    )
    parser.add_argument(
        "--baud", type=int, help=f"the UART's speed (default: {DEFAULT_BAUD}, or more if needed)"
    )
    add_core_options(parser)
    add = parser.add_argument_group("the front end, with --adc ads1292r or ads1298").add_argument
    add("--gain", type=int, choices=sorted(GAINS), help=f"default: {FrontEnd.gain}")
    add("--right-leg-drive", action=BooleanOptionalAction, help="cancel common hum (default: on)")
    add("--lead-off", action=BooleanOptionalAction, help="sense loose electrodes (default: on)")
    add(
        "--test-signal", action=BooleanOptionalAction,
        help="read the chip's own square wave in place of the electrodes (default: off)",
    )  # fmt: skip


def chosen_device(arguments: Namespace) -> Device:
    from humless.flows.device import Device, find_board

    board, core = (
        find_board(arguments.board),
        catalogue.find(arguments.core or catalogue.DEFAULT_CORE),
    )
    settings = {"fs": arguments.fs, "mains": arguments.mains, **core_options(arguments)}
    options = vars(arguments)
    given = {name: options[name] for name in FRONT_END_OPTIONS if options.get(name) is not None}
    front_end = FrontEnd(**given) if given else None
    return Device.choose(board, core, settings, arguments.adc, arguments.baud, front_end)


def add_arguments(parser: ArgumentParser) -> None:
    add_device_options(parser, required=True)
    parser.add_argument("--program", action="store_true", help="load it with openFPGALoader")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: build/BOARD-CORE[-ADC]")
    add_json_option(parser)


def run(arguments: Namespace) -> None:
    from humless import tools
    from humless.locks import reserved

    device = chosen_device(arguments)
    if arguments.program:
        tools.require("openFPGALoader")
    name = "-".join(filter(None, [device.board.name, device.core.name, device.adc]))
    # Otherwise another build could replace the bitstream before it is loaded.
    with reserved(folder := arguments.out or Path("build", name)):
        _build(device, folder, arguments)


def _build(device: Device, folder: Path, arguments: Namespace) -> None:
    from humless.flows.build import build, program

    board, core = device.board.name, device.core.name
    say(f"Building {core} for {board}")
    if device.board.pll_mhz:
        say(f"The oscillator is too slow for this, so the PLL makes {device.board.pll_mhz} MHz.")
    made = build(device, folder)
    if device.baud != DEFAULT_BAUD:
        say(f"Give `humless stream` the option --baud {device.baud}.")
    if arguments.json:
        figures = asdict(made) | {"baud": device.baud, "bitstream": str(made.bitstream)}
        print_json({"board": board, "core": core, "adc": device.adc, **figures})
    else:
        print_table(
            ["Board", "Core", "Cells", "Block RAM", "DSP", "Fmax, MHz", "Clock, MHz"],
            [[board, core, made.cells, made.block_ram, made.dsp, made.fmax_mhz, made.clock_mhz]],
        )
        if made.fmax_omits_dsp:
            print("Fmax leaves out the paths through the multipliers, which nextpnr does not time.")
        print(f"Bitstream: {made.bitstream}")
    if arguments.program:
        say(f"Programming {board}")
        program(device.board, made.bitstream)
