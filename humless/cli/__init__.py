"""The command line. Each command is the module of its name, with `add_arguments` and `run`."""

from __future__ import annotations

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from importlib.metadata import version
from io import TextIOWrapper
from typing import NoReturn

from humless import disk, stopping
from humless.errors import CheckFailed, UserError
from humless.models.common.parameters import ParameterError
from humless.progress import never_silent, say

COMMANDS = {
    "demo": "clean, verify, build and measure the cores, and write a report",
    "cores": "list the cores and their settings",
    "filter": "take the hum out of a recording",
    "verify": "check the RTL against the golden models",
    "build": "make a bitstream for a board",
    "area": "estimate FPGA resources and silicon area",
    "export": "write a core as Verilog",
    "evaluate": "measure how well each core removes hum",
    "reproduce": "repeat the papers' experiments",
    "stream": "replay to a board, or record from it",
    "doctor": "find a board, test it, and name what is wrong",
}
_INTERRUPTED = "humless: interrupted"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UserError(f"{message}; see `{self.prog} --help`")


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Only the command that `words` name is imported."""
    parser = _Parser(
        prog="humless", description="Hardware cores that take mains hum out of an ECG."
    )
    parser.add_argument("--version", action="version", version=f"humless {version('humless')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name in words[:1]:
            module = import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(words or ["--help"])


def program() -> int:
    """`main`, as a process of its own."""
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # A live recording has no end, and is rightly quiet.
    otherwise = "" if sys.argv[1:2] == ["stream"] else "still working"
    with stopping.at_signals(_INTERRUPTED), never_silent(otherwise):
        status = main()
    gc.freeze()  # Collecting Numba's and Matplotlib's objects would delay the end.
    return status


def main(words: Sequence[str] | None = None) -> int:
    """Exit status: 0 for success, 1 for a failed check, 2 for a user's mistake."""
    try:
        arguments = parse(sys.argv[1:] if words is None else words)
        arguments.run(arguments)
        print(end="", flush=True)  # While a failure can still be told.
    except CheckFailed as failure:
        say(f"humless: {failure}")
        return 1
    except (UserError, ParameterError) as mistake:
        say(f"humless: {' '.join(str(mistake).splitlines())}")
        return 2
    except BrokenPipeError:
        pass  # The reader has left, as `head` does.
    except OSError as error:
        say(f"humless: {_explained(error)}")
        return 2
    except KeyboardInterrupt:
        say(_INTERRUPTED)
        return stopping.INTERRUPTED
    finally:
        _drop_unwritable_output()
    return 0


def _explained(error: OSError) -> str:
    if error.errno in disk.NO_ROOM:
        # Whatever else is written goes through a scratch folder, which names itself.
        return str(disk.DiskFull(error.errno, error.filename or "standard output"))
    where = f"{error.filename}: " if error.filename else ""
    return f"{where}{error.strerror or error}; check the path and its permissions"


def _drop_unwritable_output() -> None:
    """Or else Python complains again as it ends."""
    try:
        print(end="", flush=True)
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
