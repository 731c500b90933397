"""The results of slow tools, kept by the hash of what they were made from."""

from __future__ import annotations

import os
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock
from platformdirs import user_cache_path


def cache_folder(purpose: str) -> Path:
    """A folder for work that can be reused. `HUMLESS_CACHE` moves it."""
    folder = Path(os.environ.get("HUMLESS_CACHE") or user_cache_path("humless")).resolve() / purpose
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def digest(*ingredients: object) -> str:
    return sha256(repr(ingredients).encode()).hexdigest()[:32]


def cached_folder(purpose: str, ingredients: object, make: Callable[[Path], object]) -> Path:
    """The folder that `make` filled. It is made once, by one process, and appears only whole."""
    kept = cache_folder(purpose) / digest(ingredients)
    if not kept.exists():
        with FileLock(cache_folder("locks") / kept.name):
            if not kept.exists():
                with TemporaryDirectory(prefix=".", dir=kept.parent) as scratch:
                    folder = Path(scratch) / kept.name
                    folder.mkdir()
                    make(folder)
                    folder.rename(kept)
    return kept


def cached_file(name: str, ingredients: object, make: Callable[[Path], object]) -> Path:
    """The file `name`, which `make` leaves in the folder it is given. The rest is not kept."""

    def make_alone(folder: Path) -> None:
        with TemporaryDirectory(dir=folder) as scratch:
            make(Path(scratch))
            (Path(scratch) / name).rename(folder / name)

    return cached_folder("files", (name, ingredients), make_alone) / name
