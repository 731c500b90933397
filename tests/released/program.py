"""A user of commit 00b9da6, the first build of 0.1.0. Each function reports what it finds.

`record.py` stored what that release gave, and `tests/test_released.py` holds today's code to it.
Neither this program nor the stored files may be changed to suit a later humless.
"""

import json
import re
import warnings
from contextlib import redirect_stdout, suppress
from hashlib import sha256
from io import StringIO
from pathlib import Path

import numpy as np
from serial import Serial

import humless
from humless import catalogue
from humless.cli import main

FS = 500
RATE = "--fs 500 --mains 50"
COMMANDS = (
    "area", "build", "cores", "demo", "evaluate", "export", "filter", "reproduce", "stream",
    "verify",
)  # fmt: skip
PUBLISHED = (
    "ahlstrom", "lattice", "lms", "notch", "pei-tseng", "sign-lms", "sign-regressor-lms",
    "sign-sign-lms", "so", "subtraction", "ziarani",
)  # fmt: skip
CONFIGURATIONS = (
    {"fs": 200, "mains": 60, "width": 12, "lsb_uv": 4},
    {"fs": 250, "mains": 50, "width": 16},
    {"fs": 360, "mains": 60, "width": 16},
    {"fs": 499.31, "mains": 50, "width": 24, "lsb_uv": 0.048, "channels": 2},
    {"fs": 2000, "mains": 50, "width": 16, "multiplier": "serial"},
)
FIGURES = {
    "area": "area ahlstrom --target ice40 --target cells",
    "build": f"build --board icestick --core ahlstrom {RATE} --out built",
    "cores": "cores",
    "export": f"export ahlstrom {RATE} --tiny-tapeout --name me_ecg --out chip",
    "filter": "filter signal.csv -o clean.csv --core notch --leads I",
    "reproduce": "reproduce dhillon --out report",
    "stream": "stream signal.csv --port sim --core notch --leads I --seconds 0.1 --no-window",
    "verify": f"verify notch {RATE} --record signal.csv --leads I --jobs 1 --out verified",
}
MANUAL = (
    "area notch lattice --fs 360 --mains 60 --multiplier serial --channels 8",
    "area notch --target ice40-dsp --target ecp5 --liberty my_cells.lib --json",
    f"build --board icebreaker --core tracker {RATE} --program",
    f"build --board ulx3s-85f --core tracker {RATE} --adc ads1298",
    "evaluate tracker lattice --record my.edf --leads II --no-area",
    "evaluate --standard --data DIR",
    "filter log.txt -o clean.csv --fs 500 --unit mV --mains auto --plot clean.png",
    "filter log.txt -o clean.csv --decimal comma --empty-rows gap --engine rtl --set lsb_uv=2",
    "reproduce dhillon shrivastava",
    "stream --port sim --adc ads1292r -o ecg.csv --seconds 10",
    "verify --engine netlist",
    "verify --formal",
    "verify tracker --record my_ecgs/ --mains 60 --simulator icarus",
)
"""Commands that are too slow to run, or that need a board or a recording."""
EXPORTS = {
    "humless_notch": "notch",
    "humless_tracker": "tracker",
    "chest": "lms --name chest --channels 2 --width 24 --set reference=outside --clock 20",
}
RESTART = bytes.fromhex("ff aa aa aa aa")


def signal(fs=FS, mains=50, seconds=2):
    """Two leads in whole microvolts: spikes for beats, wander, and hum with a harmonic."""
    t = np.arange(round(seconds * fs))[:, None] / fs + [0, 0.123]
    beats = 1200 * np.exp(-(((t % 0.8 - 0.4) / 0.012) ** 2))
    hum = 400 * np.sin(2 * np.pi * (mains + 0.2) * t) + 60 * np.sin(6 * np.pi * (mains + 0.2) * t)
    return np.round(beats + 150 * np.sin(2 * t) + hum)


def write_signal(seconds=2):
    """`signal.csv`, with a gap in its second lead and a column that is not a lead."""
    mv = signal(seconds=seconds) / 1000
    mv[300:310, 1] = np.nan
    rows = np.arange(len(mv))
    header = "time (s since 2021-02-03T04:05:06),I (mV),II (mV),marker"
    table = np.c_[rows / FS, mv, rows // 250]
    np.savetxt("signal.csv", table, "%g", ",", header=header, comments="")


def run(command):
    with redirect_stdout(StringIO()) as printed:
        assert main(command.split()) == 0
    return printed.getvalue()


def flags(command):
    with redirect_stdout(StringIO()) as printed, suppress(SystemExit):
        main([command, "--help"])
    spellings = " ".join(re.findall(r"(?m)^  (-.*?)(?:  |$)", printed.getvalue()))
    return sorted(re.findall(r"(?<!\S)--?[a-z][a-z-]*", spellings))


def keys(value, path=""):
    """Where each value of a JSON document lies, with its kind unless it is null."""
    if isinstance(value, dict):
        return {path}.union(*(keys(item, f"{path}/{key}") for key, item in value.items()))
    if isinstance(value, list):
        return {path}.union(*(keys(item, f"{path}[]") for item in value))
    kind = {bool: "flag", int: "number", float: "number", str: "text"}.get(type(value))
    return {path, f"{path}: {kind}"} if kind else {path}


def figures(command, commands=FIGURES):
    write_signal()
    return json.loads(run(f"{commands[command]} --json"))


def evaluation():
    write_signal(seconds=12)
    run("evaluate notch --record signal.csv --leads I --no-area --out report")
    return Path("report/evaluate.json")


def exported(module, exports=EXPORTS):
    """The files, and the width and direction of each port."""
    run(f"export {exports[module]} {RATE} --out {module}")
    verilog = Path(module, f"{module}.v").read_text()
    ports = re.findall(
        r"(?m)^ *(input|output)\b(?: +(?:wire|reg|signed))* *(\[.*?\])? *(\w+)", verilog
    )
    assert re.search(rf"(?m)^module {module}\b", verilog)
    return {
        "files": sorted(path.name for path in Path(module).iterdir()),
        "ports": {name: f"{direction} {bits}".strip() for direction, bits, name in ports},
    }


def digests(core):
    """Of the outputs for each configuration, through a spell on each rail and after it."""
    cases = list(CONFIGURATIONS)
    if "reference" in catalogue.find(core).settings:
        pickup = np.round(900 * np.cos(2 * np.pi * 50.2 * np.arange(6 * FS) / FS))
        cases.append({"fs": FS, "mains": 50, "width": 16, "reference": pickup})
    found = []
    for options in cases:
        fs, top = options["fs"], 2 ** (options["width"] - 1)
        counts = np.round(signal(fs, options["mains"], 6) / options.get("lsb_uv", 1))
        counts[round(3 * fs) : round(3.2 * fs)] = top - 1
        counts[round(3.2 * fs) : round(3.4 * fs)] = -top
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # It clips.
            cleaned = humless.clean(counts, core=core, unit="counts", **options)
        found.append(sha256(cleaned.astype("<i4").tobytes()).hexdigest()[:16])
    return found


def exchange(port, requests, reply_bytes):
    """A board's description, followed by that many bytes of its replies."""
    with Serial(port, timeout=60) as line:
        line.write(RESTART)
        description = line.read_until(b"}\n") + line.read(2)
        line.write(requests)
        return description + line.read(reply_bytes)
