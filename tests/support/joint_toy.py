"""A small joint core. It filters badly, but uses all that channels can share."""

import sys
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from humless.catalogue import CoreEntry
from humless.cocotb_tests import states
from humless.models.common import fixed, parameters
from humless.models.common.golden import GoldenModel
from humless.models.common.parameters import MISSING, OneOf, setting
from humless.rtl.machine import Machine
from humless.rtl.program import Program
from humless.rtl.program.expression import mul, ratio, scale
from humless.rtl.program.statements import Limit

F = fixed.Format(sample_bits=16, word_bits=18, coefficient_bits=8)
ONE, STEP, START, FLOOR, GAIN, LEVEL_BITS = F.word(1), 52429, 777, 1000, 45, 12


@dataclass(frozen=True, kw_only=True)
class Parameters(parameters.Parameters):
    joint: str = setting(OneOf("off", "on"), "whether the channels share state", default="on")

    format = F
    latency = 1
    side_inputs = (MISSING,)

    @property
    def is_joint(self):
        return self.joint == "on" and self.channels > 1

    @property
    def status_outputs(self):
        return {"level": LEVEL_BITS} | super().status_outputs


class Core(Machine):
    def __init__(self, parameters):
        p = Program(parameters, F, radix=4)
        weight, x = p.variable(p.sample >> 3, "weight"), p.line(1, p.sample, "x")
        phase, total = p.variable(START, "phase", shared=True), p.variable(0, "total", shared=True)

        with p.each_frame():
            p.wrap(phase, phase + STEP)
            folded = p.let("folded", abs(phase))
            wave = p.let("wave", ONE // 2 - folded)
            common = p.let("common", total >> 2)
            p.publish("level", common)
            p.set(total, 0)

        p.set(x[0], p.sample)
        error = p.let("error", x[1] - mul(wave, weight) - scale(GAIN, common))
        with p.when(p.port(MISSING).is_set):
            p.set(error, 0)
            p.otherwise()
            excess = p.let("excess", error - FLOOR, Limit.RECTIFY)
            size = p.let("size", excess + FLOOR)
            step = p.let("step", ratio(error, size))
            p.clip(step, ONE // 2)
            p.set(weight, weight + mul(wave, step))
        quarter = p.let("quarter", error >> 2)
        p.set(total, total + quarter)
        p.output(error, unfiltered=x[1])
        super().__init__(parameters, p)


class Model(GoldenModel):
    def _start(self, first_sample):
        own = np.zeros((self.parameters.joint_channels, 2), np.int64)
        state = SimpleNamespace(shared=np.array([START, 0]), own=own, channel=0)
        self._join(state, 0, first_sample)
        return state

    def _join(self, state, channel, first_sample):
        x = first_sample << 2
        state.own[channel] = x >> 3, x

    def _filter(self, state, samples, missing):
        def sat(value):
            return max(-ONE, min(ONE - 1, value))

        def times(coefficient, word):
            return (coefficient * word + 64) >> 7

        out, level = np.empty((2, len(samples)), np.int64)
        for n, sample in enumerate(samples.tolist()):
            phase, total = state.shared.tolist()
            if state.channel == 0:
                phase = (phase + STEP + ONE) % (2 * ONE) - ONE
                state.wave, state.common, total = ONE // 2 - sat(abs(phase)), total >> 2, 0
            weight, x1 = state.own[state.channel].tolist()
            error = sat(x1 - times(state.wave >> 10, weight) - times(GAIN, state.common))
            if missing[n]:
                error = 0
            else:
                step = max(-64, min(64, (error << 7) // max(error, FLOOR))) << 10
                weight = sat(weight + times(state.wave >> 10, step))
            out[n], level[n] = sat(error + 2) >> 2, state.common % ONE >> (17 - LEVEL_BITS)
            state.shared[:] = phase, sat(total + (error >> 2))
            state.own[state.channel] = weight, sample << 2
            state.channel = (state.channel + 1) % len(state.own)
        return out, level


def places(p, state, channel=0):
    own = states._in_order(state.own[channel], ["weight", "x_1"])
    return own | states._in_order(state.shared, ["phase", "total"])


TOY = CoreEntry("toy", "joint_toy", "A joint core for tests")
sys.modules["humless.models.joint_toy"] = sys.modules["humless.rtl.joint_toy"] = sys.modules[
    __name__
]
states._BY_DESIGN[TOY.design] = places
