"""`humless verify`, and the cocotb regression behind it."""

import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from xml.etree import ElementTree

import numpy as np
import pytest
from support.programs import names, wait_until

from humless import bundled, catalogue
from humless.cli import main
from humless.cocotb_tests.cases import CASES
from humless.flows.synthesis import TARGETS
from humless.simulation import dut, jobs, regression
from humless.simulation.regression import Regression
from humless.simulation.results import Check, Result

NOTCH = catalogue.find("notch")
ONE_RUN = ["notch", "--sweep", "1", "--fs", "360", "--mains", "60"]
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")


@pytest.fixture
def verify(tmp_path, capsys):
    """Runs the command, and gives its exit status, its results and what it said."""

    def run(*words):
        status = main(["verify", *map(str, words), "--json", "--out", str(tmp_path / "out put")])
        out, err = capsys.readouterr()
        return status, json.loads(out)["results"] if out else None, err

    return run


@pytest.fixture
def records(tmp_path):
    folder = tmp_path / "two records"
    folder.mkdir()
    for name, start in ("a", 0), ("b", 60):
        leads = [bundled.ecg(360, 5, start + lead) + bundled.hum(1800, 360, 60) for lead in (0, 9)]
        np.savetxt(
            folder / f"{name}.csv", np.transpose(leads), "%d", ",", header="I,II", comments=""
        )
    return ["notch", "--record", folder, "--fs", 360, "--unit", "uV"]


def total(results, what):
    return sum(check["counts"][what] for result in results for check in result["checks"])


def break_verilog(monkeypatch, pattern, replacement):
    sound = dut.core_verilog

    def broken(*arguments):
        text, count = re.subn(pattern, replacement, sound(*arguments), count=1)
        assert count
        return text

    monkeypatch.setattr(dut, "core_verilog", broken)


@pytest.mark.parametrize("name", catalogue.CORES)
def test_core_equals_its_model(verify, name):
    status, results, said = verify(name, "--cycles", 500_000, "--jobs", 1)
    assert status == 0, said
    assert [result["method"] for result in results] == [
        "rtl, verilator",
        "uninitialised, verilator",
    ]
    assert "--channels 3 --multiplier serial" in results[1]["configuration"]
    for result in results:
        has_no_ram = {"extreme_states"} if name == "ahlstrom" else set()
        assert {check["name"] for check in result["checks"]} == set(CASES) - has_no_ram
        assert all(check["counts"]["samples"] for check in result["checks"])
        assert result["filtered_samples"] == total([result], "filtered_samples") >= 100
        assert all(total([result], event) for event in ("idles", "stalls", "bypassed"))


def test_broken_core_fails_with_the_sample_the_values_and_the_seed(verify, monkeypatch, tmp_path):
    break_verilog(monkeypatch, r"(assign m_axis_tdata = )([^;]+);", r"\1(\2) | 16'd1;")
    status, _, said = verify(*ONE_RUN, "--width", 16, "--seed", 7, "--case", "recording")
    assert status == 1
    found = re.search(r"sample \d+.*: output is (\S+), but the model gives (\S+) \(seed 7\)", said)
    assert int(found[1]) == int(found[2]) + 1
    failure = ElementTree.parse(tmp_path / "out put" / "junit.xml").find(".//testcase/failure")
    assert found[0] in failure.get("message")


@pytest.mark.parametrize(
    ("pattern", "replacement", "cases", "complaint"),
    [
        (
            r"\| m_axis_tready",
            "| 1'b1",
            ["idle_and_stall", "pin_level"],
            "changed in a stall|cycle of",
        ),
        (r"\| s_axis_tvalid", "| 1'b1", ["idle_and_stall", "pin_level"], "cycle of|the core"),
        (
            r"if \(rst\) core_program_first",
            "if (1'b0) core_program_first",
            ["reset", "power_up"],
            "cycle of",
        ),
    ],
)
def test_faults_of_protocol_fail(monkeypatch, tmp_path, pattern, replacement, cases, complaint):
    break_verilog(monkeypatch, pattern, replacement)
    core = dut.DesignUnderTest(NOTCH, NOTCH.parameters(fs=360, mains=60), dut.UNINITIALISED)
    result = Regression(core, cases=cases, cycles=50_000).run(tmp_path)
    assert len(result.failures) == 2
    assert all(re.search(complaint, failure) for failure in result.failures)


def test_uninitialised_verilog_has_no_initial_values():
    core = regression.contrasting(catalogue.find("subtraction"), {})
    assert re.search(r"(?m)^ *initial\b", dut.core_verilog(core.core, core.parameters))
    assert not re.search(r"(?m)^ *(initial\b|reg [^;]*=)", core.verilog())


@pytest.mark.parametrize("simulator", ["verilator", pytest.param("icarus", marks=needs_icarus)])
def test_waves(tmp_path, simulator):
    core = dut.DesignUnderTest(NOTCH, NOTCH.parameters(fs=360, mains=60), dut.UNINITIALISED)
    result = Regression(core, simulator, cycles=1000, waves=True).run(tmp_path)
    assert not result.failures
    waves = (tmp_path / "waves.vcd").read_text()
    times = [int(time) for time in re.findall(r"(?m)^#(\d+)", waves)]
    assert "m_axis_tdata" in waves
    assert times == sorted(times)
    # The cores that are powered up afresh are not traced.
    assert len(times) >= 2 * sum(c.counts["cycles"] for c in result.checks if c.name != "power_up")


@needs_icarus
@pytest.mark.slow
@pytest.mark.parametrize("name", catalogue.CORES)
def test_core_in_four_states(verify, name):
    status, _, said = verify(name, "--simulator", "icarus", "--case", "recording", "reset")
    assert status == 0, said


@pytest.mark.parametrize(
    ("name", "target", "multiplier"),
    [
        # Synthesis takes a quarter of a minute to build a parallel multiplier from gates.
        *(("notch", t, "serial" if t in ("ice40", "cells") else "dsp") for t in TARGETS),
        *(
            pytest.param(name, target, "dsp", marks=pytest.mark.slow)
            for name in catalogue.CORES
            for target in TARGETS
            if name != "notch" or target in ("ice40", "cells")
        ),
    ],
)
def test_netlist_equals_the_model(verify, name, target, multiplier):
    words = ["--engine", "netlist", "--target", target, "--multiplier", multiplier]
    status, results, said = verify(name, *words, "--cycles", 20_000)
    assert status == 0, said
    assert [result["method"] for result in results] == [f"{target}, verilator"]


def test_sweeps_are_seeded_and_keep_the_users_settings():
    def drawn(seed):
        return [s.parameters for s in regression.sweep(NOTCH, {"mains": 50}, 30, seed)]

    assert drawn(1) == drawn(1) != drawn(2)
    assert {p.mains for p in drawn(1)} == {50}
    for name in ("fs", "width", "channels", "multiplier", "bandwidth_hz"):
        assert len({getattr(p, name) for p in drawn(1)}) > 1


def test_random_configurations(verify):
    status, results, said = verify("ahlstrom", "subtraction", "--sweep", 1, "--cycles", 200_000)
    assert status == 0, said
    assert len({result["configuration"] for result in results}) == 2


def test_coverage_grows_with_the_cases(tmp_path):
    def measured(**choice):
        job = Regression(regression.usual(NOTCH, {}), cycles=200_000, coverage=True, **choice)
        return job.run(tmp_path).coverage, (tmp_path / "holes.txt").read_text()

    (little, many_holes), (much, few_holes) = measured(cases=["recording"]), measured()
    # No address beyond a ROM's end is read.
    assert all("(case) default:" in hole for hole in re.findall(r"(?m)^line: .*", few_holes))
    for kind in ("gates", "saturation", "ports"):
        assert much[kind][0] == much[kind][1] > 0
    for kind in ("toggle", "gates", "saturation", "ports"):
        assert little[kind][0] < much[kind][0]
    assert "ports: stalls" in many_holes
    assert len(few_holes.splitlines()) == sum(points - hit for hit, points in much.values())


def test_interrupted_run_resumes_and_covers_every_sample(verify, records, monkeypatch):
    run, started = Regression.run, []

    def interrupted_once(job, folder):
        started.append(job.source[-5:])
        if len(started) == 2:
            raise KeyboardInterrupt
        return run(job, folder)

    monkeypatch.setattr(Regression, "run", interrupted_once)
    assert verify(*records, "--jobs", 1)[0] == 130
    status, results, said = verify(*records, "--jobs", 1)
    assert (status, started) == (0, ["a.csv", "b.csv", "b.csv"])
    assert "passed earlier" in said
    assert total(results, "samples") == 2 * 2 * 1800
    assert all("--mains 60" in result["configuration"] for result in results)

    # A run that finished leaves nothing to resume.
    verify(*records, "--jobs", 1)
    assert started[3:] == ["a.csv", "b.csv"]


def test_two_runs_in_one_folder_take_turns_and_keep_nothing_stale(tmp_path, capsys):
    begun, released = [], Event()

    class Job:
        heading = Result("notch", "", "", [])

        def __init__(self, *files):
            self.files = files

        def run(self, folder):
            begun.append(list(folder.iterdir()))
            (folder / "proof").mkdir()
            for name in self.files:
                (folder / name).touch()
            released.wait()
            return Result("notch", "", "", [Check(name) for name in self.files])

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(jobs.run_all, [Job("waves.vcd", "proof/trace.vcd")], 1, tmp_path)
        try:
            wait_until(lambda: begun)
            second = pool.submit(jobs.run_all, [Job("log")], 1, tmp_path)
            wait_until(lambda: begun[1:] or "Waiting for another run" in capsys.readouterr().err)
            assert len(begun) == 1
        finally:
            released.set()
    assert [len(run.result()[0].checks) for run in (first, second)] == [2, 1]
    assert begun == [[], []]
    assert names(tmp_path) == ["1-notch", "1-notch/log", "junit.xml"]


def test_a_run_that_filters_too_little_fails(verify, tmp_path):
    np.savetxt(flat := tmp_path / "flat.csv", np.full(500, 7), "%d")
    words = ["--record", flat, "--fs", 360, "--mains", 60, "--unit", "uV"]
    status, [result], said = verify("notch", *words)
    assert (status, result["filtered_samples"]) == (1, 0)
    assert sum(check["counts"].get("samples", 0) for check in result["checks"]) == 500
    assert "only 0 outputs differ from their input" in said


def test_a_core_that_refuses_a_recording_does_not_stop_the_others(verify, records):
    status, results, said = verify("subtraction", *records, "--fs", 125, "--mains", 60)
    assert (status, [result["core"] for result in results]) == (2, ["notch", "notch"])
    assert all(result["filtered_samples"] > 100 for result in results)
    assert "a.csv: subtraction needs fs of at least" in said.splitlines()[-1]


def test_cluster(verify, records):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    quiet = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options, **quiet) as cluster:
        status, results, said = verify(*records, "--cluster", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks == 2
    assert status == 0, said
    assert total(results, "samples") == 2 * 2 * 1800


@pytest.mark.slow
def test_whole_record(verify, data):
    status, results, said = verify("ahlstrom", "--record", data / "mitdb" / "100.hea")
    assert status == 0, said
    assert total(results, "samples") == 2 * 650_000


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("nope", "no core 'nope'"),
        ("notch --width 40", "from 12 to 24"),
        ("notch --seed -1", "from 0 up"),
        ("notch --jobs 0", "from 1 up"),
        ("notch --case nope", "no case 'nope'"),
        ("notch --record missing.hea", "missing.hea"),
        ("notch --formal --waves", "does not go with"),
        ("ahlstrom --case extreme_states", "choose another case"),
        ("notch --samples 9 --cycles 9", "does not go with"),
        ("notch --chip --engine netlist --target ecp5", "--target cells"),
        ("notch --chip --coverage", "leave out --chip"),
        ("notch --target ecp5", "--engine netlist"),
        ("notch --coverage --simulator icarus", "on Verilator"),
    ],
)
def test_mistakes(verify, words, cause):
    status, results, said = verify(*words.split())
    assert (status, results) == (2, None)
    assert cause in said
    assert len(said.splitlines()) == 1


def test_missing_simulator(verify, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    status, _, said = verify("notch", "--simulator", "icarus")
    assert (status, said) == (2, "humless: iverilog was not found; install Icarus Verilog\n")
