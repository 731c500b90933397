"""Runs host.c against a simulated peripheral. This file may change along with humless."""

import subprocess
from subprocess import PIPE

from amaranth import ClockDomain, Module
from amaranth.sim import Simulator
from released.program import RATE, run

from humless import catalogue
from humless.export.peripheral import peripheral

from .program import C_FLAGS, HERE

MOST_CYCLES = 1000


def export_driver():
    run(f"export notch {RATE} --channels 2 --bus apb --name ecg --out .")


def shown():
    """What host.c shows, with the driver that is in the working folder."""
    subprocess.run(["gcc", *C_FLAGS, HERE / "host.c"], check=True)
    core, values = catalogue.find("notch"), []
    apb = peripheral(core, core.parameters(fs=500, mains=50, channels=2), "apb")

    async def transfer(ctx, address, writes, data):
        for pin, value in (apb.paddr, address), (apb.pwrite, writes), (apb.pwdata, data):
            ctx.set(pin, value)
        ctx.set(apb.pstrb, 15)
        ctx.set(apb.psel, 1)
        await ctx.tick("bus")
        ctx.set(apb.penable, 1)
        reply, error = await ctx.tick("bus").sample(apb.prdata, apb.pslverr).until(apb.pready)
        assert not error, hex(address)
        ctx.set(apb.psel, 0)
        ctx.set(apb.penable, 0)
        return reply

    async def serve(ctx):
        ctx.set(apb.presetn, 0)
        await ctx.tick("bus")
        ctx.set(apb.presetn, 1)
        for verb, address, data in map(str.split, host.stdout):
            reply = 0
            if verb == "show":
                values.append(int(data))
            elif verb == "await-irq":
                for _ in range(MOST_CYCLES):
                    if (await ctx.tick("bus").sample(apb.irq))[-1]:
                        break
            else:
                reply = await transfer(ctx, int(address), verb == "write", int(data))
            print(reply, file=host.stdin, flush=True)

    m = Module()
    m.domains.bus = bus_clock = ClockDomain("bus")
    m.submodules.apb = apb
    m.d.comb += apb.pclk.eq(bus_clock.clk)
    simulator = Simulator(m)
    simulator.add_clock(1 / 12e6, domain="bus")
    simulator.add_testbench(serve)
    with subprocess.Popen(["./a.out"], stdin=PIPE, stdout=PIPE, text=True) as host:
        simulator.run()
    return values
