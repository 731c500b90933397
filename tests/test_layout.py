"""Imports run one way, and the tests' folders mirror the source's."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from itertools import takewhile
from operator import eq

import pytest
from support import ROOT

# Each may import only those before it. docs/architecture.md has the same order.
ORDER = """
moved errors stopping progress locks disk files cache tools
models rtl constraints boards cocotb_tests
catalogue bundled mains recordings verilog configured flows simulation export cleaning link
evaluation reports demo cli __main__
""".split()  # noqa: SIM905
TOP_LEVEL = {
    "models": {"cache", "progress"},  # Where compiled code is kept, and the notice of compiling.
    "rtl": {"models"},
    "boards": {"rtl", "models"},
    "constraints": set(),
    "cocotb_tests": {"models"},
}
SOURCES = {
    ".".join(["humless", *path.relative_to(base).with_suffix("").parts]): path
    for folder in ["humless", *TOP_LEVEL]
    for base in [ROOT if folder in TOP_LEVEL else ROOT / folder]
    for path in (ROOT / folder).rglob("*.py")
}


def imports(module, for_types=True):
    """The modules of ours that it names, inside functions too."""

    def nodes(node):
        if for_types or not (isinstance(node, ast.If) and "TYPE_CHECKING" in ast.dump(node.test)):
            yield node
            for child in ast.iter_child_nodes(node):
                yield from nodes(child)

    for node in nodes(ast.parse(SOURCES[module].read_text())):
        if isinstance(node, ast.Import):
            choices = [[alias.name] for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            stem = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            choices = [[f"{stem}.{alias.name}", stem] for alias in node.names]
        else:
            continue
        for names in (names for names in choices if names[0].split(".")[0] == "humless"):
            # An import by a module's old name finds none.
            found = [m for n in names for m in (n, f"{n}.__init__") if m in SOURCES]
            assert len(found) >= len(names) - 1 and found, f"{module} imports {names[0]}"
            yield found[0]


def part(module):
    return module.split(".")[1]


def test_every_part_has_its_place_in_the_order():
    assert sorted(ORDER) == sorted({part(module) for module in SOURCES} - {"__init__"})


@pytest.mark.parametrize("name", ORDER)
def test_a_part_imports_only_what_lies_below_it(name):
    imported = {part(i) for module in SOURCES if part(module) == name for i in imports(module)}
    below = TOP_LEVEL.get(name, ORDER[: ORDER.index(name)])
    # `import humless` gives `clean`, so it counts as that part.
    assert {"cleaning" if i == "__init__" else i for i in imported} <= {name, *below}


def test_no_two_files_or_folders_within_a_part_import_each_other():
    graph = defaultdict(set)
    for module in SOURCES:
        for imported in imports(module, for_types=False):
            ends = module.split("."), imported.split(".")
            depth = len(list(takewhile(bool, map(eq, *ends)))) + 1
            graph[".".join(ends[0][:depth])].add(".".join(ends[1][:depth]))
    TopologicalSorter(graph).prepare()


def test_the_cache_leads_the_models_to_nothing_but_files_and_notices():
    assert {part(module) for module in imports("humless.cache")} <= {
        *("stopping", "progress", "locks", "disk", "files")
    }


def test_each_folder_of_tests_is_named_after_what_it_tests():
    packages = {part(module) for module in SOURCES if module.count(".") > 1}
    folders = {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")}
    assert packages - {"constraints", "reports"} <= folders <= packages | {"benchmarks"}
