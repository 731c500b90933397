"""Small steps that the golden model's parts share."""

from __future__ import annotations

from ...common.fixed import Format, inlined, mul, zoomed


@inlined
def one(f: Format) -> int:
    return 1 << (f.word_bits - 1)


@inlined
def clipped(value: int, limit: int) -> int:
    return max(-limit, min(limit, value))


@inlined
def shifted(f: Format, word: int, bits: int) -> int:
    """To the left, or if `bits` is negative to the right."""
    return zoomed(f, word, bits) if bits > 0 else word >> -bits


@inlined
def real_product(f: Format, cos: int, sin: int, re: int, im: int) -> int:
    return mul(f, cos, re) - mul(f, sin, im)


@inlined
def imaginary_product(f: Format, cos: int, sin: int, re: int, im: int) -> int:
    return mul(f, sin, re) + mul(f, cos, im)


@inlined
def half_size(re: int, im: int) -> int:
    """Half of a magnitude that needs no square root."""
    return (abs(re) + abs(im)) >> 1
