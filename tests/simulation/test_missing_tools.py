"""Computers on which Verilator, Yices or cocotb did not come with humless."""

import os

import pytest
from support.programs import PATIENCE_S, running

from humless import tools
from humless.cli import main
from humless.simulation import bench, formal, verilator

needs_sh = pytest.mark.skipif(os.name != "posix", reason="the stand-ins are shell scripts")


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Hides the simulator and the solvers. What it gives installs a script in the place of one."""
    locate, folder = tools.locate, tmp_path / "bin"
    folder.mkdir()

    def without(tool):
        if tool in ("verilator", "verilator_bin", "yices-smt2", "z3"):
            return str(folder / tool) if (folder / tool).exists() else None
        return locate(tool)

    def install(tool, script=""):
        (folder / tool).write_text(f"#!/bin/sh\n{script}\n")
        (folder / tool).chmod(0o755)

    monkeypatch.setattr(tools, "locate", without)
    monkeypatch.chdir(tmp_path)
    return install


@pytest.mark.parametrize(
    "words", ["verify notch", "verify notch --engine netlist", "area notch --chip", "demo"]
)
def test_a_missing_verilator_gives_one_line_before_any_work(words, system, monkeypatch, capsys):
    monkeypatch.setattr(tools, "cached", None)
    assert main(words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "verilator was not found; install" in line


def test_export_needs_no_verilator_to_check_a_name(system, capsys):
    words = ["export", "notch", "--fs", "500", "--mains", "50", "--out", "out", "--name"]
    assert [main([*words, name]) for name in ("ecg", "always_ff", "m_axis_tdata")] == [0, 2, 2]


@needs_sh
@pytest.mark.parametrize(
    ("release", "needed"), [("4.228 2022", "5.006"), ("5.020 2024", "5.036"), ("5.49", None)]
)
def test_the_systems_verilator_is_taken_unless_it_is_too_old(release, needed, system, tmp_path):
    (tmp_path / "include").mkdir()
    (tmp_path / "include/verilated_config.h").write_text(f'#define VERILATOR_VERSION "{release}"')
    system("verilator", f"printf '%s\\0\\0\\n' '{tmp_path}'")
    assert verilator._include() == tmp_path / "include"
    for oldest, require in ("5.006", verilator.require), ("5.036", bench.require):
        if needed and oldest >= needed:
            with pytest.raises(ValueError, match=f"Verilator {release[:5]}, .* needs {oldest}"):
                require()
        else:
            require()


@needs_sh
def test_z3_stands_in_for_yices(system):
    with pytest.raises(ValueError, match=r"install Yices 2 .* or Z3"):
        formal._solver()
    system("z3")
    assert formal._solver().endswith("z3")
    system("yices-smt2")
    assert formal._solver() == "yices"


def test_only_a_bench_needs_cocotb(tmp_path):
    code = """
import pkgutil, sys
sys.modules.update(dict.fromkeys(["cocotb", "cocotb_tools", "find_libpython"]))
import humless
from humless.cli import main
for module in pkgutil.walk_packages(humless.__path__, "humless."):
    if module.name.split(".")[1] in ("simulation", "export", "flows", "cli", "demo"):
        __import__(module.name)
import humless.link.simulated
sys.exit(main(["verify", "notch"]))
"""
    with running(code, tmp_path) as command:
        said = command.communicate(timeout=PATIENCE_S)[1]
    assert command.returncode == 2
    assert said.splitlines()[-1].startswith("humless: cocotb was not found; run `pip install")
