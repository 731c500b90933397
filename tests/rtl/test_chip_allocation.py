# amaranth: UnusedElaboratable=no
"""Narrow and shared registers lose nothing: the chip's code, run in Python, keeps its meaning."""

from itertools import pairwise
from random import Random

import numpy as np
import pytest

from humless import catalogue
from humless.models.common import fixed
from humless.models.common.fixed import Format
from humless.models.common.parameters import Parameters
from humless.rtl.chip import ChipMachine, steps
from humless.rtl.chip.allocation import Register
from humless.rtl.chip.steps import Op
from humless.rtl.program import Program
from humless.rtl.program.expression import Ratio, Shifted, Sum, mul, ratio, scale, signed_by
from humless.rtl.program.ranges import ranges_before
from humless.rtl.program.statements import Branch, Limit
from humless.simulation import regression


def wrapped(value, bits):
    return (value + (1 << (bits - 1))) % (1 << bits) - (1 << (bits - 1))


def saturated(value, bits):
    return max(-1 << (bits - 1), min(value, (1 << (bits - 1)) - 1))


def product(f, coefficient, word):
    return (coefficient * word + (1 << (f.coefficient_bits - 2))) >> (f.coefficient_bits - 1)


def run_code(machine, samples, bypass):
    """The outputs, with each register and the sum cut to their bits, and noise in them at first."""
    p, f, noise = machine.program, machine.program.format, Random(0)
    cut, words = f.word_bits - f.coefficient_bits, {}

    def keep(register, value):
        words[register] = wrapped(value >> register.low << register.low, register.high)

    for register in machine.allocation.registers:
        keep(register, noise.getrandbits(64))
    for index, (sample, bypassed) in enumerate(zip(samples, bypass, strict=True)):
        words |= dict.fromkeys(map(p.port, p.ports[1:]), 0)
        words[steps.INPUT] = int(sample) << (f.word_bits - f.sample_bits)
        words[steps.FIRST], words[p.port("bypass")] = -(index == 0), -int(bypassed)
        total, holding = 0, []
        for op, place, factor, *_ in machine.code[:-1]:
            word = words.get(place, place)
            if op is Op.IF:
                holding, total = [*holding, total < 0], 0
            elif op in (Op.ELSE, Op.END):
                holding = holding[:-1] + [not holding[-1]] * (op is Op.ELSE)
            elif not all(holding):
                pass
            elif op in steps.STORES:
                total = max(total, 0) if op is Op.RECTIFY else total
                total = total if op is Op.WRAP else saturated(total, f.word_bits)
                keep(place, words[place.fed_by] if place.fed_by else total)
                total = 0
            elif op in steps.PRODUCTS:
                coefficient = words[factor] >> cut if factor in words else factor
                total = product(f, coefficient, word) * (1 if op is Op.PRODUCT else -1)
            elif op is Op.DIVIDE:
                words[steps.QUOTIENT], total = fixed.ratio(f, total, word), 0
            elif op in (Op.HALVE, Op.DOUBLE):
                total = total >> 1 if op is Op.HALVE else saturated(2 * total, machine.sum_bits)
            else:
                sign = (
                    words[factor] if op in steps.SIGNED else word if op in steps.MAGNITUDES else 0
                )
                total += -word if (sign < 0) ^ op.name.startswith("SUB") else word
            total = wrapped(total, machine.sum_bits)
        yield words[machine.code[-1].word] >> (f.word_bits - f.sample_bits)


def run_statements(p, samples, bypass):
    """The outputs, with exact numbers. Every word is held to the range that was found for it."""
    f, words, ranges = p.format, {}, ranges_before(p)

    def value_of(value):
        if isinstance(value, Ratio):
            return fixed.ratio(f, value_of(value.numerator), words[value.denominator])
        if isinstance(value, Shifted):
            return value_of(value.value) << value.bits
        total = value_of(value.start.value) >> value.start.bits if value.start else 0
        for t in value.terms:
            word = words.get(t.word, t.word)
            if t.factor is not None:
                cut = f.word_bits - f.coefficient_bits
                word = product(f, words[t.factor] >> cut if t.factor in words else t.factor, word)
            total += -word if t.negative ^ (words.get(t.sign_of, 0) < 0) else word
        return total

    def run(statements):
        for s in statements:
            for word in words.keys() & ranges[s].keys():
                low, high, zeros = ranges[s][word]
                assert low <= words[word] <= high
                assert words[word] % (1 << zeros) == 0
            value = value_of(s.value)
            if isinstance(s, Branch):
                run(s.then if value < 0 else s.otherwise)
            else:
                value = max(value, 0) if s.limit is Limit.RECTIFY else value
                words[s.word] = (wrapped if s.limit is Limit.WRAP else saturated)(
                    value, f.word_bits
                )
                words[s.word] &= -1 << s.word.dropped

    for index, (sample, bypassed) in enumerate(zip(samples, bypass, strict=True)):
        words[p.sample] = int(sample) << (f.word_bits - f.sample_bits)
        words[p.port("bypass")] = -int(bypassed) << (f.word_bits - 1)
        run(p.boot * (index == 0) + p.statements)
        yield words[p.result] >> (f.word_bits - f.sample_bits)
        for line in p.lines:
            words |= {older: words[newer] for newer, older in pairwise(line)}


def random_program(parameters, rng):
    p = Program(parameters, Format(parameters.width, parameters.width + rng.randrange(5), 8))
    one = p.format.word(1)
    starts = [0, p.sample, rng.randrange(one), p.sample >> 3]
    line = p.line(rng.randrange(4), rng.choice(starts))
    lasting = [p.variable(rng.choice(starts), dropped=bits) for bits in (0, 0, rng.choice([0, 4]))]
    spare = [p.temporary() for _ in range(3)]

    def any_sum(known):
        total = Sum()
        for _ in range(rng.randrange(4)):
            a, b, k = rng.choice(known), rng.choice(known), rng.randrange(-200, 200)
            term = rng.choice([a, a, abs(a), mul(a, b), scale(k, a), scale(32, a), signed_by(a, b)])
            total += rng.choice([term, -term, rng.randrange(-99, 99)])
        return total

    def block(known, length):
        """Each path sets a temporary word before it reads it."""
        for _ in range(length):
            word, value, kind = rng.choice(lasting + spare), any_sum(known), rng.randrange(9)
            if kind < 2:
                with p.when(value < rng.choice(known)):
                    block(known, length // 3)
                    p.otherwise()
                    block(known, rng.randrange(2))
                continue
            if kind == 2:
                p.set(spare[0], abs(rng.choice(known)) + 1)
                p.set(word, ratio(value, spare[0]))
            else:
                shifted = [value, rng.choice(known), (value >> 4) + any_sum(known)]
                rng.choice([p.set, p.set, p.wrap, p.rectify])(word, rng.choice(shifted))
                if kind == 3:
                    p.set(word, word << rng.randrange(9))
            known = [*known, word]
        return known

    known = block([p.sample, *lasting, *line[1:]], 5)
    p.set(line[0], any_sum(known))
    known = block([*known, line[0]], 5)
    p.output(sum(rng.sample(known, 3), Sum()) >> 1, rng.choice(known))
    return p


def rough_samples(width, count, rng):
    top = (1 << (width - 1)) - 1
    kinds = [
        rng.integers(-top, top, count),
        rng.choice([top, ~top], count),
        rng.integers(-9, 9, count),
    ]
    return np.choose(np.arange(count) // 8 % 3, kinds)


@pytest.mark.parametrize(
    "seeds", [range(100), pytest.param(range(100, 2000), marks=pytest.mark.slow)]
)
def test_any_program_keeps_its_meaning(seeds):
    parameters = Parameters(fs=500, mains=50, width=12)
    for seed in seeds:
        program, rng = random_program(parameters, Random(seed)), np.random.default_rng(seed)
        inputs = rough_samples(12, 24, rng), rng.random(24) < 0.2
        seen = run_code(ChipMachine(parameters, program), *inputs)
        assert list(seen) == list(run_statements(program, *inputs)), seed


@pytest.mark.parametrize("name", [name for name in catalogue.CORES if name != "ahlstrom"])
def test_each_core_keeps_its_outputs_at_any_setting(name):
    core, rng = catalogue.find(name).for_chip(), np.random.default_rng(0)
    for dut in regression.sweep(core, {"channels": 1}, 3, seed=0):
        p = dut.parameters
        samples = rough_samples(p.width, 48 + 3 * p.latency, rng)
        bypass, side = rng.random(len(samples)) < 0.1, dict.fromkeys(p.side_inputs, 0 * samples)
        expected = core.model(p).process(samples, bypass, **side)
        assert list(run_code(core.rtl(p), samples, bypass)) == list(expected), dut


def test_a_word_is_no_wider_than_its_values_and_shares_with_those_that_never_meet_it():
    core = catalogue.find("notch").for_chip()
    registers = core.rtl(core.parameters(fs=500, mains=50)).allocation.registers
    widths = {register.holds: register.high - register.low for register in registers}
    assert widths["sample", "result"] == 16
    assert len(widths) == 5


def test_a_delay_line_has_its_true_length_and_no_reader_between_its_taps():
    core = catalogue.find("subtraction").for_chip()
    machine = core.rtl(core.parameters(fs=500, mains=50))
    line = [r for r in machine.allocation.registers if r.lasting and r.holds[0].startswith("x_")]
    read = {
        i.word for i in machine.code if isinstance(i.word, Register) and i.op not in steps.STORES
    }
    assert [r.high - r.low for r in line] == [16] * 20
    assert len(read.intersection(line)) < 10
