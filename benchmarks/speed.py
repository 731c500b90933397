"""Speed of simulation and of the golden models, each as a ratio measured in this run.

Fails if a ratio misses its limit. All times are CPU time, and leave out builds and imports.
"""

from __future__ import annotations

import json
import sys
from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import manual
import numpy as np
from limits import LEAST_SIMULATION_SPEED, MOST_BIQUADS, MOST_JOINT_BIQUADS
from scipy.signal import iirnotch, lfilter

import humless
from humless import bundled, catalogue
from humless.catalogue import CoreEntry
from humless.cli.output import print_table
from humless.cocotb_tests import COUNTS_FILE
from humless.simulation.bench import require_passed, run_bench
from humless.simulation.regression import Regression, on_recording, usual

LONG_CYCLES = 100_000_000
MODEL_SAMPLES = 2_000_000


def ecg(samples: int) -> np.ndarray:
    return np.resize(bundled.ecg(), samples) + bundled.hum(samples, bundled.FS, 60)


def seconds(work: Callable[[], object]) -> float:
    started = process_time()
    work()
    return process_time() - started


def simulation(core: CoreEntry, folder: Path) -> list[float]:
    """Cycles a second of the plain bench, of the regression, and of the engine."""
    dut = usual(core, {})
    design, cycles = dut.design(), dut.contract().cycles
    # The plain bench gets the same fast build, which favours it.
    require_passed(run_bench(design, "humless.cocotb_tests.plain", folder))
    plain = json.loads((folder / COUNTS_FILE).read_text())

    uv = ecg(LONG_CYCLES // cycles)
    [check] = on_recording(Regression(dut, cases=["recording"]), uv).run(folder).checks
    assert not check.failure, check.failure

    clean = partial(humless.clean, fs=bundled.FS, mains=60, core=core.name, unit="uV", engine="rtl")
    clean(uv[:100])
    return [
        plain["cycles"] / plain["cpu_ms"] * 1000,
        check.counts["cycles"] / check.counts["cpu_ms"] * 1000,
        len(uv) * cycles / seconds(lambda: clean(uv)),
    ]


def model(core: CoreEntry, joint_leads: int = 0) -> tuple[float, float]:
    """Seconds for `humless.clean` and for one biquad: the best of several turns each."""
    mv = ecg(MODEL_SAMPLES) / 1000
    clean = partial(humless.clean, mv, bundled.FS, mains=60, core=core.name)
    if joint_leads:
        leads = mv.reshape(joint_leads, -1).T
        clean = partial(humless.clean, leads, bundled.FS, mains=60, core=core.name, joint=True)
    biquad = partial(lfilter, *iirnotch(60, 30, bundled.FS), mv)
    ours, theirs = zip(*((seconds(clean), seconds(biquad)) for _ in range(7)), strict=True)
    return min(ours), min(theirs)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("cores", nargs="*", metavar="CORE", default=list(MOST_BIQUADS))
    parser.add_argument("--publish", action="store_true", help="write docs/verification.md's table")
    arguments = parser.parse_args()

    rows, missed = [], []
    for core in map(catalogue.find, arguments.cores):
        with TemporaryDirectory() as folder:
            plain, *fast = simulation(core, Path(folder))
        ours, biquad = model(core)
        if min(fast) < LEAST_SIMULATION_SPEED * plain:
            missed.append(f"{core.name} simulates under {LEAST_SIMULATION_SPEED} times as fast")
        if ours > (most := MOST_BIQUADS.get(core.name, np.inf)) * biquad:
            missed.append(f"{core.name}'s model takes over {most} times as long as a biquad")
        rates = [f"{rate / 1e6:.1f} M ({rate / plain:.0f}x)" for rate in fast]
        each = f"{ours / MODEL_SAMPLES * 1e9:.1f} ns ({ours / biquad:.1f}x)"
        rows.append([core.name, f"{plain:,.0f}", *rates, each])
        if "joint" in core.settings:
            ours, biquad = model(core, joint_leads=8)
            if ours > MOST_JOINT_BIQUADS * biquad:
                missed.append(f"{core.name}'s joint model takes over {MOST_JOINT_BIQUADS} biquads")
            each = f"{ours / MODEL_SAMPLES * 1e9:.1f} ns ({ours / biquad:.1f}x)"
            rows.append([f"{core.name} --joint", "", "", "", each])
    header = ["core", "plain cycles/s", "regression", "rtl engine", "model, a sample"]
    print_table(header, rows)
    if arguments.publish:
        titles = ["Core", "Plain bench, cycles/s", "Regression", "`rtl` engine", "Model, a sample"]
        table = manual.markdown(titles, ([f"`{name}`", *rest] for name, *rest in rows), "---:")
        manual.rewrite(manual.DOCS / "verification.md", {"speed": table}, "bench")
    sys.exit("; ".join(missed) or None)


if __name__ == "__main__":
    main()
