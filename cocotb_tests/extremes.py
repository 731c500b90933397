"""Puts a core and its model into the same extreme states, and compares the states that follow."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from humless.models.common.golden import GoldenModel, Samples
from humless.models.common.parameters import MISSING, Parameters

from .scoreboard import MismatchError
from .states import places
from .traffic import Contract, Traffic


@dataclass(frozen=True)
class Extremes:
    """Starts, as a column for each word of state and for each input."""

    ram: str
    ring_words: int
    """Addresses below this are in a ring, which turns back by one for each sample."""
    addresses: dict[str, int]
    words: dict[str, Samples]
    inputs: dict[str, Samples]
    common: frozenset[str] = frozenset()
    """The words that have one copy for all channels."""

    def groups(self, p: Parameters) -> Samples:
        """The starts of each run, by channel. Joint channels all take the same one."""
        count, apart = len(self.inputs["sample"]), p.channels // p.joint_channels
        starts = np.arange(-(-count // apart) * apart).reshape(-1, apart) % count
        return starts.repeat(p.joint_channels, axis=1)

    def traffic(self, contract: Contract, starts: Samples, rows: int) -> Traffic:
        """The inputs that go with `starts`, and then those of other starts."""
        chosen = (starts + np.arange(rows)[:, None]) % len(self.inputs["sample"])
        side = {name: values[chosen] for name, values in self.inputs.items()}
        side.pop("bypass")
        if MISSING in side:
            side[MISSING] &= 1
        traffic = Traffic(contract, side.pop("sample"), side=side)
        traffic.cycles += 1
        return traffic


class Twins:
    """A core's RAM and its model's state. Both must be between samples, and `turns` in."""

    def __init__(self, dut: Any, model: GoldenModel[Any], extremes: Extremes) -> None:
        self._ram, self._model, self._extremes = dut[extremes.ram], model, extremes

    def load(self, starts: Samples, turns: int) -> None:
        for channel, name, cell, array, index in self._words(turns):
            array[index] = value = int(self._extremes.words[name][starts[channel]])
            cell.value = value % (1 << len(cell))

    def compare(self, turns: int) -> None:
        for channel, name, cell, array, index in self._words(turns):
            if (held := cell.value.to_signed()) != array[index]:
                raise MismatchError(
                    f"{name} of channel {channel} is {held}, but the model gives {array[index]}"
                )

    def _words(self, turns: int) -> Iterator[tuple[int, str, Any, Samples, int]]:
        channels, ring = self._model.parameters.channels, self._extremes.ring_words
        for channel in range(channels):
            found = places(self._model, channel)
            for name, address in self._extremes.addresses.items():
                if name in found:
                    row = (address - turns) % ring if address < ring else address
                    own = row << (channels - 1).bit_length() | channel
                    cell = self._ram[address if name in self._extremes.common else own]
                    yield channel, name, cell, *found[name]
