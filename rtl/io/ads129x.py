"""A reader for the TI ADS1292R and ADS1298, which sets the chip up and then follows its DRDY."""

from __future__ import annotations

from enum import IntEnum
from math import ceil
from typing import Any

from amaranth import Array, Cat, Const, Module, Signal, Value
from amaranth.lib import data
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..common.rom import rom
from . import adc
from .adc import Fault, every
from .front_end import ADS1292R, ADS1298, WIDTH, Chip

__all__ = ["ADS1292R", "ADS1298", "WIDTH", "Chip", "Reader"]

_START, _RDATAC, _SDATAC, _RREG, _WREG = 0x08, 0x10, 0x11, 0x20, 0x40
_ID, _CONFIG1 = 0x00, 0x01
_RESET_S, _TIMEOUT_S = 0.001, 0.05


class _Then(IntEnum):
    GO_ON = 0
    WAIT = 1  # for `value` long times
    AWAIT_DATA = 2  # for no longer than that
    CHECK_ID = 3  # and pass over the next step if it is right
    PROBE = 4  # as `AWAIT_DATA`, but give the wrong ID either way
    CHECK_REGISTER = 5
    CHECK_STATUS = 6
    KEEP_STATUS = 7
    GIVE = 8  # the sample of channel `value`
    LOOP = 9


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
    After a wrong ID it first raises START and watches DRDY, which tells a chip with crossed SPI
    wires from none at all.

    Ports:
        o: As in `adc.Reader`.
        cs_n, sclk, din, reset_n, start: Out, to the chip's pins of those names.
        dout, drdy_n: In, from the chip.

    Timing:
        The chip's own clock sets the sample rate: a frame is read after each fall of `drdy_n`. The
        first comes after `chip.power_s` and `chip.reference_s`. A byte takes eight periods of
        `sclk`, and the clock must be at least eight times `chip.sclk_hz`.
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
    start: Signal

    def __init__(self, chip: Chip, clock_hz: float, fs: float) -> None:
        self.chip = chip
        self.ecg_channels = sum(bool(c.positive) << n for n, c in enumerate(chip.inputs))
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
        setup += [waiting(_TIMEOUT_S, _Then.PROBE) | {"select": 1}, *_END]
        for first, values in {_CONFIG1: [chip.config1[int(fs)]], **chip.registers}.items():
            setup += [*_send(_WREG | first, len(values) - 1, *values), *_END]
            setup += _send(_RREG | first, len(values) - 1)
            for address, value in enumerate(values, first):
                setup += [_read(_Then.CHECK_REGISTER, value, chip.read_only.get(address, 0))]
            setup += _END
        setup += [waiting(chip.reference_s), *_send(_START, _RDATAC), *_END]

        frame = [waiting(_TIMEOUT_S, _Then.AWAIT_DATA), _read(_Then.CHECK_STATUS, 0xC0, 0x0F)]
        frame += [_read(), _read(_Then.KEEP_STATUS)]
        for channel in range(chip.channels):
            frame += [_read(), _read(), _read(_Then.GIVE, channel)]
        frame += [{"select": 1, "then": _Then.LOOP}]
        # A failed check comes back to the first step, which ends its transfer.
        self._steps = [*_END, *setup, *frame]
        self._identified = 1 + [step.get("then") for step in self._steps].index(_Then.PROBE)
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
        # DRDY has no pull-up, so an open wire may rest low. Only a fall counts.
        drdy_n, was_high = Signal(), Signal()
        m.submodules.drdy = FFSynchronizer(self.drdy_n, drdy_n)
        data_ready = was_high & ~drdy_n
        with m.If(drdy_n | self.sclk):
            m.d.sync += was_high.eq(drdy_n)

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
        m.d.sync += self.start.eq(step.then == _Then.PROBE)
        status = Signal(WIDTH)
        m.d.comb += reading.off.eq(self._off(status, reading.channel))

        def give(channel: Any, last: Any, fault: Any) -> None:
            m.d.sync += [self.o.valid.eq(1), reading.channel.eq(channel)]
            m.d.sync += [reading.last.eq(last), reading.fault.eq(fault)]

        waited = Signal(_LONG_TIME_BITS + len(step.value))
        time_is_up = waited[_LONG_TIME_BITS:] == step.value
        differs = ((reading.sample[:8] ^ step.value) & ~step.ignore).any()
        awaits = step.then.matches(_Then.AWAIT_DATA, _Then.PROBE)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(byte_over):
            m.d.sync += [counter.eq(counter + 1), waited.eq(0)]
            with m.If(((step.then == _Then.WAIT) | (awaits & ~data_ready)) & ~time_is_up):
                m.d.sync += [counter.eq(counter), waited.eq(waited + 1)]
            with m.Elif(step.then == _Then.PROBE):
                give(0, 1, Fault.WRONG_ID)
                m.d.sync += [counter.eq(0), reading.sample[adc.SIGN_OF_LIFE_BIT].eq(data_ready)]
            with m.Elif(awaits & ~data_ready):
                give(0, 1, Fault.NO_DATA)
                m.d.sync += counter.eq(0)
            with m.Elif((step.then == _Then.CHECK_ID) & ~differs):
                m.d.sync += counter.eq(self._identified)
            with m.Elif((step.then == _Then.CHECK_REGISTER) & differs):
                give(0, 1, Fault.WRONG_REGISTER)
                m.d.sync += counter.eq(0)
            with m.Elif((step.then == _Then.CHECK_STATUS) & differs):
                give(0, 1, Fault.CORRUPT_FRAME)
                m.d.sync += counter.eq(len(self._steps) - 1)
            with m.Elif(step.then == _Then.KEEP_STATUS):
                m.d.sync += status.eq(reading.sample)
            with m.Elif(step.then == _Then.GIVE):
                channel = step.value[: len(reading.channel)]
                give(channel, channel == self.chip.channels - 1, Fault.NONE)
            with m.Elif(step.then == _Then.LOOP):
                m.d.sync += counter.eq(self._loop)
        return m

    def _off(self, status: Value, channel: Value) -> Value:
        if not self.chip.front_end.lead_off:
            return Const(0)

        def any_off(electrodes: tuple[str, ...]) -> Value:
            return Cat(status[self.chip.status_bits[name]] for name in electrodes).any()

        sides = [Cat(any_off(c.positive), any_off(c.negative)) for c in self.chip.inputs]
        return Array(sides)[channel]
