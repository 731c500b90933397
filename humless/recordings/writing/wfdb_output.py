"""A WFDB record of one segment: wfdb writes the header, and the samples are streamed."""

import re
from datetime import datetime, time
from itertools import chain
from pathlib import Path

import numpy as np

from humless.errors import UserError

from ..labels import NO_UNIT, in_ascii
from ..spool import Spool

_MOST_STEPS = 2**32 - 4


def files(path: Path) -> list[Path]:
    """The header and the signal file of the record that `path` names."""
    if not re.fullmatch(r"[-\w]+", path.stem, re.ASCII):
        raise UserError(
            f"{path.stem!r} cannot name a WFDB record; use only letters, digits, - and _"
        )
    return [path.with_suffix(".hea"), path.with_suffix(".dat")]


def write(path: Path, spool: Spool) -> list[int]:
    import wfdb

    header, signals = files(path)
    kept, start = spool.numeric, spool.source.start
    columns, ranges = [spool.columns[i] for i in kept], np.array([spool.range(i) for i in kept])
    exact = [spool.exact_gain(index, _MOST_STEPS) for index in kept]
    gains = [
        gain or float(f"{0.9 * _MOST_STEPS / max(high - low, 1e-6 * abs(high)):.2g}")
        for gain, (low, high) in zip(exact, ranges, strict=True)
    ]
    spans = ranges * np.c_[gains]
    bits = 16 if np.ptp(spans, axis=1).max() < 2**16 - 4 else 32
    top = 2 ** (bits - 1) - 1
    shifts = [0 if max(-low, high) < top else round((low + high) / 2) for low, high in spans]
    # A baseline has 32 bits. A column beyond that, such as timestamps, loses its offset.
    baselines = [-shift if abs(shift) < 2**31 else 0 for shift in shifts]
    names = _distinct([column.name for column in columns])

    firsts: list[int] = []
    sums = np.zeros(len(kept), np.int64)
    with signals.open("wb") as file:
        for block in spool.blocks(kept):
            digital = [
                np.nan_to_num(np.rint(x * gain) - float(shift), nan=~top).astype(f"<i{bits // 8}")
                for x, gain, shift in zip(block, gains, shifts, strict=True)
            ]
            firsts = firsts or [int(x[0]) for x in digital]
            sums += [x.sum() for x in digital]
            frames = [x.reshape(-1, spool.per_frame[i]) for i, x in zip(kept, digital, strict=True)]
            file.write(np.hstack(frames).data)

    shifted = [n for n, shift in enumerate(shifts) if shift != -baselines[n]]
    remarks = [f"{names[n]} is stored less {shifts[n] / gains[n]:.17g}" for n in shifted]
    count = len(kept)
    wfdb.Record(
        record_name=header.stem, n_sig=count, fs=spool.frame_hz, sig_len=spool.frames,
        base_time=start and time(start.hour, start.minute, start.second, start.microsecond),
        base_date=start.date() if isinstance(start, datetime) else None,
        file_name=[signals.name] * count, fmt=[str(bits)] * count,
        samps_per_frame=[spool.per_frame[index] for index in kept],
        adc_gain=gains, baseline=baselines, sig_name=names,
        units=[re.sub(r"[^\w^?%/-]", "_", in_ascii(c.unit)) or NO_UNIT for c in columns],
        adc_res=[bits] * count, adc_zero=[0] * count, block_size=[0] * count, init_value=firsts,
        checksum=sums.astype(np.int16).tolist(), comments=[*spool.source.comments, *remarks],
    ).wrheader(str(header.parent), expanded=max(spool.per_frame) > 1)  # fmt: skip
    return [index for n, index in enumerate(kept) if not exact[n] or n in shifted]


def _distinct(names: list[str]) -> list[str]:
    """Names as a header takes them: printable, and numbered where they repeat."""
    distinct: list[str] = []
    for name in names:
        plain = "".join(c if c.isprintable() else " " for c in name).strip() or "_"
        numbered = (f"{plain} {number}" for number in range(2, len(names) + 2))
        distinct.append(next(n for n in chain([plain], numbered) if n not in distinct))
    return distinct
