"""`humless evaluate`: which core should I use?"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from humless.errors import UserError

from . import options, reading
from .findings import add_report_options, print_findings, print_paragraph, write_report
from .output import print_json

if TYPE_CHECKING:
    from humless.evaluation.real_hum import AsRecorded
    from humless.evaluation.scenarios import Excerpt


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = (
        "Known hum is added to the bundled ECG, unless --record or --standard names another. "
        "--mains is that hum's frequency; auto takes the one that the ECG does not carry already. "
        "--fs resamples the bundled ECG, or states the rate of a recording. "
        "With --record, it also measures what each filter leaves of the recording's own hum."
    )
    parser.add_argument("cores", nargs="*", metavar="CORE", help="the cores (default: all)")
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--record", type=Path, nargs="+", action="extend", metavar="PATH",
        help="your own recordings, or folders of them",
    )  # fmt: skip
    source.add_argument(
        "--standard", action="store_true", help="the sixteen standard excerpts of public records"
    )
    parser.add_argument("--no-area", action="store_true", help="skip synthesis")
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="of the added hum and noise (default: 0)"
    )
    add_report_options(parser, "evaluate")
    options.add_rate_options(parser, mains="auto")
    options.add_core_options(parser)
    reading.add_options(parser)


def run(arguments: Namespace) -> None:
    cores, settings = options.chosen_cores(arguments.cores), options.core_options(arguments)
    if arguments.seed < 0:
        raise UserError(f"--seed cannot be {arguments.seed}; give a whole number from 0 up")

    from humless.evaluation import all_leads, summary
    from humless.evaluation.comparison import compare, filters_of_leads
    from humless.evaluation.datasets import data_folder
    from humless.reports.evaluation import evaluation_page

    data = data_folder(arguments.data)
    if arguments.fs is not None:
        cores[0].parameters(fs=arguments.fs, mains=50)  # refuses a bad rate before resampling to it
    excerpts, eight_leads, recorded = _signals(arguments, data)
    arguments.out.mkdir(parents=True, exist_ok=True)
    entries = compare(cores, settings, excerpts, data, not arguments.no_area, arguments.seed)
    filters = filters_of_leads(cores, settings)
    together = all_leads.compare(filters, eight_leads, recorded, arguments.seed)

    notes = [*summary.notes(excerpts, data), *all_leads.notes(together)]
    figures = summary.stored(entries, excerpts, data) | all_leads.stored(together)
    figures |= {"seed": arguments.seed, "settings": settings, "notes": notes}
    if arguments.json:
        print_json(figures)
    else:
        print_findings([*summary.tables(entries), *all_leads.tables(together)])
        for paragraph in [*notes, *summary.advice(entries)]:
            print_paragraph(paragraph)
    page = evaluation_page(entries, excerpts, together, notes)
    write_report(arguments.out, "evaluate", figures, page)


def _signals(
    arguments: Namespace, data: Path | None
) -> tuple[list[Excerpt], list[Excerpt], list[AsRecorded]]:
    """The excerpts of one lead, those of eight leads, and the user's leads as recorded."""
    from humless import bundled
    from humless.evaluation import excerpts
    from humless.evaluation.datasets import standard_excerpts, standard_leads

    mains = None if arguments.mains == "auto" else arguments.mains
    if arguments.standard:
        if mains or arguments.fs:
            raise UserError("--standard fixes each excerpt's rates; leave out --fs and --mains")
        return standard_excerpts(data), standard_leads(data), []
    if arguments.record:
        recordings = reading.open_all(arguments.record, arguments)
        single = [ecg for each in recordings for ecg in excerpts.recording_excerpts(each, mains)]
    else:
        recordings, single = [], excerpts.bundled_excerpts(arguments.fs or bundled.FS, mains)
    eight = excerpts.eight_lead_excerpts(recordings, mains)
    recorded = [excerpts.as_recorded(each) for each in recordings]
    return single, eight or [excerpts.eight_lead_stand_in(single[0])], recorded
