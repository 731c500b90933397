"""Energy and power: a Liberty library's tables, summed over the toggles of a netlist's nets.

A transition costs C V^2 / 2 for the pins on its net, and the `internal_power` of each of those pins
and of its driver, at the net's own load and slew. Where a table has cases, they weigh as the share
of the time that each pin was high, with the pins taken as independent. Leakage is weighed alike.

OpenSTA's own power is not used: 2.0.17 reads no toggles, and gives an idle sky130 flip-flop none.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from humless.errors import UserError

from .clocks import USUAL_CLOCK_MHZ
from .liberty import Group, Library
from .power_tables import Levels, Tables
from .standard_cells import Instance, nets
from .synthesis import CellNetlist

CLOCK = "clk"
_CONSTANTS = {"1'h0": 0.0, "1'h1": 1.0}
# An output's slew depends mostly on its load, so a few passes settle it in any order.
_SLEW_PASSES = 3


@dataclass(frozen=True)
class Conditions:
    clock_mhz: float | None = USUAL_CLOCK_MHZ
    """None for the core's default."""
    activity: float | None = 0.1
    """Transitions of each net in a clock cycle, or None to count them in a simulation."""

    def __post_init__(self) -> None:
        if self.clock_mhz is not None and not 0.001 <= self.clock_mhz <= 10_000:
            raise UserError(f"the clock must be from 0.001 to 10000 MHz, not {self.clock_mhz:g}")
        if self.activity is not None and not 0 <= self.activity <= 1:
            raise UserError(f"the activity must be from 0 to 1, not {self.activity:g}")

    def __str__(self) -> str:
        if self.activity is None:
            source = "the activity of each net in a gate-level run on real ECG with hum"
        else:
            source = (
                f"an assumed activity of {self.activity:g} transitions a cycle on all nets but clk"
            )
        return (
            f"Power is the library's energy for each transition, summed over {source}. "
            "Timing and power leave out wires, the clock tree and glitches."
        )


@dataclass(frozen=True)
class Activity:
    """Each net's transitions in the mean clock cycle, and the share of the time that it is high."""

    toggles: Mapping[str, float]
    high: Mapping[str, float]

    @property
    def mean(self) -> float:
        return fmean(toggles for net, toggles in self.toggles.items() if net != CLOCK)


@dataclass(frozen=True)
class Workload:
    """A core's activity while it works on a sample, and while it waits for the next."""

    busy: Activity
    idle: Activity

    @classmethod
    def assumed(cls, instances: Sequence[Instance], toggles: float) -> Workload:
        """Every net but `clk` toggles alike, at all times."""
        listed = nets(instances)
        alike = Activity(dict.fromkeys(listed, toggles) | {CLOCK: 2}, dict.fromkeys(listed, 0.5))
        return cls(alike, alike)


@dataclass(frozen=True)
class Cost:
    """Of the mean clock cycle. `clock_j` is spent on clock nets, and in the pins on them."""

    clock_j: float
    logic_j: float
    leakage_w: float


class Circuit:
    """A netlist, with each net's load and slew. Wires have no capacitance."""

    def __init__(self, instances: Sequence[Instance], library: Library) -> None:
        self._instances, self._tables = instances, Tables(library)
        self.clock_nets = {CLOCK} | {i.nets[pin] for i in instances for pin in i.cell.clock_pins}
        self._load_f: dict[str, float] = defaultdict(float)
        self._slew: dict[str, float] = defaultdict(float)
        for instance in instances:
            for name, pin in instance.cell.inputs.items():
                self._load_f[instance.nets[name]] += self._tables.capacitance_f(pin)
        for instance in [*instances] * _SLEW_PASSES:
            self._drive(instance)

    def cost(self, activity: Activity) -> Cost:
        toggles = defaultdict(float, activity.toggles)
        high = {**activity.high, **_CONSTANTS}
        each_j = {net: load * self._tables.volts**2 / 2 for net, load in self._load_f.items()}
        leakage_w = 0.0
        for instance in self._instances:
            levels = {name: high.get(net, 0.5) for name, net in instance.nets.items()}
            leakage_w += self._tables.leakage_w(instance.cell.group, levels)
            for name, pin in (instance.cell.inputs | instance.cell.outputs).items():
                if toggles[net := instance.nets.get(name, "")]:
                    each_j[net] += self._internal_j(instance, pin, toggles, levels)
        joules = {net: energy * toggles[net] for net, energy in each_j.items()}
        clock_j = sum(joules.pop(net, 0) for net in self.clock_nets)
        return Cost(clock_j, sum(joules.values()), leakage_w)

    def _drive(self, instance: Instance) -> None:
        """An output's slew is that of its slowest arc."""
        for name, pin in instance.cell.outputs.items():
            if net := instance.nets.get(name):
                load_f = self._load_f[net]
                slews = (
                    self._tables.slew(arc, self._slew[instance.nets.get(_related(arc), "")], load_f)
                    for arc in pin.all("timing")
                )
                self._slew[net] = max(slews, default=0)

    def _internal_j(
        self, instance: Instance, pin: Group, toggles: Mapping[str, float], levels: Levels
    ) -> float:
        """For one transition. The inputs that can cause it weigh as much as they toggle."""
        load_f, energies, weights = self._load_f[instance.nets[pin.name]], [], []
        for cause, cases in causes(pin).items():
            net = instance.nets.get(cause, "")
            energies.append(self._tables.internal_j(cases, self._slew[net], load_f, levels))
            weights.append(toggles[net])
        return fmean(energies, weights) if any(weights) else fmean(energies or [0])


def power_figures(
    netlist: CellNetlist, workload: Workload, clock_mhz: float, cycles: float, samples_hz: float
) -> dict[str, float]:
    """For `samples_hz` samples a second, of `cycles` each. The clock's other cycles are idle."""
    clock_hz = clock_mhz * 1e6
    samples_hz = min(samples_hz, clock_hz / cycles)
    shares = [cycles * samples_hz / clock_hz, 1 - cycles * samples_hz / clock_hz]
    try:
        circuit = Circuit(netlist.instances, netlist.library)
        costs = [circuit.cost(activity) for activity in (workload.busy, workload.idle)]
    except ValueError as error:
        raise UserError(f"the library gives no power, as {error}; add --no-power") from None
    microwatts = {
        "clock_uw": 1e6 * clock_hz * fmean([cost.clock_j for cost in costs], shares),
        "logic_uw": 1e6 * clock_hz * fmean([cost.logic_j for cost in costs], shares),
        "leakage_uw": 1e6 * fmean([cost.leakage_w for cost in costs], shares),
    }
    power_uw = sum(microwatts.values())
    found = {
        "power_uw": power_uw,
        **microwatts,
        "energy_per_sample_nj": 1000 * power_uw / samples_hz,
        "activity": fmean([workload.busy.mean, workload.idle.mean], shares),
    }
    return {"clock_mhz": clock_mhz} | {name: float(f"{n:.4g}") for name, n in found.items()}


def causes(pin: Group) -> dict[str, list[Group]]:
    """A pin's `internal_power` groups, by the pin whose transition sets them off."""
    found = defaultdict(list)
    for case in pin.all("internal_power"):
        found[_related(case) or pin.name].append(case)
    return found


def _related(group: Group) -> str:
    return group.values.get("related_pin", "").partition(" ")[0]
