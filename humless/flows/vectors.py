"""Test vectors that go out with a core: real ECG with hum, and the golden model's answers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from humless import bundled
from humless.catalogue import Core
from humless.cocotb_tests.traffic import Contract
from humless.models.golden import Samples, quantised
from humless.models.parameters import MISSING, Parameters
from humless.rtl.axi import side_pin
from humless.simulation.subject import Subject

_SECONDS = 4
_LEAST_ROTATIONS = 16
_MISSING_ROWS = slice(7, None, 50)


@dataclass(frozen=True)
class Vectors:
    contract: Contract
    pins: dict[str, Samples]
    """The value of each of the contract's inputs and outputs, transfer by transfer."""


def make(core: Core, p: Parameters, cycles: int) -> Vectors:
    """A few seconds of signal, or as much as passes in about `cycles` clock cycles."""
    contract = Subject(core, p).contract()
    affordable = max(p.latency + _LEAST_ROTATIONS, cycles // (contract.cycles * p.channels))
    rows = min(round(_SECONDS * p.fs), affordable)
    x = bundled.samples(p, rows)
    pickup_uv = min(2 * bundled.HUM_UV, p.full_scale_uv / 2)
    mains = quantised(p, bundled.hum(rows, p.fs, bundled.mains_hz(p), pickup_uv, phase=1))
    side = dict.fromkeys(p.side_signals, mains[:, None])
    if MISSING in p.side_inputs:
        side[MISSING] = np.zeros_like(x)
        side[MISSING][_MISSING_ROWS] = 1
        x = np.where(side[MISSING], ~x, x)
    bypass = (np.arange(rows) * 8 // rows == 5)[:, None]
    outputs = core.model(p).ports(x, bypass, **side)
    last = np.arange(p.channels) == p.channels - 1
    pins = {
        "s_axis_tdata": x,
        "s_axis_tlast": last,
        "bypass": bypass,
        "m_axis_tdata": outputs.pop("sample"),
        "m_axis_tlast": last,
        **{side_pin(name): values for name, values in side.items()},
        **outputs,
    }
    return Vectors(
        contract,
        {pin: np.broadcast_to(v, x.shape).astype(np.int64).ravel() for pin, v in pins.items()},
    )
