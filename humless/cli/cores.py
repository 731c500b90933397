"""`humless cores`: the catalogue, or the named cores' settings and derived figures."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

from humless.catalogue import CORES, DEFAULT_CORE, CoreEntry
from humless.models.common.parameters import ParameterError

from . import options
from .output import print_json, print_table


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("cores", nargs="*", metavar="CORE", help="show these cores in full")
    options.add_rate_options(parser, fs=500, mains=50)
    options.add_core_options(parser)
    options.add_chip_option(parser)
    options.add_json_option(parser)


def _describe(core: CoreEntry, arguments: Namespace) -> dict[str, Any]:
    p = core.parameters(fs=arguments.fs, mains=arguments.mains, **options.core_options(arguments))
    hardware = (core.for_chip() if arguments.chip else core).rtl(p)
    return {
        "summary": core.summary,
        "latency_samples": p.latency,
        "cycles_per_sample": hardware.cycles,
        "cycles_of_first_sample": hardware.first_cycles,
        "shared_cycles": hardware.shared_cycles,
        "cycles_per_frame": hardware.frame_cycles,
        "word_bits": p.format.word_bits,
        "coefficient_bits": p.format.coefficient_bits,
        "settings": {
            name: {
                "value": getattr(p, name),
                "allowed": str(spec.metadata["allowed"]),
                "meaning": spec.metadata["meaning"],
            }
            for name, spec in core.settings.items()
        },
    }


def _describe_all(arguments: Namespace) -> dict[str, dict[str, Any]]:
    """Every core. One that refuses the settings gives its reason, unless all of them refuse."""
    cores, refusals = {}, []
    for name, core in CORES.items():
        try:
            cores[name] = _describe(core, arguments)
        except ParameterError as refusal:
            cores[name] = {"summary": core.summary, "refused": str(refusal)}
            refusals.append(refusal)
    if len(refusals) == len(cores):
        raise refusals[0]
    return cores


def _print_in_full(name: str, core: dict[str, Any]) -> None:
    print(f"{name}: {core['summary']}")
    print(
        "Latency {latency_samples} samples. {cycles_per_sample} clock cycles a sample, "
        "{cycles_of_first_sample} for the first. {word_bits}-bit words, "
        "{coefficient_bits}-bit coefficients.\n".format(**core)
    )
    if core["shared_cycles"]:
        print(
            "Channel 0 takes {shared_cycles} cycles more, for the work that the channels share. "
            "A sample of every channel takes {cycles_per_frame}.\n".format(**core)
        )
    rows = [
        (setting, "derived" if s["value"] is None else s["value"], s["allowed"], s["meaning"])
        for setting, s in core["settings"].items()
    ]
    print_table(("setting", "value", "allowed", "meaning"), rows)
    print()


def run(arguments: Namespace) -> None:
    if arguments.cores:
        cores = {c.name: _describe(c, arguments) for c in options.chosen_cores(arguments.cores)}
    else:
        cores = _describe_all(arguments)
    if arguments.json:
        print_json(cores)
    elif arguments.cores:
        for name, core in cores.items():
            _print_in_full(name, core)
    else:
        print_table(
            ("core", "latency", "cycles", "what it is"),
            [
                (n, "-", "-", f"Refused: {c['refused']}")
                if "refused" in c
                else (n, c["latency_samples"], c["cycles_per_sample"], c["summary"])
                for n, c in cores.items()
            ],
        )
        print(
            f"\nLatency in samples and clock cycles a sample, at --fs {arguments.fs:g} "
            f"--mains {arguments.mains}. The default core is {DEFAULT_CORE}."
            "\n`humless cores CORE` lists a core's settings."
        )
