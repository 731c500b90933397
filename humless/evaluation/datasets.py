"""Public records: from a data folder, or else from PhysioNet."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from humless.errors import UserError
from humless.models.common.golden import Floats

from .scenarios import SECONDS, Excerpt

_UNUSED_NUMBERS = (110, 120, 204, 206, 211, 216, 218, 224, 225, 226, 227, 229)
MIT_BIH = [str(n) for n in (*range(100, 125), *range(200, 235)) if n not in _UNUSED_NUMBERS]
# PhysioNet keeps each PTB record in its patient's folder.
_PATIENTS = {
    "s0010_re": "patient001", "s0460_re": "patient234", "s0436_re": "patient214",
    "s0287lre": "patient150", "s0301lre": "patient155", "s0302lre": "patient116",
    "s0303lre": "patient105", "s0311lre": "patient121",
}  # fmt: skip
PTB = list(_PATIENTS)
"""Records with little hum of their own, or none."""
STANDARD_PTB = PTB[:3]
MEASURED_LEADS = [0, 1, *range(6, 12)]
"""I, II and V1 to V6, in the usual order of twelve leads."""
_BEAT_LABELS = list("NLRBAaJSVrFejnE/fQ?")


def data_folder(given: Path | None) -> Path | None:
    """The folder named by `--data`, else by HUMLESS_DATA, else none."""
    name = given or os.environ.get("HUMLESS_DATA")
    if name and not Path(name).is_dir():
        raise UserError(f"the data folder {name} does not exist; correct --data or HUMLESS_DATA")
    return Path(name).resolve() if name else None


@dataclass(frozen=True)
class Record:
    """`data/database/name` if there is a data folder, and otherwise PhysioNet's copy."""

    database: str
    name: str
    data: Path | None

    def lead(self, number: int, seconds: float, start_s: float = 0) -> tuple[Floats, float]:
        """Whole microvolts, and their sample rate."""
        uv, fs = self.leads([number], seconds, start_s)
        return np.round(uv[:, 0]), fs

    def leads(self, numbers: list[int], seconds: float, start_s: float = 0) -> tuple[Floats, float]:
        """Samples by leads in microvolts, and their sample rate."""
        import wfdb

        with self._source() as source:
            fs = float(wfdb.rdheader(**source).fs)
            first, last = round(start_s * fs), round((start_s + seconds) * fs)
            record = wfdb.rdrecord(**source, channels=numbers, sampfrom=first, sampto=last)
        return 1000 * record.p_signal, fs

    def beats(self, samples: int) -> tuple[NDArray[np.int64], NDArray[np.str_]]:
        """Position and label of each beat that the database marks in the first `samples`."""
        import wfdb

        with self._source() as source:
            notes = wfdb.rdann(**source, extension="atr", sampto=samples - 1)
        is_beat = np.isin(notes.symbol, _BEAT_LABELS)
        return notes.sample[is_beat], np.array(notes.symbol)[is_beat]

    @contextmanager
    def _source(self) -> Iterator[dict[str, Any]]:
        """The arguments that tell wfdb where the record is."""
        source: dict[str, Any]
        if self.data:
            folder = self.data / self.database
            found = (folder / _PATIENTS.get(self.name, "")).glob(f"{self.name}.hea")
            path = next(found, folder / self.name).with_suffix("")
            source = {"record_name": str(path)}
            trouble = f"cannot read {path}"
            remedy = f"put PhysioNet's {self.database} in {folder}"
        else:
            remote = f"{self.database}/{_PATIENTS.get(self.name, '')}".rstrip("/")
            source = {"record_name": self.name, "pn_dir": remote}
            trouble = f"cannot fetch {self.database}/{self.name} from PhysioNet"
            remedy = "check the network, or name a folder of records with --data or HUMLESS_DATA"
        try:
            yield source
        except Exception as error:  # wfdb passes on the errors of several network libraries
            raise UserError(f"{trouble} ({type(error).__name__}); {remedy}") from error


def standard_excerpts(data: Path | None) -> list[Excerpt]:
    """Sixteen excerpts at 250, 360 and 1000 Hz, with normal, ectopic, paced and noisy beats.

    American records are to get 50 Hz hum and European ones 60 Hz, so that the little hum of their
    own counts as signal.
    """
    groups = [  # database, lead, start in seconds, mains, records
        ("mitdb", 0, 60, 50, "100 103 106 107 119 203 208 212 219 233"),
        ("ptbdb", 1, 0, 60, " ".join(STANDARD_PTB)),
        ("qtdb", 0, 60, 60, "sele0509 sele0104 sele0114"),
    ]
    return [
        Excerpt(*Record(base, name, data).lead(lead, SECONDS, start_s), mains, f"{base}/{name}")
        for base, lead, start_s, mains, names in groups
        for name in names.split()
    ]


def standard_leads(data: Path | None, names: Sequence[str] = STANDARD_PTB) -> list[Excerpt]:
    """Eight leads of PTB records at 500 Hz. They are European, so they are to get 60 Hz hum."""
    excerpts = []
    for name in names:
        uv, fs = Record("ptbdb", name, data).leads(MEASURED_LEADS, SECONDS)
        resampled = resample_poly(uv, 500, round(fs), padtype="line")
        excerpts.append(Excerpt(np.round(resampled), 500, 60, f"ptbdb/{name}"))
    return excerpts
