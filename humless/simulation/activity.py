"""What each net of a standard-cell netlist does while its core cleans real ECG, from Verilator.

The core settles, or locks, and then each net's transitions are counted. Idle cycles are counted
apart, and fill what the samples leave of the clock.
"""

from __future__ import annotations

import json
from ctypes import CDLL, c_int64, c_void_p
from dataclasses import asdict
from importlib.resources import files
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from humless import bundled
from humless.cache import cached_file
from humless.catalogue import CoreEntry
from humless.cocotb_tests.traffic import Contract, Traffic
from humless.errors import CheckFailed
from humless.flows.area import core_area
from humless.flows.power import Activity, Conditions, Workload
from humless.flows.standard_cells import nets
from humless.flows.synthesis import CellNetlist
from humless.models.common.golden import quantised
from humless.models.common.parameters import Parameters
from humless.progress import progress

from . import verilator
from .dut import DesignUnderTest

SETTLING_S, COUNTED_S = 0.25, 1.0
CYCLE_BUDGET = 200_000
"""Each span is cut to about this many cycles, but never to less than a period of the hum."""
_IDLE_SPELLS, _IDLE_CYCLES = 8, 4

Words = NDArray[np.int32]


def cell_figures(core: CoreEntry, p: Parameters, liberty: str | None = None) -> dict[str, Any]:
    """Area, and simulated power at the core's default clock."""
    return core_area(core, p, ["cells"], liberty, Conditions(None, None), simulated)["cells"]


def simulated(core: CoreEntry, p: Parameters, netlist: CellNetlist) -> Workload:
    """Raises unless the netlist's outputs are the golden model's."""
    contract = DesignUnderTest(core, p).contract()
    inputs, expected, counted = _stimulus(core, contract)
    listed = nets(netlist.instances)
    design = probed(netlist, contract, listed)

    def count(folder: Path) -> None:
        with Bench(design, listed) as bench:
            outputs, workload = _run(bench, contract, inputs, counted)
        if (wrong := np.flatnonzero((outputs != expected).any(axis=1))).size:
            raise CheckFailed(
                f"{core.name}'s netlist differs from its model at sample {wrong[0]}, "
                "so there is no power figure; check the library's cell functions"
            )
        (folder / "activity.json").write_text(json.dumps(asdict(workload)))

    ingredients = (
        design,
        inputs.tobytes(),
        expected.tobytes(),
        counted,
        Path(__file__).read_text(),
    )
    kept = json.loads(cached_file("activity.json", ingredients, count).read_text())
    return Workload(**{name: Activity(**activity) for name, activity in kept.items()})


def _stimulus(core: CoreEntry, contract: Contract) -> tuple[Words, Words, int]:
    """Each transfer's inputs and outputs, and how many are counted, after the core has locked."""
    p = contract.parameters
    period = ceil(p.fs / bundled.mains_hz(p))
    affordable = period * max(1, CYCLE_BUDGET // (contract.frame_cycles * period))
    settling, counted = (min(round(s * p.fs), affordable) for s in (SETTLING_S, COUNTED_S))

    x = bundled.samples(p, round((SETTLING_S + COUNTED_S + 1) * p.fs))
    pickup = bundled.hum(len(x), p.fs, bundled.mains_hz(p), p.full_scale_uv / 32)
    side = dict.fromkeys(p.side_signals, quantised(p, pickup)[:, None])
    ports = core.model(p).ports(x, **side)
    locked_at = int(ports["locked"].all(axis=1).argmax()) if "locked" in ports else 0
    transfers = (max(settling, locked_at, p.latency) + counted) * p.channels + _IDLE_SPELLS

    ports |= {
        "m_axis_tdata": ports["sample"],
        "m_axis_tlast": np.arange(p.channels) == p.channels - 1,
    }
    expected = [
        np.broadcast_to(ports[pin], x.shape).ravel().astype(np.int64) % (1 << bits)
        for pin, bits in contract.outputs.items()
    ]
    inputs = Traffic(contract, x, side=side).inputs[:transfers]
    return inputs, np.stack(expected, 1)[:transfers].astype(np.int32), counted * p.channels


def _run(bench: Bench, contract: Contract, inputs: Words, counted: int) -> tuple[Words, Workload]:
    """Samples follow each other without a pause, and then a few are each followed by one."""
    outputs = np.full((len(inputs), len(contract.outputs)), -1, np.int32)
    busy, idle, last = bench.counts(), bench.counts(), len(inputs) - _IDLE_SPELLS
    bench.run(contract.wake_cycles)
    with progress("Simulating the netlist for power", len(inputs)) as advance:
        for n, cycles in enumerate(contract.busy(len(inputs)).tolist()):
            bench.run(cycles, inputs[n], outputs[n], busy if last - counted <= n < last else None)
            if n >= last:
                bench.run(_IDLE_CYCLES)
                bench.run(_IDLE_CYCLES, counts=idle)
            advance(1)
    return outputs, Workload(
        bench.activity(busy, round(counted * contract.mean_cycles)),
        bench.activity(idle, _IDLE_SPELLS * _IDLE_CYCLES),
    )


def probed(netlist: CellNetlist, contract: Contract, listed: list[str]) -> verilator.Design:
    """The netlist in the wrapper that activity.cpp expects."""
    words = [listed[first : first + 32] for first in range(0, len(listed), 32)]
    pins = ["clk(clk)", "rst(rst)", "m_axis_tready(1'b1)"]
    pins += ["s_axis_tvalid(offered)", "s_axis_tready(taken)", "m_axis_tvalid(given)"]
    pins += [f"{pin}(inputs[{n}])" for n, pin in enumerate(contract.inputs)]
    pins += [f"{pin}(outputs[{n}])" for n, pin in enumerate(contract.outputs)]
    copies = "".join(
        f"    nets[{n}] <= {{{', '.join(f'core.{net}' for net in reversed(word))}}};\n"
        for n, word in enumerate(words)
    )
    wrapper = f"""
module probed (
  input clk, rst, probe, offered, output taken, given,
  input [31:0] inputs [{len(contract.inputs)}], output [31:0] outputs [{len(contract.outputs)}],
  output reg [31:0] nets [{len(words)}]
);
  {netlist.top} core ({", ".join(f".{pin}" for pin in pins)});
  always @(edge probe) begin
{copies}  end
endmodule
"""
    harness = f"#define WORDS {len(words)}\n" + (files(__package__) / "activity.cpp").read_text()
    # -O1 takes longer to compile a netlist than it then saves.
    return verilator.Design(
        netlist.with_models + wrapper, "probed", harness=harness, ports=("clk",), optimisation="-Og"
    )


class Bench:
    """A probed netlist that has just been reset. See activity.cpp."""

    def __init__(self, design: verilator.Design, listed: list[str]) -> None:
        self._nets, self._library = listed, CDLL(str(verilator.library(design)))
        self._library.humless_open.restype = c_void_p
        self._design = c_void_p(self._library.humless_open())

    def __enter__(self) -> Bench:
        return self

    def __exit__(self, *exception: object) -> None:
        self._library.humless_close(self._design)

    def counts(self) -> NDArray[np.int64]:
        """Room for each net's toggles, and for its half cycles spent high."""
        return np.zeros((2, len(self._nets)), np.int64)

    def run(
        self,
        cycles: int,
        inputs: Words | None = None,
        outputs: Words | None = None,
        counts: NDArray[np.int64] | None = None,
    ) -> None:
        arrays = [inputs, outputs, *([None, None] if counts is None else counts)]
        pointers = (None if array is None else array.ctypes for array in arrays)
        self._library.humless_run(self._design, c_int64(cycles), *pointers)

    def activity(self, counts: NDArray[np.int64], cycles: int) -> Activity:
        toggles, high = (counts / [[cycles], [2 * cycles]]).tolist()
        return Activity(*(dict(zip(self._nets, n, strict=True)) for n in (toggles, high)))
