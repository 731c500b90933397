# amaranth: UnusedElaboratable=no
"""Every core, by name."""

from __future__ import annotations

from dataclasses import Field, dataclass, field, fields, replace
from importlib import import_module
from importlib.metadata import version
from types import ModuleType
from typing import TYPE_CHECKING, Any

from .errors import UserError

if TYPE_CHECKING:
    from .models.common.golden import Floats, GoldenModel
    from .models.common.parameters import Parameters
    from .rtl.common.core import Filter


@dataclass(frozen=True)
class CoreEntry:
    """A core's three descriptions, found in the modules named `design` when first needed."""

    name: str
    design: str
    summary: str
    fixed: dict[str, Any] = field(default_factory=dict)
    """Settings that the name itself decides."""
    revision: int = 1
    """Goes up whenever the outputs change, so that a host knows a board that was built before."""
    chip: bool = False
    """Whether `rtl` gives the form for standard cells."""

    def for_chip(self) -> CoreEntry:
        """The same core, with the same ports and outputs, in latches and gated clocks."""
        return replace(self, chip=True)

    @property
    def origin(self) -> str:
        """What every exported file says of where it came from."""
        return f"humless {version('humless')}, {self.name} revision {self.revision}"

    @property
    def settings(self) -> dict[str, Field[Any]]:
        """The parameter fields that a user can set."""
        return {f.name: f for f in fields(self._models.Parameters) if f.name not in self.fixed}

    @property
    def finds_mains(self) -> bool:
        """Whether the hardware itself takes `mains="auto"`."""
        return "auto" in self.settings["mains"].metadata["allowed"]

    def parameters(self, **settings: Any) -> Parameters:
        for name in settings.keys() - self.settings.keys():
            raise UserError(
                f"{self.name} has no setting {name!r}; it has {', '.join(self.settings)}"
            )
        return self._models.Parameters(**settings, **self.fixed)

    def reference(self, parameters: Parameters, uv: Floats, **side_uv: Floats) -> Floats:
        """The floating-point filter's output, aligned with the input.

        It takes one lead, or samples by leads if the parameters are joint.
        """
        return self._models.reference(parameters, uv, *side_uv.values())

    def model(self, parameters: Parameters) -> GoldenModel[Any]:
        return self._models.Model(parameters)

    def rtl(self, parameters: Parameters) -> Filter:
        if parameters.realigns:
            plain = self.rtl(replace(parameters, realign="off"))
            return import_module("humless.rtl.io.realign").Realigned(parameters, plain)
        core = import_module(f"humless.rtl.{self.design}").Core(parameters)
        return import_module("humless.rtl.chip").for_chip(core) if self.chip else core

    def cycles(self, parameters: Parameters) -> int:
        """Clock cycles for each sample."""
        return self.rtl(parameters).cycles

    @property
    def _models(self) -> ModuleType:
        return import_module(f"humless.models.{self.design}")


Core = CoreEntry  # Its name in 0.1.0.

CORES = {
    core.name: core
    for core in [
        CoreEntry(
            "tracker",
            "tracker",
            "Locks to the hum, follows its leaps, and leaves the ECG alone (our own)",
            revision=3,
        ),
        CoreEntry(
            "ahlstrom", "ahlstrom", "Sign-driven oscillator, adders only (Ahlstrom and Tompkins)"
        ),
        CoreEntry("lattice", "lattice", "Adaptive lattice notch (Dhillon and Chakrabarti)"),
        CoreEntry("subtraction", "subtraction", "The subtraction method (Mihov and Manoev)"),
        CoreEntry("notch", "notch", "Fixed second-order notch (Hamilton)"),
        CoreEntry("lms", "lms", "LMS canceller (Shrivastava et al.)", {"rule": "lms"}),
        CoreEntry(
            "sign-regressor-lms", "lms", "LMS on the reference's sign", {"rule": "sign-regressor"}
        ),
        CoreEntry("sign-lms", "lms", "LMS on the error's sign", {"rule": "sign"}),
        CoreEntry("sign-sign-lms", "lms", "LMS on both signs", {"rule": "sign-sign"}),
        CoreEntry("pei-tseng", "pei_tseng", "Least mean p-power adaptive notch (Pei and Tseng)"),
        CoreEntry("so", "so", "Sinusoid of adaptive amplitude and phase (So)"),
        CoreEntry(
            "ziarani", "ziarani", "Phase-locked sinusoid for each harmonic (Ziarani and Konrad)"
        ),
    ]
}
DEFAULT_CORE = "tracker"
DEMO_CORES = ("tracker", "ahlstrom", "lattice", "subtraction", "notch")
"""The demo builds the first of these for its boards."""


def find(name: str) -> CoreEntry:
    if name not in CORES:
        raise UserError(f"there is no core {name!r}; choose from {', '.join(CORES)}")
    return CORES[name]
