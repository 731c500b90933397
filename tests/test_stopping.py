"""A command stops at a signal, with its tools, and is never silent for long."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.programs import PATIENCE_S, as_command, is_alive, names, running, wait_until

from humless import stopping, tools

posix = pytest.mark.skipif(os.name != "posix", reason="Windows sends no signal to one process")

# Like SymbiYosys, it starts a solver that is deaf to signals, in a process group of its own.
TOOL = """
import os, signal, subprocess, sys, tempfile, time
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
tempfile.mkstemp()
solver = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"], process_group=0)
print(os.getpid(), solver.pid, file=open(sys.argv[1], "w"), flush=True)
time.sleep(600)
"""


@pytest.fixture
def pids(tmp_path):
    (path := tmp_path / "pids").touch()
    return path


def started(pids):
    wait_until(lambda: pids.read_text().endswith("\n"))
    return [int(pid) for pid in pids.read_text().split()]


@posix
@pytest.mark.parametrize("to_group", [False, True])
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_native_call_and_every_tool_and_leaves_nothing(
    ending, to_group, tmp_path, pids
):
    body = f"""
import hashlib
def make(folder):
    (folder / "product").write_text("half")
    tools.run([sys.executable, "-c", {TOOL!r}, {str(pids)!r}], folder)
with locks.reserved(Path("out")), files.staged(Path("out")) as scratch:
    (scratch / "kept").write_text("half")
    with stopping.thread_pool(2) as pool:
        pool.submit(cache.cached_file, "product", "recipe", make)
        hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
"""
    for folder in "out", "temporary":
        (tmp_path / folder).mkdir()
    (tmp_path / "out/kept").write_text("old")
    places = {"HUMLESS_CACHE": tmp_path / "cache", "TMPDIR": tmp_path / "temporary"}
    with running(as_command(body), tmp_path, **places) as command:
        children = started(pids)
        (os.killpg if to_group else os.kill)(command.pid, ending)
        assert command.communicate(timeout=PATIENCE_S)[1].endswith("humless: interrupted\n")
    assert command.returncode == 130
    wait_until(lambda: not any(map(is_alive, children)))
    assert names(tmp_path) == ["cache", "cache/files", "out", "out/kept", "pids", "temporary"]
    assert (tmp_path / "out/kept").read_text() == "old"


def test_a_signal_does_not_part_files_that_belong_together(tmp_path):
    body = """
import signal
move = files.move
def interrupted_move(*paths):
    move(*paths)
    signal.raise_signal(signal.SIGINT)
    time.sleep(0.2)
files.move = interrupted_move
with files.staged(Path("plots")) as plots, files.staged(Path("out")) as out:
    for path in plots / "a.png", out / "a.dat", out / "a.hea":
        path.touch()
"""
    with running(as_command(body), tmp_path) as command:
        assert command.wait(PATIENCE_S) == 130
    assert names(tmp_path) == ["out", "out/a.dat", "out/a.hea", "plots", "plots/a.png"]


@posix
def test_code_with_its_own_handler_and_forked_workers_keep_their_signals(tmp_path):
    body = """
import multiprocessing, signal
with files.staged(Path()) as scratch:
    worker = multiprocessing.get_context("fork").Process(target=time.sleep, args=[600])
    worker.start()
    time.sleep(0.2)
    worker.terminate()
    worker.join()
    signal.signal(signal.SIGINT, lambda *_: (scratch / "heard").touch())
    signal.raise_signal(signal.SIGINT)
    time.sleep(0.2)
"""
    with running(as_command(body), tmp_path) as command:
        assert command.wait(PATIENCE_S) == 0
    assert names(tmp_path) == ["heard"]


@posix
def test_an_interrupted_pool_ends_its_own_tools_and_no_others(tmp_path, pids):
    def job():
        with stopping.thread_pool(1) as inner:
            inner.submit(tools.run, [sys.executable, "-c", TOOL, str(pids)], tmp_path).result()

    wait = "import os, time\nwhile not os.path.exists('go'): time.sleep(0.02)\nprint('done')"
    with ThreadPoolExecutor(1) as theirs:
        bystander = theirs.submit(tools.run, [sys.executable, "-c", wait], tmp_path)
        with pytest.raises(KeyboardInterrupt), stopping.thread_pool(1) as pool:
            pool.submit(job)
            queued = pool.submit(job)
            children = started(pids)
            raise KeyboardInterrupt
        (tmp_path / "go").touch()
    assert queued.cancelled() and bystander.result() == "done\n"
    wait_until(lambda: not any(map(is_alive, children)))


def test_a_silent_command_says_what_it_is_doing_in_a_pipe(tmp_path):
    code = as_command("""
with progress.progress("Measuring", 4) as advance:
    advance(1)
    tools.run([sys.executable, "-c", "import time; time.sleep(0.5)"], Path())
time.sleep(0.5)
""")
    impatient = "from humless import progress; progress.LONGEST_SILENCE_S = 0.05"
    with running(impatient + code, tmp_path) as command:
        said = command.communicate(timeout=PATIENCE_S)[1]
    assert " s: Measuring: 25%, running python" in said
    assert said.endswith(" s: still working\n")
