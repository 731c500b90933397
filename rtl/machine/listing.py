"""The comments on a machine's memories in its Verilog."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from textwrap import wrap
from typing import Any

from amaranth.lib import data

from ..common.notes import fields, noted, program_rows
from ..program.expression import Space, Word
from .assembler import HEAD, Assembly, Instruction, Op


def code(assembly: Assembly, layout: data.StructLayout) -> dict[str, Any]:
    def operand(i: Instruction) -> str:
        if i.space is not Space.CONSTANT:
            return i.operand
        value = assembly.constants[i.address]
        return _fraction(assembly, value) if i.op is Op.FACTOR else str(value)

    ports = ", ".join(f"{address} {name}" for address, name in enumerate(assembly.ports))
    boot = len(HEAD) + len(assembly.frame_boot)
    heading = [
        "The program, which runs once for each sample. A row passes four stages: fetch, read,",
        f"select and execute. Its bits are {fields(layout)}; any above are padding.",
        f"Rows {boot} to {boot + len(assembly.boot) - 1} "
        "set the state up, and run only for each channel's first sample.",
        *_frame_rows(assembly),
        "Beside each row are its instruction and its source line in the package humless.rtl.",
        f"The addresses of SPACE_PORT are {ports}.",
        "An input stands in the top bits of a word, so that a single bit is the sign.",
        *(f"  {op.name:14} {op.value}" for op in assembly.ops),
    ]
    rows = program_rows((i.op.name, operand(i), i.origin) for i in assembly.code)
    return noted("\n".join(heading), rows)


def constants(assembly: Assembly) -> dict[str, Any]:
    heading = (
        "SPACE_CONSTANT. Each is given as an integer, and as a factor or a share of full scale.\n"
        f"Bits above the low {assembly.format.word_bits} are padding."
    )
    return noted(heading, (f"{v:14} {_fraction(assembly, v):>13}" for v in assembly.constants))


def ram(assembly: Assembly) -> dict[str, Any]:
    f, words, copies = assembly.format, assembly.ram, assembly.ram.copies
    lines = [
        f"RAM map. Words are signed, and one step of a sample is 2^{f.word_bits - f.sample_bits}."
    ]
    if copies > 1:
        lines.append(f"Channel c has word w at {copies} * w + c.")
    if ring := words.ring_words:
        lines.append(f"Delay lines (SPACE_LINE) are at (w + turn) mod {ring}, newest word first:")
        for first, *rest in assembly.lines:
            last = rest[-1] if rest else first
            lines.append(f"{first.address:6} to {last.address}: {first.name} to {last.name}")
        lines.append("The rest (SPACE_VARIABLE) stay in place:")
    lines += _rows(words.own)
    if words.common:
        lines += [
            "These have one copy for all channels, at the address given:",
            *_rows(words.common),
        ]
    return noted("\n".join(lines))


def _rows(words: Mapping[int, list[Word]]) -> Iterator[str]:
    """Words that share an address take turns in it."""
    for address, row in words.items():
        names = ", ".join(word.name for word in row)
        yield from wrap(names, 92, initial_indent=f"{address:6}: ", subsequent_indent=8 * " ")


def _frame_rows(assembly: Assembly) -> Iterator[str]:
    if assembly.frame_boot:
        last = len(HEAD) + len(assembly.frame_boot) - 1
        yield f"Rows {len(HEAD)} to {last} set the shared state up, and run only once after reset."
    if assembly.frame:
        body = len(assembly.code) - len(assembly.body)
        yield f"Rows {body - len(assembly.frame)} to {body - 1} run only for channel 0."


def _fraction(assembly: Assembly, value: int) -> str:
    return f"{value / (1 << (assembly.format.word_bits - 1)):.6g}"
