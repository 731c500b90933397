"""Which columns are leads, and in what unit.

A column without a unit is no lead beside ones that have it.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from humless.mains import Floats

from . import cells, labels, losses, units
from .recording import Block, Column, Recording

LEAD_RATES_HZ = (200, 125)
"""A column below one of these rates is no lead if another reaches it. Monitors store breathing
and pulse at 125 Hz beside a faster ECG, while a Holter's ECG may itself be that slow."""
_PAST = 8
"""Values from which the next one is predicted."""
_PACKET_ERROR = 0.7
"""Of the error down a column. Real leads have over 0.9 along the rows, and packets about 0.2."""


def choose(recording: Recording, head: Block) -> None:
    """Settle `is_lead` for every column, from the user, the headings and the first block."""
    columns = recording.columns
    if recording.reading.leads:
        chosen = {i for word in recording.reading.leads for i in _named(recording, word)}
        for index, column in enumerate(columns):
            column.is_lead = index in chosen
        return

    for column in columns:
        if column.is_lead is None:
            column.is_lead = labels.says_lead(column)
    calibrated = any(units.recognise(c.unit) and c.is_lead is not False for c in columns)
    guessed = []
    for column, values in zip(columns, head, strict=True):
        if column.is_lead is not None:
            continue
        if units.recognise(column.unit) or len(columns) == 1:
            column.is_lead = True
            continue
        kind = _kind(values) or ("not in a known unit" if calibrated else None)
        column.is_lead = kind is None
        if kind and kind != "text":
            guessed.append(f"{column.name!r} ({kind})")

    for column in _too_slow(recording):
        column.is_lead = False
        guessed.append(f"{column.name!r} (only {recording.rate(column):g} Hz)")
    if not recording.leads:
        raise recording.error(f"no column looks like a lead; choose with --leads {_menu(columns)}")
    if guessed:
        recording.notice(f"not taken as leads: {', '.join(guessed)}; --leads chooses otherwise")


def settle_units(recording: Recording, head: Block) -> None:
    """Give every lead one of our units. `--unit` is for the leads that lack one, if any do."""
    leads, given = recording.leads, recording.reading.unit
    for lead in leads.values():
        lead.unit = units.recognise(lead.unit) or lead.unit
    lacking = {index: lead for index, lead in leads.items() if lead.unit not in units.MICROVOLTS}
    if given:
        unit = units.named(given)
        for lead in (lacking or leads).values():
            if not lacking and lead.unit != unit:
                recording.notice(f"reading {unit} as --unit says, where the file says {lead.unit}")
            lead.unit = unit
        return

    for index, lead in lacking.items():
        if lead.unit or (cells.numbers(head[index]) % 1 > 0).any():
            fault = f"has the unknown unit {lead.unit!r}" if lead.unit else "states no unit"
            raise recording.error(f"{lead.name!r} {fault}; give --unit V, mV, uV or counts")
        lead.unit = units.COUNTS
        _check_counts(recording, lead, cells.numbers(head[index]))
    if lacking:
        recording.notice("no gain or unit is stated, so the samples are taken as raw counts")


def _check_counts(recording: Recording, lead: Column, counts: NDArray[Any]) -> None:
    """Point out whole numbers that look like the bits of a word."""
    seen = np.unique(counts[np.isfinite(counts)])
    if len(seen) < 16 or seen[0] < 0 or recording.reading.radix or recording.reading.sign:
        return
    if not "".join(f"{count:.0f}" for count in seen[seen < 1e15]).strip("01"):
        raise recording.error(
            f"{lead.name!r} holds binary digits; save it without the columns of text beside it, "
            "or give --radix decimal"
        )
    quarters = np.bincount((seen * 4 // 2 ** int(seen[-1]).bit_length()).astype(int), minlength=4)
    if min(quarters[0], quarters[3]) >= 8 and not quarters[1:3].any():
        recording.notice(
            f"{lead.name!r} leaps between the ends of its range, as two's complement does "
            "when it is printed unsigned; in a text file, --sign signed reads it so"
        )


def _too_slow(recording: Recording) -> list[Column]:
    """The leads that are too slow to be ECG, judged beside the others."""
    for hz in LEAD_RATES_HZ:
        slow = [lead for lead in recording.leads.values() if recording.rate(lead) < hz]
        if len(slow) < len(recording.leads):
            return slow
    return []


def _named(recording: Recording, word: str) -> list[int]:
    """The columns that a word of `--leads` means: names, or numbers from 1, between commas."""
    columns = recording.columns
    for form in (str, str.casefold):
        spellings = [(form(column.name), form(labels.heading(column))) for column in columns]
        if found := [index for index, own in enumerate(spellings) if form(word) in own]:
            return found
    if word.isdecimal() and 1 <= int(word) <= len(columns):
        return [int(word) - 1]
    if "," in word:
        return [index for part in word.split(",") for index in _named(recording, part.strip())]
    raise recording.error(f"there is no column {word!r}; choose with --leads {_menu(columns)}")


def _menu(columns: list[Column]) -> str:
    names = [f"{number} {column.name!r}" for number, column in enumerate(columns[:30], 1)]
    return f"by name or number: {', '.join(names)}{', ...' if len(columns) > 30 else ''}"


def _kind(column: NDArray[Any]) -> str | None:
    """What an unlabelled column is, if its values show that it is no lead."""
    values = cells.numbers(column)
    values = values[~np.isnan(values)]
    if values.size * 2 <= len(column) and (column.dtype == object or not values.size):
        words = sum(not cells.is_gap(str(cell)) for cell in column)
        if words >= values.size:
            return "text"
    steps = np.diff(values)
    if len(steps) < 2 or not steps.any():
        return None
    rising = (steps >= 0).all() or (steps > 0).mean() > 0.995
    if rising and (len(steps) > 20 or np.allclose(steps, steps[0], rtol=0.01)):
        return "times or a counter"
    if len(steps) > 20 and losses.is_counter(values):
        return "a counter"
    if len(steps) > 20 and np.isin(values, (0, 1)).all():
        return "a digital input"
    return None


def check_table(recording: Recording, head: Block) -> None:
    """Refuse columns that hold successive samples, and not leads."""
    count, remedy = len(recording.leads), "save a line for each sample, or insist with --leads"
    if count > max(2, len(head[0]), recording.frames):
        raise recording.error(f"it reads as {count} leads of only {len(head[0])} samples; {remedy}")
    rows = max(64, 20_000 // count)
    table = np.stack([cells.numbers(head[index][:rows]) for index in recording.leads], axis=1)
    table = table[~np.isnan(table).any(axis=1)]
    # A packet may hold several leads, one after the other.
    for width in range(count, 1, -1):
        if count % width == 0 and len(table) > 4 * _PAST and _runs_along_rows(table[:, :width]):
            raise recording.error(f"each row seems to hold a packet of {width} samples; {remedy}")


def _runs_along_rows(table: Floats) -> bool:
    """Whether every column follows far better from the cells before it than from those above it.

    Leads that are alike follow each other too, but the first does not follow from the row before.
    """
    along = np.r_[np.zeros(_PAST), _prediction_errors(table.ravel())].reshape(table.shape)[_PAST:]
    return all(
        errors.std() + column.std() / 1000 < _PACKET_ERROR * _prediction_errors(column).std()
        for errors, column in zip(along.T, table.T, strict=True)
    )


def _prediction_errors(x: Floats) -> Floats:
    windows = sliding_window_view(x - x.mean(), _PAST + 1)
    past, present = windows[:, :-1], windows[:, -1]
    return present - past @ np.linalg.lstsq(past, present, rcond=None)[0]
