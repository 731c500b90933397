"""The main job from end to end: clean real ECG, verify, build, and measure."""

from __future__ import annotations

from pathlib import Path
from time import monotonic
from typing import Any

from . import bundled, catalogue, clean
from .evaluation.scenarios import ALL_SCENARIOS, SECONDS, SETTLING_S, Excerpt, trial
from .files import write_whole
from .flows import area
from .flows.build import Build, build
from .flows.device import Device, find_board
from .flows.parts import gates_by_part
from .flows.power import Conditions
from .locks import reserved
from .progress import say
from .reports.charts import area_by_part
from .reports.error_traces import outputs_and_errors
from .reports.page import render
from .simulation import bench
from .simulation.activity import cell_figures
from .simulation.results import require_passed
from .simulation.verify import verify_on
from .stopping import thread_pool

BOARDS = ("icebreaker", "ulx3s")
# 50 Hz, so that the little 60 Hz hum that the recording carries counts as signal.
RATES: dict[str, Any] = {"fs": bundled.FS, "mains": 50}
HUMS = {"Steady": "steady", "Moving": "movement", "Leaping": "loose"}
"""The scenarios that are scored."""
SHOWN = "movement"
"""The one that is also drawn, and run through the Verilog."""


def run(out: Path) -> Path:
    """Returns the report's path. A failed check raises, after the report has been written."""
    bench.require()
    say("Starting. The first run also compiles the tools and the models for this machine.")
    with reserved(out):
        return _run(out)


def _run(out: Path) -> Path:
    started = monotonic()

    def step(number: int, what: str) -> None:
        say(f"Step {number} of 4, at {monotonic() - started:.0f} s: {what}")

    cores = [catalogue.find(name) for name in catalogue.DEMO_CORES]
    devices = [Device.choose(find_board(name), cores[0], RATES) for name in BOARDS]
    names = ", ".join(core.name for core in cores)

    step(1, f"adding steady and moving hum to real ECG, and cleaning it with {names}")
    ecg = Excerpt(bundled.ecg(seconds=SECONDS), **RATES)
    trials = {name: trial(name, ecg) for name in HUMS.values()}
    cleaned = {
        name: {core.name: clean(case.noisy, core=core.name, unit="uV", **RATES) for core in cores}
        for name, case in trials.items()
    }
    errors = [[trials[name].error(cleaned[name][core.name]) for name in trials] for core in cores]

    step(2, "checking each core's Verilog against its golden model")
    results = verify_on(cores, trials[SHOWN].noisy, RATES, out / "verify")

    with thread_pool() as pool:
        step(3, f"building {cores[0].name} for {' and '.join(BOARDS)}")
        builds = list(pool.map(lambda device: _build(device, out / device.board.name), devices))
        step(4, "estimating area on iCE40, ECP5 and sky130, and power on sky130")
        sizes = list(pool.map(_size, cores))

    page = render(
        "demo.html",
        source=bundled.CREDIT,
        setup={"seconds": SECONDS, "settling_s": SETTLING_S, **RATES},
        hums={title: ALL_SCENARIOS[name].replace("uV", "µV") for title, name in HUMS.items()},
        plot=outputs_and_errors(trials[SHOWN], cleaned[SHOWN], ecg.fs),
        cores=list(zip(cores, errors, results, sizes, strict=True)),
        builds=[
            (device, made, made.bitstream.relative_to(out))
            for device, made in zip(devices, builds, strict=True)
        ],
        parts=area_by_part(
            {core.name: size["parts"] for core, size in zip(cores, sizes, strict=True)}, "sky130 HD"
        ),
        left_out=area.LEFT_OUT,
        power_method=Conditions(activity=None),
    )
    report = out / "report.html"
    write_whole(report, page)
    require_passed(results)
    say(f"Done in {monotonic() - started:.0f} s.")
    return report


def _build(device: Device, folder: Path) -> Build:
    with reserved(folder):
        return build(device, folder)


def _size(core: catalogue.CoreEntry) -> dict[str, Any]:
    """The FPGA form's figures by target, and the chip form's with its parts."""
    p = core.parameters(**RATES)
    chip = cell_figures(core.for_chip(), p)
    parts = gates_by_part(core.for_chip(), p, chip["gates"])
    return area.core_area(core, p, ["ice40-dsp", "ecp5"]) | {"chip": chip, "parts": parts}
