"""The names and comments of a chip's program in its Verilog."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from amaranth.lib import data

from ..common.notes import fields, noted, program_rows
from .allocation import Instruction, Place, Register


def label(place: Place) -> str:
    if isinstance(place, int):
        return f"constant_{place}".replace("-", "minus_")
    assert place is not None
    return place.name


def notes(code: Sequence[Instruction], layout: data.Layout, factor_bits: int) -> dict[str, Any]:
    registers = dict.fromkeys(i.word for i in code if isinstance(i.word, Register))
    frame = [row for row, i in enumerate(code) if i.in_frame]
    heading = [
        f"The program, which runs once for each sample. Its bits are {fields(layout)}.",
        "Beside each row are its instruction and its source line in the package humless.rtl.",
        *([f"Rows {frame[0]} to {frame[-1]} run only for channel 0."] if frame else []),
        "A field that an instruction ignores, like a row past GIVE, repeats its neighbour.",
        f"A number is a whole word, or as a factor a multiple of 2^-{factor_bits - 1}.",
        "The sum starts afresh after any instruction that does not add to it.",
        *(f"  {op.name:16} {op.value}" for op in dict.fromkeys(i.op for i in code)),
        "Storage map: each register, the bits of a word that it keeps, and the words in it.",
        *(
            f"  {r.name:28} {r.high - 1:2}:{r.low:<2}  {', '.join(r.holds)}".rstrip()
            for r in registers
        ),
    ]
    return noted("\n".join(heading), program_rows((i.op.name, i.text, i.origin) for i in code))
