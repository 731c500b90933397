"""Makes `stored/`. Run it only with commit 44d12bd installed, from tests/:

python -m released.since_44d12bd.record
"""

import json
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from released import program as first

import humless
from humless.cli import parse
from humless.cli.build import chosen_device
from humless.link.growing import growing
from humless.link.signals import Captured
from humless.link.simulated import simulated_port
from humless.rtl.io.framing import frame_bytes

from . import program, soc

STORED = program.HERE.resolve() / "stored"
ROWS = 100


def record_interface():
    soc.export_driver()
    for name in "ecg_regs.h", "ecg_driver.h", "ecg_driver.c":
        shutil.copy(name, STORED)
    interface = {
        "host": soc.shown(),
        "flags": {command: first.flags(command) for command in program.COMMANDS},
        "keys": {name: sorted(first.keys(program.figures(name))) for name in program.FIGURES},
        "exports": {module: program.exported(module) for module in program.EXPORTS},
        "models": {core: program.model_digests(core) for core in first.PUBLISHED},
        "c": {core: program.c_model_digest(core) for core in first.PUBLISHED},
    }
    (STORED / "interface.json").write_text(json.dumps(interface, indent=1) + "\n")


def record_vectors():
    program.write_vectors()
    for name in "clean.mem", "input.mem":
        shutil.copy(name, STORED)


def record_partial_files():
    """Live recordings that were never closed, as a crash leaves them."""
    uv = program.samples(ROWS).astype(float)
    uv[30:33] = np.nan
    Path("live").mkdir()
    for name in "live.csv", "live.hea", "live.npy", "live.edf":
        path, p = Path("live", name), humless.core(fs=500, mains=50).parameters
        file = growing(path, Captured(path, p, ["I raw", "I cleaned"], None))
        for rows in np.split(uv, 2):
            file.add(rows)
    shutil.copytree("live", STORED, dirs_exist_ok=True)


def record_board():
    words = f"build --board icebreaker {first.RATE} --core tracker --adc ads1292r".split()
    device = chosen_device(parse(words))
    reply_bytes = frame_bytes(sum(device.top.description()["reply"].values()))
    with simulated_port(device, program.samples(ROWS)) as port:
        (STORED / "live-board.bin").write_bytes(first.exchange(port, b"", 2 * ROWS * reply_bytes))


if __name__ == "__main__":
    STORED.mkdir(exist_ok=True)
    with TemporaryDirectory() as scratch, chdir(scratch):
        record_vectors()
        record_partial_files()
        record_board()
        record_interface()
