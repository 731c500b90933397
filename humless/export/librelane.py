"""Settings for LibreLane, the flow that hardens a block on its own and for Tiny Tapeout."""

from __future__ import annotations

import json
from typing import Any

TILE_DENSITY = 0.6

# What makes a block fit a Tiny Tapeout tile and its power grid. Their tools add the rest.
_TILE = {
    "PL_TARGET_DENSITY_PCT": round(100 * TILE_DENSITY),
    "PL_RESIZER_HOLD_SLACK_MARGIN": 0.1,
    "GRT_RESIZER_HOLD_SLACK_MARGIN": 0.05,
    "GRT_ALLOW_CONGESTION": True,
    "DESIGN_REPAIR_BUFFER_OUTPUT_PORTS": False,
    "FP_SIZING": "absolute",
    **{f"{side}_MARGIN_MULT": 1 for side in ("TOP", "BOTTOM")},
    **{f"{side}_MARGIN_MULT": 6 for side in ("LEFT", "RIGHT")},
    "FP_IO_HLENGTH": 2,
    "FP_IO_VLENGTH": 2,
    "FP_PDN_VPITCH": 38.87,
    "FP_PDN_MULTILAYER": False,
    "MAGIC_DEF_LABELS": False,
    "MAGIC_WRITE_LEF_PINONLY": True,
    "RUN_KLAYOUT_DRC": False,
    "RUN_KLAYOUT_XOR": False,
}


def block_config(name: str, clock_mhz: float, clock: str = "clk", origin: str = "humless") -> str:
    """For NAME.v and NAME.sdc, in the same folder."""
    block = {
        "DESIGN_NAME": name,
        "VERILOG_FILES": [f"dir::{name}.v"],
        "PNR_SDC_FILE": f"dir::{name}.sdc",
        "SIGNOFF_SDC_FILE": f"dir::{name}.sdc",
        "FP_CORE_UTIL": 40,
    }
    return _config(block, clock_mhz, clock, origin)


def tile_config(clock_mhz: float, origin: str = "humless") -> str:
    return _config(_TILE, clock_mhz, "clk", origin)


def _config(settings: dict[str, Any], clock_mhz: float, clock: str, origin: str) -> str:
    common = {
        "CLOCK_PORT": clock,
        "CLOCK_PERIOD": round(1000 / clock_mhz, 3),
        # The clock gate is a library cell, and the latches are meant.
        "LINTER_INCLUDE_PDK_MODELS": True,
        "LINTER_ERROR_ON_LATCH": False,
    }
    return json.dumps({"//": f"From {origin}"} | common | settings, indent=2) + "\n"
