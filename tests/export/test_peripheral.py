"""`export --bus`: the hardware on each bus, and the files that come with it."""

import re
import subprocess

import numpy as np
import pytest
from support import ROOT

from humless import bundled, tools
from humless.catalogue import CORES, find
from humless.cli import main
from humless.cocotb_tests.filtering import LEAST_FILTERED, filtered_samples
from humless.export import peripheral
from humless.models.common.parameters import MISSING
from humless.rtl.io.buses import BUSES
from humless.rtl.io.register_map import fifo_depth
from humless.simulation.bench import Design, require_passed, run_bench
from humless.verilog.printer import without_initial_values

needs_icarus = pytest.mark.skipif(not tools.locate("iverilog"), reason="needs Icarus Verilog")
slow = pytest.mark.slow
RATE = {"fs": 250, "mains": 50}
BENCH_TESTS = 11


def traffic(core, p, frames):
    """Inputs and the golden model's outputs, by frame, channel and port."""
    x = bundled.samples(p, frames)
    random = np.random.default_rng(1)
    bypass = random.random(x.shape) < 0.1
    side = {name: np.roll(x, 1, axis=0) - x >> 1 for name in p.side_signals}
    if MISSING in p.side_inputs:
        side[MISSING] = random.random(x.shape) < 0.03
    outputs = core.model(p).ports(x, bypass, **side)
    assert filtered_samples(p, x, outputs["sample"], side.get(MISSING, False)) >= LEAST_FILTERED
    return np.stack([x, bypass, *side.values()], 2), np.stack([*outputs.values()], 2)


def run_on_bus(folder, core, bus, settings, frames):
    for driver in "apb", "axi", "wishbone":
        pytest.importorskip(f"cocotbext.{driver}")
    p = core.parameters(**RATE, **settings)
    design = peripheral.peripheral(core, p, bus)
    inputs, outputs = traffic(core, p, frames)
    case = {
        "bus": bus,
        "width": p.width,
        "channels": p.channels,
        "latency": p.latency,
        "side_bits": list(p.side_input_bits.values()),
        "depth": fifo_depth(p),
        "revision": core.revision,
        "signature": peripheral.signature(core, p),
        "cycles": design.core.first_cycles,
        "inputs": inputs,
        "outputs": outputs,
    }
    verilog = without_initial_values(peripheral.peripheral_verilog(core, design, "dut"))
    outcomes = run_bench(Design(verilog, "dut"), "peripheral_bench", folder, case, "icarus")
    require_passed(outcomes)
    return outcomes


def exported(folder, core, bus, *options):
    """The path of the module."""
    rate = [f"--{name}={value}" for name, value in RATE.items()]
    assert main(["export", core, *rate, "--bus", bus, "--out", str(folder), *options]) == 0
    (bench,) = folder.glob("*_tb.v")
    return folder / bench.name.replace("_tb.v", ".v")


def run_own_bench(module):
    sources = [module.name, f"{module.stem}_tb.v"]
    tools.run(["iverilog", "-g2005", "-o", "bench", *sources], module.parent)
    return subprocess.run(
        ["vvp", "bench"], cwd=module.parent, capture_output=True, text=True
    ).stdout


def check_tools_accept(module):
    pyslang = pytest.importorskip("pyslang")
    folder, strict = module.parent, ["-Wall", "-Wextra", "-Wconversion", "-Werror", "-pedantic"]
    assert "lint_off" not in module.read_text().partition(f"\nmodule {module.stem} (")[2]
    tools.run(["verilator", "--lint-only", "-Wall", "--language", "1364-2005", module.name], folder)
    compilation = pyslang.ast.Compilation()
    compilation.addSyntaxTree(pyslang.syntax.SyntaxTree.fromText(module.read_text()))
    assert not [found for found in compilation.getAllDiagnostics() if found.isError()]
    # As one unit, so that no name in the driver can clash with one in the C model.
    (folder / "all.txt").write_text("".join(f'#include "{c.name}"\n' for c in folder.glob("*.c")))
    for language, standard in ("c", "c99"), ("c++", "c++11"):
        tools.run(["g++", "-x", language, f"-std={standard}", *strict, "-c", "all.txt"], folder)
    assert run_own_bench(module).startswith("PASS")


@pytest.fixture(autouse=True)
def short_benches(monkeypatch):
    monkeypatch.setattr(peripheral, "_BENCH_CYCLES", 5000)


@needs_icarus
@pytest.mark.parametrize(
    ("name", "bus", "settings", "frames"),
    [
        ("notch", "apb", {"channels": 3, "width": 13}, 48),
        ("notch", "axi-lite", {}, 130),
        ("lms", "wishbone", {"channels": 2, "width": 24, "reference": "outside"}, 70),
        pytest.param("ahlstrom", "apb", {"width": 12}, 200, marks=slow),
        pytest.param("notch", "apb", {"channels": 3, "realign": "tlast"}, 48, marks=slow),
        pytest.param("subtraction", "wishbone", {"channels": 2}, 150, marks=slow),
        pytest.param("notch", "axi-lite", {"channels": 32, "width": 17}, 72, marks=slow),
        pytest.param("tracker", "apb", {"harmonics": 1, "missing": "input"}, 200, marks=slow),
    ],
)
def test_each_bus_with_its_cocotbext_driver(tmp_path, name, bus, settings, frames):
    assert len(run_on_bus(tmp_path, find(name), bus, settings, frames)) == BENCH_TESTS


@slow
@needs_icarus
@pytest.mark.parametrize(("name", "bus"), [("notch", "axi-lite"), ("ahlstrom", "apb")])
def test_the_chip_form_on_a_bus(tmp_path, name, bus):
    assert (
        len(run_on_bus(tmp_path, find(name).for_chip(), bus, {"channels": 2}, 100)) == BENCH_TESTS
    )


@needs_icarus
@pytest.mark.parametrize(
    ("name", "bus", "options"),
    [
        ("notch", "axi-lite", []),
        pytest.param("lattice", "wishbone", ["--chip"], marks=slow),
        pytest.param("tracker", "apb", ["--c", "--name=ecg", "--set=missing=input"], marks=slow),
        *(
            pytest.param(name, bus, options, marks=slow)
            for n, name in enumerate(CORES)
            for bus, options in [
                ([*BUSES][n % 3], ["--width=12"]),
                ([*BUSES][n % 3 - 1], ["--multiplier=serial", "--channels=3", "--width=24"]),
            ]
        ),
    ],
)
def test_the_export_passes_verilator_slang_a_c_compiler_and_its_bench(tmp_path, name, bus, options):
    check_tools_accept(exported(tmp_path, name, bus, *options))


@needs_icarus
@pytest.mark.parametrize(
    ("output", "wrong", "complaint"),
    [
        ("s_axi_rdata", "32'h48554d01", "offset 08 reads"),
        ("s_axi_bresp", "2'h2", "a bus error"),
        ("irq", "0", "sample 0 never came"),
    ],
)
def test_the_exported_bench_fails_a_broken_peripheral(tmp_path, output, wrong, complaint):
    module = exported(tmp_path, "notch", "axi-lite")
    broken = f"assign {output} = {wrong};"
    module.write_text(re.sub(f"assign {output} = [^;]*;", broken, module.read_text()))
    assert re.search(f"FAIL: .*{complaint}", run_own_bench(module))


def test_a_name_names_the_module_the_files_and_the_driver(tmp_path):
    module = exported(tmp_path, "notch", "axi-lite", "--name", "limb", "--clock", "50")
    ends = (
        ".v",
        "_pkg.vhd",
        "_tb.v",
        ".core",
        ".sdc",
        "_regs.h",
        "_regs.md",
        "_driver.h",
        "_driver.c",
    )
    assert {path.name for path in tmp_path.iterdir()} == {f"limb{end}" for end in ends}
    assert "\nmodule limb (" in module.read_text()
    assert (
        "s_axi_rdata : out std_logic_vector(31 downto 0)" in (tmp_path / "limb_pkg.vhd").read_text()
    )
    assert "bool limb_hw_init(" in (tmp_path / "limb_driver.h").read_text()
    assert "-period 20.000 [get_ports aclk]" in (tmp_path / "limb.sdc").read_text()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--name", "../up"], "cannot name a module"),
        (["--name", "irq"], "signal's name"),
        (["--clock", "0.001"], "keeps up"),
    ],
)
def test_a_mistake_gives_one_line_and_no_files(tmp_path, capsys, options, complaint):
    command = ["export", "notch", "--fs=250", "--mains=50", "--bus=axi-lite", *options]
    assert main([*command, "--out", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert complaint in line
    assert not (tmp_path / "out").exists()


def test_the_signature_follows_what_decides_the_outputs():
    def signature(core, **settings):
        return peripheral.signature(core, core.parameters(**RATE | settings))

    notch, changes = find("notch"), [{"fs": 251}, {"mains": 60}, {"width": 17}, {"channels": 2}]
    others = [*map(signature, CORES.values()), *(signature(notch, **change) for change in changes)]
    assert len(set(others)) == len(others)
    assert signature(notch.for_chip(), multiplier="serial", fs=250.0) == signature(notch)


def test_the_manual_has_the_exported_register_table(tmp_path):
    def rows(page):
        """Without the last column, which may put a meaning in other words."""
        return re.findall(r"(?m)^(\| (?:0x|\| \|).*)\|.*\|$", page.read_text())

    exported(tmp_path, "notch", "axi-lite")
    listed = rows(tmp_path / "humless_notch_regs.md")
    assert len(listed) > 20
    assert rows(ROOT / "docs" / "peripheral.md") == listed
