"""A stage in front of any core, which keeps its rotation in step with the input's `last`."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Mux, Signal, Value

from humless.models.common.parameters import MISSING, Parameters

from ..common.core import Filter, Rotation


class Realigned(Filter):
    """`core`, but only a sample marked `last` ever comes out as the last channel.

    A sample whose mark does not fit its turn stands in for the channel that was skipped. That
    output is dropped, and the sample goes through again, until it reaches a turn that it fits.

    Ports: those of `core`, and the status output `slipped`, which marks such a sample's one output.
    Timing: that of `core`. After a slip, each extra pass takes a sample's cycles.
    """

    slipped: Signal

    def __init__(self, parameters: Parameters, core: Filter) -> None:
        super().__init__(parameters)
        self.core = core
        self.cycles, self.first_cycles = core.cycles, core.first_cycles
        self.shared_cycles, self.first_shared_cycles = core.shared_cycles, core.first_shared_cycles

    def elaborate(self, platform: Any) -> Module:
        m, core, p = Module(), self.core, self.core.parameters
        m.submodules.filter = core
        taken, enters = self.i.valid & self.i.ready, core.i.valid & core.i.ready
        standing_in = Signal()

        def kept(port: Value, name: str) -> Value:
            """The input, or its value at the last transfer while that goes through again."""
            copy = Signal(port.shape(), name=f"kept_{name}", reset_less=name != "last")
            with m.If(taken):
                m.d.sync += copy.eq(port)
            return Mux(standing_in, copy, port)

        misfit = Signal()
        m.d.comb += [
            misfit.eq(kept(self.i.payload.last, "last") != Rotation(m, p.channels, enters).last),
            core.i.payload.sample.eq(kept(self.i.payload.sample, "sample")),
            core.i.valid.eq(self.i.valid | standing_in),
            self.i.ready.eq(core.i.ready & ~standing_in),
            self.o.payload.eq(core.o.payload),
            self.o.valid.eq(core.o.valid & ~standing_in),
            core.o.ready.eq(self.o.ready | standing_in),
            *(getattr(self, name).eq(getattr(core, name)) for name in p.status_outputs),
        ]
        for name in "bypass", *p.side_inputs:
            value = kept(getattr(self, name), name)
            m.d.comb += getattr(core, name).eq(value | misfit if name == MISSING else value)
        with m.If(enters):
            m.d.sync += [standing_in.eq(misfit), self.slipped.eq(standing_in)]
        return m
