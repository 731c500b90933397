"""One run of the cocotb regression, and the configurations that it is run in."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import Field, dataclass, replace
from hashlib import sha256
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING, Any

import numpy as np

from humless import bundled
from humless.catalogue import CoreEntry
from humless.cocotb_tests import COUNTS_FILE
from humless.cocotb_tests.cases import CASES, EXTREME_STATES, Plan
from humless.cocotb_tests.filtering import LEAST_FILTERED
from humless.cocotb_tests.states import has_places
from humless.errors import UserError
from humless.models.common.golden import Floats, Samples, quantised
from humless.models.common.parameters import Between, OneOf, ParameterError, Parameters
from humless.progress import say

from . import bench, coverage
from .bench import run_bench
from .dut import RTL, UNINITIALISED, DesignUnderTest
from .results import Check, Result
from .saturation.extremes import extremes

if TYPE_CHECKING:
    from humless.recordings import Recording

BENCH = "humless.cocotb_tests.core"
_STARTS = 150
_USUAL = {"fs": bundled.FS, "mains": 60}
_COMMON_RATES = (125, 128, 200, 250, 256, 360, 400, 500, 512, 1000, 1024, 2000, 2048, 4000, 8000)


@dataclass(frozen=True)
class Regression:
    """A job. It holds all that it needs, so it can run on another machine."""

    dut: DesignUnderTest
    simulator: str = "verilator"
    seed: int = 0
    cases: Sequence[str] = CASES
    cycles: int | None = None
    """The length of each case, for those who think of time rather than of `samples`."""
    waves: bool = False
    coverage: bool = False
    recording: Samples | None = None
    """Samples by leads, which are run whole. By default, as much of the bundled ECG as fits."""
    source: str = ""
    checksum: str = ""
    """Of the recording, so that a job's `repr` tells it from every other."""
    samples: int | None = None
    """The length of each case. By default it suits the speed of the simulation."""

    @property
    def heading(self) -> Result:
        method = ", ".join(filter(None, [self.dut.form, self.simulator, self.source]))
        return Result(self.dut.core.name, str(self.dut), method, [], filtered_samples=0)

    def plan(self) -> Plan:
        core, p = self.dut.core, self.dut.parameters
        whole = self.recording is not None
        recording = _bundled(p) if self.recording is None else self.recording
        contract = self.dut.contract()
        least, cycles = (1, self.cycles) if self.cycles else self._usual_length
        samples = self.samples or max(least, int(cycles / contract.mean_cycles))
        return Plan(contract, core.model(p), recording, whole, samples, self.seed)

    def run(self, folder: Path) -> Result:
        bench.require(self.simulator)
        verilog = coverage.instrumented(self.dut) if self.coverage else None
        measures = ("line", "toggle", "user") if self.coverage else ()
        design = replace(self.dut.design(verilog), waves=self.waves, coverage=measures)
        plan, machine = self.plan(), self.dut.machine
        if EXTREME_STATES in self.cases and machine and has_places(plan.model):
            plan = replace(plan, extremes=extremes(machine, self.seed, min(plan.samples, _STARTS)))
        if not (cases := [case for case in self.cases if case != EXTREME_STATES or plan.extremes]):
            raise UserError(
                f"{EXTREME_STATES} loads the RAM of the shared datapath's RTL, "
                f"which {self.heading} lacks; choose another case"
            )
        tests = rf"\.({'|'.join(cases)})$"
        outcomes = run_bench(design, BENCH, folder, plan, self.simulator, self.seed, tests)
        counts = json.loads((folder / COUNTS_FILE).read_text())
        checks = [Check(o.name, o.failure, o.seconds, counts[o.name]) for o in outcomes]
        filtered = sum(check.counts.get("filtered_samples", 0) for check in checks)
        if filtered < LEAST_FILTERED and not any(check.failure for check in checks):
            checks.append(Check("filtered_samples", self._too_little(filtered)))
        result = replace(self.heading, checks=checks, filtered_samples=filtered)
        if self.coverage:
            measured = coverage.summarise(self.dut, checks, design.verilog, folder)
            result = replace(result, coverage=measured)
        return result

    def _too_little(self, filtered: int) -> str:
        remedy = "use a longer recording with hum in it" if self.source else "add --case recording"
        return (
            f"only {filtered} outputs differ from their input, and a run needs {LEAST_FILTERED} "
            f"to show that the core filters; {remedy}"
        )

    @property
    def _usual_length(self) -> tuple[int, int]:
        """The samples in a case, and the cycles that a quicker core fills with more of them."""
        if self.simulator == "icarus":
            return 10, 4_000
        if self.waves:
            return 10, 20_000
        return (200, 50_000) if self.dut.is_netlist else (2_000, 10_000_000)


def on_recording(job: Regression, uv: Floats, source: str = "") -> Regression:
    """`job`, with one lead or samples by leads in place of the bundled ECG."""
    samples = quantised(job.dut.parameters, uv.reshape(len(uv), -1))
    return replace(
        job, recording=samples, source=source, checksum=sha256(samples.tobytes()).hexdigest()
    )


def on_records(
    cores: Sequence[CoreEntry],
    recordings: Sequence[Recording],
    settings: Mapping[str, Any],
    jobs_for: Callable[[DesignUnderTest], list[Regression]],
    refusals: list[UserError],
) -> Iterator[Regression]:
    """Jobs that run every sample of every lead. A recording is read when its turn comes.

    A core that cannot take a recording is left out, and its reason is added to `refusals`.
    """
    for recording in recordings:
        # To the hardware, a gap is just another step.
        uv = np.nan_to_num(recording.read(lsb_uv=settings.get("lsb_uv", 1.0)))
        own = {"fs": recording.fs, "mains": settings.get("mains") or recording.mains() or 50}
        for core in cores:
            try:
                p = core.parameters(**{**settings, **own})
            except ParameterError as error:
                refusals.append(recording.error(str(error)))
                continue
            if abs(uv).max() >= p.full_scale_uv and "width" not in settings:
                p = replace(p, width=24)
            if abs(uv).max() > p.full_scale_uv:
                say(f"notice: {recording.path.name} is clipped to the core's {p.width} bits")
            for job in jobs_for(DesignUnderTest(core, p)):
                yield on_recording(replace(job, cases=["recording"]), uv, str(recording.path))


def usual(core: CoreEntry, settings: Mapping[str, Any]) -> DesignUnderTest:
    """The core as the user set it, and otherwise at the bundled ECG's rate."""
    return DesignUnderTest(core, core.parameters(**{**_USUAL, **settings}))


def contrasting(core: CoreEntry, settings: Mapping[str, Any]) -> DesignUnderTest:
    """The core with the opposite of each choice that the user left open, and no initial values."""
    p = usual(core, settings).parameters
    others: dict[str, Any] = {"width": 24, "channels": 3, "fs": 500}
    for name, spec in _varied(core).items():
        if isinstance(allowed := spec.metadata["allowed"], OneOf):
            unused = [choice for choice in allowed.choices if choice != getattr(p, name)]
            others[name] = (unused or allowed.choices)[-1]
    for name in sorted(others.keys() - settings.keys()):
        with suppress(ParameterError):  # The user's own settings may rule this one out.
            p = replace(p, **{name: others[name]})
    return DesignUnderTest(core, p, UNINITIALISED)


def sweep(
    core: CoreEntry, settings: Mapping[str, Any], count: int, seed: int
) -> Iterator[DesignUnderTest]:
    """Random configurations that the core allows. The user's settings stay as they are."""
    rng = Random(f"{core.name} {seed}")
    fallback = usual(core, settings).parameters
    for _ in range(count):
        p = fallback
        for _attempt in range(1000):
            with suppress(ParameterError):
                p = core.parameters(**{**_drawn(core, rng), **settings})
                break
        yield DesignUnderTest(core, p, rng.choice([RTL, UNINITIALISED]))


def _varied(core: CoreEntry) -> dict[str, Field[Any]]:
    """`realign` wraps the core, which would hide its state from the bench."""
    return {name: spec for name, spec in core.settings.items() if name != "realign"}


def _drawn(core: CoreEntry, rng: Random) -> dict[str, Any]:
    def draw(allowed: Between | OneOf) -> Any:
        if isinstance(allowed, OneOf):
            return rng.choice(allowed.choices)
        low, high = allowed.low, allowed.high
        if isinstance(low, int):
            return rng.randint(low, int(high))
        inside = low + (high - low) * rng.random() ** 3
        return rng.choice([low, high, *[min(high, max(low, float(f"{inside:.3g}")))] * 4])

    always = ("mains", "width", "multiplier")
    drawn = {
        name: draw(spec.metadata["allowed"])
        for name, spec in _varied(core).items()
        if name in always or rng.random() < 0.5
    }
    slowest, fastest = min(_COMMON_RATES), max(_COMMON_RATES)
    fs = rng.choice(
        [rng.choice(_COMMON_RATES), round(slowest * (fastest / slowest) ** rng.random(), 1)]
    )
    return drawn | {"fs": fs, "channels": rng.choice([1, 1, 2, 3, 4, 5, 8, 12])}


def _bundled(p: Parameters) -> Samples:
    return bundled.samples(replace(p, channels=1), round(bundled.SECONDS * p.fs))
