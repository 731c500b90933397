import json
import os
import re
import runpy
import subprocess
import sys
from dataclasses import replace
from importlib.metadata import version

import numpy as np
import pytest
from support import ROOT
from support.slang import slang_findings

from humless import bundled, tools
from humless.cache import cache_folder
from humless.catalogue import CORES, find
from humless.cli import main
from humless.export import hdl, tiny_tapeout
from humless.simulation.bench import Design, require_passed, run_bench
from humless.verilog import core_verilog, module_name
from humless.verilog.printer import without_initial_values

needs_icarus = pytest.mark.skipif(not tools.locate("iverilog"), reason="needs Icarus Verilog")
RATE = ["--fs", "250", "--mains", "50"]


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "my design"


@pytest.fixture
def short_benches(monkeypatch):
    monkeypatch.setattr(hdl, "_BENCH_CYCLES", 20_000)
    monkeypatch.setattr(tiny_tapeout, "_BENCH_CYCLES", 4000)


def exported(folder, core, *options):
    assert main(["export", core, *RATE, "--out", str(folder), *options]) == 0


def run(folder, *command, **variables):
    return subprocess.run(
        command, cwd=folder, env=tools.environment() | variables, capture_output=True, text=True
    )


def icarus(folder):
    tools.run(["iverilog", "-g2005", "-o", "bench", *(f.name for f in folder.glob("*.v"))], folder)
    return run(folder, "vvp", "-n", "bench")


def lint(folder, *arguments):
    tools.run(["verilator", "--lint-only", "-Wall", "--language", "1364-2005", *arguments], folder)


def edit(path, change):
    before = path.read_text()
    path.write_text(change(before))
    assert path.read_text() != before


@pytest.mark.parametrize("options", [[], ["--multiplier=serial", "--channels=3", "--width=24"]])
@pytest.mark.parametrize("name", CORES)
def test_every_core_is_lint_clean(folder, name, options, short_benches):
    exported(folder, name, *options)
    file = f"{module_name(find(name))}.v"
    assert "lint_off" not in (folder / file).read_text()
    lint(folder, file)
    module, bench = ((folder / f).read_text() for f in (file, file.replace(".v", "_tb.v")))
    assert not slang_findings(module)
    # As one unit, so that the module takes the bench's time scale.
    assert not any(found.isError() for found in slang_findings(bench + module))


@needs_icarus
@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * n.startswith("sign-")) for n in CORES]
)
def test_every_core_passes_its_bench_with_no_unknown_bits(folder, name, short_benches):
    exported(folder, name)
    top = module_name(find(name))
    (folder / "watch.v").write_text(
        f"""module watch; always @(posedge {top}_tb.clk)
        if (!{top}_tb.rst && ^{top}_tb.outputs === 1'bx) $fatal(1, "unknown"); endmodule"""
    )
    assert icarus(folder).stdout.startswith("PASS")

    # On a chip, only the outputs that are marked valid need to be known.
    (folder / "watch.v").unlink()
    edit(folder / f"{top}.v", without_initial_values)
    assert not re.search(r"(?m)^ *initial", (folder / f"{top}.v").read_text())
    assert icarus(folder).stdout.startswith("PASS")


@needs_icarus
@pytest.mark.parametrize(
    ("output", "wrong", "complaint"),
    [
        ("m_axis_tdata", "s_axis_tdata", r"sample \d+ is \w+, not"),
        ("m_axis_tdata", "16'hx", "sample 0 is xxxx"),
        ("m_axis_tvalid", "0", "sample 0 never came"),
        ("s_axis_tready", "1'bx", "unknown"),
    ],
)
def test_the_bench_fails_a_broken_core(folder, output, wrong, complaint, short_benches):
    exported(folder, "notch")
    broken = f"assign {output} = {wrong};"
    edit(folder / "humless_notch.v", lambda v: re.sub(f"assign {output} = [^;]*;", broken, v))
    result = icarus(folder)
    assert result.returncode
    assert re.search(f"FAIL: .*{complaint}", result.stdout)
    assert "PASS" not in result.stdout


@needs_icarus
def test_two_configurations_live_in_one_design(folder, short_benches):
    exported(folder, "lms", "--name", "limb", "--width", "12", "--set", "lsb_uv=0.5")
    exported(folder, "lms", "--name", "chest", "--channels", "2", "--set", "reference=outside")
    for name, other in ("limb", "chest"), ("chest", "limb"):
        lint(folder, f"{name}.v")
        sources = [f"{name}_tb.v", f"{name}.v", f"{other}.v"]
        tools.run(["iverilog", "-g2005", "-s", f"{name}_tb", "-o", "bench", *sources], folder)
        assert tools.run(["vvp", "-n", "bench"], folder).startswith("PASS")


def test_output_is_the_same_anywhere_and_holds_no_paths(tmp_path):
    def files(place):
        (tmp_path / place).mkdir()
        command = [sys.executable, "-m", "humless", "export", "lattice", *RATE, "--out", "."]
        cache = tmp_path / f"cache {place}"
        cache.mkdir()
        (cache / "numba").symlink_to(cache_folder("numba"))
        assert not run(
            tmp_path / place, *command, PYTHONHASHSEED=place, HUMLESS_CACHE=str(cache)
        ).returncode
        return {path.name: path.read_text() for path in (tmp_path / place).iterdir()}

    first = files("1")
    assert first == files("2")
    ends = ".v", "_tb.v", "_pkg.vhd", ".core", ".sdc"
    assert set(first) == {f"humless_lattice{end}" for end in ends}
    assert not re.search(r"(^|[\s\"'(])/\w|\\\w+\.py\b", "".join(first.values()))


def test_the_verilog_explains_itself_and_keeps_its_memory_attribute():
    core = find("subtraction")
    p = core.parameters(fs=400, mains=50, channels=2)
    header, _, body = core_verilog(core, p).partition("\nmodule ")
    assert "fs=400 mains=50 width=16 lsb_uv=1 channels=2" in header
    assert f"Latency: {p.latency} samples" in header
    assert f"Clock cycles: {core.cycles(p)} a sample" in header
    streams = {f"{side}_axis_t{pin}" for side in "sm" for pin in ("data", "valid", "ready", "last")}
    assert set(re.findall(r"(?:in|out)put +wire .*?(\w+),?\n", body)) == {
        "clk",
        "rst",
        "bypass",
        *streams,
    }
    assert "(* no_rw_check *) reg" in body


@pytest.mark.parametrize(("channels", "width"), [(1, 16), (3, 13)])
def test_cocotbext_axi_drives_it(tmp_path, channels, width):
    pytest.importorskip("cocotbext.axi")
    core = find("notch")
    p = core.parameters(fs=360, mains=60, channels=channels, width=width)
    x = bundled.ecg(seconds=1)[: 40 * channels].astype(int).reshape(channels, -1).T
    frames = [(samples % 2**width).tolist() for samples in (x, core.model(p).process(x))]
    design = Design(core_verilog(core, p), module_name(core))
    simulator = "icarus" if tools.locate("iverilog") else "verilator"
    require_passed(run_bench(design, "axi_bench", tmp_path, frames, simulator))


@needs_icarus
@pytest.mark.skipif(not tools.locate("fusesoc"), reason="needs FuseSoC")
def test_fusesoc_targets_run(folder, short_benches):
    def fusesoc(target):
        command = ["fusesoc", "--cores-root", ".", "run", "--clean", "--target", target]
        return run(folder, *command, "humless_sign_lms", XDG_CACHE_HOME=str(folder / "cache"))

    exported(folder, "sign-lms")
    assert fusesoc("lint").returncode == 0
    passing = fusesoc("sim")
    assert passing.returncode == 0
    assert "PASS" in passing.stdout
    edit(folder / "humless_sign_lms.v", lambda v: v.replace("m_axis_tdata = ", "m_axis_tdata = ~"))
    assert fusesoc("sim").returncode


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--name", "../up"], "cannot name a module"),
        (["--name", ""], "cannot name a module"),
        (["--name", "2fast", "--tiny-tapeout"], "cannot name a module"),
        (["--name", "module"], "keyword"),
        (["--name", "logic"], "keyword"),
        (["--name", "bypass"], "signal's name"),
        (["--clock", "0.001"], "keeps up"),
        (["--clock", "nan"], "keeps up"),
        (["--width", "8"], "12 to 24"),
    ],
)
def test_a_mistake_gives_one_line_and_no_files(folder, capsys, options, complaint):
    assert main(["export", "notch", *RATE, "--out", str(folder), *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert complaint in line
    assert not folder.exists()


@needs_icarus
@pytest.mark.parametrize(
    "options",
    [
        ["ahlstrom"],
        ["sign-sign-lms", "--width=17", "--channels=2", "--set=reference=outside"],
        pytest.param(["tracker", "--width=12", "--set=harmonics=1"], marks=pytest.mark.slow),
    ],
)
def test_a_tiny_tapeout_project_passes_its_own_test(folder, capsys, options, short_benches):
    yaml = pytest.importorskip("yaml")
    exported(folder, *options, "--tiny-tapeout", "--name", "me_ecg", "--json")
    info = yaml.safe_load((folder / "info.yaml").read_text())
    assert info["project"]["top_module"] == "tt_um_me_ecg"
    assert info["project"]["tiles"] == json.loads(capsys.readouterr().out)["tiles"]
    assert set(info["pinout"]) == {f"{bus}[{n}]" for bus in ("ui", "uo", "uio") for n in range(8)}
    lint(folder, "-Wno-DECLFILENAME", *(f"src/{file}" for file in info["project"]["source_files"]))

    assert run(folder, sys.executable, "test/test.py").returncode == 0
    edit(folder / "src/project.v", lambda v: v.replace("assign uo_out = ", "assign uo_out = ~"))
    assert run(folder, sys.executable, "test/test.py").returncode


@needs_icarus
def test_a_tiny_tapeout_test_drives_the_missing_pin(folder, short_benches, monkeypatch):
    monkeypatch.setattr(tiny_tapeout, "estimate", lambda *_: tiny_tapeout.Estimate(1))
    exported(folder, "tracker", "--set=harmonics=1", "--set=missing=input", "--tiny-tapeout")
    assert 'uio[3]: "missing"' in (folder / "info.yaml").read_text()
    lint(folder, "-Wno-DECLFILENAME", "src/project.v")
    assert run(folder, sys.executable, "test/test.py").returncode == 0
    edit(folder / "src/project.v", lambda v: v.replace("= uio_in[3];", "= 1'b0;"))
    assert run(folder, sys.executable, "test/test.py").returncode


@pytest.mark.parametrize(
    ("area_um2", "tiles"),
    [(10_772, "1x1"), (10_774, "1x2"), (25_000, "2x2"), (172_000, "8x2"), (173_000, None)],
)
def test_tiles_follow_from_the_area(area_um2, tiles):
    assert tiny_tapeout.Estimate(area_um2).tiles == tiles


def test_a_project_too_large_for_tiny_tapeout_is_refused(folder, capsys, monkeypatch):
    monkeypatch.setattr(tiny_tapeout, "TILE_UM2", 100)
    assert main(["export", "ahlstrom", *RATE, "--out", str(folder), "--tiny-tapeout"]) == 1
    assert "largest project is 8x2" in capsys.readouterr().err
    assert not folder.exists()


def test_the_amaranth_example(capsys):
    path = ROOT / "examples" / "amaranth_design.py"
    example = runpy.run_path(os.fspath(path), run_name="__main__")
    before, after = map(int, re.findall(r"\d+", capsys.readouterr().out))
    assert after < before / 100
    x = np.round(bundled.ecg(250, 0.4) / 4).astype(int)
    golden = example["NOTCH"].model(example["PARAMETERS"]).process(x)
    assert example["simulate"]((x + 2048).tolist()) == golden.tolist()


@pytest.mark.parametrize("options", ["--chip --c", "--chip --bus apb", "--tiny-tapeout"])
def test_every_file_names_the_version_and_the_revision(folder, short_benches, monkeypatch, options):
    monkeypatch.setitem(CORES, "ahlstrom", replace(find("ahlstrom"), revision=7))
    exported(folder, "ahlstrom", *options.split())
    origin = f"humless {version('humless')}, ahlstrom revision 7"
    texts = {path.name: path.read_text() for path in folder.rglob("*.*")}
    texts.pop("vectors.txt", None)  # It is only numbers, for the test.py beside it.
    assert len(texts) > 5
    assert [name for name, text in texts.items() if origin not in text] == []
