"""Keeps modules importable under the names that they had in the first build of 0.1.0."""

from __future__ import annotations

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


def _into(old: str, new: str, modules: str) -> dict[str, str]:
    return {f"{old}{module}": f"{new}{module}" for module in modules.split()}


HOMES = {
    **_into("models.", "models.common.", "baseline fixed golden k_filters parameters"),
    **_into("models.", "models.common.", "phase_locked sine steering"),
    **_into("rtl.", "rtl.common.", "bit_serial core rom"),
    **_into("rtl.", "rtl.routines.", "baseline phase_locked sine steering"),
    **_into("rtl.", "rtl.io.", "ad7476 adc ads129x axi framing tiny_tapeout uart"),
    **_into("flows.", "verilog.", "expressions printer"),
    **_into("flows.", "export.", "tiny_tapeout vectors"),
    **_into("simulation.", "simulation.formal.", "invariants properties"),
    **_into("recordings.", "recordings.writing.", "csv_output edf_output npy_output wfdb_output"),
    **_into("papers.", "evaluation.papers.", "chang dhillon hamilton mihov shrivastava"),
    "arrays": "cleaning.arrays",
    "cocotb_tests.pins": "cocotb_tests.pin_driver",
    "cocotb_tests.player": "cocotb_tests.block_driver",
    "filtering": "cleaning.files",
    "flows.export": "export.hdl export.writing",
    "flows.tools": "tools",
    "flows.verilog": "verilog",
    "link.device": "flows.device",
    "papers": "evaluation.papers",
    "recordings.layout": "recordings.text.layout",
    "recordings.text_header": "recordings.text.header",
    "reports.findings": "evaluation.findings",
    "reports.plots": "cleaning.plots",
    "rtl.arithmetic": "rtl.machine.arithmetic",
    "rtl.expression": "rtl.program.expression",
    "simulation.subject": "simulation.dut",
    "units": "recordings.units",
}
"""The modules that now hold what each old one did."""
OLD_CLASS_NAMES = {
    "BlockDriver": "Player",
    "DesignUnderTest": "Subject",
    "FilterFunction": "Filter",
    "Node": "Word",
    "PhaseLocked": "Core",
    "PinDriver": "Pins",
    "Property": "Claim",
}


class Importer:
    """Goes on `sys.meta_path`."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, module = name.partition(".")
        if package == __package__ and module in HOMES:
            return ModuleSpec(name, self, is_package=module == "papers")  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in HOMES[module.__name__.partition(".")[2]].split():
            for name, value in vars(import_module(f".{home}", __package__)).items():
                if not name.startswith("__"):
                    setattr(module, name, value)
                    setattr(module, OLD_CLASS_NAMES.get(name, name), value)
