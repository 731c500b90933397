"""A chip's cells, for Amaranth's simulator."""

from amaranth import ClockDomain, ClockSignal, Module, Mux, Signal


def simulated_cell(kind, **pins):
    """Amaranth's simulator has no latch. A flip-flop on the falling edge stands in for one."""
    m = Module()
    m.domains.closing = closing = ClockDomain(clk_edge="neg", reset_less=True, local=True)
    if kind == "clock_gate":
        m.d.closing += (enabled := Signal()).eq(pins["i_enable"])
        m.d.comb += [closing.clk.eq(ClockSignal()), pins["o_gated"].eq(pins["i_clk"] & enabled)]
    else:
        m.d.closing += (kept := Signal.like(pins["o_q"])).eq(pins["i_d"])
        m.d.comb += [
            closing.clk.eq(pins["i_gate"]),
            pins["o_q"].eq(Mux(pins["i_gate"], pins["i_d"], kept)),
        ]
    return m
