"""`humless.clean`: a core as a function of arrays."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from humless import catalogue
from humless.catalogue import CoreEntry
from humless.errors import UserError
from humless.mains import SEGMENT_S, Floats, Spectrum, strongest
from humless.recordings import units
from humless.recordings.limits import MAX_COLUMNS
from humless.recordings.recording import Block

from . import advice
from .cleaner import Cleaner, Lead, check

BLOCK_ROWS = 1 << 16
"""Short enough for each step's result to stay in the processor's cache."""
SEGMENTS_SEARCHED = 48


class OtherMainsWarning(UserWarning):
    """The strongest hum is not at the mains that was named."""


def clean(
    signal: ArrayLike,
    fs: float,
    *,
    mains: int | str = "auto",
    core: str = catalogue.DEFAULT_CORE,
    unit: str = "mV",
    engine: str = "model",
    **core_options: Any,
) -> Floats:
    """Take the mains hum out of one lead, or out of samples by leads.

    The result is a new array of floats with the signal's shape and unit, aligned with it.
    NaN marks a gap, and stays NaN. A warning tells of a signal so small that its unit is
    in doubt, and of stronger hum at the mains that was not named.

    Args:
        signal: The samples.
        fs: The sample rate in Hz, from 125 to 8000.
        mains: 50, 60 or "auto". If "auto" is left to software and there is no hum to find,
            the signal comes back unchanged, with a warning.
        core: A name from `humless cores`.
        unit: "V", "mV", "uV" or "counts".
        engine: "model", "rtl" or "netlist". Their results are identical.
        **core_options: The core's settings, and an array in `unit` for each side input.
            Unless `width` is given, a lead has 16 bits, or 24 if it needs them.
            With `missing="input"`, the core is told of each gap, and coasts through it.
            With `joint=True`, all the leads are one patient's, and help each other.

    Raises:
        ValueError: An argument is wrong, or the signal does not fit the core's samples.
    """
    chosen, unit = catalogue.find(core), units.named(unit)
    x = _table("the signal", signal)
    side = {name: _table(name, value) for name, value in core_options.items() if np.ndim(value)}
    settings = {name: value for name, value in core_options.items() if name not in side}
    settings = {**_side_switches(chosen, side), **settings, "mains": mains}
    leads = _leads(x, side, fs, unit)
    p = check(chosen, engine, leads[0], settings)
    unit_uv = leads[0].unit_uv(p)
    settings = {**_side_sizes(chosen, side, unit_uv), **settings}

    def read() -> Iterator[Block]:
        for first in range(0, len(x), BLOCK_ROWS):
            parts = (table[first : first + BLOCK_ROWS].T for table in (x, *side.values()))
            yield [column for part in parts for column in np.ascontiguousarray(part, float)]

    result = np.empty(x.shape)

    def write(blocks: Iterator[Block]) -> None:
        for first, block in zip(range(0, len(x), BLOCK_ROWS), blocks, strict=True):
            for lead in leads:
                result[first : first + BLOCK_ROWS, lead.column] = block[lead.column]

    for block in read():
        for lead in leads:
            lead.survey(block)
    if any(np.isinf([lead.low, lead.high]).any() for lead in leads):
        raise UserError("the signal holds an infinite value; mark a missing sample with NaN")
    for doubt in filter(None, (advice.unit_doubt(lead, p, 'unit="{}"') for lead in leads)):
        warn(doubt, stacklevel=2)
    searched = mains != "auto" or not chosen.finds_mains
    spectra = [_spectrum(lead, fs, unit_uv) for lead in x.T] if searched else []
    hum = strongest(spectra)
    if mains != "auto" and hum and hum.nominal != mains:
        message = f'the strongest hum is at {hum.hz:.2f} Hz, not at {mains}; try mains="auto"'
        warn(message, OtherMainsWarning, stacklevel=2)
    if mains == "auto" and searched:
        if hum is None:
            remedy = (
                advice.rate_doubt(spectra, "fs") or "give mains=50 or mains=60 to filter it anyway"
            )
            warn(f"found no 50 or 60 Hz hum, so the signal is unchanged; {remedy}", stacklevel=2)
            return x.astype(float).reshape(np.shape(signal))
        settings["mains"] = hum.nominal

    cleaner = Cleaner(chosen, engine, leads, settings)
    cleaner.run(read, write)
    for notice in cleaner.notices:
        warn(notice, stacklevel=2)
    return result.reshape(np.shape(signal))


def _table(what: str, values: ArrayLike) -> NDArray[Any]:
    """`values` as samples by leads."""
    try:
        x = np.asanyarray(values)
        if x.dtype == object or np.ma.isMaskedArray(x):
            x = np.ma.filled(x.astype(float), np.nan)
    except (TypeError, ValueError):
        raise UserError(f"{what} must be an array of real numbers") from None
    if x.dtype.kind not in "iuf":
        raise UserError(f"{what} must hold real numbers, not {x.dtype.name}")
    if x.ndim not in (1, 2) or x.shape[1:] == (0,):
        raise UserError(f"{what} must be one lead or samples by leads, not of shape {x.shape}")
    if x.ndim == 2 and (x.shape[1] > MAX_COLUMNS or 0 < len(x) < x.shape[1] > 32):
        raise UserError(
            f"{what} has {len(x)} samples of {x.shape[1]} leads; give samples by leads "
            f"(transpose it), with at most {MAX_COLUMNS} leads"
        )
    return np.asarray(x if x.ndim == 2 else x[:, None])


def _side_switches(core: CoreEntry, side: dict[str, NDArray[Any]]) -> dict[str, str]:
    """The settings that turn side inputs on."""
    names = [name for name in side if name in core.settings]
    for name in names:
        if "outside" not in core.settings[name].metadata["allowed"]:
            raise UserError(f"{name} is a setting; give one value, not an array")
    return dict.fromkeys(names, "outside")


def _side_sizes(core: CoreEntry, side: dict[str, NDArray[Any]], unit_uv: float) -> dict[str, float]:
    """The settings that give the side inputs' usual peaks."""
    settings = {}
    for name, table in side.items():
        known = table[np.isfinite(table)].astype(float)
        if known.size and (size := core.settings.get(f"{name}_uv")):
            allowed, peak = size.metadata["allowed"], known.std() * 2**0.5 * unit_uv
            settings[size.name] = float(np.clip(peak, allowed.low, allowed.high))
    return settings


def _leads(x: NDArray[Any], side: dict[str, NDArray[Any]], fs: float, unit: str) -> list[Lead]:
    """The leads of a block that holds the columns of `x`, then those of each side input."""
    first = count = x.shape[1]
    sides: list[dict[str, Lead]] = [{} for _ in range(count)]
    for name, table in side.items():
        if table.shape not in (x.shape, (len(x), 1)):
            raise UserError(
                f"{name} must have one value for each of the signal's {len(x)} samples, "
                f"or the signal's shape; it has shape {table.shape}"
            )
        for index, inputs in enumerate(sides):
            inputs[name] = Lead(first + index % table.shape[1], name, fs, unit)
        first += table.shape[1]
    names = [f"lead {index}" for index in range(count)] if count > 1 else ["the signal"]
    return [Lead(index, name, fs, unit, sides[index]) for index, name in enumerate(names)]


def _spectrum(lead: NDArray[Any], fs: float, unit_uv: float) -> Spectrum:
    """The spectrum of a short lead, or of segments from all over a long one."""
    spectrum, length = Spectrum(fs), round(SEGMENT_S * fs)
    whole = len(lead) // length
    if whole > SEGMENTS_SEARCHED:
        picked = np.linspace(0, whole - 1, SEGMENTS_SEARCHED).astype(int)
        lead = np.concatenate([lead[n * length : (n + 1) * length] for n in picked])
    spectrum.add(lead.astype(float) * unit_uv)
    return spectrum
