"""Draw the README's picture: a recording's own hum, before and after `tracker`."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import manual
from records import public_records

from humless.errors import UserError

RECORD = "ecgiddb/Person_10/rec_1"
OPTIONS = "--leads 1 --set harmonics=7 -o clean.csv --plot real-hum.png"


def main() -> str | None:
    try:
        record = public_records() / RECORD
    except UserError as mistake:
        return str(mistake)
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "humless", "filter", str(record), *OPTIONS.split()]
        subprocess.run(command, cwd=folder, check=True)
        manual.redraw(manual.DOCS / "real-hum.png", Path(folder, "real-hum.png").read_bytes())
    return None


if __name__ == "__main__":
    sys.exit(main())
