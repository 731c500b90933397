"""The names in 0.1.0 of what has moved since."""

from importlib import import_module
from inspect import getmembers, ismodule

import pytest

from humless import catalogue, moved


@pytest.mark.parametrize("old", moved.HOMES)
def test_an_old_module_has_all_that_its_new_homes_define(old):
    module = import_module(f"humless.{old}")
    for home in moved.HOMES[old].split():
        members = getmembers(import_module(f"humless.{home}"), lambda value: not ismodule(value))
        public = [(name, value) for name, value in members if not name.startswith("_")]
        assert public and all(getattr(module, name) is value for name, value in public)


def test_old_imports_still_work():
    from humless.arrays import clean
    from humless.cleaning import Cleaner
    from humless.flows import export, verilog
    from humless.models.parameters import Parameters
    from humless.papers import hamilton
    from humless.rtl.core import Filter
    from humless.simulation.subject import Subject

    core = catalogue.find("notch")
    p = core.parameters(fs=500, mains=50)
    assert isinstance(core, catalogue.Core) and isinstance(p, Parameters)
    assert isinstance(core.rtl(p), Filter)
    assert Subject(core, p).verilog() == verilog.core_verilog(core, p)
    assert all(map(callable, [clean, Cleaner, export.core_files, export.write, hamilton.reproduce]))


def test_a_module_that_never_was_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        import_module("humless.flows.nothing")
