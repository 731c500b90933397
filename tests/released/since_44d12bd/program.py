"""A user of commit 44d12bd, the second build of 0.1.0. Each function reports what it finds.

`record.py` stored what that commit gave, and `tests/test_released_44d12bd.py` holds today's code to
it. Neither this folder's programs nor the stored files may be changed to suit a later humless.
"""

import re
import subprocess
from hashlib import sha256
from pathlib import Path

import numpy as np
from released import program as first
from released.program import RATE, run

import humless

HERE = Path(__file__).parent
COMMANDS = (*first.COMMANDS, "doctor")
FIGURES = first.FIGURES | {
    "area --chip": "area ahlstrom --chip",
    "doctor": f"doctor --port sim --core notch {RATE}",
    "export --bus": f"export notch {RATE} --bus apb --c --out bus",
}
MANUAL = (
    f"build --board tangnano9k {RATE} --adc ads1292r --program",
    f"build --board tangnano20k {RATE} --adc ads1298 --test-signal",
    "doctor",
    "doctor --port /dev/ttyUSB1 --baud 2000000",
    "filter 100 -o expected.mem --stimulus input.mem --leads MLII",
    "filter log.txt -o clean.csv --radix hex --sign unsigned --skips ignore",
    "verify --chip --engine netlist",
)
"""Commands that are too slow to run, or that need a board or a recording."""
EXPORTS = {
    "humless_notch_apb": "notch --bus apb",
    "humless_notch_axi_lite": "notch --bus axi-lite --width 24 --channels 8",
    "humless_lms_wishbone": "lms --bus wishbone --set reference=outside",
    "humless_tracker_apb": "tracker --bus apb --set missing=input",
    "humless_tracker": "tracker --channels 2 --set missing=input --set realign=tlast --c",
    "humless_ahlstrom": "ahlstrom --chip",
}
CONFIGURATIONS = (
    {"fs": 125, "mains": 50, "width": 12, "lsb_uv": 4},
    {"fs": 500, "mains": 50, "channels": 2, "realign": "tlast"},
    {"fs": 8000, "mains": 60, "width": 24, "lsb_uv": 0.048},
)
C_FLAGS = "-std=c99", "-Wall", "-Wextra", "-Wmissing-prototypes", "-Werror", "-I."


def figures(command):
    return first.figures(command, FIGURES)


def exported(module):
    """The files, the ports, and each constant of a peripheral's register header."""
    found = first.exported(module, EXPORTS)
    headers = "".join(path.read_text() for path in Path(module).glob("*_regs.h"))
    return found | {"registers": dict(re.findall(r"(?m)^#define (\w+) (\S+)", headers))}


def digest(values):
    return sha256(np.array(values, "<i4").tobytes()).hexdigest()[:16]


def model_digests(name):
    """Of a model's outputs through each of its calls, with bypass, and with a channel skipped."""
    found = []
    for settings in CONFIGURATIONS:
        core = humless.core(name, **settings)
        p, model = core.parameters, core.model()
        x = np.round(first.signal(p.fs, p.mains, 3)[:, : p.channels] / p.lsb_uv).astype(int)
        start, middle, end = np.split(x, [len(x) // 2, len(x) - 20])
        outputs = [*model.process(start).ravel()]
        outputs += [*model.ports(samples=middle, bypass=middle % 5 == 0)["sample"].ravel()]
        for number, sample in enumerate(end.ravel().tolist()):
            step = model.step(sample, bypass=False, last=number % 3 > 0)
            outputs += [step["sample"], step["last"], step.get("slipped", 0)]
        found.append(digest([p.latency, *outputs]))
    return found


def samples(rows):
    return first.signal()[:rows].astype(int)


def c_model_outputs(core, options="", defines=()):
    """What firmware.c prints for 1000 frames of two channels."""
    run(f"export {core} {RATE} --channels 2 --set realign=tlast --c --name ecg --out . {options}")
    subprocess.run(["gcc", *C_FLAGS, *defines, HERE / "firmware.c", "ecg.c"], check=True)
    text = " ".join(map(str, samples(1000).ravel()))
    printed = subprocess.check_output(["./a.out"], input=text, text=True)
    return [[int(word) for word in line.split()] for line in printed.splitlines()]


def c_model_digest(core):
    return digest(np.concatenate(c_model_outputs(core)))


def write_vectors():
    first.write_signal()
    run("filter signal.csv -o clean.mem --stimulus input.mem --core notch --mains 50")
