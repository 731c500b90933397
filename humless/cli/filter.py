"""`humless filter`: take the hum out of a recording."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from humless import catalogue

from . import options, reading
from .output import print_json, print_table

if TYPE_CHECKING:
    from humless.cleaning.observing import Summary


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "input",
        type=Path,
        metavar="IN",
        help="WFDB, EDF, BDF, WAV, .mat, .npy, test vectors or text",
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT",
        help="ends with .csv, .hea (WFDB), .edf, .bdf, .npy or .mem ($readmemh)",
    )  # fmt: skip
    parser.add_argument(
        "--core", default=catalogue.DEFAULT_CORE, metavar="C",
        help="see `humless cores` (default: %(default)s)",
    )  # fmt: skip
    options.add_rate_options(parser, mains="auto")
    parser.add_argument(
        "--engine", choices=("model", "rtl", "netlist"), default="model",
        help="what computes the result, which is the same (default: model)",
    )  # fmt: skip
    parser.add_argument(
        "--plot", type=Path, metavar="PNG", help="draw traces and spectra before and after"
    )
    parser.add_argument(
        "--stimulus", type=Path, metavar="MEM", help="also write the core's input, for $readmemh"
    )
    parser.add_argument(
        "--independent-leads", action="store_true",
        help="clean III, aVR, aVL and aVF alone, even if they follow from I and II",
    )  # fmt: skip
    options.add_json_option(parser)
    reading.add_options(parser)
    options.add_core_options(parser)


def run(arguments: Namespace) -> None:
    from humless.cleaning.files import filter_recording
    from humless.recordings import open_recording

    core = catalogue.find(arguments.core)
    settings = {**options.core_options(arguments), "mains": arguments.mains}
    recording = open_recording(arguments.input, reading.chosen(arguments), reading.notify)
    summary = filter_recording(
        recording,
        arguments.output,
        core,
        arguments.engine,
        settings,
        arguments.plot,
        arguments.stimulus,
        arguments.independent_leads,
    )
    if arguments.json:
        print_json(
            {**asdict(summary), "output": str(arguments.output), "notices": recording.notices}
        )
    else:
        _print(summary)
        written = filter(None, [arguments.output, arguments.plot, arguments.stimulus])
        print("Wrote", " and ".join(map(str, written)))


def _print(summary: Summary) -> None:
    hum = f"hum at {summary.hum_hz:.2f} Hz" if summary.hum_hz else "no hum found"
    done = f"filtered by {summary.core} (mains {summary.mains})" if summary.mains else "unchanged"
    print(f"{summary.seconds:.1f} s, {hum}, {done}")
    rows = []
    for lead in summary.leads:
        unit = "counts" if lead.unit == "counts" else "uV"
        name = "".join(c if c.isprintable() else "?" for c in lead.name)
        sizes = [f"{size:.1f} {unit}" for size in (lead.hum_before, lead.hum_after)]
        rows.append([name, f"{lead.fs:g} Hz", lead.width or "-", lead.missing, *sizes])
        for line in lead.harmonics:
            sizes = [f"{size:.1f} {unit}" for size in (line.before, line.after)]
            rows.append([f"  harmonic {line.order}, {line.hz:.1f} Hz", "", "", "", *sizes])
    print_table(["lead", "rate", "bits", "missing", "peak hum before", "after"], rows)
