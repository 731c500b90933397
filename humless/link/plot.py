"""The last few seconds before and after cleaning, redrawn as they arrive."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from io import BytesIO
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from humless.cleaning.plots import AFTER, BEFORE, TRACE_S
from humless.files import write_whole
from humless.models.common.golden import Floats
from humless.progress import say

from .protocol import Description

_SAVE_EVERY_S = 2
_MOST_IN_A_COLUMN = 8
_TROUBLE = "#b3261e"


class View(NamedTuple):
    """Rows by leads, in steps, from the row `start` on."""

    start: int
    leads: range
    raw: Floats
    cleaned: Floats
    marks: Mapping[str, NDArray[np.bool_]] = {}
    """By kind of trouble, where it is."""


def rows_shown(told: Description) -> int:
    return round(TRACE_S * told.parameters.fs)


class Plot:
    """Shows in a window if one is wanted and there is a display, and in the file `picture`."""

    def __init__(
        self, told: Description, names: Sequence[str], window: bool, picture: Path | None
    ) -> None:
        self._parameters, self._names, self._picture = told.parameters, names, picture
        self._saved = monotonic()
        self.rows = rows_shown(told)
        traces = len(names) if told.adc else min(len(names), told.parameters.channels)
        columns = 2 if traces > _MOST_IN_A_COLUMN and traces % 2 == 0 else 1
        make, rows = pyplot.figure if window else Figure, traces // columns
        size = 6 + 4 * columns, min(9, 1.8 + 1.5 * rows)
        self._figure = make(figsize=size, layout="constrained")
        self.has_window = bool(self._figure.canvas.required_interactive_framework)
        grid = self._figure.subplots(rows, columns, sharex=True, squeeze=False)
        self._axes = grid.T.ravel()
        self._marks: list[Any] = []
        for axes in self._axes:
            for label, colour in (("before", BEFORE), ("after", AFTER)):
                axes.plot([], [], color=colour, linewidth=0.8, label=label)
            axes.spines[["top", "right"]].set_visible(False)
        for axes in grid[-1]:
            axes.set_xlabel("seconds")
        self._figure.suptitle(str(told), x=0.01, ha="left", fontsize=11, parse_math=False)
        self._figure.legend(handles=axes.lines, loc="outside lower right", ncols=2, frameon=False)
        if self.has_window:
            self._figure.show()

    @property
    def is_seen(self) -> bool:
        return self.has_window or bool(self._picture)

    @property
    def closed(self) -> bool:
        """Whether the user has closed the window."""
        return self.has_window and not pyplot.get_fignums()

    def draw(self, view: View) -> None:
        p, (start, leads, raw, cleaned, marks) = self._parameters, view
        while self._marks:
            self._marks.pop().remove()
        seconds = (start + np.arange(len(raw))) / p.fs
        for column, (lead, axes) in enumerate(zip(leads, self._axes, strict=False)):
            for line, steps in zip(axes.lines, (raw, cleaned), strict=True):
                line.set_data(seconds, steps[:, column] * p.lsb_uv / 1000)
            axes.set_ylabel(f"{self._names[lead]}, mV", parse_math=False)
            axes.set_xlim(start / p.fs, (start + self.rows) / p.fs)
            axes.relim()
            axes.autoscale_view(scalex=False)
            self._mark(axes, seconds, {kind: rows[:, column] for kind, rows in marks.items()})
        if self.has_window and not self.closed:
            self._figure.canvas.draw_idle()
            self._figure.canvas.flush_events()
        if monotonic() - self._saved > _SAVE_EVERY_S:
            self.save()

    def _mark(self, axes: Axes, seconds: Floats, marks: dict[str, NDArray[np.bool_]]) -> None:
        """Shade the troubled rows, and name the trouble."""
        if not (kinds := [kind for kind, rows in marks.items() if rows.any()]):
            return
        where, tall = np.any([*marks.values()], axis=0), axes.get_xaxis_transform()
        self._marks += [
            axes.fill_between(seconds, 0, 1, where, transform=tall, color=_TROUBLE, alpha=0.15),
            axes.text(
                0.01, 0.96, ", ".join(kinds), transform=axes.transAxes, va="top", color=_TROUBLE,
                weight="bold", bbox={"facecolor": "white", "linewidth": 0, "pad": 2},
            ),
        ]  # fmt: skip

    def save(self) -> None:
        try:
            if self._picture:
                png = BytesIO()
                self._figure.savefig(png, format="png")
                write_whole(self._picture, png.getvalue())
        except PermissionError as error:
            # On Windows a viewer can hold the file, which must not end a recording.
            say(f"notice: {self._picture} was not renewed: {error.strerror}")
        self._saved = monotonic()
