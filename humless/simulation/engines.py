"""A core's hardware, behind the same calls as its golden model."""

from __future__ import annotations

from ctypes import CDLL

import numpy as np
from numpy.typing import ArrayLike

from humless.catalogue import CoreEntry
from humless.cocotb_tests.block_driver import BlockDriver
from humless.cocotb_tests.traffic import Traffic
from humless.errors import CheckFailed
from humless.models.common.golden import Samples, check_inputs
from humless.models.common.parameters import Parameters

from . import verilator
from .dut import RTL, DesignUnderTest

_FORMS = {"rtl": RTL, "netlist": "ice40-dsp"}
# Python cannot answer Ctrl-C while the driver runs, so a block is kept to about a second.
BLOCK_CYCLES = 20_000_000


def start(engine: str, core: CoreEntry, parameters: Parameters) -> Simulation:
    """A core that has just been reset, for the engine `rtl` or `netlist`."""
    return Simulation(DesignUnderTest(core, parameters, _FORMS[engine]))


class Simulation:
    """A core in Verilator. Chunks give the same result as one call."""

    def __init__(self, dut: DesignUnderTest) -> None:
        verilator.require()
        self.parameters = dut.parameters
        self._contract = dut.contract()
        library = verilator.library(dut.design())
        self._driver = BlockDriver(CDLL(str(library)), self._contract, seed=0)
        self._driver.reset()

    def process(self, samples: ArrayLike, bypass: ArrayLike = False, **side: ArrayLike) -> Samples:
        return self.ports(samples, bypass, **side)["sample"]

    def ports(
        self, samples: ArrayLike, bypass: ArrayLike = False, **side: ArrayLike
    ) -> dict[str, Samples]:
        p, shape = self.parameters, np.shape(samples)
        check_inputs(p, samples, side)
        outputs = {name: np.empty(shape, np.int64) for name in ["sample", *p.status_outputs]}
        step = max(1, BLOCK_CYCLES // self._contract.frame_cycles)
        x, bypassed, *sides = (np.broadcast_to(v, shape) for v in [samples, bypass, *side.values()])
        for first in range(0, shape[0], step):
            block = slice(first, first + step)
            beside = {name: values[block] for name, values in zip(side, sides, strict=True)}
            trace = self._driver.drive(Traffic(self._contract, x[block], bypassed[block], beside))
            if trace.given != x[block].size:
                raise CheckFailed("the core did not keep its timing; run `humless verify`")
            seen = trace.ports()
            for name, values in outputs.items():
                values[block] = seen[name].reshape(x[block].shape)
        return outputs
