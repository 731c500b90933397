"""When a word's value must be kept. Both machines give out their storage by this."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence


def predecessors(kinds: Sequence[str], skipped: range = range(0)) -> list[list[int]]:
    """What can come just before each step of a loop, if a failed condition is seen as a jump.

    Of the steps' `kinds`, only IF, ELSE and END matter. Some turns leave the `skipped` steps out.
    """
    before = [[(at - 1) % len(kinds)] for at in range(len(kinds))]
    jumps: list[int] = []
    for at, kind in enumerate(kinds):
        if kind == "ELSE":
            before[at] = [jumps.pop()]
            jumps.append(at - 1)
        elif kind == "END":
            before[at].append(jumps.pop())
        elif kind == "IF":
            jumps.append(at)
    if skipped:
        before[skipped.stop].append(skipped.start - 1)
    return before


def life(needed_after: Iterable[int], stores: Container[int], before: list[list[int]]) -> set[int]:
    """The steps after which a value is kept: back from where it is needed, to its `stores`."""
    kept, waiting = set[int](), list(needed_after)
    while waiting:
        if (at := waiting.pop()) not in kept:
            kept.add(at)
            waiting += [] if at in stores else before[at]
    return kept
