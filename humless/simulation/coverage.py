"""Line and toggle coverage from Verilator, and functional coverage of what a core decides."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from humless.rtl.machine import Machine
from humless.rtl.machine.assembler import STORES, Op
from humless.rtl.program import Program
from humless.rtl.program.statements import Branch, Publish, Statement, walk

from .dut import DesignUnderTest, extended
from .results import Check
from .saturation.limits import Limits, Point
from .saturation.unreachable import unreachable

HOLES_FILE, UNREACHABLE_FILE = "holes.txt", "unreachable.txt"
KINDS = ("line", "toggle", "gates", "saturation", "ports")
_PORT_EVENTS = ("idles", "stalls", "bypassed", "resets", "at_top", "at_bottom")
_MARK = "  // Cover statements\n"
_FETCH_LEAD = 3
"""Instructions by which a machine's counter is ahead of the one that executes."""
_TOTAL = "$signed(core_adder_total)"


def instrumented(dut: DesignUnderTest) -> str:
    """The core's Verilog, with a cover statement for each way that each decision can go."""
    if not (machine := dut.machine):
        return extended(dut.verilog(), _MARK)
    names = _names(machine.program)
    covers: dict[Statement, list[tuple[str, str]]] = {s: [] for s in names}
    for s in (s for s in names if isinstance(s, Branch)):
        covers[s] = [("< 0", f"gates: {names[s]} holds"), (">= 0", f"gates: {names[s]} fails")]
    for point, name in _saturation_points(Limits(machine.program)).items():
        beyond = f">= 80'sd{point.bound}" if point.side > 0 else f"<= -80'sd{point.bound}"
        covers[point.statement].append((beyond, f"saturation: {name}"))

    lines = [_MARK, "  always @(posedge clk) if (core_failed == 0) case (core_program_counter)\n"]
    body = len(machine.code) - len(machine.assembly.body)
    for index, outcomes in zip(_last_instructions(machine), covers.values(), strict=True):
        # The other channels jump over the frame's rows, to those that are fetched as it ends.
        guard = "if (core_program_channel == 0) " if index < body else ""
        lines.append(f"    {(index + _FETCH_LEAD) % len(machine.code)}: {guard}begin\n")
        lines += [f"      cover ({_TOTAL} {test}); // {name}\n" for test, name in outcomes]
        lines.append("    end\n")
    return extended(dut.verilog(), "".join([*lines, "    default: ;\n  endcase\n"]))


def summarise(
    dut: DesignUnderTest, checks: Sequence[Check], verilog: str, folder: Path
) -> dict[str, tuple[int, int]]:
    """Points hit and all that can be, by kind. The holes and the others are listed in `folder`."""
    hits = _points((folder / "coverage.dat").read_text(), verilog)
    for event in _PORT_EVENTS:
        hits["ports", event] += sum(check.counts.get(event, 0) for check in checks)
    reasons = []
    if machine := dut.machine:
        names = _saturation_points(limits := Limits(machine.program))
        missed = [point for point, name in names.items() if not hits["saturation", name]]
        for point, proof in unreachable(limits, missed).items():
            del hits["saturation", names[point]]
            reasons.append(f"saturation: {names[point]}: never, by {proof}\n")
    (folder / "design.v").write_text(verilog)
    holes = [f"{kind}: {point}\n" for (kind, point), count in hits.items() if not count]
    (folder / HOLES_FILE).write_text("".join(sorted(holes)))
    (folder / UNREACHABLE_FILE).write_text("".join(sorted(reasons)))
    points, hit = Counter(kind for kind, _ in hits), Counter(kind for kind, _ in +hits)
    return {kind: (hit[kind], points[kind]) for kind in KINDS}


def _last_instructions(machine: Machine) -> list[int]:
    """Where each statement acts on its sum."""
    rows = machine.assembly.frame + machine.assembly.body
    numbered = enumerate(rows, len(machine.code) - len(rows))
    return [index for index, i in numbered if i.op in (*STORES, Op.PUBLISH, Op.IF)]


def _names(program: Program) -> dict[Statement, str]:
    """By source line. The turns of a loop, and the calls of a function, are numbered."""
    names, seen = {}, Counter[str]()
    for s in walk(program.statements):
        what = "if" if isinstance(s, Branch) else s.name if isinstance(s, Publish) else s.word.name
        seen[name := f"{s.origin} {what}"] += 1
        names[s] = f"{name} ({seen[name]})" if seen[name] > 1 else name
    return names


def _saturation_points(limits: Limits) -> dict[Point, str]:
    names = _names(limits.program)
    return {p: f"{names[p.statement]} {'high' if p.side > 0 else 'low'}" for p in limits.points}


def _points(data: str, verilog: str) -> Counter[tuple[str, str]]:
    source = verilog.splitlines()
    own_lines = verilog.partition(_MARK)[0].count("\n")
    hits: Counter[tuple[str, str]] = Counter()
    for record, count in re.findall(r"(?m)^C '(.*)' (\d+)$", data):
        point = dict(re.findall("\x01([^\x02]*)\x02([^\x01]*)", record))
        line = int(point["l"])
        text = source[line - 1].strip()
        if point["t"] == "user":
            kind, _, name = text.partition("// ")[2].partition(": ")
            hits[kind, name] += int(count)
        elif point["t"] == "toggle":
            hits["toggle", point["o"]] += int(count)
        elif line <= own_lines:
            hits["line", f"design.v:{line}:{point['n']} ({point['o']}) {text}"] += int(count)
    return hits
