"""The ports that every core has."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from humless.models.common.parameters import MISSING, Parameters
from humless.models.common.timing import Timing


def sample_stream(width: int) -> stream.Signature:
    """Samples, with `last` set on the last channel of each rotation."""
    return stream.Signature(data.StructLayout({"sample": signed(width), "last": 1}))


class Filter(wiring.Component, Timing):
    """A core: one output for each input, and one sample in hand at a time.

    Ports:
        i: Stream in, of `sample` and `last`. Channels rotate by count from reset, so only
            `realign` needs `last`.
        o: Stream out, of the cleaned `sample`, with `last` on the last channel.
        bypass: Taken with the sample, which then comes out unfiltered. The core still learns.
        The parameters' side inputs are taken with the sample too, and their status outputs hold
        while `o.valid`.

    Timing:
        When neither side stalls, a sample is taken every `cycles` clock cycles, and its output is
        offered in the last of them. Each channel's first sample after reset takes `first_cycles`.
        A joint core's channel 0 takes longer, as `Timing` says. Nothing depends on the data.
        `i.ready` rises within `WAKE_CYCLES` of the end of reset.
    """

    WAKE_CYCLES = 3

    i: Any
    o: Any
    bypass: Signal

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "i": In(sample_stream(p.width)),
                "o": Out(sample_stream(p.width)),
                "bypass": In(1),
                **{name: In(1 if name == MISSING else signed(p.width)) for name in p.side_inputs},
                **{name: Out(bits) for name, bits in p.status_outputs.items()},
            }
        )


class Rotation:
    """Counts channels, moving on at each `step`. `first` lasts until each has had one turn."""

    def __init__(self, m: Module, channels: int, step: Value) -> None:
        self.channel = Signal(range(channels))
        self.first = Signal(init=1)
        self.last = self.channel == channels - 1
        with m.If(step):
            m.d.sync += self.channel.eq(self.channel + 1)
            with m.If(self.last):
                m.d.sync += [self.channel.eq(0), self.first.eq(0)]
