"""The page that `evaluate` writes."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure

from humless.evaluation import all_leads, field, leads, leaps, real_hum, summary
from humless.evaluation.scenarios import SCENARIOS, Excerpt
from humless.flows.area import LEFT_OUT

from .charts import curves
from .error_chart import error_against_area
from .page import render


def area_chart(entries: summary.Entries) -> Figure | None:
    gates = {name: entry.cost["gates"] for name, entry in entries.items() if "gates" in entry.cost}
    errors = {
        title: {name: entry.mean_error(scenarios) for name, entry in entries.items()}
        for title, scenarios in summary.ERRORS.items()
    }
    return error_against_area(errors, gates) if gates else None


def evaluation_page(
    entries: summary.Entries,
    excerpts: Sequence[Excerpt],
    together: all_leads.AllLeads,
    notes: Sequence[str],
) -> str:
    spectra = all_leads.spectra(together)
    real_measures = {"Measures of your own hum": real_hum.MEASURES.items()}
    return render(
        "evaluate.html",
        advice=summary.advice(entries),
        notes=notes,
        plot=area_chart(entries),
        left_out=LEFT_OUT,
        lead_tables=all_leads.tables(together),
        spectra=curves(spectra) if spectra else None,
        tables=summary.tables(entries),
        glossaries={
            "Still scenarios": SCENARIOS.items(),
            "Field scenarios, with 300 to 800 uV of hum": field.MEANINGS.items(),
            "Leap scenarios: the same, with two more harmonics": leaps.MEANINGS.items(),
            "Lead conditions": leads.CONDITIONS.items(),
            "Measures": (summary.COSTS | summary.MEASURES).items(),
            **(real_measures if together.recordings else {}),
            "Filters": [(name, entry.summary) for name, entry in entries.items()],
            "Excerpts": [
                (ecg.name, f"{ecg.seconds:.0f} s at {ecg.fs:g} Hz, with {ecg.mains} Hz hum added")
                for ecg in excerpts
            ],
        },
    )
