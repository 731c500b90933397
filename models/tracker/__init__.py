"""One estimator of the mains, and a canceller for each lead."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import ceil, log2
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common import parameters
from ..common.fixed import Format
from ..common.golden import Floats, GoldenModel, Samples
from ..common.parameters import MISSING, Between, OneOf, setting, switch
from ..common.rates import FAST_HZ
from . import golden
from .constants import FREQUENCY_BITS, STATUS_HZ, Quantiser, Tables
from .design import Design
from .floating import clean
from .state import State, join, start
from .tuning import Tuning

USUAL_HARMONICS = 3
TUNING = Tuning()


@dataclass(frozen=True, kw_only=True)
class Parameters(parameters.Parameters):
    mains: Any = setting(OneOf(50, 60, "auto"), "nominal mains frequency, Hz")
    harmonics: Any = setting(
        Between(1, 7, or_else="all"),
        "harmonics to remove, with the fundamental",
        default=USUAL_HARMONICS,
    )
    missing: str = setting(
        OneOf("off", "input"), "an input that marks samples to coast through", default="off"
    )
    joint: str = switch("the channels are one patient's leads, and share the mains estimator")

    @property
    def is_joint(self) -> bool:
        return self.joint == "on" and self.channels > 1

    @cached_property
    def format(self) -> Format:
        # A phasor's steps need 12 bits below a microvolt, and a fast rate makes them finer.
        fraction_bits = 12 + max(0, ceil(log2(self.fs / 500)))
        whole_bits = ceil(log2(2 * self.full_scale_uv / self._resolution_uv))
        return Format(self.width, max(16, whole_bits) + fraction_bits, 16 + 2 * (self.fs > FAST_HZ))

    def design(self, tuning: Tuning = TUNING) -> Design:
        nominals = (50, 60) if self.mains == "auto" else (self.mains,)
        below_nyquist = max(USUAL_HARMONICS, int(self.fs / 2 / min(nominals)))
        orders = below_nyquist if self.harmonics == "all" else self.harmonics
        return Design(self.fs, nominals, orders, self.joint_channels, self._resolution_uv, tuning)

    def tables(self, tuning: Tuning = TUNING) -> Tables:
        return Quantiser(self.design(tuning), self.format, self.full_scale_uv).tables()

    @property
    def side_inputs(self) -> tuple[str, ...]:
        return (MISSING,) if self.missing == "input" else ()

    @property
    def status_outputs(self) -> dict[str, int]:
        own = {"locked": 1, "frequency": FREQUENCY_BITS, "amplitude": self.width - 1}
        return own | super().status_outputs

    def frequency_hz(self, frequency: ArrayLike) -> Floats:
        """The `frequency` output in Hz."""
        return np.asarray(frequency) * (STATUS_HZ / 2**FREQUENCY_BITS)

    def amplitude_uv(self, amplitude: ArrayLike) -> Floats:
        """The `amplitude` output as the fundamental's peak, in microvolts."""
        return np.asarray(amplitude) * float(self.lsb_uv)

    @property
    def _resolution_uv(self) -> float:
        """Steps finer than a microvolt are lost in any ECG's own noise."""
        return max(1.0, self.lsb_uv)


def reference(p: Parameters, uv: Floats, missing: ArrayLike = False) -> Floats:
    """For one lead, or for samples by leads if the parameters are joint."""
    leads = np.reshape(uv, (len(uv), p.joint_channels))
    gaps = np.broadcast_to(missing, np.shape(uv)).reshape(leads.shape) != 0
    return clean(p.design(), leads, gaps, p.full_scale_uv - p.lsb_uv).reshape(np.shape(uv))


class Model(GoldenModel[Parameters]):
    """The hardware has the default `tuning`. Others are for the search that found it."""

    def __init__(self, parameters: Parameters, tuning: Tuning = TUNING) -> None:
        super().__init__(parameters)
        self._tables = parameters.tables(tuning)

    def _start(self, first_sample: int) -> State:
        new = start(self.parameters.format, self._tables, self.parameters.joint_channels)
        self._join(new, 0, first_sample)
        return new

    def _join(self, state: Any, channel: int, first_sample: int) -> None:
        join(self.parameters.format, state, channel, first_sample)

    def _filter(self, state: Any, x: Samples, *side: Samples) -> tuple[Samples, ...]:
        missing = side[0] if side else np.zeros_like(x)
        return tuple(golden.run(self.parameters.format, self._tables.constants, state, x, missing))
