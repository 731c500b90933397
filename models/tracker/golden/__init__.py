"""The tracker, bit for bit. Equation numbers and each word's scale are in docs/cores/tracker.md."""

from __future__ import annotations

import numpy as np

from ...common.fixed import Format, compiled, to_sample, to_word
from ...common.golden import Samples
from ..constants import FREQUENCY_BITS, Constants
from ..state import State
from . import canceller, estimator, phasor


@compiled
def run(f: Format, k: Constants, state: State, x: Samples, missing: Samples) -> Samples:
    """Rows of the output, `locked`, `frequency` and `amplitude`, for the leads' samples in turn."""
    shared, out = state.estimator[0], np.empty((4, len(x)), np.int64)
    for i in range(len(x)):
        n = shared.next_lead
        shared.next_lead = n + 1 if n + 1 < len(state.leads) else 0
        if n == 0:
            estimator.update(f, k, state)
        y = canceller.clean(f, k, state, n, to_word(f, x[i]), missing[i])

        lead = state.leads[n]
        out[0, i] = to_sample(f, y)
        out[1, i] = lead.locked and lead.patience > 0
        out[2, i] = shared.frequency >> (f.word_bits - 1 - FREQUENCY_BITS)
        out[3, i] = to_sample(f, phasor.magnitude(f, state.phasors[n, 0]))
    return out
