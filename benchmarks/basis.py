"""What a long verification run rests on, as digests that change whenever its result may have."""

from __future__ import annotations

import ast
import re
from functools import cache
from io import StringIO
from pathlib import Path
from tokenize import COMMENT, generate_tokens

from manual import ROOT

from humless import catalogue
from humless.cache import digest
from humless.simulation.regression import contrasting, usual

CASES = "cocotb_tests/cases.py", "cocotb_tests/signals.py", "cocotb_tests/scoreboard.py"
"""What the regression sends and checks."""


@cache
def hardware(name: str, chip: bool = False) -> str:
    """A core's Verilog in the regression's two configurations, whatever its comments say."""
    core = catalogue.find(name).for_chip() if chip else catalogue.find(name)
    texts = [dut.verilog() for dut in (usual(core, {}), contrasting(core, {}))]
    return digest([re.sub(r"//.*", "", text).split() for text in texts])


@cache
def code(*patterns: str) -> str:
    """The files that match, whatever their comments, docstrings, imports and line breaks."""
    found = [sorted(ROOT.glob(pattern)) for pattern in patterns]
    if not all(found):
        raise FileNotFoundError(f"no file matches {patterns[found.index([])]}")
    return digest([_statements(path) for paths in found for path in paths])


def _statements(path: Path) -> str:
    text = path.read_text(encoding="utf-8")
    lines = text.split("\n")
    if path.suffix == ".py":
        # The text, and not the tree, since that differs between versions of Python.
        for token in generate_tokens(StringIO(text).readline):
            if token.type == COMMENT:
                lines[token.start[0] - 1] = lines[token.start[0] - 1][: token.start[1]]
        for node in ast.walk(ast.parse(text)):
            match node:
                case ast.Import() | ast.ImportFrom() | ast.Expr(value=ast.Constant(value=str())):
                    for line in range(node.lineno - 1, node.end_lineno or node.lineno):
                        lines[line] = ""
    return " ".join(" ".join(lines).split())
