"""The recordings behind the published figures. Anyone can download each from PhysioNet."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from humless.errors import UserError
from humless.evaluation.datasets import data_folder

DATABASES = {
    "mitdb": "*.*",  # Not x_mitdb/, which repeats parts of the records.
    "ptbdb": "*",
    "qtdb": "*",
    "nstdb": "*",
    "ecgiddb": "*",
}
"""Each, with the files and folders that are taken from it."""
_NOISES = "nstdb/ma.hea", "nstdb/em.hea"
"""Without these, stand-ins would take their place in silence."""


def public_records(given: Path | None = None) -> Path:
    """A data folder with nothing but those databases, so that everyone gets the same figures."""
    data = data_folder(given)
    needed = [*DATABASES, *_NOISES]
    absent = [name for name in needed if not (data and (data / name).exists())]
    if absent or not data:
        raise UserError(
            f"the figures need PhysioNet's {', '.join(absent)}; "
            "set HUMLESS_DATA to the data folder of docs/choosing.md"
        )
    return Path(_linked(data).name)


@cache
def _linked(data: Path) -> TemporaryDirectory[str]:
    """Lasts as long as this process."""
    folder = TemporaryDirectory(prefix="humless-records-")
    for database, pattern in DATABASES.items():
        Path(folder.name, database).mkdir()
        for path in (data / database).glob(pattern):
            Path(folder.name, database, path.name).symlink_to(path)
    return folder
