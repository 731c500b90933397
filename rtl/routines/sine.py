"""Program steps for the cosine and sine of a phase word, as `models.common.sine`."""

from __future__ import annotations

from humless.models.common.sine import SERIES

from ..program import Program
from ..program.expression import Word, mul


class Sinusoid:
    """Make one for each program: its calls share two temporary words."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._t, self._square = map(program.temporary, ("triangle", "square"))

    def cosine(self, result: Word, phase: Word) -> None:
        p, t, square = self._program, self._t, self._square
        c1, c3, c5, c7 = map(p.format.word, SERIES)
        # Folding the phase into a triangle wave leaves a quarter of a sine to approximate.
        p.set(t, p.format.word(1) - 1 - 2 * abs(phase))
        p.set(square, mul(t, t))
        p.set(result, c5 + mul(square, c7))
        p.set(result, c3 + mul(square, result))
        p.set(result, c1 + mul(square, result))
        p.set(result, t + mul(result, t))

    def sine(self, result: Word, phase: Word) -> None:
        self._program.wrap(result, phase - self._program.format.word(0.5))
        self.cosine(result, result)
