# amaranth: UnusedElaboratable=no
"""A core as a bit-true model in C99, for firmware and for other people's benches."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from humless.catalogue import CoreEntry
from humless.errors import UserError
from humless.models.common.parameters import Parameters
from humless.rtl.machine import Machine
from humless.verilog import module_name
from humless.verilog.names import checked_name

from .c_statements import CProgram
from .writing import render

_STANDARD_NAMES = r"u?int(_least|_fast)?(\d+|max|ptr)|s?size|ptrdiff|wchar|std(int|bool|io|lib|def)"


def files(core: CoreEntry, parameters: Parameters, name: str | None = None) -> dict[str, str]:
    """The header's and the source's name and text."""
    stem = module_name(core) if name is None else checked_name(name)
    if re.fullmatch(_STANDARD_NAMES, stem):
        raise UserError(f"C has its own {stem}_t or {stem}.h; choose another name")
    settings = {
        setting: f"{value:.10g}" if isinstance(value, float) else value
        for setting, value in parameters.as_dict().items()
        if setting in core.settings and setting != "multiplier" and value is not None
    }
    template, own = _filter(core, parameters)
    values = {"core": core, "p": parameters, "stem": stem, "settings": settings, **own}
    return {f"{stem}.h": render("c_model.h", **values), f"{stem}.c": render(template, **values)}


def _filter(core: CoreEntry, p: Parameters) -> tuple[str, dict[str, Any]]:
    """The template of one channel's filter, and what it and the header need to know."""
    rtl = replace(core, chip=False).rtl(replace(p, realign="off"))
    if not isinstance(rtl, Machine):
        # ahlstrom's estimate can pass a word's limit by one step.
        types = {"word": _integer(1 << p.format.word_bits), "sum": "int64_t"}
        state = {"members": ["x1", "e1", "e2", "flat"], "shared": [], "lines": {}}
        return f"c_{core.design}.c", {**types, **state}
    program = CProgram(rtl.program)
    return "c_program.c", {
        "word": _integer(p.format.word(1) - 1),
        "sum": _integer(rtl.assembly.largest_sum),
        "members": program.members,
        "shared": program.shared,
        "lines": program.lines,
        "program": program,
    }


def _integer(largest: int) -> str:
    return "int32_t" if largest < 1 << 31 else "int64_t"
