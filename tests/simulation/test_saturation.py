"""Every store that can saturate is seen to, and every other is proved not to."""

import re

import numpy as np
import pytest

from humless import catalogue
from humless.cocotb_tests import states
from humless.rtl.program import Program
from humless.rtl.program.statements import Limit
from humless.simulation import regression
from humless.simulation.regression import Regression
from humless.simulation.saturation import limits
from humless.simulation.saturation.limits import Limits
from humless.simulation.saturation.unreachable import unreachable

PROGRAMS = [name for name in catalogue.CORES if name != "ahlstrom"]
slow = pytest.mark.slow


def machine(name):
    return regression.usual(catalogue.find(name), {}).machine


@pytest.mark.parametrize("configured", [regression.usual, regression.contrasting])
@pytest.mark.parametrize("name", PROGRAMS)
def test_every_word_of_state_has_its_place_in_the_model(name, configured):
    dut = configured(catalogue.find(name), {})
    p, program = dut.parameters, dut.machine.program
    model = dut.core.model(p)
    model.process([[0] * p.channels], **dict.fromkeys(p.side_signals, 0))
    assert {s.word.name for s in program.boot} <= set(states.places(model, 0))


@pytest.mark.parametrize("name", [pytest.param(n, marks=[slow] * (n != "lms")) for n in PROGRAMS])
def test_no_saturation_point_is_left_open(name, tmp_path):
    dut = regression.usual(catalogue.find(name), {})
    result = Regression(dut, cases=["extreme_states"], coverage=True).run(tmp_path)
    assert not result.failures
    hit, points = result.coverage["saturation"]
    proved = (tmp_path / "unreachable.txt").read_text().splitlines()
    assert points == len(Limits(dut.machine.program).points) - len(proved) > 0
    # The next test has the tracker's last one.
    holes = re.findall(r"saturation: (\S+):\d+ .* (\w+)", (tmp_path / "holes.txt").read_text())
    by_hand = [("tracker/estimator.py", "low")] * (name == "tracker")
    assert (points - hit, holes) == (len(by_hand), by_hand)


def test_the_trackers_third_cosine_never_saturates_low():
    p = catalogue.find("tracker").parameters(fs=360, mains=60)
    (_, word_bits, bits), one = p.format, p.format.word(1)

    def mul(a, b):
        return ((a >> (word_bits - bits)) * b + (1 << (bits - 2))) >> (bits - 1)

    # cos 3x comes near -1 only where cos x is near -1 or 1/2. Every such value is tried.
    cos = np.r_[-one : -one + 2**20, one // 2 - 2**20 : one // 2 + 2**20]
    twice = (2 * (mul(cos, cos) + (1 - one >> 1))).clip(-one, one - 1)
    assert (2 * (mul(cos, twice) + (-cos >> 1))).min() >= -one


def test_a_weight_that_wraps_shows_only_from_an_extreme_state(monkeypatch, tmp_path):
    def wrap_weights(program, word, value):
        program._store(word, value, Limit.WRAP if "weight" in word.name else Limit.SATURATE)

    monkeypatch.setattr(Program, "set", wrap_weights)
    dut = regression.usual(catalogue.find("sign-sign-lms"), {})
    [failure] = Regression(dut, cycles=200_000).run(tmp_path).failures
    assert "extreme_states" in failure


@pytest.mark.parametrize(
    ("name", "never"),
    [("notch", 0), ("lattice", 2), ("lms", 2), pytest.param("ziarani", 12, marks=slow)],
)
def test_only_what_cannot_be_hit_is_proved_unreachable(name, never):
    """All the other points are hit in the test above."""
    found = Limits(machine(name).program)
    assert len(unreachable(found, found.points)) == never


def test_nothing_is_proved_from_a_floor_that_does_not_hold(monkeypatch):
    monkeypatch.setattr(limits, "least_value", {"u1": 0}.get)
    found = Limits(machine("lattice").program)
    assert not unreachable(found, found.points)
