# amaranth: UnusedElaboratable=no
"""Random programs keep their meaning on both machines, however their words share storage."""

from random import Random

import numpy as np
import pytest
from amaranth.sim import Simulator
from support.chip_cells import simulated_cell
from support.joint_toy import TOY

from humless.models.common import fixed
from humless.rtl.chip import ChipMachine, cells
from humless.rtl.machine import Machine
from humless.rtl.program import Program
from humless.rtl.program.expression import Sum, mul, scale, signed_by
from humless.rtl.program.statements import Branch

F, FRAMES = fixed.Format(16, 16, 5), 4


def random_program(parameters, rng):
    p = Program(parameters, F, radix=rng.choice([2, 4]))
    shared = [p.variable(rng.randrange(-9999, 9999), shared=True) for _ in range(rng.randint(1, 3))]
    own = [p.variable(rng.choice([0, p.sample])) for _ in range(rng.randrange(3))]
    line = p.line(2, p.sample) if rng.random() < 0.3 else []

    def any_sum(known):
        total = Sum.of(rng.randrange(-999, 999))
        for _ in range(rng.randint(1, 2)):
            a, b = rng.choices(known + known[-3:] * 2, k=2)
            term = rng.choice(
                [a, abs(a), mul(a, b), scale(rng.randint(-20, 20), a), signed_by(a, b)]
            )
            total += rng.choice([term, -term])
        return total

    def block(known, settable, length):
        for _ in range(length):
            if (kind := rng.randrange(5)) == 0:
                with p.when(any_sum(known) < 0):
                    block(known, settable, length // 3)
                    p.otherwise()
                    block(known, settable, length // 4)
            elif kind < 3:
                word = p.let("word", any_sum(known))
                known, settable = [*known, word], [*settable, word]
            else:
                p.set(rng.choice(settable), any_sum(known))
        return known

    with p.each_frame():
        known = block(shared, shared, rng.randrange(9))
    if line:
        p.set(line[0], p.sample)
    known = block([*known, *own, *line, p.sample], shared + own, 9)
    result = p.let("sum", 0)
    p.wrap(result, sum([*shared, *own, *rng.sample(known, 2)], Sum()))
    p.output(result)
    return p


def interpreted(p, samples):
    """The outputs, with a place of its own for every word."""
    common, channels = {}, [{} for _ in range(p.channels)]

    def place(word):
        return common if p.is_joint and word in p.shared else own

    def read(word):
        return word if isinstance(word, int) else place(word)[word]

    def size(t):
        if t.factor is not None:
            product = fixed.scale if isinstance(t.factor, int) else fixed.mul
            return product(F, read(t.factor), read(t.word))
        return -read(t.word) if t.sign_of and read(t.sign_of) < 0 else read(t.word)

    def run(statements):
        for s in statements:
            value = sum(-size(t) if t.negative else size(t) for t in s.value.terms)
            if isinstance(s, Branch):
                run(s.then if value < 0 else s.otherwise)
            else:
                limited = fixed.wrap if s.limit.name == "WRAP" else fixed.sat
                place(s.word)[s.word] = limited(F, value)

    for n, sample in enumerate(samples):
        own = channels[n % p.channels]
        own |= {p.sample: sample, p.port("bypass"): 0}
        run(p.frame_boot * (n == 0) + p.channel_boot * (n < p.channels))
        run(p.frame_block * (n % p.channels == 0) + p.channel_block)
        yield own[p.result]
        for line in p.lines:
            own |= dict(zip(line[1:], [own[word] for word in line[:-1]], strict=True))


def simulated(core, samples):
    """The outputs, and the cycles from each to the next."""
    outputs, cycles = [], []

    async def bench(ctx):
        ctx.set(core.o.ready, 1)
        ctx.set(core.i.valid, 1)
        for sample in samples:
            ctx.set(core.i.payload.sample, sample)
            cycles.append(0)
            async for *_, valid, output in ctx.tick().sample(core.o.valid, core.o.payload.sample):
                cycles[-1] += 1
                if valid:
                    outputs.append(output)
                    break

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return outputs, cycles


@pytest.mark.parametrize("machine", [Machine, ChipMachine])
@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 60), marks=pytest.mark.slow)])
def test_any_program_keeps_its_meaning_and_its_time(monkeypatch, machine, seeds):
    monkeypatch.setattr(cells, "Instance", simulated_cell)
    for seed in seeds:
        rng = Random(seed)
        channels, joint = rng.randint(2, 5), rng.choice(["on", "on", "on", "off"])
        parameters = TOY.parameters(fs=500, mains=50, channels=channels, joint=joint)
        program = random_program(parameters, rng)
        program.status = {}
        samples = np.random.default_rng(seed).integers(-32768, 32768, FRAMES * channels).tolist()
        core = machine(parameters, program)
        outputs, cycles = simulated(core, samples)
        assert outputs == list(interpreted(program, samples)), seed
        assert sum(cycles[-channels:]) == core.frame_cycles, seed
        assert cycles[1] == core.first_cycles, seed
        assert 0 <= cycles[0] - core.longest_cycles <= core.WAKE_CYCLES, seed
