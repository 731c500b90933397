"""The settings that every core has, and how a setting states its allowed values."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, fields
from math import log2, tau
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .fixed import Format

MOST_CHANNELS = 32
MISSING = "missing"
"""The one-bit side input that marks a sample as missing, and the setting that adds it."""
JOINT = "joint"
"""The setting with which a core's channels share state."""
SLIPPED = "slipped"
"""The status output that `realign` adds."""


class ParameterError(ValueError):
    """A setting is outside what the core allows."""


@dataclass(frozen=True)
class Between:
    """A closed range. Integer bounds admit whole numbers only. `or_else` admits one word too."""

    low: float
    high: float
    or_else: str = ""

    def __contains__(self, value: Any) -> bool:
        if isinstance(value, str):
            return value == self.or_else != ""
        kind = Integral if isinstance(self.low, int) else Real
        numeric = isinstance(value, kind) and not isinstance(value, bool)
        return numeric and self.low <= value <= self.high

    def __str__(self) -> str:
        kind = "a whole number " if isinstance(self.low, int) else ""
        return f"{kind}from {self.low:g} to {self.high:g}" + f", or {self.or_else}" * bool(
            self.or_else
        )


class OneOf:
    """A set of choices."""

    def __init__(self, *choices: object) -> None:
        self.choices = choices

    def __contains__(self, value: object) -> bool:
        return value in self.choices

    def __str__(self) -> str:
        *others, last = map(str, self.choices)
        return f"{', '.join(others)} or {last}" if others else last


SWITCH = OneOf("off", "on")


def setting(allowed: Between | OneOf, meaning: str, **default: Any) -> Any:
    """A dataclass field that is checked on construction. A `default` of None means "derived"."""
    return field(metadata={"allowed": allowed, "meaning": meaning}, **default)


def switch(meaning: str) -> Any:
    """A setting that is "off" unless it is given as "on" or True."""
    return field(default="off", metadata={"allowed": SWITCH, "meaning": meaning})


def aliased(hz: float, fs: float) -> float:
    """The frequency at which a tone shows after sampling."""
    return abs((hz + fs / 2) % fs - fs / 2)


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """What a core's reference, golden model and RTL are all made from."""

    fs: float = setting(Between(125.0, 8000.0), "sample rate of each channel, Hz")
    mains: Any = setting(OneOf(50, 60), "nominal mains frequency, Hz")
    width: int = setting(Between(12, 24), "bits in a sample", default=16)
    lsb_uv: float = setting(Between(0.01, 20.0), "size of one step of a sample, uV", default=1.0)
    channels: int = setting(
        Between(1, MOST_CHANNELS), "channels that share the datapath", default=1
    )
    multiplier: str = setting(OneOf("dsp", "serial"), "how products are made", default="dsp")
    realign: str = setting(
        OneOf("off", "tlast"), "what brings several channels back after a slip", default="off"
    )

    def __post_init__(self) -> None:
        for spec in fields(self):
            value, allowed = getattr(self, spec.name), spec.metadata["allowed"]
            if allowed is SWITCH and value in (False, True):
                object.__setattr__(self, spec.name, value := SWITCH.choices[bool(value)])
            derived = value is None and spec.default is None
            if not derived and value not in allowed:
                raise ParameterError(
                    f"{spec.name} ({spec.metadata['meaning']}) must be {allowed}, not {value!r}"
                )
            if isinstance(value, Real) and isinstance(allowed, Between):
                # So that 500 and 500.0 give the same bitstream, which holds the settings as text.
                object.__setattr__(self, spec.name, type(allowed.low)(value))

    def as_dict(self) -> dict[str, Any]:
        """Every setting, but these two only where they act: older hosts refuse their names."""
        acts = {"realign": self.realigns, JOINT: self.is_joint}
        return {name: value for name, value in asdict(self).items() if acts.get(name, True)}

    @property
    def realigns(self) -> bool:
        """One channel cannot slip, and has no tlast."""
        return self.realign != "off" and self.channels > 1

    @property
    def is_joint(self) -> bool:
        """Whether several channels share state, so that each one's output depends on the others."""
        return False

    @property
    def joint_channels(self) -> int:
        """The channels that are filtered together: all of them, or one."""
        return self.channels if self.is_joint else 1

    def refuse_realign(self, what: str) -> None:
        """For a design that counts the channels itself."""
        if self.realigns:
            raise ParameterError(f"{what} has no tlast to realign on; leave out realign")

    @property
    def format(self) -> Format:
        """The widths of the core's numbers."""
        raise NotImplementedError

    @property
    def latency(self) -> int:
        """Samples by which the output lags the input."""
        return 0

    @property
    def side_inputs(self) -> tuple[str, ...]:
        """Names of further inputs, which are taken with the sample."""
        return ()

    @property
    def side_signals(self) -> tuple[str, ...]:
        """The side inputs that are signed and as wide as a sample: all but `MISSING`."""
        return tuple(name for name in self.side_inputs if name != MISSING)

    @property
    def side_input_bits(self) -> dict[str, int]:
        return {name: 1 if name == MISSING else self.width for name in self.side_inputs}

    @property
    def status_outputs(self) -> dict[str, int]:
        """Names and widths of further, unsigned outputs. Each is valid with the output sample."""
        return {SLIPPED: 1} if self.realigns else {}

    @property
    def w(self) -> float:
        """Nominal mains frequency in radians a sample."""
        return tau * self.mains / self.fs

    @property
    def full_scale_uv(self) -> float:
        return self.lsb_uv * 2 ** (self.width - 1)

    def zoom_bits(self, limit_uv: float) -> int:
        """The left shift after which a word saturates at about `limit_uv`."""
        return max(0, round(log2(self.full_scale_uv / limit_uv)))
