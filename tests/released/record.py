"""Makes `stored/`. Run it only with commit 00b9da6 installed."""

import json
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import program

from humless.cli import parse
from humless.cli.build import chosen_device
from humless.link import protocol
from humless.link.simulated import simulated_port
from humless.rtl.framing import frame_bytes

STORED = Path(__file__).resolve().with_name("stored")
FRAMES = 100


def record_interface():
    interface = {
        "flags": {command: program.flags(command) for command in program.COMMANDS},
        "keys": {name: sorted(program.keys(program.figures(name))) for name in program.FIGURES},
        "exports": {module: program.exported(module) for module in program.EXPORTS},
        "digests": {core: program.digests(core) for core in program.PUBLISHED},
    }
    (STORED / "interface.json").write_text(json.dumps(interface, indent=1) + "\n")


def record_files():
    program.write_signal()
    Path("files").mkdir()
    for suffix in ("csv", "hea", "edf", "npy"):
        program.run(f"filter signal.csv -o files/clean.{suffix} --core notch --mains 50")
    shutil.copytree("files", STORED, dirs_exist_ok=True)
    shutil.copy(program.evaluation(), STORED)


def record_board(name, options):
    device = chosen_device(parse(f"build --board icebreaker {program.RATE} {options}".split()))
    told, samples = device.top.description(), program.signal()[:FRAMES, :1].astype(int)
    requests = b""
    if not device.adc:
        for n, (raw,) in enumerate(samples.tolist()):
            frame = protocol.encode(told["request"], sequence=n, raw=raw)
            requests += frame.ljust(told["pace"], b"\xff")
        (STORED / f"{name}-host.bin").write_bytes(requests)
    with simulated_port(device, samples if device.adc else None) as port:
        sent = program.exchange(port, requests, FRAMES * frame_bytes(sum(told["reply"].values())))
    (STORED / f"{name}-board.bin").write_bytes(sent)


if __name__ == "__main__":
    STORED.mkdir(exist_ok=True)
    with TemporaryDirectory() as scratch, chdir(scratch):
        record_files()
        record_board("replay", "--core notch")
        record_board("live", "--core tracker --adc pmod-ad1")
        record_interface()
