"""A core as files for another design: Verilog, a bench, a FuseSoC core and timing constraints."""

from __future__ import annotations

from math import ceil

from humless.catalogue import CoreEntry
from humless.flows.clocks import checked_clock, least_clock_mhz
from humless.models.common.parameters import Parameters
from humless.verilog import core_verilog, module_name
from humless.verilog.names import checked_name, refuse_clash

from . import librelane, vectors, vhdl
from .writing import render

_BENCH_CYCLES = 600_000


def core_files(
    core: CoreEntry, parameters: Parameters, name: str | None = None, clock_mhz: float | None = None
) -> dict[str, str]:
    """Each file's name and text."""
    name = module_name(core) if name is None else checked_name(name)
    verilog = core_verilog(core, parameters, name)
    if name != module_name(core):
        refuse_clash(name, verilog)
    made = vectors.make(core, parameters, _BENCH_CYCLES)
    contract = made.contract
    inputs = {"rst": 1, "s_axis_tvalid": 1, "m_axis_tready": 1, **contract.inputs}

    def words(pins: dict[str, int]) -> list[str]:
        """Verilog literals, with the first pin on the left."""
        packed = [0] * len(made.pins["bypass"])
        for pin, bits in pins.items():
            values = zip(packed, made.pins[pin].tolist(), strict=True)
            packed = [word << bits | value % (1 << bits) for word, value in values]
        width = sum(pins.values())
        return [f"{width}'h{word:0{ceil(width / 4)}x}" for word in packed]

    least_mhz = least_clock_mhz(contract)
    clock_mhz = checked_clock(clock_mhz, least_mhz, core.chip)
    values = {
        "core": core,
        "name": name,
        "vectors": made,
        "rows": list(zip(words(contract.inputs), words(contract.outputs), strict=True)),
        "ports": ["clk", *inputs, "s_axis_tready", "m_axis_tvalid", *contract.outputs],
        "input_ports": [f"{pin}[*]" if bits > 1 else pin for pin, bits in inputs.items()],
        "least_mhz": least_mhz,
        "clock_mhz": clock_mhz,
    }
    files = {
        f"{name}.v": verilog,
        f"{name}_pkg.vhd": vhdl.component(core, parameters, name),
        f"{name}_tb.v": render("bench.v", **values),
        f"{name}.core": render("fusesoc.core", **values),
        f"{name}.sdc": render("constraints.sdc", **values),
    }
    if core.chip:
        files["config.json"] = librelane.block_config(name, clock_mhz, origin=core.origin)
    return files
