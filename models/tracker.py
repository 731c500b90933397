"""An oscillator locked to the hum, which learns only where the ECG is quiet."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import ceil, log2
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import parameters, tracker_reference, tracker_state, tracker_steps
from .fixed import Format
from .golden import Floats, GoldenModel, Samples
from .parameters import MISSING, Between, OneOf, setting
from .tracker_bands import Band
from .tracker_constants import STATUS_HZ, Constants, Quantiser, Sensitivity, sensitivities
from .tracker_steps import FREQUENCY_BITS


@dataclass(frozen=True, kw_only=True)
class Parameters(parameters.Parameters):
    mains: Any = setting(OneOf(50, 60, "auto"), "nominal mains frequency, Hz")
    harmonics: int = setting(Between(1, 7), "harmonics to remove, with the fundamental", default=3)
    missing: str = setting(
        OneOf("off", "input"), "an input that marks samples to coast through", default="off"
    )

    @cached_property
    def bands(self) -> list[Band]:
        """The mains that the core can be on."""
        nominals = (50, 60) if self.mains == "auto" else (self.mains,)
        return [Band(self.fs, mains, self.harmonics) for mains in nominals]

    @cached_property
    def format(self) -> Format:
        # The slowest loops need 16 bits below a microvolt.
        word_bits = max(32, ceil(log2(2 * self.full_scale_uv)) + 16)
        return Format(self.width, word_bits, 16)

    @cached_property
    def constants(self) -> Constants:
        return Quantiser(self).constants(self.bands)

    @cached_property
    def sensitivities(self) -> list[Sensitivity]:
        return sensitivities(self.format, self.bands)

    @property
    def side_inputs(self) -> tuple[str, ...]:
        return (MISSING,) if self.missing == "input" else ()

    @property
    def status_outputs(self) -> dict[str, int]:
        return {"locked": 1, "frequency": FREQUENCY_BITS, "amplitude": self.width - 1}

    def frequency_hz(self, frequency: ArrayLike) -> Floats:
        """The `frequency` output in Hz."""
        return np.asarray(frequency) * (STATUS_HZ / 2**FREQUENCY_BITS)

    def amplitude_uv(self, amplitude: ArrayLike) -> Floats:
        """The `amplitude` output as the fundamental's peak, in microvolts."""
        return np.asarray(amplitude) * float(self.lsb_uv)


def reference(p: Parameters, uv: Floats) -> Floats:
    return tracker_reference.clean(p.bands, uv)


class Model(GoldenModel[Parameters]):
    def _start(self, first_sample: int) -> tuple[Any, Any]:
        p = self.parameters
        return tracker_state.start(p.format, p.constants, p.harmonics, first_sample)

    def _filter(self, state: tuple[Any, Any], x: Samples, *side: Samples) -> tuple[Samples, ...]:
        p = self.parameters
        missing = side[0] if side else np.zeros_like(x)
        sensitivities = np.array(p.sensitivities)
        return tracker_steps.run(p.format, p.constants, sensitivities, *state, x, missing)
