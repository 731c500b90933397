"""The tracker in floating point and physical units: microvolts, radians and seconds.

The numbers are those of the equations in docs/cores/tracker.md.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...common.golden import Floats
from ..design import Design
from .canceller import Canceller
from .estimator import Estimator


def clean(d: Design, uv: Floats, missing: NDArray[np.bool_], rail_uv: float) -> Floats:
    """Samples by leads, without their hum."""
    estimator, cleaned = Estimator(d), np.empty(uv.shape)
    leads = [Canceller(d, estimator, first, rail_uv) for first in np.where(missing, 0, uv)[0]]
    for n, (samples, gaps) in enumerate(zip(uv.tolist(), missing.tolist(), strict=True)):
        frame = estimator.update()
        cleaned[n] = [
            c.clean(frame, x, gap) for c, x, gap in zip(leads, samples, gaps, strict=True)
        ]
    return cleaned
