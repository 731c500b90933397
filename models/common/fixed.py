"""The fixed-point arithmetic of the golden models.

A *word* is a signed fraction of full scale, in [-1, 1). A sample fills its top bits.
A *coefficient* is a shorter fraction. Sums are exact; products round to the nearest word.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic

from humless.cache import numba_folder, saving_safely
from humless.progress import say

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _CompilingNotice(event.Listener):
    """Explains the wait, once. Numba sends no event for code that it finds in its cache."""

    _said = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("humless.") and not self._said:
            self._said = True
            say("Compiling the model, which takes some seconds and is kept for next time.")

    def on_end(self, ended: Any) -> None:
        """The result says that the wait is over."""


event.register("numba:compile", _CompilingNotice())


def compiled(function: _Function) -> _Function:
    """Compile with Numba, once for each state of the sources."""
    folder = numba_folder()
    # Numba reads this as it wraps a function. Other packages must find it as it was.
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return saving_safely(numba.njit(cache=folder is not None, nogil=True)(function))
    finally:
        config.CACHE_DIR = usual


def inlined(function: _Function) -> _Function:
    """For a step of a long model, whose tuples of constants cost more to pass than to use.

    It cannot make arrays. In return it spends no time on counting references to them.
    """
    options: dict[str, Any] = {"forceinline": True, "_nrt": False}
    return cast(_Function, numba.njit(**options)(function))


def _hint_false(_typing: Any, condition: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bit = ir.IntType(1)
        signature = ir.FunctionType(bit, [bit, bit])
        expect = builder.module.declare_intrinsic("llvm.expect", [bit], signature)
        return builder.call(expect, [*arguments, bit(False)])

    return condition(condition), generate


_rarely = cast(Callable[[bool], bool], intrinsic(_hint_false))
"""The condition, with a hint that lets the processor run on without waiting for it."""


class Format(NamedTuple):
    """Bits in a sample, in a word and in a coefficient."""

    sample_bits: int
    word_bits: int
    coefficient_bits: int

    @classmethod
    def around(cls, sample_bits: int, fraction_bits: int, coefficient_bits: int = 16) -> Format:
        """Words with `fraction_bits` below a sample of at least 16 bits, and products of 64."""
        word_bits = max(16, sample_bits) + fraction_bits
        return cls(
            sample_bits, word_bits, min(max(16, coefficient_bits), word_bits, 64 - word_bits)
        )

    def word(self, fraction: float) -> int:
        """The word nearest to a fraction of full scale."""
        return round(fraction * 2 ** (self.word_bits - 1))

    def coefficient(self, value: float) -> int:
        """The coefficient nearest to `value`. `scale` takes values beyond +-1 too."""
        return round(value * 2 ** (self.coefficient_bits - 1))


def clip(value: float) -> float:
    """Saturation, for the floating-point references."""
    return max(-1.0, min(1.0, value))


@compiled
def saturate(value: int, bits: int) -> int:
    limit = 1 << (bits - 1)
    if _rarely((value + limit) >> bits != 0):
        return -limit if value < 0 else limit - 1
    return value


@compiled
def sign(value: int) -> int:
    return int(value > 0) - int(value < 0)


@compiled
def sat(f: Format, value: int) -> int:
    """The nearest value that a word can hold."""
    return saturate(value, f.word_bits)


@compiled
def rectified(f: Format, value: int) -> int:
    """The nearest word that is not negative."""
    return max(0, sat(f, value))


@compiled
def shortened(f: Format, value: int, dropped: int) -> int:
    """The nearest word, with its lowest `dropped` bits cleared."""
    return sat(f, value) & (-1 << dropped)


@compiled
def zoomed(f: Format, value: int, bits: int) -> int:
    """`value << bits`, saturated."""
    return sat(f, saturate(value, max(2, f.word_bits - bits + 1)) << bits)


@compiled
def wrap(f: Format, value: int) -> int:
    """A word modulo its range: for phases, where the range is one turn."""
    half = 1 << (f.word_bits - 1)
    return ((value + half) & (2 * half - 1)) - half


@compiled
def scale(f: Format, coefficient: int, word: int) -> int:
    return (coefficient * word + (1 << (f.coefficient_bits - 2))) >> (f.coefficient_bits - 1)


@compiled
def mul(f: Format, factor: int, word: int) -> int:
    """The product of two words, of which the first is cut to a coefficient's length."""
    return scale(f, factor >> (f.word_bits - f.coefficient_bits), word)


@compiled
def ratio(f: Format, numerator: int, denominator: int) -> int:
    """The quotient by a positive word, rounded down to a coefficient's length, and saturated."""
    # The quotient is raised by 1, since unsigned division is much the faster.
    one, raised = 1 << (f.coefficient_bits - 1), max(0, min(numerator, denominator) + denominator)
    quotient = np.int64(np.uint64(raised) * np.uint64(one) // np.uint64(denominator))
    return min(int(quotient) - one, one - 1) << (f.word_bits - f.coefficient_bits)


@compiled
def to_word(f: Format, sample: int) -> int:
    return sample << (f.word_bits - f.sample_bits)


@compiled
def to_sample(f: Format, value: int) -> int:
    """Round to the nearest sample, and saturate."""
    fraction = f.word_bits - f.sample_bits
    return saturate((value + ((1 << fraction) >> 1)) >> fraction, f.sample_bits)
