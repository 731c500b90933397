"""The FPGAs' PLLs, as Verilog around a top level. The limits are those of icepll and ecppll."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from amaranth.lib import wiring

from .table import Board

IDEAL = """\
  // For a simulator, which drives `clk` at the PLL's frequency.
  reg [7:0] settling = 0;
  always @(posedge clk) if (!pll_locked) settling <= settling + 8'd1;
  assign pll_clk = clk, pll_locked = &settling;
"""
"""Stands in for `instance`."""

_ICE40_VCO_HZ = (533e6, 1066e6)
_ICE40_FILTER_RANGES_HZ = (10e6, 17e6, 26e6, 44e6, 66e6, 101e6)
"""The reference frequency at which each setting of the loop filter begins."""
_ECP5_BEST_VCO_HZ = 600e6
_ECP5_LOOP_FILTER = (
    '(* ICP_CURRENT="12", LPF_RESISTOR="8", MFG_ENABLE_FILTEROPAMP="1", MFG_GMCREF_SEL="2" *)'
)


def around(board: Board, top: wiring.Component, inner: str, outer: str) -> str:
    """The module `outer`: the board's PLL, and `top` as the module `inner`, which it clocks."""
    ports = ",\n".join(
        f"  {'output' if port.flow == wiring.Out else 'input '} wire {name}"
        for name, port in top.signature.members.items()
        if name != "pll_locked"
    )
    wires = {name: name for name in top.signature.members} | {"clk": "pll_clk"}
    return (
        f"module {outer} (\n{ports}\n);\n  wire pll_clk, pll_locked;\n\n"
        f"{instance(board)}\n  {inner} top {_bound(wires)};\nendmodule\n"
    )


def instance(board: Board) -> str:
    """The primitive that makes `pll_clk` and `pll_locked` from `clk`."""
    return _ice40(board) if board.family == "ice40" else _ecp5(board)


def _ice40(board: Board) -> str:
    low, high = _ICE40_VCO_HZ
    shift = next(q for q in range(1, 7) if low <= board.clock_hz * 2**q <= high)
    ratio = _ratio(board) * 2**shift
    reference_hz = board.oscillator_hz / ratio.denominator
    settings = {
        "FEEDBACK_PATH": '"SIMPLE"',
        "DIVR": ratio.denominator - 1,
        "DIVF": ratio.numerator - 1,
        "DIVQ": shift,
        "FILTER_RANGE": sum(reference_hz >= start for start in _ICE40_FILTER_RANGES_HZ),
    }
    kind, source = ("PAD", "PACKAGEPIN") if board.clock_on_pll_pad else ("CORE", "REFERENCECLK")
    pins = {source: "clk", "PLLOUTGLOBAL": "pll_clk", "LOCK": "pll_locked"}
    pins |= {"RESETB": "1'b1", "BYPASS": "1'b0"}
    return f"  SB_PLL40_{kind} #{_bound(settings)} pll {_bound(pins)};\n"


def _ecp5(board: Board) -> str:
    ratio, divider = _ratio(board), round(_ECP5_BEST_VCO_HZ / board.clock_hz)
    settings = {
        "FEEDBK_PATH": '"CLKOP"',
        "CLKI_DIV": ratio.denominator,
        "CLKFB_DIV": ratio.numerator,
        "CLKOP_DIV": divider,
        "CLKOP_CPHASE": divider // 2,
        "CLKOP_ENABLE": '"ENABLED"',
    }
    pins = {"CLKI": "clk", "CLKOP": "pll_clk", "CLKFB": "pll_clk", "LOCK": "pll_locked"}
    pins |= dict.fromkeys(["RST", "STDBY", "PHASESEL0", "PHASESEL1", "PLLWAKESYNC"], "1'b0")
    pins |= dict.fromkeys(["PHASEDIR", "PHASESTEP", "PHASELOADREG"], "1'b1") | {"ENCLKOP": "1'b0"}
    return f"  {_ECP5_LOOP_FILTER}\n  EHXPLLL #{_bound(settings)} pll {_bound(pins)};\n"


def _ratio(board: Board) -> Fraction:
    return Fraction(board.clock_hz) / Fraction(board.oscillator_hz)


def _bound(values: Mapping[str, object]) -> str:
    return "(\n" + ",\n".join(f"    .{name}({value})" for name, value in values.items()) + "\n  )"
