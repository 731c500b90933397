"""A reader for the TI ADS1292R and ADS1298, which sets the chip up and then follows its DRDY."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from math import ceil
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from . import adc
from .adc import Fault, every
from .rom import rom

WIDTH = 24
_GAIN = 6
_START, _RDATAC, _SDATAC, _RREG, _WREG = 0x08, 0x10, 0x11, 0x20, 0x40
_ID, _CONFIG1 = 0x00, 0x01
_RESET_S, _TIMEOUT_S = 0.001, 0.05


@dataclass(frozen=True)
class Chip:
    channels: int
    reference_v: float
    sclk_hz: float
    """Slow enough for a byte to last the four chip clocks that decode a command."""
    identity: int
    sibling_bit: int
    """The bit of the ID that differs between the parts with and without respiration."""
    config1: dict[int, int]
    """By sample rate."""
    registers: dict[int, list[int]]
    """Values from an address on: internal reference, gain 6, and right-leg bias at mid-supply."""
    read_only: dict[int, int] = field(default_factory=dict)
    """Bits that need not read back as they were written."""
    power_s: float = 1.0
    reference_s: float = 0.2

    @property
    def lsb_uv(self) -> float:
        return 1e6 * self.reference_v / _GAIN / (2 ** (WIDTH - 1) - 1)


ADS1292R = Chip(
    channels=2, reference_v=2.42, sclk_hz=500e3, identity=0x73, sibling_bit=0x20,
    config1={125: 0x00, 250: 0x01, 500: 0x02, 1000: 0x03, 2000: 0x04},
    registers={0x02: [0xA0], 0x04: [0x00, 0x00, 0x20], 0x09: [0x02, 0x07]},
)  # fmt: skip
ADS1298 = Chip(
    channels=8, reference_v=2.4, sclk_hz=1e6, identity=0x92, sibling_bit=0x40,
    config1={250: 0x06, 500: 0x86, 1000: 0x85, 2000: 0x84},
    registers={0x03: [0xCC], 0x05: [0x00] * 8}, read_only={0x03: 0x01},
)  # fmt: skip


class _Then(IntEnum):
    GO_ON = 0
    WAIT = 1  # for `value` long times
    AWAIT_DATA = 2  # for no longer than that
    CHECK_ID = 3
    CHECK_REGISTER = 4
    CHECK_STATUS = 5
    GIVE = 6  # the sample of channel `value`
    LOOP = 7


_STEP = data.StructLayout(
    {"reset": 1, "select": 1, "clock": 1, "send": 1, "then": _Then, "value": 8, "ignore": 8}
)
"""What the pins do for the time of one byte, and what follows."""
_LONG_TIME_BITS = 10
"""A long time is that of 2**10 bytes."""


def _send(*values: int) -> list[dict[str, Any]]:
    return [{"select": 1, "clock": 1, "send": 1, "value": value} for value in values]


def _read(then: _Then = _Then.GO_ON, value: int = 0, ignore: int = 0) -> dict[str, Any]:
    return {"select": 1, "clock": 1, "then": then, "value": value, "ignore": ignore}


# CS must outlast the clock by four chip clocks, and then stay high for two.
_END: list[dict[str, Any]] = [{"select": 1}, {}]


class Reader(adc.Reader):
    """Resets the chip, checks its ID, writes its registers, reads them back, and starts it.

    A frame whose status does not start with 1100 is dropped as corrupt. After any other fault
    the reader starts again, and the fault's `sample` ends in the last byte that it read.
    The clock must be at least eight times `chip.sclk_hz`.
    """

    PMOD = {  # noqa: RUF012
        "cs_n": 1, "din": 2, "dout": 3, "sclk": 4, "drdy_n": 7, "reset_n": 8, "start": 9,
    }  # fmt: skip

    cs_n: Signal
    din: Signal
    dout: Signal
    sclk: Signal
    drdy_n: Signal
    reset_n: Signal

    def __init__(self, chip: Chip, clock_hz: float, fs: float) -> None:
        self.chip = chip
        self._half_bit = ceil(clock_hz / chip.sclk_hz / 2)
        byte_cycles = 16 * self._half_bit

        def waiting(seconds: float, then: _Then = _Then.WAIT) -> dict[str, Any]:
            long_times = seconds * clock_hz / byte_cycles / 2**_LONG_TIME_BITS
            return {"then": then, "value": ceil(long_times)}

        # On the ADS1292R a reset of some milliseconds would power the chip down.
        setup = [
            waiting(chip.power_s),
            *[{"reset": 1}] * 4,
            waiting(_RESET_S),
            *_send(_SDATAC),
            *_END,
        ]
        setup += [*_send(_RREG | _ID, 0), _read(_Then.CHECK_ID, chip.identity, chip.sibling_bit)]
        setup += _END
        for first, values in {_CONFIG1: [chip.config1[int(fs)]], **chip.registers}.items():
            setup += [*_send(_WREG | first, len(values) - 1, *values), *_END]
            setup += _send(_RREG | first, len(values) - 1)
            for address, value in enumerate(values, first):
                setup += [_read(_Then.CHECK_REGISTER, value, chip.read_only.get(address, 0))]
            setup += _END
        setup += [waiting(chip.reference_s), *_send(_START, _RDATAC), *_END]

        frame = [waiting(_TIMEOUT_S, _Then.AWAIT_DATA), _read(_Then.CHECK_STATUS, 0xC0, 0x0F)]
        frame += [_read(), _read()]
        for channel in range(chip.channels):
            frame += [_read(), _read(), _read(_Then.GIVE, channel)]
        frame += [{"select": 1, "then": _Then.LOOP}]
        # A failed check comes back to the first step, which ends its transfer.
        self._steps = [*_END, *setup, *frame]
        self._loop = len(self._steps) - len(frame)
        self.sample_cycles = WIDTH // 8 * byte_cycles + self._half_bit
        # DRDY may fall just after a look at it, which costs one more step.
        self.frame_cycles = (len(frame) + 1 - WIDTH // 8 * chip.channels) * byte_cycles

        outputs = {name: Out(1, init=name.endswith("_n")) for name in self.PMOD}
        super().__init__(WIDTH, chip.channels, outputs | {"dout": In(1), "drdy_n": In(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        counter, reading = Signal(range(len(self._steps))), self.o.payload
        words = [_STEP.const(step).as_bits() for step in self._steps]
        step = _STEP(rom(m, "steps", words, _STEP.size, counter, Const(1)))
        data_ready = Signal()
        m.submodules.drdy = FFSynchronizer(~self.drdy_n, data_ready)

        # SPI mode 1: both sides change their bit on the rising edge, and read on the falling one.
        phase, byte_over = Signal(4), Signal()
        tick = every(m, self._half_bit)
        m.d.sync += byte_over.eq(0)
        with m.If(tick & ~self.o.valid):
            m.d.sync += [phase.eq(phase + 1), byte_over.eq(phase == 15), self.sclk.eq(0)]
            with m.If(step.clock & ~phase[0]):
                bit = step.value[::-1].bit_select(phase[1:], 1)
                m.d.sync += [self.sclk.eq(1), self.din.eq(step.send & bit)]
            with m.If(self.sclk):
                m.d.sync += reading.sample.eq(Cat(self.dout, reading.sample))
        m.d.sync += [self.cs_n.eq(~step.select), self.reset_n.eq(~step.reset)]

        def give(channel: Any, last: Any, fault: Any) -> None:
            m.d.sync += [self.o.valid.eq(1), reading.channel.eq(channel)]
            m.d.sync += [reading.last.eq(last), reading.fault.eq(fault)]

        waited = Signal(_LONG_TIME_BITS + len(step.value))
        time_is_up = waited[_LONG_TIME_BITS:] == step.value
        differs = ((reading.sample[:8] ^ step.value) & ~step.ignore).any()
        awaits = step.then == _Then.AWAIT_DATA
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(byte_over):
            m.d.sync += [counter.eq(counter + 1), waited.eq(0)]
            with m.If(((step.then == _Then.WAIT) | (awaits & ~data_ready)) & ~time_is_up):
                m.d.sync += [counter.eq(counter), waited.eq(waited + 1)]
            with m.Elif(awaits & ~data_ready):
                give(0, 1, Fault.NO_DATA)
                m.d.sync += counter.eq(0)
            with m.Elif(step.then.matches(_Then.CHECK_ID, _Then.CHECK_REGISTER)):
                with m.If(differs):
                    is_id = step.then == _Then.CHECK_ID
                    give(0, 1, Mux(is_id, Fault.WRONG_ID, Fault.WRONG_REGISTER))
                    m.d.sync += counter.eq(0)
            with m.Elif((step.then == _Then.CHECK_STATUS) & differs):
                give(0, 1, Fault.CORRUPT_FRAME)
                m.d.sync += counter.eq(len(self._steps) - 1)
            with m.Elif(step.then == _Then.GIVE):
                channel = step.value[: len(reading.channel)]
                give(channel, channel == self.chip.channels - 1, Fault.NONE)
            with m.Elif(step.then == _Then.LOOP):
                m.d.sync += counter.eq(self._loop)
        return m
