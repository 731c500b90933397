"""The program's counter and its ROMs."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate

from amaranth import Module, Signal, Value
from amaranth.lib import data

from ..common.core import Rotation
from ..common.notes import named, noted
from ..common.rom import rom
from ..program.expression import Space
from . import listing
from .assembler import HEAD, Assembly, Instruction
from .control import Control


class Fetch:
    """Gives the read stage its `space`, `address` and `channel`, and the ring's `turn`.

    The `constant` at that address follows in the select stage.
    """

    def __init__(self, top: Module, control: Control, assembly: Assembly, channels: int) -> None:
        top.submodules.program = m = Module()
        advance = control.advance

        def encoded(i: Instruction) -> dict[str, int]:
            # An instruction with no word reads the first one above the ring.
            idle = i.space is Space.VARIABLE and not i.operand
            address = assembly.ram.ring_words if idle else i.address
            return {"op": assembly.ops.index(i.op), "space": i.space.value, "address": address}

        code = [encoded(instruction) for instruction in assembly.code]
        layout = data.StructLayout({key: max(i[key] for i in code).bit_length() for key in code[0]})
        words = [layout.const(fields).as_bits() for fields in code]

        counter = Signal(range(len(code)), attrs=noted("the instruction being fetched"))
        fetched = Signal(attrs=noted("an instruction has been fetched since reset"))
        self.turn = Signal(
            range(assembly.ram.ring_words), attrs=noted("where the delay lines start")
        )
        ends = named(m, "ends", counter == len(code) - 1)
        rotation = Rotation(m, channels, advance & ends)
        with m.If(advance):
            m.d.sync += [counter.eq(counter + 1), fetched.eq(1)]
            for origin, target, taken in _jumps(assembly, rotation):
                with m.If((counter == origin - 1) & taken):
                    m.d.sync += counter.eq(target)
            with m.If(ends):
                m.d.sync += counter.eq(0)
                with m.If(rotation.last):
                    m.d.sync += self.turn.eq(self.turn - 1)

        notes = listing.code(assembly, layout)
        instruction = layout(rom(m, "code", words, layout.size, counter, advance, notes))
        control.decode(named(m, "next_opcode", instruction.op), fetched)
        self.space = named(m, "next_space", instruction.space, shape=Space)
        self.address = named(m, "next_address", instruction.address)
        self.channel = rotation.channel
        bits, notes = assembly.format.word_bits, listing.constants(assembly)
        self.constant = rom(m, "constants", assembly.constants, bits, self.address, advance, notes)


def _jumps(assembly: Assembly, rotation: Rotation) -> Iterator[tuple[int, int, Value]]:
    """Each row that may be left out, the row to fetch instead, and when. Later jumps win."""
    parts = HEAD, assembly.frame_boot, assembly.boot, assembly.frame
    frame_boot, boot, frame, body = accumulate(map(len, parts))
    yield frame_boot, frame, ~rotation.first
    if assembly.frame_boot or assembly.frame:
        follows = rotation.channel != 0
        yield frame_boot, boot, follows & rotation.first
        yield frame_boot, body, follows & ~rotation.first
        yield frame, body, follows
