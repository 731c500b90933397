"""A core as a processor's peripheral: Verilog, a bench, a C driver and a register table."""

from __future__ import annotations

from zlib import crc32

from amaranth.lib.wiring import In

from humless.catalogue import CoreEntry
from humless.flows import clocks
from humless.models.common.parameters import Parameters
from humless.rtl.io.axi import side_pin
from humless.rtl.io.buses import BUSES
from humless.rtl.io.peripheral import Peripheral
from humless.rtl.io.register_map import Register, fifo_depth, register_map
from humless.verilog import comment, description, module_name, ports, to_verilog
from humless.verilog.names import checked_name, refuse_clash

from . import librelane, vectors, vhdl
from .writing import render

_BENCH_CYCLES = 600_000
_SOFTWARE = ("regs.h", "regs.md", "driver.h", "driver.c")


def files(
    core: CoreEntry,
    parameters: Parameters,
    bus: str,
    name: str | None = None,
    clock_mhz: float | None = None,
) -> dict[str, str]:
    """Each file's name and text. The C files and the table are the same for every bus."""
    stem = module_name(core) if name is None else checked_name(name)
    top = name or f"{stem}_{bus.replace('-', '_')}"
    design = peripheral(core, parameters, bus)
    verilog = peripheral_verilog(core, design, top)
    if name:
        refuse_clash(name, verilog)
    made = vectors.make(core, parameters, _BENCH_CYCLES)
    least_mhz = clocks.least_clock_mhz(made.contract)
    clock_mhz = clocks.checked_clock(clock_mhz, least_mhz, core.chip)
    about = description(core, design.core)
    members = design.signature.members
    widths = {pin: len(getattr(design, pin)) for pin in members}
    inputs = [pin for pin in members if members[pin].flow == In and pin != design.bus.clock]
    values = {
        "core": core,
        "p": parameters,
        "name": top,
        "stem": stem,
        "prefix": f"{stem}_hw",
        "about": about,
        "registers": {register.name: register for register in design.registers},
        "depth": fifo_depth(parameters),
        "bus": design.bus,
        "ports": widths,
        "inputs": inputs,
        "vectors": made,
        "tasks": {
            "send": ["bypass", *map(side_pin, parameters.side_inputs), "s_axis_tdata"],
            "receive": ["m_axis_tdata", *parameters.status_outputs],
        },
        "clock": design.bus.clock,
        "input_ports": [f"{pin}[*]" if widths[pin] > 1 else pin for pin in inputs],
        "least_mhz": least_mhz,
        "clock_mhz": clock_mhz,
    }
    texts = {
        f"{top}.v": verilog,
        f"{top}_pkg.vhd": vhdl.package(top, about, members, {}),
        f"{top}_tb.v": render("peripheral_bench.v", **values),
        f"{top}.core": render("fusesoc.core", **values),
        f"{top}.sdc": render("constraints.sdc", **values),
        **{f"{stem}_{end}": render(f"peripheral_{end}", **values) for end in _SOFTWARE},
    }
    if core.chip:
        texts["config.json"] = librelane.block_config(top, clock_mhz, design.bus.clock, core.origin)
    return texts


def peripheral(core: CoreEntry, parameters: Parameters, bus: str) -> Peripheral:
    """The Amaranth component, on one of `BUSES`."""
    meanings = {
        name: meaning.removesuffix("; valid with m_axis_tvalid")
        for name, meaning in ports.meanings(parameters).items()
    }
    registers = register_map(parameters, core.revision, signature(core, parameters), meanings)
    return Peripheral(core.rtl(parameters), registers, BUSES[bus])


def signature(core: CoreEntry, parameters: Parameters) -> int:
    """A number for all that decides the outputs.

    How the core is built does not count. Nor do defaults, so that a new setting changes nothing.
    """
    chosen = [
        f"{name}={value}"
        for name, setting in sorted(core.settings.items())
        if name != "multiplier" and (value := getattr(parameters, name)) != setting.default
    ]
    return crc32(" ".join([core.name, str(core.revision), *chosen]).encode())


def peripheral_verilog(core: CoreEntry, design: Peripheral, name: str) -> str:
    """The module, under a comment that tells how to use it."""
    bus = design.bus
    header = [
        *description(core, design.core),
        "",
        f"A peripheral on {bus.title}, with 32-bit data and byte addresses.",
        f"{bus.clock:16} everything happens on its rising edge",
        f"{bus.reset:16} synchronous, active {'high' if bus.reset_level else 'low'}",
        f"{'irq':16} high while a bit is set in both STATUS and IRQ_ENABLE",
        "",
        *(f"0x{r.offset:02X} {r.name.upper():11} {_summary(r)}" for r in design.registers),
    ]
    return comment(header) + to_verilog(design, name)


def _summary(register: Register) -> str:
    named = [f"{field.name.upper()}[{field.span}]" for field in register.fields if field.name]
    return ", ".join(named) or register.fields[0].meaning
