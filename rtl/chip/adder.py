"""The one adder, which also multiplies and divides, and the saturation behind it."""

from __future__ import annotations

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value

from ..common.notes import named
from .cells import gated_domain
from .sequencer import Sequencer
from .steps import MAGNITUDES, PRODUCTS, SIGNED, Op


class _Digit(NamedTuple):
    """What one step of a product asks of the adder. Other instructions get `operand` as it is."""

    size: Value
    """The operand, or twice it."""
    nonzero: Value
    negative: Value
    shifted: Value
    """The sum so far, in the units of this step."""


def accumulate(
    m: Module, s: Sequencer, total: Signal, operand: Value, factor_bits: Value, allowed: Value
) -> None:
    """Each cycle adds 0, `operand` or its negative to 0, `total`, half of it or twice it.

    A product takes one digit of the factor a cycle, from the lowest up, and shifts the sum down
    as it goes. One of `factor_bits` is a binary digit, and three are a digit of Booth's code.
    A division is non-restoring: it doubles the remainder, and moves it towards zero.
    """
    multiplies, divides, halves, doubles, negative = (
        named(m, name, s.doing(*ops))
        for name, ops in [
            ("multiplies", PRODUCTS),
            ("divides", [Op.DIVIDE]),
            ("halves", [*PRODUCTS, Op.HALVE]),
            ("doubles", [Op.DIVIDE, Op.DOUBLE]),
            ("negative", [Op.SUB, Op.SUB_MAGNITUDE, Op.SUB_SIGNED, Op.NEGATIVE_PRODUCT]),
        ]
    )
    booth = len(factor_bits) > 1
    if booth:
        digit = _booth_digit(m, total, operand, factor_bits, multiplies)
    else:  # The factor's last bit is its sign, which subtracts.
        digit = _Digit(operand, factor_bits, s.last_step, Cat(total[1:], total[-1]))
    sign = factor_bits[-1] if booth else factor_bits
    by_sign = (s.doing(*MAGNITUDES) & operand[-1]) | (s.doing(*SIGNED) & sign)
    inverts = named(m, "inverts", Mux(divides, ~total[-1], negative ^ (digit.negative | by_sign)))
    # An idle adder is kept from the operand, since every toggle in it costs energy.
    plain = ~s.rests & ~s.doing(Op.HALVE, Op.DOUBLE)
    adds = named(m, "adds", Mux(multiplies, digit.nonzero, plain))
    if booth:
        carry = inverts
    else:
        # Carries on the way make the half step that rounds a product. A negative product adds
        # inverted terms, each 1 too low, so it carries in most steps.
        rounds = s.last_step | (s.half_step ^ (negative & s.step.any()))
        carry = named(m, "carry", Mux(multiplies, rounds, inverts))

    term = named(m, "term", _masked(digit.size, adds ^ inverts) | _masked(~digit.size, inverts))
    kept = (
        _masked(total, s.summing & ~halves & ~doubles)
        | _masked(digit.shifted, s.summing & halves)
        | _masked(Cat(0, total[:-1]), s.summing & doubles)
    )
    if booth:
        # Any step may need its carry, so the sum starts from the half step that rounds a product.
        # A negative product rounds its ties the other way.
        half = 1 << (2 * s.product_steps - 3)
        kept |= Mux(multiplies & ~s.summing, Mux(negative, half - 1, half), 0)
    # Doubling stops short of overflow, by when the sum is far enough out to saturate.
    changes = s.running & allowed & ~s.rests & ~(doubles & (total[-1] ^ total[-2]))
    m.d[gated_domain(m, "total", changes)] += total.eq(named(m, "kept", kept) + term + carry)


def _booth_digit(m: Module, total: Value, operand: Value, bits: Value, multiplies: Value) -> _Digit:
    """The digit is `bits[0] + bits[1] - 2 bits[2]`, and each step weighs four times the last."""
    nonzero = named(m, "digit_nonzero", bits.any() & ~bits.all())
    two = named(m, "digit_is_two", multiplies & nonzero & (bits[0] == bits[1]))
    size = named(m, "multiple", Mux(two, Cat(0, operand[:-1]), operand.as_unsigned()))
    half, quarter = (Cat(total[n:], total[-1].replicate(n)) for n in (1, 2))
    return _Digit(size, nonzero, multiplies & nonzero & bits[2], Mux(multiplies, quarter, half))


def result_of(m: Module, s: Sequencer, total: Value, word_bits: int, stores: Value) -> Value:
    """What a store makes of `total`, in the cycle after it. At other times it rests at 0."""
    storing = Signal(reset_less=True)
    wrapping = Signal()
    m.d.instruction += [
        storing.eq(stores & s.summing & ~(s.doing(Op.RECTIFY) & total[-1])),
        wrapping.eq(s.doing(Op.WRAP)),
    ]
    excess = total[word_bits - 1 :]
    fits = named(m, "fits", wrapping | excess.all() | ~excess.any())
    too_high, too_low = storing & ~fits & ~total[-1], storing & ~fits & total[-1]
    limit = Cat(too_high.replicate(word_bits - 1), too_low.replicate(len(excess)))
    return named(m, "result", _masked(total, storing & fits) | limit)


def _masked(bits: Value, enable: Value) -> Value:
    return Mux(enable, bits.as_unsigned(), 0)
