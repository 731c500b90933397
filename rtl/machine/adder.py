"""The execute stage: one accumulator, which also takes products and divides."""

from __future__ import annotations

from itertools import pairwise

from amaranth import Cat, Module, Mux, Signal, Value, signed

from ..common.notes import named, noted
from .arithmetic import MULTIPLIERS, saturate
from .assembler import MAGNITUDES, PRODUCTS, SIGNED, STORES, Assembly, Op
from .control import Control


class Adder:
    """`total` is the running sum of the present statement. While `busy`, the pipeline must wait."""

    def __init__(self, top: Module, control: Control, assembly: Assembly, kind: str) -> None:
        top.submodules.adder = self._m = Module()
        self._control, self._dropped = control, assembly.dropped
        _, self._word_bits, bits = assembly.format
        self._multiplier = multiplier = MULTIPLIERS[kind](self._word_bits, bits - 1)
        top.submodules.multiplier = multiplier
        sum_bits = assembly.largest_sum.bit_length() + 1
        self.total = Signal(signed(sum_bits), attrs=noted("the sum; too wide for any to wrap"))
        self.quotient = Signal(bits, reset_less=True)
        self.busy: Value = named(self._m, "multiplying", multiplier.run & ~multiplier.done)

    def accumulate(self, selected: Value) -> None:
        m, c, total, multiplier = self._m, self._control, self.total, self._multiplier
        operand = c.passed_on(m, selected, "operand", "in the execute stage")
        self._operand = operand
        starts, factor_sign = self._multiply(operand)

        # A factor's sign bit weighs -1. The adder is idle while the multiplier works on the
        # other bits, so it takes that term, with the opposite sign, in the product's first cycle.
        subtracts = c.selecting(Op.SUB, Op.SUB_MAGNITUDE, Op.SUB_SIGNED, Op.ADD_PRODUCT)
        by_own_sign = c.selecting(*MAGNITUDES) & selected[-1]
        by_last_sign = c.selecting(*SIGNED) & operand[-1]
        negates = named(m, "next_negate", subtracts ^ (by_own_sign | by_last_sign))
        negate = c.passed_on(m, negates, "negate", "the addend is subtracted")
        with m.If(starts):
            m.d.sync += negate.eq(~negate)
        plain = c.executing("adds", Op.ADD, Op.SUB, *MAGNITUDES, *SIGNED)
        adds = plain | (starts & factor_sign) | multiplier.done

        addend = named(m, "addend", Mux(multiplier.done, multiplier.product, operand))
        term = named(m, "term", addend ^ negate.replicate(len(total)).as_signed())
        added = named(m, "added", total + term + negate, shape=total.shape())
        halves = c.executing("halves", Op.HALVE)
        doubles = c.executing("doubles", Op.DOUBLE)
        clears = c.executing("clears", *STORES, Op.PUBLISH, Op.IF, Op.TAKE)
        to_double = total
        if Op.DIVIDE in c.ops:
            doubles, finishes = self._divide(added, negate, doubles)
            to_double, clears = added, clears | finishes
        # Doubling stops short of overflow, by when the sum is far enough out to saturate.
        with m.If(adds | halves | (doubles & (total[-1] == total[-2]))):
            shifted = Mux(halves, total.shift_right(1), to_double.shift_left(1))
            m.d.sync += total.eq(Mux(halves | doubles, shifted, added))
        with m.If(clears):
            m.d.sync += total.eq(0)

    def result(self) -> Value:
        """The word that the present instruction makes of the sum."""
        m, c, total = self._m, self._control, self.total
        result = Signal(signed(self._word_bits), attrs=noted("what a store or GIVE takes"))
        saturated = saturate(total, len(result))
        m.d.comb += result.eq(Mux(c.executing("wraps", Op.WRAP), total, saturated))
        with m.If(c.executing("rectifies", Op.RECTIFY) & total[-1]):
            m.d.comb += result.eq(0)
        masks = c.executing("masks", Op.MASK)
        for low, high in pairwise(self._dropped):  # A mask's bits are alike in each of these bands.
            cleared = Signal(name=f"clears_from_bit_{low}", attrs=noted("after a MASK"))
            m.d.sync += cleared.eq(masks & ~self._operand[low])
            with m.If(cleared):
                m.d.comb += result[low:high].eq(0)
        return result

    def _multiply(self, operand: Value) -> tuple[Value, Value]:
        """Whether a product is in its first cycle, and its factor's sign."""
        m, c, multiplier = self._m, self._control, self._multiplier
        m.d.comb += [
            multiplier.load.eq(c.executing("loads", Op.FACTOR)),
            multiplier.fraction.eq(operand[-1 - len(multiplier.fraction) : -1]),
            multiplier.run.eq(c.executing("multiplies", *PRODUCTS)),
            multiplier.word.eq(operand),
        ]
        advanced = Signal(reset_less=True, attrs=noted("an instruction's first cycle"))
        factor_sign = Signal(reset_less=True, attrs=noted("weighs -1, and is the adder's job"))
        m.d.sync += advanced.eq(c.advance)
        with m.If(multiplier.load):
            m.d.sync += factor_sign.eq(operand[-1])
        return named(m, "product_starts", multiplier.run & advanced), factor_sign

    def _divide(self, added: Value, negate: Signal, doubles: Value) -> tuple[Value, Value]:
        """Whether the sum doubles for any reason, and whether a division is in its last cycle.

        It is non-restoring: each cycle moves the remainder towards zero by the operand, takes a
        bit of the quotient from its sign, and doubles it. The DOUBLE before gives the sign bit.
        """
        m, c, steps = self._m, self._control, len(self.quotient) - 1
        divides = c.executing("divides", Op.DIVIDE)
        step = Signal(range(steps), attrs=noted("of a division"))
        finishes = Signal(attrs=noted("a division's last cycle"))
        m.d.sync += [step.eq(Mux(divides, step + 1, 0)), finishes.eq(step == steps - 2)]
        dividing = named(m, "dividing", divides & ~finishes)
        self.busy |= dividing
        with m.If(dividing):
            m.d.sync += negate.eq(~added[-1])
        with m.If(c.advance & c.selecting(Op.DIVIDE)):
            m.d.sync += negate.eq(~self.total[-1])
        doubles = named(m, "shifts_left", doubles | divides)
        with m.If(doubles):
            m.d.sync += self.quotient.eq(Cat(added[-1] ^ divides, self.quotient))
        return doubles, finishes
