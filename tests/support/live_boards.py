"""What the tests of boards share."""

from dataclasses import replace
from unittest.mock import patch

from humless import catalogue
from humless.boards.converters import CONVERTERS
from humless.flows.device import Device, find_board

PATIENCE = 0.01


def hasty(adc, core="notch", fs=250, front_end=None, board="icebreaker"):
    """A board that waits only `PATIENCE` times as long as it should for its ADS129x."""
    chip = CONVERTERS[adc].chip
    chip = replace(chip, power_s=chip.power_s * PATIENCE, reference_s=chip.reference_s * PATIENCE)
    converter = replace(CONVERTERS[adc], chip=chip).set_to(chip.front_end)
    with patch.dict(CONVERTERS, {adc: converter}):
        board, settings = find_board(board), {"fs": fs, "mains": 50}
        device = Device.choose(board, catalogue.find(core), settings, adc, front_end=front_end)
        assert device.top  # It is made once, and now.
    return device
