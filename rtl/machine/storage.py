"""The RAM, the inputs that wait for their turn, and the status outputs."""

from __future__ import annotations

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.memory import Memory
from amaranth.utils import ceil_log2

from ..common.core import Filter
from ..common.notes import named, noted
from ..program.expression import Space
from . import listing
from .assembler import QUOTIENT, Assembly
from .control import Control
from .fetch import Fetch


class Storage:
    """Reads the addressed word, and points the write port at it two stages later."""

    def __init__(self, top: Module, control: Control, assembly: Assembly, fetch: Fetch) -> None:
        top.submodules.storage = self._m = m = Module()
        self._control, self._assembly = control, assembly
        self._word = signed(assembly.format.word_bits)
        self._space = control.passed_on(m, fetch.space, "space", "in the select stage", shape=Space)
        self._address = control.passed_on(m, fetch.address, "address", "in the select stage")

        ram = assembly.ram
        # no_rw_check: the assembler never uses a word that is read in the cycle that writes it.
        attrs = {"no_rw_check": 1} | listing.ram(assembly)
        m.submodules.state = state = Memory(shape=self._word, depth=ram.depth, init=[], attrs=attrs)
        read, self._write = state.read_port(), state.write_port()
        self._stored = named(m, "stored", read.data)
        address: Value = fetch.address
        if ram.ring_words:
            in_ring = named(m, "in_ring", (address + fetch.turn)[: len(fetch.turn)])
            address = named(m, "word_address", Mux(fetch.space == Space.LINE, in_ring, address))
        address = Cat(fetch.channel, address)
        if ram.common:
            # The words that have one copy start at twice a channel's words, or higher.
            common = named(m, "is_common", fetch.address[ceil_log2(ram.channel_words) :].any())
            address = Mux(common, fetch.address, address)
        source = control.passed_on(m, read.addr, "source", "RAM address in the select stage")
        target = control.passed_on(m, source, "target", "RAM address in the execute stage")
        m.d.comb += [
            read.addr.eq(address),
            read.en.eq(control.advance),
            self._write.addr.eq(target),
        ]

    def select(self, core: Filter, constant: Value, quotient: Value) -> Value:
        """The operand: a word of memory, a constant, or an input in the top bits of a word."""
        m = self._m
        ports = [quotient if n == QUOTIENT else self._held(core, n) for n in self._assembly.ports]
        selected = Signal(self._word, attrs=noted("the next operand"))
        with m.If(self._space < Space.CONSTANT):
            m.d.comb += selected.eq(self._stored)
        with m.Elif(self._space == Space.CONSTANT):
            m.d.comb += selected.eq(constant)
        with m.Else(), m.Switch(self._address[: ceil_log2(len(ports))]):
            for index, port in enumerate(ports):
                with m.Case(index) if index < len(ports) - 1 else m.Default():
                    m.d.comb += selected.eq(port.shift_left(len(selected) - len(port)))
        return selected

    def store(self, result: Value, enable: Value) -> None:
        writes = named(self._m, "writes", enable)
        self._m.d.comb += [self._write.data.eq(result), self._write.en.eq(writes)]

    def publish(self, core: Filter, result: Value, enable: Value) -> None:
        m, status = self._m, self._assembly.status
        address = self._address[: ceil_log2(len(status))]
        chosen = self._control.passed_on(m, address, "status_index", "the output that PUBLISH sets")
        for index, (name, bits) in enumerate(status.items()):
            with m.If(enable & (chosen == index)):
                m.d.sync += getattr(core, name).eq(result[-1 - bits : -1])

    def _held(self, core: Filter, name: str) -> Signal:
        port = core.i.payload.sample if name == "sample" else getattr(core, name)
        held = Signal(len(port), name=f"held_{name}", reset_less=True)
        with self._m.If(core.i.ready):
            self._m.d.sync += held.eq(port)
        return held
