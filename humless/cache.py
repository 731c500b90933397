"""The results of slow tools, kept by the hash of what they were made from."""

from __future__ import annotations

import atexit
import os
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from . import disk, locks, stopping
from .files import move
from .progress import say

_stand_ins: dict[Path, Path] = {}
"""The folders that were found full, and the temporary ones in their place."""


def writable(folder: Path) -> bool:
    """Whether `folder` can take files. It is made if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with stopping.uninterrupted():  # Windows calls every folder writable, so try.
            (probe := folder / f".{os.urandom(5).hex()}").touch()
            probe.unlink()
    except OSError:
        return False
    return True


@cache
def _temporary_cache() -> Path:
    """Lasts as long as this process."""
    atexit.register((stack := ExitStack()).close)
    return stack.enter_context(disk.scratch()).resolve()


def cache_folder(purpose: str) -> Path:
    """A folder for work that can be reused, or else a temporary one. `HUMLESS_CACHE` moves it."""
    folder = Path(os.environ.get("HUMLESS_CACHE") or user_cache_path("humless")).resolve() / purpose
    if not writable(folder):
        # Through the environment, our worker processes share it.
        os.environ["HUMLESS_CACHE"] = str(_temporary_cache())
        folder = _temporary_cache() / purpose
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


def saving_safely(compiled: Any) -> Any:
    """A function of Numba's, which still runs if its code cannot be saved.

    Saves also take turns. Numba numbers a function's files itself, so two processes can give one
    number to the code for different types, and then every later run loads the wrong one.
    """
    kept = getattr(compiled, "_cache", None)
    if not (kept and kept.cache_path):
        return compiled
    save, folder = kept.save_overload, Path(kept.cache_path)

    def save_overload(*arguments: object) -> None:
        try:
            with locks.held(folder / "lock"), stopping.uninterrupted():
                save(*arguments)
        except OSError as error:
            if error.errno in disk.NO_ROOM:
                _say_full(folder.parents[2])

    kept.save_overload = save_overload
    return compiled


@cache
def _say_full(folder: Path) -> None:
    say(f"notice: {folder}: the disk is full, so what is compiled now is not kept")


def kept_or_temporary(folder: Path, name: str, make: Callable[[Path], object]) -> Path:
    """The path that `make` created: `name` in `folder`, or in a temporary one if that is full.

    It is made once, by one thread of one process.
    """

    def made_in(place: Path) -> Path:
        if not (place / name).exists():
            with locks.held(place / f".{name}.lock"):
                if not (place / name).exists():
                    disk.check_room(place)
                    make(place / name)
        return place / name

    if folder not in _stand_ins or (folder / name).exists():
        try:
            return made_in(folder)
        except OSError as error:
            ours = Path(error.filename or folder).is_relative_to(disk.known_as(folder))
            if not (ours and error.errno in disk.NO_ROOM):
                raise
        (stand_in := _temporary_cache() / digest(folder)).mkdir(exist_ok=True)
        disk.check_room(stand_in)
        _stand_ins[folder] = stand_in
        _say_full(folder)
    return made_in(_stand_ins[folder])


def cached_folder(purpose: str, ingredients: object, make: Callable[[Path], object]) -> Path:
    """The folder that `make` filled. It is made once, by one process, and appears only whole."""

    def make_whole(kept: Path) -> None:
        with disk.scratch(kept.parent) as folder:
            make(folder)
            with stopping.uninterrupted():
                move(folder, kept)

    return kept_or_temporary(cache_folder(purpose), digest(ingredients), make_whole)


def cached_file(name: str, ingredients: object, make: Callable[[Path], object]) -> Path:
    """The file `name`, which `make` leaves in the folder it is given. The rest is not kept."""

    def make_alone(folder: Path) -> None:
        with disk.scratch(folder) as scratch:
            make(scratch)
            move(scratch / name, folder / name)

    return cached_folder("files", (name, ingredients), make_alone) / name
