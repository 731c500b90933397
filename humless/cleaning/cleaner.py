"""Running a core over leads in physical units, chunk by chunk."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from humless.catalogue import CoreEntry
from humless.errors import UserError
from humless.mains import Bridge, Floats
from humless.models.common.fixed import compiled
from humless.models.common.golden import Samples
from humless.models.common.parameters import (
    JOINT,
    MISSING,
    MOST_CHANNELS,
    ParameterError,
    Parameters,
)
from humless.recordings import units
from humless.recordings.recording import Block
from humless.stopping import thread_pool

ENGINES = ("model", "rtl", "netlist")
WIDE = 24
_Job = Callable[[], Samples]
"""An engine's run over samples that are ready for it."""


@dataclass
class Lead:
    """A column to clean. Its range decides the core's width, so it is surveyed first."""

    column: int
    name: str
    fs: float
    unit: str
    side: Mapping[str, Lead] = field(default_factory=dict)
    """The columns that feed the core's side inputs."""
    low: float = np.nan
    high: float = np.nan

    def survey(self, block: Block) -> None:
        self.low = float(np.fmin.reduce(block[self.column], initial=self.low))
        self.high = float(np.fmax.reduce(block[self.column], initial=self.high))
        for lead in self.side.values():
            lead.survey(block)

    def unit_uv(self, p: Parameters) -> float:
        """Microvolts in one unit of this lead."""
        return units.microvolts(self.unit, p.lsb_uv)

    def steps(self, p: Parameters) -> float:
        """Steps of a core's sample in one unit of this lead."""
        return self.unit_uv(p) / p.lsb_uv

    def fits(self, p: Parameters, offset: float = 0) -> bool:
        limit = 1 << (p.width - 1)
        low, high = (self.low - offset) * self.steps(p), (self.high - offset) * self.steps(p)
        return not (low < -limit - 0.5 or high >= limit - 0.5)

    def offset(self, p: Parameters) -> float:
        """What is taken off before the core and put back after it, so that unsigned counts fit."""
        if self.unit != units.COUNTS or self.fits(p):
            return 0
        return float(np.ceil((self.low + self.high) / 2))

    def centred(self, p: Parameters, x: Floats) -> Floats:
        offset = self.offset(p)
        return x - offset if offset else x


@compiled
def _quantise(x: Floats, steps: float, top: int, samples: Samples) -> None:
    """The limits hold back only what a bridge has made up: a surveyed lead fits."""
    for i in range(len(x)):
        samples[i] = np.int32(min(max(np.rint(x[i] * steps), -top - 1.0), top))


@compiled
def _restore(samples: Samples, steps: float, top: int, x: Floats, cleaned: Floats) -> int:
    """Samples in the unit of `x`, and with its gaps. Gives how many lie on a rail."""
    railed = 0
    for i in range(len(x)):
        cleaned[i] = np.int32(samples[i]) / steps + 0 * x[i]  # NaN times 0 is NaN.
        railed += (samples[i] == top) | (samples[i] == ~top)
    return railed


class _TooNarrowError(Exception):
    """An output reached a rail, and its core has been widened."""


class _Instance:
    """One core, with the leads that share its channels."""

    def __init__(self, parameters: Parameters, leads: Sequence[Lead], may_widen: bool) -> None:
        self.leads, self._may_widen = leads, may_widen
        channels = [*leads, *[leads[-1]] * (parameters.channels - len(leads))]
        self._inputs = channels + [
            c.side[name] for name in parameters.side_signals for c in channels
        ]
        if may_widen and not all(lead.fits(parameters) for lead in self._inputs):
            parameters = replace(parameters, width=WIDE)
        self.parameters = p = parameters
        for lead in self._inputs:
            if not lead.fits(p, lead.offset(p)):
                raise UserError(
                    f"{lead.name} reaches {max(lead.low, lead.high, key=abs):g} {lead.unit}, but "
                    f"{p.width} bits hold only +-{2 ** (p.width - 1) / lead.steps(p):g}; check the "
                    f"unit, or {'set a larger width' if p.width < WIDE else 'scale the signal'}"
                )

    def start(self, engine: Any) -> None:
        p = self.parameters
        self._engine = engine
        self._bridges = [Bridge(p.fs) for _ in self._inputs]
        self._started = False
        self._early = p.latency
        self.output = np.empty((0, p.channels), np.int64)
        self.clipped = 0

    def feed(self, block: Block) -> _Job | None:
        inputs = [lead.centred(self.parameters, block[lead.column]) for lead in self._inputs]
        if not self._started:
            # The core starts at the first real sample, so a gap before it makes no step.
            missing = np.all([np.isnan(x) for x in inputs[: len(self.leads)]], axis=0)
            self._started = not missing.all()
            skipped = int(missing.argmin()) if self._started else len(missing)
            self._keep(np.zeros((skipped, self.parameters.channels), np.int64))
            inputs = [x[skipped:] for x in inputs]
        return self._job(inputs)

    def flush(self) -> _Job | None:
        """Push the last samples out, with a tail that carries the hum on."""
        tail = np.full(self.parameters.latency if self._started else 0, np.nan)
        return self._job([tail] * len(self._inputs))

    def take(self, block: Block) -> None:
        """Replace this core's leads in `block` with their oldest output."""
        p, count = self.parameters, len(block[self.leads[0].column])
        ready, self.output = self.output[:count], self.output[count:].copy()
        top = (1 << (p.width - 1)) - 1
        for lead, y in zip(self.leads, ready.T, strict=False):
            x, cleaned = lead.centred(p, block[lead.column]), np.empty(count)
            if _restore(np.ascontiguousarray(y), lead.steps(p), top, x, cleaned):
                if self._may_widen and p.width < WIDE:
                    self.parameters = replace(p, width=WIDE)
                    raise _TooNarrowError
                moved = abs(x * lead.steps(p) - y) > 0.5
                self.clipped += int((((y == top) | (y == ~top)) & moved).sum())
            block[lead.column] = cleaned + offset if (offset := lead.offset(p)) else cleaned

    def _job(self, inputs: list[Floats]) -> _Job | None:
        p = self.parameters
        if not len(inputs[0]):
            return None
        top = (1 << (p.width - 1)) - 1
        samples = np.empty((len(inputs), len(inputs[0])), np.int64)
        for row, lead, bridge, x in zip(samples, self._inputs, self._bridges, inputs, strict=True):
            _quantise(bridge.fill(x), lead.steps(p), top, row)
        if p.is_joint:  # A spare channel that is flat has no say.
            samples[len(self.leads) : p.channels] = 0
        first, *signals = (port.T for port in samples.reshape(-1, p.channels, samples.shape[1]))
        side = dict(zip(p.side_signals, signals, strict=True))
        if MISSING in p.side_inputs:
            side[MISSING] = np.isnan(inputs[: p.channels]).T
        return partial(self._engine.process, first, **side)

    def receive(self, y: Samples) -> None:
        """Keep the output of the last job, less the core's latency."""
        self._keep(y[self._early :])
        self._early = max(self._early - len(y), 0)

    def _keep(self, y: Samples) -> None:
        self.output = np.concatenate([self.output, y]) if len(self.output) else y


def _collect(running: dict[_Instance, Future[Samples]]) -> None:
    for instance in list(running):
        instance.receive(running.pop(instance).result())


def check(core: CoreEntry, engine: str, lead: Lead, settings: Mapping[str, Any]) -> Parameters:
    """The core's parameters for a lead, or the reason why there are none."""
    if engine not in ENGINES:
        raise UserError(f"the engine must be model, rtl or netlist, not {engine!r}")
    if settings["mains"] == "auto" and not core.finds_mains:
        # The mains is not known yet, so settings that suit either one must pass.
        with suppress(ParameterError):
            return check(core, engine, lead, {**settings, "mains": 60})
        settings = {**settings, "mains": 50}
    p = core.parameters(fs=lead.fs, **settings)
    for name in lead.side.keys() - set(p.side_signals):
        raise UserError(f"{core.name} has no input {name!r} with these settings; leave it out")
    for name in set(p.side_signals) - lead.side.keys():
        raise UserError(
            f"{core.name} now needs a second signal; pass it to humless.clean as `{name}`"
        )
    return p


class Cleaner:
    """As many copies of a core as the surveyed leads need, each as wide as its leads need.

    A joint core takes all the leads of one rate, unless `channels` is given.
    """

    def __init__(
        self, core: CoreEntry, engine: str, leads: Sequence[Lead], settings: Mapping[str, Any]
    ) -> None:
        self._core, self._engine = core, engine
        self._instances = []
        for fs in dict.fromkeys(lead.fs for lead in leads):
            alike = [lead for lead in leads if lead.fs == fs]
            p = check(core, engine, alike[0], settings)
            if getattr(p, JOINT, "off") == "on" and "channels" not in settings:
                p = replace(p, channels=min(len(alike), MOST_CHANNELS))
            self._instances += [
                _Instance(p, alike[first : first + p.channels], "width" not in settings)
                for first in range(0, len(alike), p.channels)
            ]

    def run(
        self, read: Callable[[], Iterable[Block]], write: Callable[[Iterator[Block]], None]
    ) -> None:
        """Give `write` each block of `read`, cleaned and with the latency removed.

        Both are called afresh if an output turns out to need a wider core.
        """
        while True:
            try:
                return write(self._cleaned(read()))
            except _TooNarrowError:
                continue

    @property
    def parameters(self) -> dict[int, Parameters]:
        """By column."""
        return {lead.column: i.parameters for i in self._instances for lead in i.leads}

    @property
    def notices(self) -> list[str]:
        return [
            f"{i.clipped} cleaned samples of {', '.join(lead.name for lead in i.leads)} are "
            f"clipped at {i.parameters.width} bits; set a larger width or lsb_uv"
            for i in self._instances
            if i.clipped
        ]

    def _cleaned(self, blocks: Iterable[Block]) -> Iterator[Block]:
        if self._engine == "model":
            self._compile()
        for instance in self._instances:
            instance.start(self._start(instance.parameters))
        waiting: deque[Block] = deque()
        running: dict[_Instance, Future[Samples]] = {}
        with thread_pool() as pool:
            # The models work on one block while the last is written and the next is read. Only this
            # thread sees Ctrl-C, so it keeps whatever may take long: bridges and simulators.
            for block in blocks:
                _collect(running)
                running = self._launch(pool, ((i, i.feed(block)) for i in self._instances))
                waiting.append(list(block))
                yield from self._finished(waiting)
            _collect(running)
            _collect(self._launch(pool, ((i, i.flush()) for i in self._instances)))
            yield from self._finished(waiting)

    def _launch(
        self, pool: ThreadPoolExecutor, jobs: Iterable[tuple[_Instance, _Job | None]]
    ) -> dict[_Instance, Future[Samples]]:
        running = {}
        for instance, job in jobs:
            if job and self._engine == "model":
                running[instance] = pool.submit(job)
            elif job:
                instance.receive(job())
        return running

    def _finished(self, waiting: deque[Block]) -> Iterator[Block]:
        while waiting and all(
            len(i.output) >= len(waiting[0][i.leads[0].column]) for i in self._instances
        ):
            for instance in self._instances:
                instance.take(waiting[0])
            yield waiting.popleft()

    def _compile(self) -> None:
        """Run each model for one sample, since Ctrl-C could not stop a thread that compiles it."""
        for p in {instance.parameters for instance in self._instances}:
            silence = np.zeros((1, p.channels), np.int64)
            self._start(p).process(silence, **dict.fromkeys(p.side_signals, silence))

    def _start(self, parameters: Parameters) -> Any:
        if self._engine == "model":
            return self._core.model(parameters)
        from humless.simulation import engines

        return engines.start(self._engine, self._core, parameters)
