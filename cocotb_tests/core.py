"""The bench of every core. Its settings are a `Plan`, and it leaves its counts in a file."""

from __future__ import annotations

import json
import signal
from collections import Counter
from copy import deepcopy
from ctypes import CDLL
from dataclasses import replace
from pathlib import Path
from time import process_time
from typing import Any

import cocotb
from cocotb.triggers import Timer

from . import COUNTS_FILE, settings
from .block_driver import BlockDriver
from .cases import CASES, EXTREME_STATES, POWER_UPS, Plan
from .extremes import Twins
from .pin_driver import PinDriver
from .scoreboard import Scoreboard
from .traffic import Trace, Traffic

# Python's own handler would wait for the driver to finish its block.
signal.signal(signal.SIGINT, signal.SIG_DFL)

plan: Plan = settings()
program = CDLL(None)
counts: dict[str, Counter[str]] = {}
has_driver = hasattr(program, "humless_drive")
# Verilator makes a model only while the time is zero.
seeds = range(POWER_UPS * plan.seed, POWER_UPS * (plan.seed + 1)) if has_driver else []
unused_cores = [BlockDriver(program, plan.contract, seed) for seed in seeds]


async def drive(dut: Any, case: str, traffic: Traffic, reset: bool = True) -> Trace:
    if case == "pin_level" or not has_driver:
        pins = PinDriver(dut, plan.contract)
        if reset:
            await pins.reset()
        return await pins.drive(traffic)
    driver = unused_cores.pop() if case == "power_up" else BlockDriver(program, plan.contract)
    if reset:
        driver.reset()
    return driver.drive(traffic)


async def from_extreme_states(dut: Any, scoreboard: Scoreboard) -> None:
    extremes, model, p = plan.extremes, deepcopy(plan.model), plan.contract.parameters
    assert extremes
    twins, groups = Twins(dut, model, extremes), extremes.groups(p)
    first = extremes.traffic(plan.contract, groups[0], rows=1)
    scoreboard.check(first, await drive(dut, EXTREME_STATES, first), model)
    c, rows = plan.contract, p.latency + 4
    running = replace(c, first_cycles=c.cycles, first_shared_cycles=c.shared_cycles)
    for number, starts in enumerate(groups):
        twins.load(starts, turns=1 + number * rows)
        await Timer(5, "ns")
        traffic = extremes.traffic(running, starts, rows)
        scoreboard.check(traffic, await drive(dut, EXTREME_STATES, traffic, reset=False), model)
        twins.compare(turns=1 + (number + 1) * rows)


async def run(dut: Any, case: str) -> None:
    scoreboard, started = Scoreboard(plan.contract, plan.model), process_time()
    await Timer(5, "ns")
    try:
        if case == EXTREME_STATES:
            await from_extreme_states(dut, scoreboard)
        else:
            for traffic in plan.runs(case):
                scoreboard.check(traffic, await drive(dut, case, traffic))
    except AssertionError as mismatch:
        first_line = str(mismatch).partition("\n")[0]
        number = scoreboard.counts["resets"]
        raise AssertionError(f"run {number}, {first_line} (seed {plan.seed})") from None
    finally:
        scoreboard.counts["cpu_ms"] = round(1000 * (process_time() - started))
        counts[case] = scoreboard.counts
        Path(COUNTS_FILE).write_text(json.dumps(counts))


def _test(case: str) -> Any:
    async def test(dut: Any) -> None:
        await run(dut, case)

    return cocotb.test(name=case)(test)


globals().update({case: _test(case) for case in CASES})
