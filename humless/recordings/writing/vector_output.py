"""A file for `$readmemh`: a line for each sample, with a word for each lead."""

from math import ceil
from pathlib import Path

import numpy as np

from .. import units
from ..labels import in_ascii
from ..spool import Spool
from ..vector_layout import LEAD


def write(path: Path, spool: Spool) -> list[int]:
    source = spool.source
    kept = [index for index in spool.numeric if spool.columns[index].is_lead]
    others = [index for index in spool.numeric if index not in kept]
    if names := [repr(spool.columns[i].name) for i in others if i not in spool.from_text]:
        source.notice(f"{path.name} holds only the leads, and not {', '.join(names)}")
    if spool.gapped & set(kept):
        source.notice(f"{path.name} has x for each missing sample")
    if len({spool.per_frame[index] for index in kept}) > 1:
        raise source.error(f"{path.name} can hold leads of one rate only; choose with --leads")

    columns = [spool.columns[index] for index in kept]
    gains = [column.gain or units.MICROVOLTS[column.unit] for column in columns]
    ranges = np.rint([spool.range(index) for index in kept] * np.c_[gains])
    # One memory has one width. Unsigned counts that fill it stay unsigned.
    bits = max(column.bits or 16 for column in columns)
    while not all(
        -low <= 2 ** (bits - 1) and high < 2 ** (bits - (low < 0)) for low, high in ranges
    ):
        bits += 8
    digits = ceil(bits / 4)

    with path.open("w", encoding="ascii", newline="") as file:
        file.write(f"// Sample rate = {source.rate(columns[0]):.12g} Hz\n")
        if source.start:
            file.write(f"// Start: {source.start.isoformat()}\n")
        for column, gain, (_, high) in zip(columns, gains, ranges, strict=True):
            sign = "signed" if high < 2 ** (bits - 1) else "unsigned"
            name, unit = in_ascii(column.name), column.unit
            file.write(LEAD.format(name=name, unit=unit, bits=bits, sign=sign, gain=gain) + "\n")
        for block in spool.blocks(kept):
            steps = np.rint(np.stack(block, axis=1) * gains)
            values, places = np.unique(steps.ravel(), return_inverse=True)
            spelt = [
                "x" * digits if np.isnan(value) else f"{int(value) % 2**bits:0{digits}x}"
                for value in values
            ]
            rows = np.array(spelt, object)[places].reshape(steps.shape).tolist()
            file.write("\n".join(map(" ".join, rows)) + "\n")
    return others
