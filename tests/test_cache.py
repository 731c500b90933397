import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import sleep
from types import SimpleNamespace

import pytest
from support import ROOT

from humless import tools
from humless.cache import cached_file, saving_safely

CLEAN = "import humless; print(humless.clean([7] * 9, 500, mains=50, core='notch', unit='uV')[-1])"
slow = pytest.mark.slow


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HUMLESS_CACHE", str(tmp_path))


def test_jobs_that_want_the_same_file_make_it_once():
    runs = []

    def make(folder):
        runs.append(folder)
        sleep(0.1)  # Lets the others arrive.
        (folder / "product").write_text("whole")
        (folder / "by-product").touch()

    with ThreadPoolExecutor(4) as pool:
        products = set(pool.map(lambda _: cached_file("product", "recipe", make), range(4)))
    [product] = products
    assert len(runs) == 1
    assert list(product.parent.iterdir()) == [product]
    assert product.read_text() == "whole"


def test_an_interrupted_file_is_made_again():
    def interrupted(folder):
        (folder / "product").write_text("half")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached_file("product", "recipe", interrupted)
    again = cached_file("product", "recipe", lambda folder: (folder / "product").write_text("all"))
    assert again.read_text() == "all"


def test_two_first_calls_of_a_tool_compile_it_once(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("YOWASP_CACHE_DIR", str(tmp_path / "compiled"))
    with ThreadPoolExecutor(3) as pool:
        printed = list(pool.map(lambda _: tools.run(["yowasp-icepll"], tmp_path), range(3)))
    assert all("F_PLLOUT" in text and "Preparing" not in text for text in printed)
    assert capsys.readouterr().err.count("compiles it") == 1


def test_numba_saves_one_function_at_a_time(tmp_path):
    saving = []

    def save(signature):
        saving.append(signature)
        sleep(0.05)
        assert saving.pop(0) == signature and not saving

    kept = SimpleNamespace(cache_path=tmp_path, save_overload=save)
    saving_safely(SimpleNamespace(_cache=kept))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(kept.save_overload, ["int32", "int64"]))


def python(code, folder, **variables):
    """What `code` prints. A package in `folder` is found before the installed one."""
    command, environment = [sys.executable, "-c", code], os.environ | variables
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    said = [line for line in done.stderr.splitlines() if not line.startswith("Compiling the model")]
    assert (done.returncode, said) == (0, [])
    return done.stdout.strip()


@pytest.fixture
def package(tmp_path):
    """A copy of the sources, laid out as in a wheel."""
    copy, ignore = tmp_path / "copy/humless", shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "humless", copy, ignore=ignore)
    shutil.copytree(ROOT / "models", copy / "models", ignore=ignore)
    return copy


@pytest.mark.parametrize(
    "place",
    ["models/tracker/callee.py", "callee.py", pytest.param("models/callee.py", marks=slow)],
)
def test_compiled_code_is_reused_until_a_function_that_it_calls_changes(package, tmp_path, place):
    def write(name, body, imports=""):
        header = f"from humless.models.fixed import compiled\n{imports}\n"
        (package / name).write_text(f"{header}@compiled\ndef answer(): return {body}\n")

    def answer_and_hits():
        code = "from humless.caller import answer; print(answer(), len(answer.stats.cache_hits))"
        return python(code, package.parent, PYTHONDONTWRITEBYTECODE="1")

    module = place.removesuffix(".py").replace("/", ".")
    write("caller.py", "inner()", f"from humless.{module} import answer as inner")
    write(place, "1")
    assert [answer_and_hits(), answer_and_hits()] == ["1 0", "1 1"]
    write(place, "2")
    assert answer_and_hits() == "2 0"
    assert {path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("*.nbi")} == {"numba"}


@slow
def test_a_model_follows_an_edit_of_the_shared_arithmetic(package):
    assert python(CLEAN, package.parent) == "7.0"
    fixed = package / "models/common/fixed.py"
    fixed.write_text(fixed.read_text().replace("return sample << (", "return 2 * sample << ("))
    assert python(CLEAN, package.parent) == "14.0"


def test_other_users_of_numba_keep_their_cache(tmp_path):
    code = "import humless.cleaning.cleaner, numba; print(numba.config.CACHE_DIR)"
    assert python(code, tmp_path, NUMBA_CACHE_DIR="theirs") == "theirs"


@pytest.fixture
def unwritable(tmp_path, monkeypatch):
    """Every cache lies below a file, where not even root can make a folder."""
    (tmp_path / "file").touch()
    for name in ("HUMLESS_CACHE", "YOWASP_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"):
        monkeypatch.setenv(name, str(tmp_path / "file/folder"))


def test_a_temporary_cache_stands_in_and_is_removed(unwritable, tmp_path):
    (temporary := tmp_path / "temporary").mkdir()
    code = f"{CLEAN}; import humless.cache; print(humless.cache.numba_folder())"
    cleaned, folder = python(code, tmp_path, TMPDIR=str(temporary)).splitlines()
    assert cleaned == "7.0"
    assert temporary.resolve() in Path(folder).parents
    assert not list(temporary.iterdir())


def test_the_tools_get_a_cache_too(unwritable):
    made = cached_file("product", "recipe", lambda folder: (folder / "product").write_text("all"))
    assert made.read_text() == "all"
    assert Path(tools.environment()["YOWASP_CACHE_DIR"]).is_dir()


def test_a_model_runs_with_nowhere_to_write(unwritable, tmp_path):
    code = f"import os, tempfile; tempfile.tempdir = os.environ['HOME']; {CLEAN}"
    assert python(code, tmp_path) == "7.0"
