"""Runs that share a folder, and disks that are full."""

import errno
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from threading import Barrier
from time import sleep

import pytest
from support.programs import PATIENCE_S, as_command, names, running

from humless import cache, disk, files, locks, stopping, tools
from humless.files import staged, write_whole

HOLDER = as_command("""
with locks.reserved(Path("out")), files.staged(Path("out")) as scratch:
    (scratch / "result").write_text("half")
    print("holding", flush=True)
    time.sleep(600)
""")


def test_a_run_waits_for_a_folder_and_takes_over_from_a_killed_holder(tmp_path):
    second = as_command('with locks.reserved(Path("out")): files.write_whole(Path("out/b"), "")')
    with running(HOLDER, tmp_path) as holder:
        assert holder.stdout.readline() == "holding\n"
        # A write beside a live run neither waits for it nor harms it.
        write_whole(tmp_path / "out/a", "")
        assert len(list(tmp_path.rglob("result"))) == 1
        with running(second, tmp_path) as waiter:
            assert "Waiting for another run, which is using out\n" in iter(waiter.stderr)
            assert not (tmp_path / "out/b").exists()
            holder.kill()
            assert waiter.wait(PATIENCE_S) == 0
    write_whole(tmp_path / "out/a", "")
    assert names(tmp_path) == ["out", "out/a", "out/b"]


def test_a_lock_has_one_holder_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_POLL_S", 0)
    (counter := tmp_path / "counter").write_text("0")

    def count(_):
        for _ in range(50):
            with locks.held(tmp_path / "lock"):
                counter.write_text(str(int(counter.read_text()) + 1))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(count, range(4)))
    assert (counter.read_text(), names(tmp_path)) == ("200", ["counter"])


@pytest.mark.skipif(os.name != "posix", reason="Windows cannot remove an open file")
def test_a_lock_on_a_file_that_its_last_holder_removed_is_no_lock(tmp_path, monkeypatch):
    def replaced(descriptor):
        (tmp_path / "lock").unlink()
        (tmp_path / "lock").touch()

    monkeypatch.setattr(locks, "_lock", replaced)
    with locks.attempt(tmp_path / "lock") as taken:
        assert not taken


def test_a_file_system_without_locks_is_written_to_and_never_swept(tmp_path, monkeypatch):
    def refuse(descriptor):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(locks, "_lock", refuse)
    with disk.scratch(tmp_path) as another_runs:
        write_whole(tmp_path / "a", "")
        assert another_runs.exists()
    assert names(tmp_path) == ["a"]


def test_the_files_of_two_runs_do_not_mix(tmp_path, monkeypatch):
    moved, move, together = [], files.move, Barrier(2)

    def slow_move(path, target):
        if path != target:
            moved.append(path.read_text())
        move(path, target)
        sleep(0.02)

    def write(text, first, second):
        with staged(tmp_path / first) as outer, staged(tmp_path / second) as inner:
            for path in outer / "x", outer / "y", inner / "x", inner / "y":
                path.write_text(text)
            together.wait()

    monkeypatch.setattr(files, "move", slow_move)
    monkeypatch.setattr(stopping, "uninterrupted", nullcontext)  # Two processes do not share it.
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write, "ab", ["out", "plots"], ["plots", "out"]))
    assert "".join(moved) in ("aaaabbbb", "bbbbaaaa")


def test_no_file_moves_if_one_cannot(tmp_path):
    (tmp_path / "b").mkdir()
    with pytest.raises(IsADirectoryError), staged(tmp_path) as scratch:
        (scratch / "a").touch()
        (scratch / "b").touch()
    assert names(tmp_path) == ["b"]


def test_a_rename_is_tried_again_as_windows_needs(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(errno.EACCES, "Access is denied")] * 3

    def busy(path, target):
        if refusals:
            raise refusals.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", busy)
    monkeypatch.setattr(files, "_RETRIES", 1)
    with pytest.raises(PermissionError, match="open in another program"):
        write_whole(tmp_path / "a", "first")
    write_whole(tmp_path / "a", "second")
    assert (tmp_path / "a").read_text() == "second"


@pytest.fixture
def fill(monkeypatch):
    """Makes every probe for room fail below a folder."""
    full, probe = [], disk.TemporaryFile

    def refusing(dir):
        if any(map(dir.is_relative_to, full)):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return probe(dir=dir)

    monkeypatch.setattr(disk, "TemporaryFile", refusing)
    return full.append


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space"), OSError("9 requested and 0")])
@pytest.mark.parametrize("full", ["plots", "out"])
def test_of_two_disks_the_full_one_is_named(error, full, tmp_path, fill):
    fill(tmp_path / full)
    with pytest.raises(OSError) as raised, staged(tmp_path / "plots"), staged(tmp_path / "out"):
        raise error
    assert str(raised.value).startswith(f"{tmp_path / full}: the disk is full;")


def test_what_a_tool_wrote_to_a_full_cache_is_made_again_elsewhere(
    tmp_path, monkeypatch, fill, capsys
):
    monkeypatch.setenv("HUMLESS_CACHE", str(tmp_path))
    earlier = cache.cached_file("a", "", lambda folder: (folder / "a").touch())
    before, texts = names(tmp_path), ["whole", "cut"]

    def make(folder):
        fill(tmp_path)
        tools.run([sys.executable, "-c", f"open('b', 'w').write({texts.pop()!r})"], folder)

    assert [cache.cached_file("b", "", make).read_text() for _ in range(2)] == ["whole"] * 2
    assert cache.cached_file("a", "", None) == earlier and names(tmp_path) == before
    assert capsys.readouterr().err.count("the disk is full") == 1


def test_a_tool_compiles_itself_elsewhere_if_its_cache_is_full(tmp_path, monkeypatch, fill):
    monkeypatch.setenv("YOWASP_CACHE_DIR", str(tmp_path / "compiled"))
    fill(tmp_path / "compiled")
    assert "F_PLLOUT" in tools.run(["yowasp-icepll"], tmp_path)
    assert names(tmp_path) == ["compiled"]


def test_a_tool_that_complains_of_a_full_disk_is_believed(tmp_path):
    complaint = f"import sys; sys.exit('as: {os.strerror(errno.ENOSPC)}')"
    with pytest.raises(disk.DiskFull):
        tools.run([sys.executable, "-c", complaint], tmp_path)


def limited(words, largest):
    """The program, where no file can grow beyond `largest` bytes."""
    pytest.importorskip("resource")
    return f"""
import resource, sys
from humless import cli
resource.setrlimit(resource.RLIMIT_FSIZE, ({largest}, {largest}))
sys.argv[1:] = {words.split()}
sys.exit(cli.program())
"""


@pytest.mark.parametrize(("largest", "status"), [(4000, 0), (500, 2)])
def test_filter_needs_room_only_for_its_output(largest, status, tmp_path):
    (tmp_path / "in.csv").write_text("".join(f"{n % 10 * 50}\n" for n in range(250)))
    code = limited("filter in.csv -o out/a.csv --fs 500 --mains 50 --unit uV --core notch", largest)
    cold = {"HUMLESS_CACHE": tmp_path / "cache"} if status == 0 else {}
    with running(code, tmp_path, PYTHONDONTWRITEBYTECODE=1, **cold) as command:
        said = command.communicate(timeout=2 * PATIENCE_S)[1]
    assert command.returncode == status, said
    assert names(tmp_path / "out") == ([] if status else ["a.csv"])
    if status:
        assert said.splitlines()[-1].startswith(f"humless: {tmp_path / 'out'}: the disk is full")
    else:
        assert said.count(f"{tmp_path / 'cache'}: the disk is full") == 1


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_standard_output_is_named(tmp_path):
    body = "import os; os.dup2(os.open('/dev/full', os.O_WRONLY), 1); print('figures')"
    with running(as_command(body), tmp_path) as command:
        (line,) = command.communicate(timeout=PATIENCE_S)[1].splitlines()
    assert command.returncode == 2 and "standard output: the disk is full" in line
