"""One adder, one multiplier and a RAM, driven by a program: the datapath that cores share."""

from __future__ import annotations

from typing import Any

from amaranth import Module

from humless.models.common.parameters import Parameters

from ..common.core import Filter
from ..common.notes import named
from ..program import Program
from .adder import Adder
from .arithmetic import MULTIPLIERS
from .assembler import HEAD, PRODUCTS, STORES, Assembly, Instruction, Op
from .control import Control
from .fetch import Fetch
from .storage import Storage


class Machine(Filter):
    """Runs `program` once for each sample. Only the operations that it uses are built.

    Ports: those of `Filter`.

    Timing:
        That of `Filter`. An instruction takes one cycle, and a product or a quotient more, as
        docs/machine.md lists. Four stages fetch an instruction, read memory, select the operand,
        and execute. All four wait while the last one waits for a stream, a product or a quotient.
    """

    def __init__(self, parameters: Parameters, program: Program) -> None:
        super().__init__(parameters)
        self.program = program
        self.assembly = assembly = Assembly(program)
        self.code = assembly.code
        fraction_bits = program.format.coefficient_bits - 1
        delays = dict.fromkeys(PRODUCTS, MULTIPLIERS[parameters.multiplier].delay(fraction_bits))
        delays[Op.DIVIDE] = fraction_bits - 1

        def cycles(code: list[Instruction]) -> int:
            return sum(1 + delays.get(i.op, 0) for i in code)

        self.cycles = cycles(HEAD + assembly.body)
        self.first_cycles = self.cycles + cycles(assembly.boot)
        self.shared_cycles = cycles(assembly.frame)
        self.first_shared_cycles = self.shared_cycles + cycles(assembly.frame_boot)

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        control = Control(m, self.assembly)
        fetch = Fetch(m, control, self.assembly, self.parameters.channels)
        storage = Storage(m, control, self.assembly, fetch)
        adder = Adder(m, control, self.assembly, self.parameters.multiplier)

        adder.accumulate(storage.select(self, fetch.constant, adder.quotient))
        allowed, result = control.conditions_hold(adder.total[-1]), adder.result()
        storage.store(result, control.executing("stores", *STORES) & allowed)
        storage.publish(self, result, control.executing("publishes", Op.PUBLISH) & allowed)

        busy = named(m, "busy", adder.busy, "a product or a quotient is under way")
        m.d.comb += [
            i.ready.eq(control.executing("takes", Op.TAKE)),
            o.valid.eq(control.executing("gives", Op.GIVE)),
            o.payload.sample.eq(result[-self.parameters.width :]),
            # The rotation has moved on by the time that GIVE executes.
            o.payload.last.eq(fetch.channel == 0),
            control.advance.eq((~i.ready | i.valid) & (~o.valid | o.ready) & ~busy),
        ]
        return m
