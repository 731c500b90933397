"""The regression of a core. Each case is a series of runs, and each run starts from reset."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from zlib import crc32

import numpy as np

from humless.models.common.golden import Floats, GoldenModel, Samples, quantised
from humless.models.common.parameters import MISSING

from .extremes import Extremes
from .filtering import long_enough
from .signals import SECONDS, SIGNALS, Maker
from .traffic import Contract, Traffic

PIN_LEVEL_CYCLES = 4000
POWER_UPS = 50
MANNERS = ("idle_and_stall", "bypass", "reset", "power_up", "pin_level")
EXTREME_STATES = "extreme_states"
CASES = ("recording", *SIGNALS, "common_hum", *MANNERS, EXTREME_STATES)


@dataclass(frozen=True)
class Plan:
    """All that a bench needs to know. Equal plans give equal runs."""

    contract: Contract
    model: GoldenModel[Any]
    recording: Samples
    """Samples by leads."""
    whole_recording: bool
    samples: int
    """About how many samples each case sends, over all channels."""
    seed: int
    extremes: Extremes | None = None
    """For the case `EXTREME_STATES`, which alone does not start each run from reset."""

    def runs(self, case: str) -> Iterator[Traffic]:
        writer = _Writer(self, case)
        return writer.constructed(SIGNALS[case]) if case in SIGNALS else getattr(writer, case)()


class _Writer:
    def __init__(self, plan: Plan, case: str) -> None:
        self._plan, self._contract, self._p = plan, plan.contract, plan.contract.parameters
        self._rng = np.random.default_rng([plan.seed, crc32(case.encode())])

    def recording(self) -> Iterator[Traffic]:
        """However short the plan, this goes on until the core has had something to filter."""
        plan, x = self._plan, self._plan.recording
        if plan.whole_recording:
            yield from (self._leads(x, first) for first in range(0, x.shape[1], self._p.channels))
        elif run := long_enough(plan.model, lambda rows: self._leads(x[:rows]), self._rows()):
            yield run
        else:  # With these settings the ECG hides the hum, so the hum comes alone too.
            yield self._leads(x[: self._rows()])
            yield long_enough(plan.model, self._hum, self._rows()) or self._hum(self._rows())

    def constructed(self, signal: Callable[[Maker], Floats]) -> Iterator[Traffic]:
        rows = min(round(SECONDS * self._p.fs), self._rows(2))
        yield self._traffic(self._made(signal, rows), beside=Maker.mains_reference)
        # Again from the other side: rounding and saturation are not symmetric.
        bypass = self._rng.random((rows, self._p.channels)) < 0.1
        yield self._traffic(~self._made(signal, rows), beside=signal, bypass=bypass)

    def common_hum(self) -> Iterator[Traffic]:
        """One patient's leads, whose hum leaps in all at once. One goes flat, and later wild."""
        p, rng, rows = self._p, self._rng, min(round(SECONDS * self._p.fs), self._rows())
        body = Maker(p, rng, rows).harmonics()
        uv = np.outer(body, rng.uniform(-1, 1, p.channels)) + rng.normal(0, 5, (rows, p.channels))
        x, lead, fifth = quantised(p, uv), rng.integers(p.channels), rows // 5
        x[2 * fifth : 3 * fifth, lead] = x[2 * fifth, lead]
        x[4 * fifth :, lead] = self._made(Maker.noisy_hum, rows)[4 * fifth :, lead]
        yield self._traffic(x, beside=Maker.mains_reference)

    def idle_and_stall(self) -> Iterator[Traffic]:
        rows = min(1000, self._rows(12))
        for idle_share, stall_share in (1, 0), (0, 1), (0.5, 0.5):
            yield self._irregular(rows, idle_share, stall_share, False, Maker.noisy_hum)
            yield self._irregular(rows, idle_share, stall_share, True)

    def bypass(self) -> Iterator[Traffic]:
        rows = min(2000, self._rows(3))
        spells = np.cumsum(self._rng.random((rows, 1)) < 0.05, axis=0) % 2 == 0
        singly = self._rng.random((rows, self._p.channels)) < 0.5
        for signal, bypass in (Maker.noise, True), (Maker.noise, spells), (Maker.noisy_hum, singly):
            yield self._traffic(self._made(signal, rows), bypass=bypass)

    def reset(self) -> Iterator[Traffic]:
        """Each run is cut short by the next one's reset, so it shows what the last left behind."""
        rows, busy = 2 * self._p.latency + 4, self._contract.longest_cycles
        count = max(3, min(4 * busy, self._rows() // rows))
        for number, early in enumerate(self._rng.permutation(max(count, 2 * busy))[:count]):
            traffic = self._irregular(rows, 0.1, 0.3, noisy=True)
            finish = traffic.cycles - self._linger
            # Every fourth reset comes while the first sample is still filling the memories.
            traffic.cycles = int(max(0, finish - early % busy) if number % 4 else early % busy)
            yield traffic
        yield self._irregular(rows, 0, 0, noisy=False)

    def power_up(self) -> Iterator[Traffic]:
        """Where it can, the bench gives each of these runs a core of its own."""
        rows = 2 * self._p.latency + 8
        for _ in range(max(1, min(POWER_UPS, self._rows() // rows))):
            yield self._irregular(rows, 0.1, 0.1, noisy=True)

    def pin_level(self) -> Iterator[Traffic]:
        """The bench drives this from Python, which also keeps the fast driver honest."""
        affordable = PIN_LEVEL_CYCLES // self._contract.frame_cycles
        rows = max(2, min(self._rows(), affordable) // 2)
        yield self._irregular(rows, 0.5, 0.5, noisy=True)

    @property
    def _linger(self) -> int:
        """Long enough after the last output for one more to show."""
        return self._contract.cycles + self._contract.shared_cycles + 4

    def _rows(self, runs: int = 1) -> int:
        """For each of so many runs that share a case."""
        return max(self._p.latency + 3, self._plan.samples // (runs * self._p.channels))

    def _leads(self, x: Samples, first: int = 0) -> Traffic:
        # Spare channels repeat a lead, out of step, so that a mix-up between them shows.
        leads, columns = x.shape[1], range(first, first + self._p.channels)
        samples = np.stack([np.roll(x[:, c % leads], -97 * (c // leads)) for c in columns], 1)
        return self._traffic(samples, beside=Maker.mains_reference)

    def _hum(self, rows: int) -> Traffic:
        return self._traffic(self._made(Maker.mains_reference, rows), beside=Maker.mains_reference)

    def _made(self, signal: Callable[[Maker], Floats], rows: int) -> Samples:
        channels = [signal(Maker(self._p, self._rng, rows)) for _ in range(self._p.channels)]
        return quantised(self._p, np.stack(channels, axis=1))

    def _irregular(
        self,
        rows: int,
        idle_share: float,
        stall_share: float,
        noisy: bool,
        signal: Callable[[Maker], Floats] = Maker.noise,
    ) -> Traffic:
        rng, busy, count = self._rng, self._contract.cycles, rows * self._p.channels
        # Most waits end within a few cycles of the moment that matters, where the faults are.
        near = rng.random((2, count)) < 0.7
        idle = np.where(
            near[0], busy + rng.integers(-3, 4, count), rng.integers(0, 3 * busy, count)
        )
        stall = np.where(near[1], rng.integers(1, 5, count), rng.integers(1, 2 * busy, count))
        idle[0] = rng.integers(0, 8)
        return self._traffic(
            self._made(signal, rows),
            bypass=rng.random((rows, self._p.channels)) < 0.1,
            idle=idle.clip(0) * (rng.random(count) < idle_share),
            stall=stall * (rng.random(count) < stall_share),
            noise_seed=int(rng.integers(1, 2**62)) * noisy,
        )

    def _gaps(self, shape: tuple[int, ...]) -> Samples:
        """Single samples and one longer spell in each channel. Even the shortest run has some."""
        rows, channels = shape
        since = np.arange(rows)[:, None] - self._rng.integers(0, rows, channels)
        spell = (since >= 0) & (since <= rows // 20)
        return (spell | (self._rng.random(shape) < 0.01)).astype(np.int64)

    def _traffic(
        self, samples: Samples, beside: Callable[[Maker], Floats] = Maker.noise, **manner: Any
    ) -> Traffic:
        side = {n: self._made(beside, len(samples)) for n in self._p.side_signals}
        if MISSING in self._p.side_inputs:
            side[MISSING] = self._gaps(samples.shape)
            limit = 1 << (self._p.width - 1)
            garbage = self._rng.integers(-limit, limit, samples.shape)
            samples = np.where(side[MISSING], garbage, samples)
        traffic = Traffic(self._contract, samples, side=side, **manner)
        traffic.cycles += self._linger
        return traffic
