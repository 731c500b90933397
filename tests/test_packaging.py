import ast
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from zipfile import ZipFile

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "models": {"cache"},  # Which says where compiled code is kept.
    "rtl": {"models"},
    "boards": {"rtl", "models"},
    "constraints": set(),
    "cocotb_tests": {"models"},
}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_lies_below_it(folder):
    imported = set()
    for source in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                stem = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = [(stem + alias.name).split(".") for alias in node.names]
                imported |= {name[1] for name in names if name[0] == "humless"}
    assert imported <= {folder, *MAY_IMPORT[folder]}


def test_the_cache_imports_nothing_of_ours():
    nodes = ast.walk(ast.parse((ROOT / "humless/cache.py").read_text()))
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert not [line for line in imports if "humless" in line or line.startswith("from .")]


def test_every_dependency_has_a_lower_bound_and_a_pin_that_meets_it():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = (line.split("==") for line in (ROOT / "versions.txt").read_text().split())
    pins = {canonicalize_name(name): version for name, version in lines}
    for group in [project["dependencies"], *project["optional-dependencies"].values()]:
        for needed in map(Requirement, group):
            assert ">=" in {limit.operator for limit in needed.specifier}, needed
            assert pins[canonicalize_name(needed.name)] in needed.specifier, needed


def test_the_wheel_holds_every_file_and_all_under_humless(tmp_path):
    source, expected = tmp_path / "source", set()
    for folder in ["humless", *MAY_IMPORT]:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
        prefix = "" if folder == "humless" else "humless/"
        files = (path for path in (source / folder).rglob("*") if path.is_file())
        expected |= {prefix + path.relative_to(source).as_posix() for path in files}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source]
    subprocess.run(command, check=True, capture_output=True)
    with ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
