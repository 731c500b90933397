"""Test vectors that go out with a core: real ECG with hum, and the golden model's answers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from math import inf
from typing import ClassVar

import numpy as np

from humless import bundled
from humless.catalogue import CoreEntry
from humless.cocotb_tests.filtering import LEAST_FILTERED, filtered_samples, long_enough
from humless.cocotb_tests.traffic import Contract, Traffic
from humless.models.common.golden import Samples, quantised
from humless.models.common.parameters import MISSING, Parameters
from humless.rtl.io.axi import side_pin
from humless.simulation.dut import DesignUnderTest

_SECONDS = 4
_LEAST_ROTATIONS = 16
_MISSING_ROWS = slice(7, None, 50)


@dataclass(frozen=True)
class Vectors:
    LEAST_FILTERED: ClassVar[int] = LEAST_FILTERED

    contract: Contract
    pins: dict[str, Samples]
    """The value of each of the contract's inputs and outputs, transfer by transfer."""
    filtered_samples: int
    """The outputs that differ from their input."""
    has_ecg: bool
    """False for settings at which the ECG hides the hum from the core. The hum then comes alone."""


def make(core: CoreEntry, p: Parameters, cycles: int) -> Vectors:
    """A few seconds, or what passes in about `cycles`, but always enough for the core to filter."""
    contract, model = DesignUnderTest(core, p).contract(), core.model(p)
    affordable = max(p.latency + _LEAST_ROTATIONS, cycles // contract.frame_cycles)
    rows = min(round(_SECONDS * p.fs), affordable)
    ecg, hum = (partial(_traffic, contract, has_ecg) for has_ecg in (True, False))
    with_ecg = long_enough(model, ecg, rows)
    run = with_ecg or long_enough(model, hum, rows) or hum(rows)
    x, outputs = run.samples, model.ports(run.samples, run.bypass, **run.side)
    y, last = outputs.pop("sample"), np.arange(p.channels) == p.channels - 1
    pins = {
        "s_axis_tdata": x,
        "s_axis_tlast": last,
        "bypass": run.bypass,
        "m_axis_tdata": y,
        "m_axis_tlast": last,
        **{side_pin(name): values for name, values in run.side.items()},
        **outputs,
    }
    return Vectors(
        contract,
        {pin: np.broadcast_to(v, x.shape).astype(np.int64).ravel() for pin, v in pins.items()},
        filtered_samples(p, x, y, run.side.get(MISSING, False)),
        with_ecg is not None,
    )


def _traffic(contract: Contract, has_ecg: bool, rows: int) -> Traffic:
    p = contract.parameters

    def mains(peak_uv: float, phase: float) -> Samples:
        return quantised(p, bundled.hum(rows, p.fs, bundled.mains_hz(p), peak_uv, phase))

    hum = np.stack([mains(p.full_scale_uv / 2, phase=n) for n in range(p.channels)], axis=1)
    x = bundled.samples(p, rows) if has_ecg else hum
    pickup = mains(min(getattr(p, "reference_uv", inf), p.full_scale_uv / 2), phase=1)
    side = dict.fromkeys(p.side_signals, pickup[:, None])
    if MISSING in p.side_inputs:
        side[MISSING] = np.zeros_like(x)
        side[MISSING][_MISSING_ROWS] = 1
        x = np.where(side[MISSING], ~x, x)
    # Bypass shows only while the core filters, and it may begin to at any time.
    bypass = (np.arange(rows) % 16 >= 14)[:, None]
    return Traffic(contract, x, bypass, side)
