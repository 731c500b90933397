"""The results of slow tools, kept by the hash of what they were made from."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock
from platformdirs import user_cache_path


def writable(folder: Path) -> bool:
    """Whether `folder` can take files. It is made if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK | os.X_OK)


@cache
def _temporary_cache() -> TemporaryDirectory[str]:
    """Lasts as long as this process."""
    return TemporaryDirectory(prefix="humless-")


def cache_folder(purpose: str) -> Path:
    """A folder for work that can be reused, or else a temporary one. `HUMLESS_CACHE` moves it."""
    folder = Path(os.environ.get("HUMLESS_CACHE") or user_cache_path("humless")).resolve() / purpose
    if not writable(folder):
        # Through the environment, our worker processes share it.
        os.environ["HUMLESS_CACHE"] = temporary = _temporary_cache().name
        folder = Path(temporary).resolve() / purpose
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def digest(*ingredients: object) -> str:
    return sha256(repr(ingredients).encode()).hexdigest()[:32]


@cache
def numba_folder() -> Path | None:
    """Where the code compiled from today's sources is kept, if anywhere can be written.

    Numba watches only a function's own file, yet builds in the functions and constants of others.
    """
    models = sorted(Path(str(files("humless.models"))).rglob("*.py"))
    others = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    try:
        sources = [*map(Path.read_bytes, models), *(s for s in others if b"\n@compiled" in s)]
        return cache_folder(f"numba/{digest(sources)}")
    except OSError:
        return None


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
