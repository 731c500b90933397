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
    "cinc2011": "*.*",
}
"""Each, with the files and folders that are taken from it."""
CINC_2011 = [
    1007823, 1098605, 1139243, 1227497, 1262439, 1315625, 1532215, 1553666, 1648581,
    1690426, 1698287, 1789020, 1887783, 2050011, 2063503, 2085388, 2239530, 2356999,
    2360557, 2412987, 2441636, 2496130, 2559273, 2766606, 2794498, 2944383, 2944449,
]  # fmt: skip
"""Of the 1000 records in the Challenge's set A, these were picked for their real 60 Hz hum."""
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
