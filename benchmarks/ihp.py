"""`tracker`'s chip form in a whole cell library, HUMLESS_LIBERTY, for docs/size.md."""

from __future__ import annotations

import os
import sys
from pathlib import Path

import manual

from humless.catalogue import find
from humless.errors import UserError
from humless.flows.area import read_liberty
from humless.simulation.activity import cell_figures

LIBRARY = "sg13g2_stdcell_typ_1p20V_25C"
COLUMNS = {
    "power_uw": "µW",
    "clock_uw": "In the clock",
    "logic_uw": "In logic",
    "leakage_uw": "Leakage",
    "energy_per_sample_nj": "nJ a sample",
}


def library_file() -> Path:
    path = Path(os.environ.get("HUMLESS_LIBERTY", ""))
    if not (path.name.startswith(LIBRARY) and path.is_file()):
        raise UserError(f"set HUMLESS_LIBERTY to {LIBRARY}.lib, from IHP-Open-PDK")
    return path


def main() -> str | None:
    try:
        path = library_file()
    except UserError as mistake:
        return str(mistake)
    chip = find("tracker").for_chip()
    found = cell_figures(chip, chip.parameters(fs=500, mains=50), read_liberty(path))
    row = ["`tracker`", *(f"{found[key]:.1f}" for key in COLUMNS)]
    table = manual.markdown(["Core", *COLUMNS.values()], [row], "---:")
    manual.rewrite(manual.DOCS / "size.md", {"ihp": table}, "ihp")
    return None


if __name__ == "__main__":
    sys.exit(main())
