"""Both machines, on small programs whose results are plain to see."""

from functools import partial
from itertools import pairwise, product

import numpy as np
import pytest
from amaranth.sim import Simulator
from support.chip_cells import simulated_cell

from humless.models.common import fixed, sine
from humless.models.common.fixed import Format
from humless.models.common.parameters import Parameters
from humless.rtl.chip import ChipMachine, cells
from humless.rtl.common.bit_serial import signed_digits
from humless.rtl.machine import Machine
from humless.rtl.program import Program
from humless.rtl.program.expression import mul, ratio, scale, signed_by
from humless.rtl.routines.sine import Sinusoid

# Words as wide as samples, so that every bit of a result shows at the output.
F = Format(sample_bits=16, word_bits=16, coefficient_bits=12)
CORNERS = [-32768, -32767, -1, 0, 1, 32767]
INPUTS = [x for a in CORNERS for b in CORNERS for x in (a, b)]
INPUTS += np.random.default_rng(0).integers(-32768, 32768, 20).tolist()


FORMS = ["dsp", "serial", "chip", "booth"]
with_each_multiplier = pytest.mark.parametrize("outputs", FORMS, indirect=True)


@pytest.fixture(params=["dsp", "chip", pytest.param("booth", marks=pytest.mark.slow)])
def outputs(request, monkeypatch):
    monkeypatch.setattr(cells, "Instance", simulated_cell)
    return partial(run, request.param)


def run(form, write, f=F, inputs=INPUTS):
    """Run `write(program, result, x, x1)` for each input, and return each `result`."""
    parameters = Parameters(fs=500, mains=50, multiplier="dsp" if form == "dsp" else "serial")
    p = Program(parameters, f, radix=4 if form == "booth" else 2)
    x, result = p.line(1), p.temporary()
    p.set(x[0], p.sample)
    write(p, result, *x)
    p.output(result)
    core, seen = (ChipMachine if form in ("chip", "booth") else Machine)(parameters, p), []

    async def bench(ctx):
        ctx.set(core.o.ready, 1)
        ctx.set(core.i.valid, 1)
        for sample in inputs:
            ctx.set(core.i.payload.sample, sample)
            seen.extend(await ctx.tick().sample(core.o.payload.sample).until(core.o.valid))

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return seen


def expected(rule):
    return [fixed.sat(F, rule(x, x1)) for x, x1 in zip(INPUTS, [0, *INPUTS], strict=False)]


@with_each_multiplier
@pytest.mark.parametrize("dropped", [(3, 3), (1, 9)])
def test_a_variable_drops_its_lowest_bits_even_where_it_saturates(outputs, dropped):
    def write(p, y, x, x1):
        a, b = (p.variable(1023, dropped=bits) for bits in dropped)
        before = p.let("before", b)
        p.set(a, x + x1)
        p.set(b, x)
        p.set(y, ((a - before) >> 1) + a)

    def rule(x, x1, is_first):
        a = fixed.shortened(F, x + x1, dropped[0])
        return fixed.sat(F, (a - fixed.shortened(F, 1023 if is_first else x1, dropped[1])) // 2 + a)

    pairs = enumerate(zip(INPUTS, [0, *INPUTS], strict=False))
    assert outputs(write) == [rule(x, x1, n == 0) for n, (x, x1) in pairs]


@pytest.mark.parametrize(
    "rule",
    [
        lambda x, x1: 3 * x - 2 * x1 + 5,
        lambda x, x1: abs(x) - abs(x1),
        lambda x, x1: ((x + x1 + 1) >> 2) - x,
        lambda x, x1: (x - x1) << 13,
        lambda x, x1: x + -32768,
    ],
)
def test_sums_are_exact_and_stores_saturate(outputs, rule):
    assert outputs(lambda p, y, x, x1: p.set(y, rule(x, x1))) == expected(rule)


@with_each_multiplier
def test_products_round_as_the_models_do(outputs):
    def write(p, y, x, x1):
        p.set(y, mul(x, x1) - mul(x, 12345) - scale(-5001, x1) + scale(-777, x))

    def rule(x, x1):
        fixed_part = fixed.scale(F, -777, x) - fixed.scale(F, -5001, x1)
        return fixed.mul(F, x, x1) - fixed.mul(F, x, 12345) + fixed_part

    assert outputs(write) == expected(rule)


@pytest.mark.parametrize("outputs", ["booth"], indirect=True)
@pytest.mark.parametrize(
    "bits", [4, 5, *(pytest.param(n, marks=pytest.mark.slow) for n in (15, 16))]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_booths_products_are_exact_at_ties_and_limits(outputs, bits, sign):
    f, words = Format(16, 16, bits), [-32768, 32767, 4, -12, 16384]
    pairs = product(range(-32768, 32768, 2048), words[:3] if bits < 8 else words)
    inputs = [x for pair in pairs for x in pair] + INPUTS * (bits > 8)
    seen = outputs(lambda p, y, x, x1: p.wrap(y, sign * mul(x1, x)), f, inputs)
    assert seen == [fixed.wrap(f, sign * fixed.mul(f, x1, x)) for x1, x in pairwise([0, *inputs])]


@with_each_multiplier
@pytest.mark.parametrize("times", [1, 5])
def test_quotients_round_down_and_saturate(outputs, times):
    def write(p, y, x, x1):
        p.set(y, abs(x1) + 1)
        p.set(y, ratio(times * x, y))
        p.set(y, y + mul(x, 100))

    def rule(x, x1):
        return fixed.ratio(F, times * x, fixed.sat(F, abs(x1) + 1)) + fixed.mul(F, x, 100)

    assert outputs(write) == expected(rule)


def test_the_models_quotient_is_a_fraction():
    assert [fixed.ratio(F, n, 400) for n in (100, -100, 400, -900)] == [8192, -8192, 32752, -32768]


def test_shifts_are_the_same_beside_a_division(outputs):
    def write(p, y, x, x1):
        p.set(y, 3)
        p.set(y, ratio(x, y))
        p.set(y, (x - x1) << 3)

    assert outputs(write) == expected(lambda x, x1: (x - x1) << 3)


def test_rectify_stores_nothing_negative(outputs):
    rule = expected(lambda x, x1: fixed.rectified(F, x - x1))
    assert outputs(lambda p, y, x, x1: p.rectify(y, x - x1)) == rule


def test_a_factor_is_loaded_again_after_it_changes(outputs):
    def write(p, y, x, x1):
        p.set(y, x)
        p.set(y, mul(y, x1))
        p.set(y, mul(y, x1))

    def rule(x, x1):
        return fixed.mul(F, fixed.sat(F, fixed.mul(F, x, x1)), x1)

    assert outputs(write) == expected(rule)


def test_a_word_that_was_just_stored_can_take_anothers_sign(outputs):
    def write(p, y, x, x1):
        p.set(y, x)
        p.set(y, signed_by(x1, y))

    assert outputs(write) == expected(lambda x, x1: -x if x1 < 0 else x)


def test_wrap_is_modulo_the_word(outputs):
    rule = expected(lambda x, x1: (x + x1 + 32768) % 65536 - 32768)
    assert outputs(lambda p, y, x, x1: p.wrap(y, x + x1)) == rule


def test_conditions_nest(outputs):
    def write(p, y, x, x1):
        p.set(y, 1)
        with p.when(x < x1):
            with p.when(x > 0):
                p.set(y, 2)
            p.otherwise()
            with p.when(x1 < 0):
                p.set(y, 3)
                p.otherwise()
                p.set(y, 4)

    def rule(x, x1):
        return (2 if x > 0 else 1) if x < x1 else (3 if x1 < 0 else 4)

    assert outputs(write) == expected(rule)


def test_words_that_take_turns_keep_their_values(outputs):
    def write(p, y, x, x1):
        a = p.let("a", x)
        b = p.let("b", mul(a, x1))
        with p.when(x < x1):
            c = p.let("c", x1)
            p.set(y, mul(c, x))
            p.otherwise()
            p.set(y, mul(b, x))
        p.clip(y, p.let("limit", abs(x1) >> 1))

    def rule(x, x1):
        y = fixed.mul(F, x1 if x < x1 else fixed.sat(F, fixed.mul(F, x, x1)), x)
        return max(-(abs(x1) >> 1), min(abs(x1) >> 1, y))

    assert outputs(write) == expected(rule)


def test_a_python_if_on_a_word_is_refused():
    with pytest.raises(TypeError, match="when"):
        bool(Program(Parameters(fs=500, mains=50), F).sample < 0)


def test_the_sine_program_is_the_sine_model(outputs):
    seen = outputs(lambda p, y, x, x1: Sinusoid(p).sine(y, x))
    assert seen == expected(lambda x, x1: sine.sine(F, x))


def test_the_sine_model_is_within_a_coefficients_step():
    f, phases = Format(16, 32, 18), np.linspace(-(2**31), 2**31 - 1, 5001).astype(int)
    waves = np.array([sine.sine(f, phase) for phase in phases]) / 2**31
    assert abs(waves - np.sin(np.pi * phases / 2**31)).max() < 2**-16


def test_signed_digits_add_up_and_never_stand_side_by_side():
    for value in range(-300, 300):
        digits = signed_digits(value)
        assert sum(digit << place for place, digit in enumerate(digits)) == value
        assert not any(a and b for a, b in pairwise(digits))
