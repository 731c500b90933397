# amaranth: UnusedElaboratable=no
"""Channels that share state: a toy core, through everything that a core goes through."""

import re
import sys
from dataclasses import replace

import numpy as np
import pytest
from support.c_model import run_c
from support.joint_toy import TOY, F

from humless import tools
from humless.boards.table import BOARDS
from humless.boards.top import Replay
from humless.catalogue import CORES
from humless.cli import main
from humless.export import hdl, peripheral, tiny_tapeout
from humless.flows.clocks import least_clock_mhz
from humless.rtl.machine import Machine
from humless.rtl.program import Program
from humless.simulation import engines, formal
from humless.simulation.dut import UNINITIALISED, DesignUnderTest
from humless.simulation.regression import Regression
from humless.simulation.saturation.limits import Limits
from humless.simulation.saturation.unreachable import unreachable

slow = pytest.mark.slow
both_forms = pytest.mark.parametrize("core", [TOY, TOY.for_chip()], ids=["fpga", "chip"])
needs_icarus = pytest.mark.skipif(not tools.locate("iverilog"), reason="needs Icarus Verilog")


def settings(**changes):
    return TOY.parameters(**{"fs": 500, "mains": 50, "channels": 3} | changes)


def inputs(p, frames=40):
    rng, shape = np.random.default_rng(0), (frames, p.channels)
    x = rng.integers(-32768, 32768, shape) >> rng.integers(0, 9, shape)
    return {"sample": x, "bypass": rng.random(shape) < 0.2, "missing": rng.random(shape) < 0.1}


def modelled(p, given):
    return TOY.model(p).ports(given["sample"], given["bypass"], missing=given["missing"])


def stepped(model, given):
    rows = zip(*(np.ravel(values).tolist() for values in given.values()), strict=True)
    outputs = [model.step(**dict(zip(given, row, strict=True))) for row in rows]
    return {name: [each[name] for each in outputs] for name in outputs[0]}


def test_only_joint_channels_feel_each_other():
    given = inputs(settings())
    alone = modelled(settings(channels=1), {name: v[:, 1] for name, v in given.items()})["sample"]
    assert (modelled(settings(joint="off"), given)["sample"][:, 1] == alone).all()
    assert (modelled(settings(), given)["sample"][:, 1] != alone).mean() > 0.5


@pytest.mark.parametrize("joint", ["on", "off"])
def test_steps_and_chunks_give_the_same_as_one_call(joint):
    p = settings(joint=joint)
    given, model = inputs(p), TOY.model(p)
    given["bypass"][[0, 5, 6]] = True  # These outputs come from before their chunk.
    first = stepped(model, {name: values[:5] for name, values in given.items()})
    chunks = [
        model.ports(given["sample"][rows], given["bypass"][rows], missing=given["missing"][rows])
        for rows in (np.s_[5:6], np.s_[6:])
    ]
    for name, whole in modelled(p, given).items():
        assert np.r_[first[name], *(c[name].ravel() for c in chunks)].tolist() == [*whole.ravel()]


@pytest.mark.parametrize("changes", [{}, {"joint": "off"}, {"realign": "tlast"}])
def test_the_c_model(tmp_path, changes):
    p = settings(**changes)
    given = inputs(p)
    if p.realigns:
        given["last"] = np.random.default_rng(1).random(given["sample"].shape) < 0.3
    seen = run_c(tmp_path, TOY, p, given)
    assert {name: values.tolist() for name, values in seen.items()} == stepped(TOY.model(p), given)


@needs_icarus
@both_forms
@pytest.mark.parametrize(
    "changes",
    [
        {},
        pytest.param({"joint": "off"}, marks=slow),
        pytest.param({"channels": 1}, marks=slow),
        pytest.param({"channels": 2, "multiplier": "serial"}, marks=slow),
        pytest.param({"channels": 8, "realign": "tlast"}, marks=slow),
    ],
)
def test_the_regression_in_four_states(tmp_path, core, changes):
    dut = DesignUnderTest(core, settings(**changes), UNINITIALISED)
    job = Regression(dut, "icarus", cases=["recording", "pin_level", "reset"], samples=24)
    assert not job.run(tmp_path).failures


@pytest.mark.parametrize("core", [TOY, pytest.param(TOY.for_chip(), marks=slow)])
def test_the_whole_regression_covers_every_decision(tmp_path, core):
    dut = DesignUnderTest(core, settings(channels=8))
    result = Regression(dut, samples=400, coverage=not core.chip).run(tmp_path)
    assert not result.failures
    if not core.chip:
        assert "extreme_states" in [check.name for check in result.checks]
        for kind in "gates", "saturation":
            hit, points = result.coverage[kind]
            assert hit == points > 0, (tmp_path / "holes.txt").read_text()


@slow
@both_forms
def test_the_rtl_engine_keeps_its_state_between_chunks(core):
    p = settings()
    given, engine = inputs(p), engines.start("rtl", core, p)
    chunks = [
        engine.process(given["sample"][rows], given["bypass"][rows], missing=given["missing"][rows])
        for rows in (np.s_[:7], np.s_[7:])
    ]
    assert (np.vstack(chunks) == modelled(p, given)["sample"]).all()


@pytest.mark.parametrize("core", [TOY, pytest.param(TOY.for_chip(), marks=slow)])
@pytest.mark.parametrize("realign", ["off", pytest.param("tlast", marks=slow)])
def test_the_stream_contract_is_proved(tmp_path, core, realign):
    dut = DesignUnderTest(core, settings(realign=realign))
    assert not formal.Protocol(dut).run(tmp_path).failures


@slow
@pytest.mark.parametrize("figure", ["shared_cycles", "first_shared_cycles"])
def test_a_wrong_count_of_shared_cycles_has_no_proof(tmp_path, monkeypatch, figure):
    dut = DesignUnderTest(TOY, settings())
    wrong = replace(dut.contract(), **{figure: getattr(dut.contract(), figure) + 1})
    monkeypatch.setattr(DesignUnderTest, "contract", lambda _: wrong)
    assert formal.Protocol(dut).run(tmp_path).failures


@pytest.mark.parametrize(("joint", "can_saturate"), [("off", False), ("on", True)])
def test_a_sum_that_saturates_only_over_several_channels_is_not_proved_safe(joint, can_saturate):
    p = Program(settings(joint=joint, channels=8), F)
    total = p.variable(0, "total", shared=True)
    with p.each_frame():
        p.set(total, 0)
    p.set(total, total + p.let("quarter", p.sample >> 2))
    p.output(total >> 1)
    limits = Limits(p)
    assert bool(set(limits.points) - set(unreachable(limits, limits.points))) == can_saturate


@both_forms
def test_the_other_channels_pay_nothing_for_the_shared_work(core):
    joint, apart = (core.rtl(settings(joint=joint)) for joint in ("on", "off"))
    assert apart.shared_cycles == 0
    # The two blocks are kept apart by a few waits or conditions.
    assert joint.cycles + joint.shared_cycles == pytest.approx(apart.cycles, abs=5)
    assert joint.frame_cycles == 3 * joint.cycles + joint.shared_cycles < apart.frame_cycles
    assert least_clock_mhz(joint) == np.ceil(joint.frame_cycles / 2) / 1000


def test_a_board_leaves_time_for_the_shared_work():
    core = TOY.rtl(settings())
    core.shared_cycles = core.first_shared_cycles = 50_000
    top = Replay(BOARDS["icestick"], "toy", core, baud=1_000_000)
    assert top.core_cycles == 3 * core.cycles + 50_000
    assert top.pace * top.byte_cycles > 50_000


def test_shared_and_temporary_words_have_one_copy():
    p = settings(channels=8)
    ram = TOY.rtl(p).assembly.ram
    assert [[word.name for word in row] for row in ram.own.values()] == [["weight"]]
    # Eight copies of the line and the weight; phase and total; and nine temporaries in four.
    assert ram.depth == 8 * 3 + 2 + 4
    registers = TOY.for_chip().rtl(p).allocation.registers
    assert {r.holds[0] for r in registers if r.lasting} == {"weight", "x_1"}


def exported(monkeypatch, folder, *options):
    monkeypatch.setitem(CORES, "toy", TOY)
    for module in hdl, peripheral, tiny_tapeout:
        monkeypatch.setattr(module, "_BENCH_CYCLES", 4000)
    rate = ["--fs=500", "--mains=50", "--channels=3"]
    assert main(["export", "toy", *rate, "--out", str(folder), *options]) == 0


@needs_icarus
@pytest.mark.parametrize(
    "options",
    [
        ["--bus=apb"],
        pytest.param([], marks=slow),
        pytest.param(["--chip"], marks=slow),
        pytest.param(["--bus=wishbone", "--chip"], marks=slow),
        pytest.param(["--bus=axi-lite"], marks=slow),
    ],
)
def test_an_export_passes_its_own_bench(tmp_path, monkeypatch, options):
    exported(monkeypatch, tmp_path, *options)
    (bench,) = tmp_path.glob("*_tb.v")
    module = tmp_path / bench.name.replace("_tb.v", ".v")
    assert re.search(r"Channel 0 takes \d+ cycles more", module.read_text())
    tools.run(["verilator", "--lint-only", "-Wall", "--language", "1364-2005", module], tmp_path)
    tools.run(["iverilog", "-g2005", "-o", "bench", module, bench], tmp_path)
    assert tools.run(["vvp", "-n", "bench"], tmp_path).startswith("PASS")


@slow
@needs_icarus
def test_a_tiny_tapeout_project_passes_its_own_test(tmp_path, monkeypatch):
    exported(monkeypatch, tmp_path, "--tiny-tapeout")
    tools.run([sys.executable, "test/test.py"], tmp_path)


def test_cores_tells_of_the_shared_work(monkeypatch, capsys):
    monkeypatch.setitem(CORES, "toy", TOY)
    assert main(["cores", "toy", "--channels=3"]) == 0
    core, said = TOY.rtl(settings()), capsys.readouterr().out
    assert f"Channel 0 takes {core.shared_cycles} cycles more" in said
    assert f"every channel takes {core.frame_cycles}." in said


def reads_a_sample(p):
    with p.each_frame():
        p.let("copy", p.sample)


def sets_a_channels_word(p):
    own = p.variable(name="own")
    with p.each_frame():
        p.set(own, 1)


def comes_late(p):
    p.let("early", 1)
    with p.each_frame():
        pass


def changes_the_frames_word(p):
    with p.each_frame():
        word = p.let("word", 1)
    p.set(word, 2)


def reads_what_may_not_be_set(p):
    with p.when(p.sample < 0):
        word = p.let("maybe", 1)
    p.output(word)


@pytest.mark.parametrize("joint", ["on", "off"])
@pytest.mark.parametrize(
    ("write", "complaint"),
    [
        (reads_a_sample, "cannot use sample"),
        (sets_a_channels_word, "cannot use own"),
        (comes_late, "before every other"),
        (changes_the_frames_word, "only each_frame may set"),
        (reads_what_may_not_be_set, "maybe may be read before it is set"),
        (lambda p: p.variable(p.sample, shared=True), "from a constant"),
        (lambda p: p.variable(p.variable(shared=True)), "cannot start from a shared"),
    ],
)
def test_a_program_whose_meaning_would_depend_on_its_storage_is_refused(joint, write, complaint):
    parameters = settings(joint=joint)
    p = Program(parameters, F)
    with pytest.raises(ValueError, match=complaint):
        write(p)
        Machine(parameters, p)
