"""III, aVR, aVL and aVF, which most recorders compute from I and II.

A core adapts to its own lead, so leads that are cleaned alone no longer add up. A lead that follows
from I and II is therefore computed again from those two, once they are clean.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from humless.mains import Floats
from humless.models.common.parameters import Parameters
from humless.recordings.recording import Block

from .cleaner import Lead

WEIGHTS = {
    "III": (-1, 1),
    "aVR": (-0.5, -0.5),
    "-aVR": (0.5, 0.5),
    "aVL": (1, -0.5),
    "aVF": (-0.5, 1),
}
"""Of I and II in each lead, by Einthoven's law and Goldberger's equations."""
TOLERANCE_STEPS = 4
"""Steps of the file, or of the core if those are larger, by which an identity may be out."""
COARSEST_STEP_UV = 20
"""Values that lie further apart are the levels of a test signal, and no sign of rounding."""
MOST_BROKEN_SHARE = 0.001
_NAME = re.compile(r"(?<![a-z])(?:e[ck]g|lead|ml|d)*(i{1,3}|av[rlf])(?![a-z])")


@dataclass
class LimbLead:
    """A lead whose name says that it may follow from I and II, and the evidence that it does.

    Every identity is tried, since some files have aVL and aVF under each other's names.
    """

    lead: Lead
    first: Lead
    second: Lead
    p: Parameters
    _steps: dict[int, float] = field(default_factory=dict)
    """By column, the least change that was seen, in the core's steps."""
    _known: int = 0
    _held: Counter[str] = field(default_factory=Counter)
    _broken: Counter[str] = field(default_factory=Counter)

    def survey(self, block: Block) -> None:
        """Count the samples at which each identity holds. The leads have surveyed `block`."""
        railed = np.zeros(len(block[self.lead.column]), bool)
        for lead in (self.first, self.second, self.lead):
            x = block[lead.column]
            railed |= (x == lead.low) | (x == lead.high)
            changes = abs(np.diff(x)) * lead.steps(self.p)
            if (changes := changes[changes > 1e-6]).size:
                self._steps[lead.column] = min(changes.min(), self._steps.get(lead.column, np.inf))
        for identity in WEIGHTS:
            error = abs(self._residual(block, identity))
            self._held[identity] += int(np.count_nonzero(error <= self._tolerance))
            self._broken[identity] += int(np.count_nonzero((error > self._tolerance) & ~railed))
        self._known += int(np.count_nonzero(~np.isnan(error)))

    @property
    def identity(self) -> str | None:
        """The one that holds in most samples, and in nearly all that lie on no rail."""
        best = max(WEIGHTS, key=lambda name: (self._held[name], self.is_named(name)))
        held = self._held[best]
        is_sound = held > self._known / 2 and self._broken[best] <= MOST_BROKEN_SHARE * held
        return best if is_sound else None

    def is_named(self, identity: str) -> bool:
        return _limb_name(self.lead.name) == _limb_name(identity)

    def residual(self, raw: Block) -> Floats:
        """What the identity leaves over, in the core's steps, or NaN where it does not hold."""
        assert self.identity
        residual = self._residual(raw, self.identity)
        return np.where(abs(residual) <= self._tolerance, residual, np.nan)

    def derive(self, cleaned: Block, residual: Floats) -> None:
        """Where the identity did not hold, as in a gap or on a rail, the lead stays as it is."""
        assert self.identity
        steps = np.rint(self._combined(cleaned, self.identity) + residual)
        own = cleaned[self.lead.column]
        cleaned[self.lead.column] = np.where(np.isnan(steps), own, steps / self.lead.steps(self.p))

    @property
    def _tolerance(self) -> float:
        step = min(max(self._steps.values(), default=0), COARSEST_STEP_UV / self.p.lsb_uv)
        return TOLERANCE_STEPS * max(step, 1) + 1e-6

    def _residual(self, block: Block, identity: str) -> Floats:
        return block[self.lead.column] * self.lead.steps(self.p) - self._combined(block, identity)

    def _combined(self, block: Block, identity: str) -> Floats:
        first, second = (
            block[lead.column] * (weight * lead.steps(self.p))
            for lead, weight in zip((self.first, self.second), WEIGHTS[identity], strict=True)
        )
        return first + second


def _limb_name(name: str) -> str | None:
    """`avr` for `AVR`, `ii` for `Lead II`, and `i` for `ECG_I`."""
    names = _NAME.findall(name.casefold())
    return names[-1] if names else None


def candidates(leads: Sequence[Lead], p: Parameters) -> list[LimbLead]:
    """The leads that are named III, aVR, aVL or aVF, and have a I and a II of their rate."""
    by_name = {(_limb_name(lead.name), lead.fs): lead for lead in reversed(leads)}
    return [
        LimbLead(lead, by_name["i", lead.fs], by_name["ii", lead.fs], p)
        for lead in leads
        if _limb_name(lead.name) not in (None, "i", "ii")
        and {("i", lead.fs), ("ii", lead.fs)} <= by_name.keys()
    ]


def with_residuals(blocks: Iterator[Block], limbs: Sequence[LimbLead]) -> Iterator[Block]:
    """Each residual rides through the cleaner as one more column, and so stays in step."""
    for block in blocks:
        yield [*block, *(limb.residual(block) for limb in limbs)]


def derived(blocks: Iterator[Block], limbs: Sequence[LimbLead]) -> Iterator[Block]:
    """The cleaned blocks of `with_residuals`, with the limb leads computed from I and II."""
    for block in blocks:
        for limb in reversed(limbs):
            limb.derive(block, block.pop())
        yield block


def notice(limbs: Sequence[LimbLead]) -> str:
    names = [
        limb.lead.name + ("" if limb.is_named(str(limb.identity)) else f" (as {limb.identity})")
        for limb in limbs
    ]
    return (
        f"{', '.join(names)} can be computed from {limbs[0].first.name} and "
        f"{limbs[0].second.name}, so the hum is taken from those two; "
        "--independent-leads cleans each lead alone"
    )
