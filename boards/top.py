"""The top levels: a core behind a UART, fed by the host or by an ADC."""

from __future__ import annotations

from dataclasses import asdict
from math import ceil
from typing import Any

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from humless.models.common.parameters import MISSING
from humless.rtl.common.core import Filter
from humless.rtl.io import adc, ads129x, framing

from . import lights
from .shell import Fed, Top, widths
from .table import Board

CLOCK_MARGIN = 1.03
"""By how much the host's UART or the ADC may run faster than the board expects."""


class Replay(Top):
    """Filters each request whose sequence number is the next, and replies to it.

    Ports: those of `Top`. A core's `missing` input stays low.
    Timing: it has no buffer, so the host fills the line until requests start `pace` bytes apart.
    """

    sequence_bits = 7

    def __init__(self, board: Board, name: str, core: Filter, baud: int, revision: int = 1) -> None:
        super().__init__(board, name, core, baud, {}, {}, revision)
        p = self.parameters
        self.request = data.StructLayout({"sequence": self.sequence_bits, "raw": signed(p.width)})
        core_bytes = ceil(CLOCK_MARGIN * core.longest_cycles / self.byte_cycles)
        uart_bytes = max(
            ceil(CLOCK_MARGIN * self.reply_cycles / self.byte_cycles),
            framing.frame_bytes(self.request.size) + len(framing.FILL),
        )
        self.pace = max(core_bytes, uart_bytes)
        # The host sets the pace of a replay, so the slower first samples lose nothing.
        self.core_cycles = core.frame_cycles
        self.uart_cycles = p.channels * uart_bytes * self.byte_cycles

    def description(self) -> dict[str, Any]:
        return super().description() | {"request": widths(self.request), "pace": self.pace}

    def _feed(self, m: Module, received: Any, restart: Value, encoder: Any) -> Fed:
        m.submodules.decoder = decoder = framing.Decoder(self.request)
        wiring.connect(m, received, decoder.i)
        core, is_next = self.core, decoder.frame.sequence == encoder.i.payload.sequence
        m.d.comb += [
            core.i.valid.eq(decoder.valid & is_next),
            core.i.payload.sample.eq(decoder.frame.raw),
            encoder.i.valid.eq(core.o.valid),
        ]
        fault = Signal()
        m.d.sync += fault.eq((fault | decoder.damaged) & ~restart)
        return Fed(encoder.i.valid & encoder.i.ready, fault)


class Live(Top):
    """Filters what `reader` reads, and sends each sample before and after.

    A core with a `missing` input coasts through a corrupt conversion. Other faults skip the core.

    Ports: those of `Top`, and the reader's pins as pmod1 and so on.
    Timing: the ADC sets the pace. A reply leaves while the next sample is read and filtered.
    """

    sequence_bits = 14

    def __init__(
        self,
        board: Board,
        name: str,
        core: Filter,
        baud: int,
        adc_name: str,
        reader: adc.Reader,
        revision: int = 1,
    ) -> None:
        self.adc_name, self.reader = adc_name, reader
        p, members = core.parameters, reader.signature.members
        fields = {"fault": adc.Fault, "channel": range(p.channels), "raw": signed(p.width)}
        pins = {f"pmod{pin}": members[port] for port, pin in reader.PMOD.items()}
        super().__init__(board, name, core, baud, fields, pins, revision)
        # A reply leaves while the next sample is read and filtered, so the slower sets the pace.
        each = reader.sample_cycles + core.first_cycles
        first, others = reader.frame_cycles + core.first_shared_cycles + each, p.channels - 1
        sending = max(first, self.reply_cycles) + others * self.reply_cycles
        self.core_cycles = ceil(CLOCK_MARGIN * (first + others * each))
        self.uart_cycles = ceil(CLOCK_MARGIN * sending)

    def description(self) -> dict[str, Any]:
        told = super().description() | {"adc": self.adc_name}
        if isinstance(self.reader, ads129x.Reader):
            told["front_end"] = asdict(self.reader.chip.front_end)
        return told

    def _feed(self, m: Module, received: Any, restart: Value, encoder: Any) -> Fed:
        m.submodules.reader = reader = self.reader
        for port, pin in reader.PMOD.items():
            inner, outer = getattr(reader, port), getattr(self, f"pmod{pin}")
            drives = reader.signature.members[port].flow == Out
            m.d.comb += outer.eq(inner) if drives else inner.eq(outer)

        core, reading, reply = self.core, reader.o.payload, encoder.i.payload
        faulty, replied = reading.fault != adc.Fault.NONE, encoder.i.valid & encoder.i.ready
        m.d.comb += [
            core.i.payload.sample.eq(reading.sample),
            reply.raw.eq(reading.sample),
            reply.channel.eq(reading.channel),
            reply.fault.eq(
                Mux(faulty | (reading.off == 0), reading.fault, adc.LEAD_OFF | reading.off)
            ),
        ]
        skips, answered = faulty, core.o.valid
        if MISSING in self.parameters.side_inputs:
            # A core starts from its first sample, so that must be a real one.
            started = Signal()
            m.d.sync += started.eq((started | core.o.valid) & ~restart)
            m.d.comb += getattr(core, MISSING).eq(faulty)
            skips = faulty & ~(started & (reading.fault == adc.Fault.CORRUPT_FRAME))
            # The one faulty reading stays on offer until every channel has had its turn.
            answered = core.o.valid & (~faulty | core.o.payload.last)
        # The reader keeps each reading until its reply is made, which saves a copy of it.
        in_step = Signal()
        with m.If(in_step):
            m.d.comb += [
                core.i.valid.eq(reader.o.valid & ~skips),
                encoder.i.valid.eq(answered | (reader.o.valid & skips)),
                reader.o.ready.eq(replied),
            ]
        with m.Elif(encoder.describing | (reading.channel != 0)):
            m.d.comb += reader.o.ready.eq(1)
        with m.Else():
            m.d.sync += in_step.eq(reader.o.valid)
        with m.If(restart):
            m.d.sync += in_step.eq(0)

        counts, unusable = replied & reading.last, (reading.off != 0) | adc.railed(reading.sample)
        return Fed(
            counts,
            lights.glow(m, reader.o.valid & faulty, counts),
            lights.glow(m, reader.o.valid & ~faulty & unusable, counts),
            Const(reader.ecg_channels, self.parameters.channels).bit_select(reading.channel, 1)
            & ~unusable,
        )
