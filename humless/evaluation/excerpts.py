"""Excerpts of the bundled ECG and of a user's recordings."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from humless import bundled
from humless.errors import UserError
from humless.mains import find
from humless.models.common.golden import Floats

from . import leads
from .filters import offline_notch
from .measures import spectrum
from .real_hum import AsRecorded
from .scenarios import SECONDS, Excerpt

if TYPE_CHECKING:
    from humless.recordings import Recording

SHORTEST_S = 8
STRONG_HUM_UV = 25
STRETCHES = 4
"""How many stretches of each recording are used, so that a long one takes no longer."""
EIGHT_LEAD_EXCERPTS = 3
"""How many recordings get the lead conditions, each of which costs as much as three leads."""
_LEAD_NAME = re.compile(r"(?<![a-z])(?:e[ck]g|lead|ml|d)*(i{1,3}|v[1-6])(?![a-z\d])")


def bundled_excerpts(fs: float, mains: int | None) -> list[Excerpt]:
    """The record is American, so it gets 50 Hz hum unless `mains` says otherwise."""
    return [
        Excerpt(bundled.ecg(fs, SECONDS, start), fs, mains or 50, f"bundled ECG from {start} s")
        for start in range(0, bundled.SECONDS, SECONDS)
    ]


def recording_excerpts(recording: Recording, mains: int | None) -> list[Excerpt]:
    """Each lead's first stretches that have no gap and are not flat.

    Unless `mains` says otherwise, they get hum at the frequency that the recording does not carry.
    """
    fs, found = recording.fs, [0] * len(recording.names)
    length = min(round(SECONDS * fs), recording.samples)
    if length < SHORTEST_S * fs:
        raise UserError(
            f"{recording.path} lasts {length / fs:.1f} s; give one of at least {SHORTEST_S} s"
        )
    mains = mains or _mains_not_carried(recording)
    excerpts = []
    for number, stretch in enumerate(_stretches(recording, length)):
        for lead, uv in enumerate(np.round(stretch.T)):
            if found[lead] < STRETCHES and np.ptp(uv) > 0:  # a gap makes the range NaN
                found[lead] += 1
                name = f"{recording.path.name}, {recording.names[lead]}, from {number * SECONDS} s"
                excerpts.append(_without_strong_hum(Excerpt(uv.copy(), fs, mains, name)))
        if min(found) == STRETCHES:
            break
    if not excerpts:
        raise UserError(
            f"{recording.path} has no {length / fs:.0f} s of signal without a gap; "
            "check --unit and --leads, or give another recording"
        )
    return excerpts


def eight_lead_excerpts(recordings: Sequence[Recording], mains: int | None) -> list[Excerpt]:
    """Of the first recordings that have I, II and V1 to V6, the first stretch with all sound."""
    excerpts: list[Excerpt] = []
    for recording in recordings:
        columns = _measured_columns(recording.names)
        if not columns or len(excerpts) == EIGHT_LEAD_EXCERPTS:
            continue
        length = min(round(SECONDS * recording.fs), recording.samples)
        for number, stretch in enumerate(_stretches(recording, length)):
            uv = np.round(stretch[:, columns])
            if (np.ptp(uv, axis=0) > 0).all():
                name = f"{recording.path.name}, from {number * SECONDS} s"
                ecg = Excerpt(uv, recording.fs, mains or _mains_not_carried(recording), name)
                quiet = [_without_strong_hum(replace(ecg, uv=lead)).uv for lead in uv.T]
                excerpts.append(replace(ecg, uv=np.transpose(quiet)))
                break
    return excerpts


def eight_lead_stand_in(ecg: Excerpt) -> Excerpt:
    name = f"a stand-in for I, II and V1 to V6, of scaled and delayed copies of {ecg.name}"
    return Excerpt(leads.stand_in(ecg.uv, ecg.fs), ecg.fs, ecg.mains, name)


def as_recorded(recording: Recording) -> AsRecorded:
    """Every lead, for as long as the excerpts of one lead last together."""
    uv = np.round(recording.read(STRETCHES * SECONDS))
    return AsRecorded(uv, recording.fs, recording.path.name, recording.names)


def _measured_columns(names: Sequence[str]) -> list[int]:
    """Where the eight leads are, under names such as `v1`, `Lead II` or `ECG_I`. Empty if not."""
    found = [_LEAD_NAME.findall(name.casefold()) for name in names]
    wanted = [[name.casefold()] for name in leads.NAMES]
    return [found.index(name) for name in wanted] if all(name in found for name in wanted) else []


def _mains_not_carried(recording: Recording) -> int:
    return 60 if recording.mains() == 50 else 50


def _without_strong_hum(ecg: Excerpt) -> Excerpt:
    """Strong hum would pass for signal, and distract the filters that adapt."""
    hum = find([spectrum(ecg.uv, ecg.fs)])
    if not hum or hum.peak_uv < STRONG_HUM_UV:
        return ecg
    return replace(ecg, uv=np.round(offline_notch(ecg.uv, ecg.fs, hum.hz)), recorded=ecg.uv)


def _stretches(recording: Recording, length: int) -> Iterator[Floats]:
    waiting = np.empty((0, len(recording.names)))
    for chunk in recording.chunks():
        waiting = np.concatenate([waiting, chunk])
        while len(waiting) >= length:
            yield waiting[:length]
            waiting = waiting[length:]
