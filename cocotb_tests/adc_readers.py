"""An ADC reader against the model of its chip."""

from __future__ import annotations

import random
from dataclasses import dataclass
from itertools import cycle
from types import SimpleNamespace
from typing import Any, NamedTuple

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, Timer

from humless.models.common.golden import Samples

from . import settings
from .chips import ADS129X, Ad7476, Ads129x

CORRUPT_FRAME, WRONG_ID, WRONG_REGISTER, NO_DATA = 1, 2, 3, 4
SIGN_OF_LIFE = 256


@dataclass(frozen=True)
class Settings:
    adc: str
    clock_hz: float
    fs: float
    width: int
    volts_in_a_step: float
    """At the chip's pins, as the build believes it."""
    samples: Samples
    patience: float = 1


class Reading(NamedTuple):
    sample: int
    channel: int
    last: int
    fault: int
    off: int = 0


class Bench:
    def __init__(self, dut: Any) -> None:
        self.dut = dut
        self.settings: Settings = settings()
        self.channels = self.settings.samples.shape[1]
        self.volts = self.settings.samples * self.settings.volts_in_a_step

    async def start(self) -> Bench:
        period = 2 * round(1e12 / self.settings.clock_hz / 2)
        Clock(self.dut.clk, period, "ps", impl="gpi").start()
        self.dut.rst.value, self.dut.o__ready.value = 1, 0
        await ClockCycles(self.dut.clk, 3)
        self.dut.rst.value = 0
        return self

    def ads129x(self) -> Ads129x:
        facts = ADS129X[self.settings.adc]
        return Ads129x(self.dut, facts, cycle(self.volts), self.settings.patience)

    async def take(self) -> Reading:
        """The next reading, after a stall such as a core would cause."""
        dut, width = self.dut, self.settings.width
        await RisingEdge(dut.o__valid)
        await ClockCycles(dut.clk, random.choice([1, 2, 3, 60, 200]), FallingEdge)
        assert dut.o__valid.value, "a reading was withdrawn"
        word = int(dut.o__payload.value)
        dut.o__ready.value = 1
        await FallingEdge(dut.clk)
        dut.o__ready.value = 0
        word, sample = divmod(word, 1 << width)
        word, channel = divmod(word, 1 << (self.channels - 1).bit_length())
        sample -= sample >> width - 1 << width
        return Reading(sample, channel, word % 2, word // 2 % 8, word // 16)

    async def expect_conversion(self, number: int) -> None:
        for channel, sample in enumerate(self.settings.samples[number]):
            reading = await self.take()
            assert reading.sample == sample, f"channel {channel + 1} reads {reading.sample}"
            assert reading[1:] == (channel, channel == self.channels - 1, 0, 0)

    async def expect_fault(self, fault: int) -> int:
        reading = await self.take()
        assert reading[1:4] == (0, 1, fault)
        return reading.sample % 512

    async def expect_all_but(self, corrupt: int) -> None:
        times = []
        for number in range(len(self.volts)):
            if number == corrupt:
                await self.expect_fault(CORRUPT_FRAME)
            else:
                await self.expect_conversion(number)
            times.append(get_sim_time("sec"))
        assert round(1 / np.mean(np.diff(times)) / self.settings.fs, 1) == 1


@cocotb.test(timeout_time=3, timeout_unit="sec")
async def ads129x_gives_every_conversion_but_a_corrupt_one(dut: Any) -> None:
    bench = await Bench(dut).start()
    chip = bench.ads129x()
    chip.corrupt = [3]
    await bench.expect_all_but(corrupt=3)
    assert chip.resets == 1


@cocotb.test(timeout_time=5, timeout_unit="sec")
async def ads129x_retries_after_a_wrong_id(dut: Any) -> None:
    bench = await Bench(dut).start()
    chip = bench.ads129x()
    chip.identity ^= 1
    assert await bench.expect_fault(WRONG_ID) == chip.identity | SIGN_OF_LIFE
    chip.identity = {"ads1292r": 0x53, "ads1298": 0xD2}[bench.settings.adc]  # its sibling's
    await bench.expect_conversion(0)


@cocotb.test(timeout_time=5, timeout_unit="sec")
async def ads129x_retries_after_a_lost_write(dut: Any) -> None:
    bench = await Bench(dut).start()
    chip = bench.ads129x()
    chip.stuck = ADS129X[bench.settings.adc].reference[0]
    await bench.expect_fault(WRONG_REGISTER)
    chip.stuck = None
    await bench.expect_conversion(0)


@cocotb.test(timeout_time=5, timeout_unit="sec")
async def ads129x_restarts_a_chip_that_stops(dut: Any) -> None:
    bench = await Bench(dut).start()
    chip = bench.ads129x()
    await bench.expect_conversion(0)
    chip.stop()
    await bench.expect_fault(NO_DATA)
    await bench.expect_conversion(1)
    assert chip.resets == 2


@cocotb.test(timeout_time=5, timeout_unit="sec")
async def open_drdy_that_floats_low(dut: Any) -> None:
    bench, wired = await Bench(dut).start(), ("reset_n", "cs_n", "sclk", "din", "dout", "start")
    dut.drdy_n.value = 0
    pins = SimpleNamespace(drdy_n=SimpleNamespace(), **{name: dut[name] for name in wired})
    chip = Ads129x(pins, ADS129X[bench.settings.adc], cycle(bench.volts), bench.settings.patience)

    async def never_convert() -> None:
        """The model would object to conversions that are not read."""
        while True:
            await Timer(1, "ms")
            chip.stop()

    cocotb.start_soon(never_convert())
    await bench.expect_fault(NO_DATA)
    chip.identity ^= 1
    assert await bench.expect_fault(WRONG_ID) == chip.identity, "that was no sign of life"


@cocotb.test(timeout_time=3, timeout_unit="sec")
async def ads129x_tells_of_each_electrode_that_is_off(dut: Any) -> None:
    bench = await Bench(dut).start()
    chip, board = bench.ads129x(), ADS129X[bench.settings.adc].board
    for electrode in sorted({*filter(None, board.INPUTS)} - {"WCT"}):
        chip.off = [electrode]
        told = [(await bench.take()).off for _ in range(bench.channels)]
        expected = [board.depends_on(electrode, channel) for channel in range(bench.channels)]
        assert told == expected, f"{electrode} is off, and the reader tells {told}"


@cocotb.test(timeout_time=3, timeout_unit="sec")
async def square_wave_of_an_ads129x(dut: Any) -> None:
    bench = await Bench(dut).start()
    bench.ads129x().off = ["LA"]
    readings = [await bench.take() for _ in range(12 * bench.channels)]
    millivolts = {round(1e3 * r.sample * bench.settings.volts_in_a_step, 1) for r in readings}
    assert millivolts == {-1, 1}
    assert not any(reading.fault or reading.off for reading in readings)


@cocotb.test(timeout_time=1, timeout_unit="sec")
async def ad7476_gives_every_conversion_but_a_corrupt_one(dut: Any) -> None:
    bench = await Bench(dut).start()
    chip = Ad7476(dut, cycle(bench.volts[:, 0] + Ad7476.SUPPLY_V / 2), corrupt=[3])
    await bench.expect_all_but(corrupt=3)
    assert np.ptp(np.diff(chip.sampled_at)) < 1, "the sampling jitters"
