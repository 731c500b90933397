"""One adder, one accumulator and words of latches, driven by a program: a core on a chip."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed

from humless.models.common.parameters import Parameters

from ..common.core import Filter
from ..program import Program
from .adder import accumulate, result_of
from .allocation import Allocation, Place
from .cells import gated_domain
from .sequencer import Sequencer
from .steps import FIRST, INPUT, QUOTIENT, SIGNED, STORES, Lowering, Op, slow_cycles
from .storage import latch_words, one_of


class ChipMachine(Filter):
    """Runs `program` once for each sample, and gives the outputs of a `Machine`.

    Ports: those of `Filter`.

    Timing:
        That of `Filter`, and the first sample takes no longer. An instruction takes one cycle, and
        a product or a quotient one for each bit of a coefficient, whatever `multiplier` says. A
        program of radix 4 about halves that for products. No clock runs while it waits for either
        stream.
    """

    def __init__(self, parameters: Parameters, program: Program) -> None:
        super().__init__(parameters)
        self.program = program
        lowered = Lowering(program)
        self.sum_bits = lowered.sum_bits
        self.allocation = Allocation(program, lowered, parameters.channels)
        self.code = self.allocation.code
        self._slow = slow = slow_cycles(program)
        self.cycles = self.first_cycles = sum(
            slow.get(i.op, 1) for i in self.code if not i.in_frame
        )
        shared = sum(slow.get(i.op, 1) for i in self.code if i.in_frame)
        self.shared_cycles = self.first_shared_cycles = shared

    def elaborate(self, platform: Any) -> Module:
        m, f = Module(), self.program.format
        m.submodules.storage = storage = Module()
        m.submodules.multiplier = multiplier = Module()
        m.submodules.adder = adder = Module()

        sequencer = Sequencer(m, self, self.code, self._slow)
        total = Signal(signed(self.sum_bits), reset_less=True)
        allowed = sequencer.conditions_hold(total[-1])
        stores = sequencer.doing(*STORES) & allowed
        result = result_of(adder, sequencer, total, f.word_bits, stores)
        words = self._inputs(storage, sequencer)
        words.update(latch_words(storage, self.allocation, sequencer, stores, result).items())
        words[QUOTIENT] = self._quotient(multiplier, sequencer, total)

        read = {i.word for i in self.code[:-1] if i.op not in STORES}
        choices = {n: words.get(p, p) for n, p in enumerate(sequencer.words) if p in read}
        operand = Signal(total.shape())
        storage.d.comb += operand.eq(one_of(sequencer.word, choices))
        factor_bits = self._factor_bits(multiplier, sequencer, words)
        accumulate(adder, sequencer, total, operand, factor_bits, allowed)

        output = words[self.code[-1].word]
        m.d.comb += self.o.payload.sample.eq(output.shift_right(f.word_bits - f.sample_bits))
        for name, register in self.allocation.status.items():
            m.d.comb += getattr(self, name).eq(words[register][register.low :])
        return m

    def _inputs(self, m: Module, sequencer: Sequencer) -> dict[Place, Value]:
        """The sample goes straight to the adder. The other inputs wait in flip-flops."""
        inputs = {INPUT: self.i.payload.sample, FIRST: sequencer.first}
        taken = gated_domain(m, "taken", self.i.ready & self.i.valid)
        for name in self.program.ports[1:]:
            port = getattr(self, name)
            inputs[self.program.port(name)] = held = Signal(len(port), name=f"held_{name}")
            m.d[taken] += held.eq(port)
        return {word: self._in_top_bits(bits) for word, bits in inputs.items()}

    def _quotient(self, m: Module, sequencer: Sequencer, total: Value) -> Value:
        """The signs of a division's remainders. The first is the quotient's own sign."""
        quotient = Signal(self.program.format.coefficient_bits)
        if any(i.op is Op.DIVIDE for i in self.code):
            domain = gated_domain(m, "quotient", sequencer.doing(Op.DIVIDE))
            m.d[domain] += quotient.eq(Cat(~total[-1], quotient))
        return self._in_top_bits(Cat(quotient[:-1], ~quotient[-1]))

    def _factor_bits(self, m: Module, sequencer: Sequencer, words: Mapping[Place, Value]) -> Value:
        """The factor's bits for this step of a product. A term that takes its sign gets that.

        At radix 4 they are the step's pair, with the bit below it first.
        """
        f = self.program.format
        cut = f.word_bits - f.coefficient_bits
        choices = {
            number: place if isinstance(place, int) else words[place].shift_right(cut)
            for number, place in enumerate(sequencer.factors)
        }
        factor = Signal(signed(f.coefficient_bits))
        if self.program.radix == 2:
            bits, due = Signal(name="factor_bit"), factor.bit_select(sequencer.step, 1)
        else:
            # Zeros below the fraction make whole pairs of it. The last pair is the sign, twice.
            zeros = Const(0, 2 * sequencer.product_steps - len(factor))
            padded = Cat(zeros, factor, factor[-1])
            pairs = {n: padded[2 * n : 2 * n + 3] for n in range(sequencer.product_steps)}
            bits, due = Signal(3, name="factor_bits"), one_of(sequencer.step, pairs)
        sign = factor[-1].replicate(len(bits)) if len(bits) > 1 else factor[-1]
        m.d.comb += [
            factor.eq(one_of(sequencer.factor, choices)),
            bits.eq(Mux(sequencer.doing(*SIGNED), sign, due)),
        ]
        return bits

    def _in_top_bits(self, bits: Value) -> Value:
        return bits.as_signed().shift_left(self.program.format.word_bits - len(bits))
