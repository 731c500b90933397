"""Options that are spelled the same in every command."""

from __future__ import annotations

from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace, _ArgumentGroup
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from humless import catalogue
from humless.errors import UserError


def _literal(text: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _assignment(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.strip().replace("-", "_"), _literal(value.strip())


def add_rate_options(
    parser: ArgumentParser,
    fs: float | None = None,
    mains: int | str | None = None,
    required: bool = False,
) -> None:
    def shown(default: object) -> str:
        return "" if default is None else f" (default: {default})"

    parser.add_argument(
        "--fs", type=float, default=fs, required=required, metavar="HZ",
        help=f"sample rate{shown(fs)}",
    )  # fmt: skip
    parser.add_argument(
        "--mains", type=_literal, choices=(50, 60, "auto"), default=mains, required=required,
        help=f"mains frequency{shown(mains)}",
    )  # fmt: skip


def add_core_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("core options")
    group.add_argument("--width", type=int, metavar="BITS", help="bits in a sample, 12 to 24")
    group.add_argument("--channels", type=int, metavar="N", help="channels on one datapath")
    group.add_argument(
        "--joint", action="store_const", const="on",
        help="the channels are one patient's leads, and share tracker's mains estimator",
    )  # fmt: skip
    group.add_argument("--multiplier", choices=("dsp", "serial"), help="how products are made")
    group.add_argument(
        "--set", type=_assignment, action="append", default=[], metavar="NAME=VALUE",
        help="any other setting; `humless cores CORE` lists them",
    )  # fmt: skip


def add_chip_option(parser: ArgumentParser | _ArgumentGroup) -> None:
    parser.add_argument(
        "--chip", action="store_true",
        help="the form for standard cells: latches, gated clocks and one adder",
    )  # fmt: skip


def add_json_option(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    # Released programs may abbreviate it so, which --joint would make ambiguous.
    parser.add_argument("--j", dest="json", action="store_true", help=SUPPRESS)


def core_options(arguments: Namespace) -> dict[str, Any]:
    """The settings that the user gave through `add_core_options`."""
    settings = dict(arguments.set)
    for name in settings.keys() & {"fs", "mains"}:
        raise UserError(f"{name} is not given with --set; use --{name}")
    for name in ("width", "channels", "joint", "multiplier"):
        if getattr(arguments, name) is not None:
            settings[name] = getattr(arguments, name)
    return settings


def chosen_cores(names: Sequence[str], chip: bool = False) -> list[catalogue.CoreEntry]:
    """The named cores, or all of them."""
    cores = [catalogue.find(name) for name in dict.fromkeys(names or catalogue.CORES)]
    return [core.for_chip() if chip else core for core in cores]
