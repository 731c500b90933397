# amaranth: UnusedElaboratable=no
"""Every ADC that a live build can read, by name."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from humless.models.common.parameters import JOINT
from humless.rtl.io import ad7476, adc, ads129x
from humless.rtl.io.front_end import FrontEnd


@dataclass(frozen=True)
class Converter:
    reader: Callable[[float, float], adc.Reader]
    """Takes the clock and the sample rate."""
    fixed: dict[str, Any]
    """The core's settings that the chip decides."""
    defaults: dict[str, Any]
    """For a core that has these settings."""
    rates: Collection[int] = ()
    """Empty if the FPGA sets the rate."""
    chip: ads129x.Chip | None = None
    """None if it has no settings."""

    def set_to(self, front_end: FrontEnd | None) -> Converter:
        return (
            _ads129x(replace(self.chip, front_end=front_end)) if self.chip and front_end else self
        )


def _ads129x(chip: ads129x.Chip) -> Converter:
    fixed = {"width": ads129x.WIDTH, "channels": chip.channels, "lsb_uv": chip.lsb_uv}
    # Eight channels are one patient's leads. Of the ADS1292R's two, one often carries breathing.
    defaults = {JOINT: "on"} if chip.channels > 2 else {}
    return Converter(partial(ads129x.Reader, chip), fixed, defaults, chip.config1, chip)


# A 3.3 V supply, behind an AD8232 with a gain of 1100.
_PMOD_AD1_LSB_UV = 3.3e6 / 2**ad7476.WIDTH / 1100

CONVERTERS = {
    "ads1292r": _ads129x(ads129x.ADS1292R),
    "ads1298": _ads129x(ads129x.ADS1298),
    "pmod-ad1": Converter(
        ad7476.Reader, {"width": ad7476.WIDTH, "channels": 1}, {"lsb_uv": _PMOD_AD1_LSB_UV}
    ),
}
