"""Small steps that the reference's parts share."""

from __future__ import annotations


def size(value: complex) -> float:
    """A magnitude that needs no square root."""
    return abs(value.real) + abs(value.imag)


def clipped(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
