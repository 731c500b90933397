"""A `.npy` array of samples by columns, and the JSON file that describes it."""

import json
from pathlib import Path

import numpy as np

from ..npy import DESCRIPTION_VERSION, NpyRecording, description_of
from ..spool import Spool
from .csv_output import spread


def write(path: Path, spool: Spool) -> list[int]:
    source, kept = spool.source, spool.numeric
    fastest = max(spool.per_frame[index] for index in kept)
    fs = round(spool.frame_hz * fastest, 9)
    if any(spool.per_frame[index] != fastest for index in kept):
        source.notice(f"{path.name} has {fs:g} rows a second; slower columns skip rows")
    rows = spool.frames * fastest
    shape = (rows,) if isinstance(source, NpyRecording) and source.flat else (rows, len(kept))
    with path.open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        for block in spool.blocks(kept):
            rows = max(map(len, block))
            file.write(np.stack([spread(x, rows, np.nan) for x in block], axis=1, dtype="<f8").data)

    columns = [spool.columns[index] for index in kept]
    description = {
        "version": DESCRIPTION_VERSION,
        "fs": fs,
        "start": source.start and source.start.isoformat(),
        "columns": [{"name": c.name, "unit": c.unit, "lead": c.is_lead} for c in columns],
    }
    description_of(path).write_bytes(json.dumps(description, indent=2).encode() + b"\n")
    return [index for index in kept if max(map(abs, spool.range(index))) > 2**53]
