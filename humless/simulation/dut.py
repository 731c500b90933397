"""A core in one configuration and one form, made ready for a simulator."""

from __future__ import annotations

from dataclasses import dataclass, fields
from importlib.resources import files

from humless.catalogue import CoreEntry
from humless.cocotb_tests.traffic import Contract
from humless.flows.synthesis import simulation_netlist
from humless.models.common.parameters import Parameters
from humless.rtl.machine import Machine
from humless.verilog import core_verilog, module_name
from humless.verilog.printer import without_initial_values

from .verilator import Design

RTL = "rtl"
UNINITIALISED = "uninitialised"
RAM = "core_storage_state"
_HANDSHAKE = ("clk", "rst", "s_axis_tvalid", "s_axis_tready", "m_axis_tvalid", "m_axis_tready")


@dataclass(frozen=True)
class DesignUnderTest:
    core: CoreEntry
    parameters: Parameters
    form: str = RTL
    """The exported Verilog, the same without initial values, or a target of synthesis."""

    def __str__(self) -> str:
        """The configuration, as the options that select it."""
        p = self.parameters
        words = [f"--fs {p.fs:g} --mains {p.mains}", *["--chip"] * self.core.chip]
        for spec in fields(p)[2:]:
            name, value = spec.name, getattr(p, spec.name)
            if value != spec.default and name in self.core.settings:
                own_option = name in ("width", "channels", "multiplier")
                words.append(f"--{name} {value}" if own_option else f"--set {name}={value}")
        return " ".join(words)

    @property
    def is_netlist(self) -> bool:
        return self.form not in (RTL, UNINITIALISED)

    @property
    def machine(self) -> Machine | None:
        """The shared datapath, if this is one whose RAM and program a bench can see."""
        rtl = self.core.rtl(self.parameters)
        return rtl if isinstance(rtl, Machine) and not self.is_netlist else None

    def contract(self) -> Contract:
        rtl = self.core.rtl(self.parameters)
        shared = rtl.shared_cycles, rtl.first_shared_cycles
        return Contract(self.parameters, rtl.cycles, rtl.first_cycles, rtl.WAKE_CYCLES, *shared)

    def verilog(self) -> str:
        source = core_verilog(self.core, self.parameters)
        if self.is_netlist:
            return simulation_netlist(source, module_name(self.core), self.form)
        return without_initial_values(source) if self.form == UNINITIALISED else source

    def design(self, verilog: str | None = None) -> Design:
        """The core with the driver. `verilog` stands in for its own."""
        contract = self.contract()
        harness = ""
        for name, pins in ("INPUTS", contract.inputs), ("OUTPUTS", contract.outputs):
            listed = " ".join(f"PIN({pin}, {bits})" for pin, bits in pins.items())
            harness += f"#define {name}(PIN) {listed}\n"
        return Design(
            verilog or self.verilog(),
            module_name(self.core),
            harness=harness + (files(__package__) / "block_driver.cpp").read_text(),
            ports=(*_HANDSHAKE, *contract.inputs, *contract.outputs, *[RAM] * bool(self.machine)),
            # Optimising a netlist takes longer than most runs of it do.
            optimisation="-O0" if self.is_netlist else "-O1",
        )


def extended(verilog: str, statements: str) -> str:
    """A module with more statements at its end, where they can see its registers."""
    body, end, rest = verilog.rpartition("endmodule")
    return body + statements + end + rest
