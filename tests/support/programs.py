"""Python in a process of its own, which a test can watch and signal."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from time import monotonic, sleep

from humless import tools

PATIENCE_S = 60
"""Only a failure takes this long. Whatever a test stops would otherwise run for longer."""


def as_command(body):
    """Code that runs `body` as `humless cores` would run, with the real program around it."""
    lines = "".join(f"    {line}\n" for line in body.strip().splitlines())
    return f"""
import sys, time
from pathlib import Path
from humless import cache, cli, files, locks, progress, stopping, tools
from humless.cli import cores
def run(arguments):
{lines}
cores.run, sys.argv[1:] = run, ["cores"]
sys.exit(cli.program())
"""


@contextmanager
def running(code, folder, **variables):
    """It leads a process group, and hears SIGINT even if the tests do not."""
    code = f"import signal; signal.signal({signal.SIGINT}, signal.default_int_handler)\n{code}"
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=folder, env=environment, text=True,
        stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True,
    ) as process:  # fmt: skip
        try:
            yield process
        finally:
            tools.kill(process)


def wait_until(condition):
    deadline = monotonic() + PATIENCE_S
    while not condition():
        assert monotonic() < deadline
        sleep(0.02)


def is_alive(pid):
    import psutil

    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def names(folder):
    """Everything below `folder`."""
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))
