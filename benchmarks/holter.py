"""Memory and time of `humless filter` on long records.

    python benchmarks/holter.py [--hours 24] [--core C] [FORMAT ...]

A FORMAT is hea, edf, csv or mem, each filtered into the same; or wav, mat, csv.gz or rows (text
with a line for each lead), filtered into .npy. Each is a three-lead Holter record at two lengths.
It fails if a run needs 500 MB, or if time grows faster than length. Needs 3 GB of scratch space.

The FORMAT `leads` is half an hour of 12 leads, as EDF and as CSV. It fails if CSV takes over twice
the time of EDF or more memory than the limit, or if the processors do not share the leads.
It needs an idle machine.
"""

from __future__ import annotations

import gzip
import os
import shutil
import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from scipy.io import savemat, wavfile

from humless import bundled, catalogue
from humless.cli.output import print_table

FS = 250
ONLY_READ = ("wav", "mat", "csv.gz", "rows")
MOST_MB = 500
SHORTER = 4
"""The short record's length divides the long one's by this."""
MOST_GROWTH = 1.3 * SHORTER
LEADS, LEADS_FS, LEADS_HOURS = 12, 500, 0.5
MOST_CSV_TIME, MOST_CSV_MEMORY = 2, 1.28
"""As multiples of EDF's. The memory is what CSV needed in 0.1.0: 239 MB beside 187."""
LEAST_BUSY = 1.25
"""Processors at work on average, start-up included, if there are several."""
ATTEMPTS = 3

# Run as a child of its own, so that the peak is the command's and owes nothing to this process.
MEASURE = """
import resource, subprocess, sys, time
started = time.monotonic()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.monotonic() - started, usage.ru_utime + usage.ru_stime, peak / 1e6)
"""


class Run(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def make_record(folder: Path, hours: float, count: int = 3, fs: int = FS) -> Path:
    """The bundled ECG over and over, with 500 uV of hum."""
    ecg = bundled.ecg(fs)
    leads = np.stack([np.roll(ecg, fs * lead) for lead in range(count)], axis=1)
    piece = (leads + bundled.hum(len(ecg), fs, 50.1)[:, None]).astype("<i2")
    repeats = max(1, round(hours * 3600 / bundled.SECONDS))
    with (folder / "holter.dat").open("wb") as file:
        for _ in range(repeats):
            file.write(piece.data)
    signals = "".join(f"holter.dat 16 1000/mV 16 0 0 0 0 ECG{n + 1}\n" for n in range(count))
    (folder / "holter.hea").write_text(f"holter {count} {fs} {repeats * len(piece)}\n{signals}")
    return folder / "holter.hea"


def convert(record: Path, form: str) -> Path:
    """The record in a form that `filter` writes, or else in one that it only reads."""
    path, counts = record.with_name(f"in.{form}"), np.fromfile(record.with_suffix(".dat"), "<i2")
    if form == "wav":
        wavfile.write(path, FS, counts.reshape(-1, 3))
    elif form == "mat":
        savemat(path, {"val": counts.reshape(-1, 3).T}, do_compression=True)
    elif form == "rows":
        with path.open("w") as file:
            for lead in range(3):
                counts[lead::3].tofile(file, ",")
                file.write("\n")
    elif form == "csv.gz":
        with convert(record, "csv").open("rb") as plain, gzip.open(path, "wb", 1) as packed:
            shutil.copyfileobj(plain, packed)
    else:
        # At the other mains frequency, this converts the record and leaves its hum.
        command = ["filter", str(record), "-o", str(path), "--core", "notch", "--mains", "60"]
        subprocess.run([sys.executable, "-m", "humless", *command], check=True, capture_output=True)
    return path


def measure(source: Path, target: Path, core: str, fs: int = FS) -> Run:
    command = [sys.executable, "-m", "humless", "filter", source, "-o", target, "--core", core]
    command += ["--fs", fs]
    report = subprocess.check_output([sys.executable, "-c", MEASURE, *map(str, command)])
    return Run(*map(float, report.split()))


def two_lengths(suffix: str, hours: float, core: str) -> tuple[dict[str, Run], list[str]]:
    """The runs by name, and the limits that they miss."""
    runs = {}
    for length in (hours / SHORTER, hours):
        with TemporaryDirectory() as name:
            source = convert(make_record(Path(name), length), suffix)
            target = Path(name, f"out.{'npy' if suffix in ONLY_READ else suffix}")
            runs[f"{suffix}, {length:g} h"] = measure(source, target, core)
    short, long = runs.values()
    met = {
        f"{suffix} needs {MOST_MB} MB": max(short.peak_mb, long.peak_mb) < MOST_MB,
        f"the time of {suffix} grows faster than length": long.cpu_s < MOST_GROWTH * short.cpu_s,
    }
    return runs, [miss for miss, is_met in met.items() if not is_met]


def many_leads(core: str) -> tuple[dict[str, Run], list[str]]:
    """As `two_lengths`. The fastest attempt counts, since the first may have to compile."""
    runs = {}
    with TemporaryDirectory() as name:
        record = make_record(Path(name), LEADS_HOURS, LEADS, LEADS_FS)
        for suffix in ("edf", "csv"):
            source, target = convert(record, suffix), Path(name, f"out.{suffix}")
            attempts = (measure(source, target, core, LEADS_FS) for _ in range(ATTEMPTS))
            runs[f"{suffix}, {LEADS} leads"] = min(attempts)
    edf, csv = runs.values()
    time, memory, busy = csv.wall_s / edf.wall_s, csv.peak_mb / edf.peak_mb, edf.cpu_s / edf.wall_s
    met = {
        f"CSV takes {time:.2f} times the time of EDF": time <= MOST_CSV_TIME,
        f"CSV takes {memory:.2f} times the memory of EDF": memory <= MOST_CSV_MEMORY,
        f"only {busy:.2f} processors are at work": busy >= LEAST_BUSY or os.cpu_count() == 1,
    }
    return runs, [miss for miss, is_met in met.items() if not is_met]


def main() -> int:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    everything = ["leads", "hea", "edf", "csv", "mem", *ONLY_READ]
    parser.add_argument("formats", nargs="*", default=everything, metavar="FORMAT")
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--core", default=catalogue.DEFAULT_CORE)
    arguments = parser.parse_args()

    rows, misses = [], []
    for form in arguments.formats:
        if form == "leads":
            runs, missed = many_leads(arguments.core)
        else:
            runs, missed = two_lengths(form, arguments.hours, arguments.core)
        rows += [[name, *(f"{figure:.1f}" for figure in run)] for name, run in runs.items()]
        misses += missed
    print_table(["record", "wall s", "CPU s", "peak MB"], rows)
    for miss in misses:
        print(f"Missed: {miss}")
    return 1 if misses else 0


if __name__ == "__main__":
    raise SystemExit(main())
