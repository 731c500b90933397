"""Running many jobs: side by side or on a cluster, and again only where a run left off."""

from __future__ import annotations

import json
import logging
import shutil
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Protocol

from humless import disk
from humless.cache import digest
from humless.errors import CheckFailed, UserError
from humless.files import staged, write_whole
from humless.locks import reserved
from humless.progress import say, step
from humless.stopping import thread_pool

from .fingerprint import code_fingerprint
from .results import Check, Result, junit

_CONNECT_TIMEOUT_S = 10


class Job(Protocol):
    @property
    def heading(self) -> Result:
        """The result, without its checks."""

    def run(self, folder: Path) -> Result: ...


def run_all(
    jobs: Iterable[Job], total: int, out: Path, workers: int = 1, cluster: str | None = None
) -> list[Result]:
    """The jobs' results in order, which also go to `out`/junit.xml.

    Until the last job ends, each that has passed leaves a note in `out`, and is not run again.
    Another run that wants `out` waits for this one.
    """
    with reserved(out):
        return _run_all(jobs, total, out, workers, cluster)


def _run_all(
    jobs: Iterable[Job], total: int, out: Path, workers: int, cluster: str | None
) -> list[Result]:
    results: dict[int, Result] = {}
    notes: list[Path] = []
    running: dict[Future[Result], int] = {}

    def report(index: int, result: Result, when: str = "") -> None:
        results[index] = result
        say(f"[{len(results)}/{total}] {'FAILED' if result.failures else 'passed'}{when}: {result}")

    def collect(at_most: int) -> None:
        while len(running) > at_most:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, result = running.pop(future), future.result()
                if not result.failures:
                    write_whole(notes[index], json.dumps(asdict(result)))
                report(index, result)

    (out / "junit.xml").unlink(missing_ok=True)
    with _cluster(cluster) if cluster else _threads(workers) as (executor, slots):
        for index, job in enumerate(jobs):
            key = digest(code_fingerprint(), job)
            notes.append(out / f".passed-{key}.json")
            if notes[index].exists():
                report(index, _recalled(notes[index]), " earlier")
                continue
            folder = None if cluster else out.resolve() / f"{index + 1}-{job.heading.core}"
            running[executor.submit(_attempt, job, folder, code_fingerprint())] = index
            collect(slots - 1)  # Recordings are read only as they are needed.
        collect(0)

    ordered = [results[index] for index in sorted(results)]
    write_whole(out / "junit.xml", junit(ordered))
    for note in notes:
        note.unlink(missing_ok=True)
    return ordered


def _attempt(job: Job, folder: Path | None, fingerprint: str) -> Result:
    if fingerprint != code_fingerprint():
        raise UserError("a worker has other code than this; install the same humless everywhere")
    # The job works aside, where the simulator of a run that was killed cannot reach it.
    name = f"checking {job.heading.core} [{job.heading.method}]"
    with staged(folder) if folder else disk.scratch() as scratch, step(name):
        try:
            result = job.run(scratch)
        except CheckFailed as failure:
            result = replace(job.heading, checks=[Check("tools", str(failure))])
        if folder:
            _remove_stale(folder, scratch)
    return result


def _remove_stale(folder: Path, fresh: Path) -> None:
    """An earlier run's verdict, waveform or counterexample must not pass for this one's."""
    for name in ("results.xml", "waves.vcd"):
        (folder / name).unlink(missing_ok=True)
    for path in filter(Path.is_dir, fresh.iterdir()):
        shutil.rmtree(folder / path.name, ignore_errors=True)


def _recalled(note: Path) -> Result:
    stored = json.loads(note.read_text())
    return Result(**{**stored, "checks": [Check(**check) for check in stored["checks"]]})


@contextmanager
def _threads(count: int) -> Iterator[tuple[Executor, int]]:
    """Threads will do, since a job spends its time waiting for other programs."""
    with thread_pool(count) as pool:
        yield pool, count


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise UserError("--cluster needs Dask; install humless with its `cluster` extra") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError):
        raise UserError(f"no Dask scheduler answers at {address}; check the address") from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            say("The cluster has no workers yet; waiting for one.")
        try:
            yield client.get_executor(pure=False), 2 * max(2, threads)
        except (KilledWorker, CancelledError):
            raise CheckFailed("the cluster lost a job; run the same command to resume") from None
