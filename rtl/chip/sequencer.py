"""Steps through a program's instructions, and keeps track of its conditions and its channel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory

from ..common.core import Filter
from ..common.notes import named, numbered
from . import listing
from .allocation import Instruction, Place
from .cells import gated_domain
from .steps import PRODUCTS, SLOW, STORES, Op


class Sequencer:
    """There is no pipeline: an instruction is decoded and done in the same cycle.

    `words` and `factors` list what the instruction's fields `word` and `factor` can name.
    Flip-flops in the domain `instruction` are clocked as each instruction ends.
    """

    def __init__(
        self, m: Module, core: Filter, code: Sequence[Instruction], slow_cycles: Mapping[Op, int]
    ) -> None:
        self._m, self._code = m, code
        steps, self.product_steps = slow_cycles[Op.DIVIDE], slow_cycles[Op.PRODUCT]
        self._ops = [op for op in Op if any(i.op is op for i in code)]
        self.words = _distinct([i.word for i in code[:-1]])
        self.factors = _distinct([i.factor for i in code])
        counter = Signal(range(len(code)))
        self._op, self.word, self.factor = self._fetch(counter, steps)

        self.step = Signal(range(steps))
        self.last_step = Signal()
        self.half_step = self.step == steps - 2
        """The step whose carry weighs half of a product's lowest bit."""
        self.running = Signal()
        self.rests = Signal()
        """Whether this instruction leaves the sum alone."""
        self.summing = Signal()
        """Whether the accumulator holds the start of this instruction's sum."""
        done = Signal()
        last: Value | int = steps - 1
        if self.product_steps != steps:
            last = Mux(self.doing(*PRODUCTS), self.product_steps - 1, last)
        m.d.comb += [
            core.i.ready.eq(self.doing(Op.TAKE)),
            core.o.valid.eq(self.doing(Op.GIVE)),
            self.running.eq((~core.i.ready | core.i.valid) & (~core.o.valid | core.o.ready)),
            self.rests.eq(self.doing(*STORES, Op.IF, Op.ELSE, Op.END, Op.GIVE)),
            self.last_step.eq(self.step == last),
            done.eq(~self.doing(*SLOW) | self.last_step),
        ]
        m.d[gated_domain(m, "cycle", self.running, reset=True)] += [
            self.step.eq(Mux(done, 0, self.step + 1)),
            self.summing.eq(~self.rests & ~(self.doing(Op.DIVIDE) & done)),
        ]
        gated_domain(m, "instruction", self.running & done, reset=True)
        m.d.instruction += counter.eq(Mux(core.o.valid, 0, counter + 1))

        self.channel = Signal(range(core.parameters.channels))
        self.first = Signal(init=1)
        m.d.comb += core.o.payload.last.eq(self.channel == core.parameters.channels - 1)
        with m.If(core.o.valid):
            m.d.instruction += self.channel.eq(self.channel + 1)
            with m.If(core.o.payload.last):
                m.d.instruction += [self.channel.eq(0), self.first.eq(0)]
        if frame := [at for at, i in enumerate(code) if i.in_frame]:
            with m.If((counter == frame[0] - 1) & (self.channel != 0)):
                m.d.instruction += counter.eq(frame[-1] + 1)

    def doing(self, *ops: Op) -> Value:
        return Cat(self._op == self._ops.index(op) for op in ops if op in self._ops).any()

    def addresses(self, place: Place) -> Value:
        return self.word == self.words.index(place)

    def conditions_hold(self, negative: Value) -> Value:
        """Whether every open condition found its sum `negative`."""
        m, depths = self._m, accumulate((i.op is Op.IF) - (i.op is Op.END) for i in self._code)
        failed = Signal(max(depths))
        with m.If(self.doing(Op.IF)):
            m.d.instruction += failed.eq(Cat(~negative, failed))
        with m.Elif(self.doing(Op.END)):
            m.d.instruction += failed.eq(failed[1:])
        with m.Elif(self.doing(Op.ELSE)):
            m.d.instruction += failed[0].eq(~failed[0])
        return named(m, "allowed", failed == 0)

    def _fetch(self, counter: Value, steps: int) -> tuple[Value, Value, Value]:
        fields: dict[str, Sequence[object]]
        fields = {"op": self._ops, "word": self.words, "factor": self.factors}
        layout = data.StructLayout({name: range(len(listed)) for name, listed in fields.items()})
        columns = []
        for name, listed in fields.items():
            numbers = {choice: number for number, choice in enumerate(listed)}
            column = [numbers.get(getattr(i, name)) for i in self._code]
            columns.append(_filled(column + [None] * ((1 << len(counter)) - len(column))))
        rows = [dict(zip(fields, row, strict=True)) for row in zip(*columns, strict=True)]

        self._m.submodules.program = m = Module()
        notes = listing.notes(self._code, layout, steps)
        m.submodules.code = rom = Memory(shape=layout, depth=len(rows), init=rows, attrs=notes)
        port = rom.read_port(domain="comb")
        m.d.comb += port.addr.eq(counter)
        opcodes = numbered("OP", (op.name for op in self._ops))
        words = numbered("AT", map(listing.label, self.words))
        factors = numbered("BY", map(listing.label, self.factors))
        return (
            named(m, "opcode", port.data.op, shape=opcodes),
            named(m, "word", port.data.word, shape=words),
            named(m, "factor", port.data.factor, shape=factors),
        )


def _distinct(places: Sequence[Place]) -> list[Place]:
    return [place for place in dict.fromkeys(places) if place is not None]


def _filled(column: Sequence[int | None]) -> list[int]:
    """An entry that does not matter repeats its neighbour, so that no gate tells them apart."""
    if len(column) == 1:
        return [column[0] or 0]
    pairs = list(zip(column[::2], column[1::2], strict=True))
    shared = _filled([odd if even is None else even for even, odd in pairs])
    return [
        either if own is None else own
        for pair, either in zip(pairs, shared, strict=True)
        for own in pair
    ]
