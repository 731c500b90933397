"""Record the outputs of each core's revision, so that neither can change without the other.

It only ever adds to revisions.json. To change a revision that has not been released, delete its
entry there first.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from math import tau
from pathlib import Path
from typing import Any

import numpy as np

from humless import bundled
from humless.catalogue import CORES, CoreEntry
from humless.files import write_whole
from humless.models.common.golden import Floats, quantised
from humless.models.common.parameters import JOINT, MISSING, OneOf, ParameterError, Parameters

RECORD = Path(__file__).with_name("revisions.json")
USUAL = {"fs": 500, "mains": 50}
COMMON: list[dict[str, Any]] = [
    USUAL,
    {"fs": 125, "mains": 50, "width": 12, "lsb_uv": 20},
    {"fs": 130, "mains": 60},
    {"fs": 200, "mains": 50, "lsb_uv": 2.5},
    {"fs": 250, "mains": 50, "channels": 3},
    {"fs": 360, "mains": 60},
    {"fs": 400, "mains": "auto"},
    {"fs": 999.31, "mains": 60, "width": 24, "lsb_uv": 0.048},
    {"fs": 8000, "mains": 50, "width": 20},
]
SECONDS = 40

Digests = dict[str, str]
"""By a case's settings, as `name=value` between spaces."""


def cases(core: CoreEntry) -> Iterator[str]:
    """The common settings, and each of the core's own at every choice or at both ends."""
    chosen = COMMON.copy()
    for name, setting in core.settings.items():
        if name == JOINT:  # It does nothing to one channel.
            chosen += [USUAL | {name: "on", "channels": 3}, USUAL | {"channels": 8}]
        elif name not in Parameters.__dataclass_fields__:
            allowed = setting.metadata["allowed"]
            if isinstance(allowed, OneOf):
                values = list(allowed.choices)
            else:
                values = [allowed.low, allowed.high, *filter(None, [allowed.or_else])]
            chosen += [USUAL | {name: value} for value in values if value != setting.default]
    if "k_filter" in core.settings:  # Each number is a filter of its own, and all suit this rate.
        chosen += [{"fs": 400, "mains": 50, "k_filter": number} for number in range(1, 16)]
    for settings in chosen:
        with suppress(ParameterError):
            core.parameters(**settings)
            yield " ".join(f"{name}={value}" for name, value in settings.items())


def outputs(core: CoreEntry, case: str) -> str:
    """A digest of the golden model's samples and status outputs."""
    pairs = (word.split("=") for word in case.split())
    p = core.parameters(**{k: json.loads(v) if v[0].isdigit() else v for k, v in pairs})
    t = np.arange(round(SECONDS * p.fs))[:, None] / p.fs
    x = np.hstack([quantised(p, _eventful(p, t[:, 0], c))[:, None] for c in range(p.channels)])
    pickup = quantised(p, 900 * np.cos(tau * (bundled.mains_hz(p) + 0.2) * t))
    side = {name: t % 7 > 6.9 if name == MISSING else pickup for name in p.side_inputs}
    ports = core.model(p).ports(x, t % 9 > 8.9, **side)
    return sha256(np.array([*ports.values()], "<i8").tobytes()).hexdigest()[:16]


def _eventful(p: Parameters, t: Floats, channel: int) -> Floats:
    """Real ECG in microvolts, with every kind of hum and upset that a core treats in its own way.

    It takes nothing from `humless.evaluation`, whose signals are free to change.
    """

    def during(first_s: float, last_s: float) -> Floats:
        return ((first_s <= t) & (t < last_s)).astype(np.float64)

    whole = bundled.ecg()
    ecg = np.interp((t + 50 * channel) * bundled.FS, np.arange(len(whole)), whole)
    # NumPy keeps the numbers of this older generator the same in every version.
    noise = np.random.RandomState(channel).normal(size=len(t))
    mains = bundled.mains_hz(p) - 10 * (p.mains == "auto") * during(24, SECONDS)
    hz = mains + 0.2 + 0.4 * (t - 8) * during(8, 12) - 6 * during(36, 38)
    phase = tau * np.cumsum(hz) / p.fs + 2 * during(14, SECONDS) + channel
    peak = 400 * (1 + 0.1 * np.sin(9 * t)) * (1 + 9 * during(16, 17)) * (1 - during(20, 24))
    peak = np.where(during(26, 30), 15, peak)
    hum = peak * (np.sin(phase) + np.sin(2 * phase) / 9 + np.sin(3 * phase) / 4)
    rails = 2 * p.full_scale_uv * (during(31, 31.3) - during(31.3, 31.6))
    spikes = 9000 * during(33, 36) * (t % 0.8 < 1 / p.fs)
    return ecg + hum + 300 * noise * during(18, 22) + rails + spikes


def faults(core: CoreEntry, revisions: dict[str, Digests]) -> Iterator[str]:
    """How the core departs from the record of its revisions."""
    name, revision = core.name, core.revision
    own, last = revisions.get(str(revision), {}), revisions.get(str(revision - 1), {})
    if changed := _changed(core, own):
        yield (
            f"{name}'s outputs have changed with {changed[0]}, but its revision is still "
            f"{revision}; raise it in humless/catalogue.py, and run `make revisions`"
        )
    if last and not _changed(core, last):
        yield f"{name} has revision {revision}, but the outputs of {revision - 1}; keep that one"
    if (newest := max(map(int, revisions), default=0)) > revision:
        yield f"{name} has gone back from revision {newest} to {revision}"


def _changed(core: CoreEntry, digests: Digests) -> list[str]:
    return [case for case, digest in digests.items() if outputs(core, case) != digest]


def unrecorded(core: CoreEntry, revisions: dict[str, Digests]) -> list[str]:
    return [case for case in cases(core) if case not in revisions.get(str(core.revision), {})]


def main() -> str | None:
    record = json.loads(RECORD.read_text())
    for core in CORES.values():
        revisions = record.setdefault(core.name, {})
        if found := list(faults(core, revisions)):
            return "\n".join(found)
        new = {case: outputs(core, case) for case in unrecorded(core, revisions)}
        revisions.setdefault(str(core.revision), {}).update(new)
    write_whole(RECORD, json.dumps(record, indent=1) + "\n")
    return None


if __name__ == "__main__":
    sys.exit(main())
