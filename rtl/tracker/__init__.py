"""The tracker as a program. Equation numbers and each word's scale are in docs/cores/tracker.md."""

from __future__ import annotations

from humless.models.tracker import Parameters

from ..machine import Machine
from ..program import Program
from .canceller import Canceller
from .estimator import Estimator


class Core(Machine):
    """Our own design, so it has no paper: docs/cores/tracker.md describes it.

    Ports: those of `Filter`, with these, which belong to the sample on `i` or on `o`.
        missing: In, with `missing="input"`. The sample is ignored, and the oscillator runs on.
        locked: Out. The fundamental is being subtracted.
        frequency: Out. The mains, in 1/512 Hz.
        amplitude: Out. The fundamental's peak, in steps of a sample.

    Timing: that of `Machine`, with no latency in samples. Its cycles grow with `harmonics`.
    With `joint="on"`, the mains estimator runs once a frame, before channel 0's sample.
    """

    def __init__(self, parameters: Parameters) -> None:
        p, tables = Program(parameters, parameters.format, radix=4), parameters.tables()
        estimator = Estimator(p, tables)
        with p.each_frame():
            mains = estimator.update()
        p.output(Canceller(p, tables, estimator).clean(mains))
        super().__init__(parameters, p)
