"""The filters that are compared: our cores, and the notch filters of other libraries."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import signal

from humless.cleaning.arrays import OtherMainsWarning, clean
from humless.models.common.golden import Floats

FilterFunction = Callable[[Floats, float, int], Floats]
"""(microvolts, sample rate, nominal mains) to cleaned microvolts, aligned with the input."""

NOTCH_Q = 30


def core_filter(core: str, **settings: Any) -> FilterFunction:
    """A core's bit-true model."""

    def run(uv: Floats, fs: float, mains: int) -> Floats:
        # Hum is added at the frequency that the recording does not carry, on purpose.
        with warnings.catch_warnings(action="ignore", category=OtherMainsWarning):
            return clean(uv, fs, mains=mains, core=core, unit="uV", **settings)

    return run


def lead_by_lead(run: FilterFunction) -> FilterFunction:
    """A filter of one lead, as one of samples by leads."""
    return lambda uv, fs, mains: np.transpose([run(lead, fs, mains) for lead in uv.T])


def unfiltered(uv: Floats, fs: float, mains: int) -> Floats:
    return uv


def _harmonics(fs: float, mains: float) -> Floats:
    """The multiples of `mains` that leave room for a notch below the Nyquist frequency."""
    return np.arange(mains, fs / 2 - 2, mains)


def _scipy(uv: Floats, fs: float, mains: int) -> Floats:
    # Starting from the first sample spares the filter a step, as the cores are spared it.
    return signal.lfilter(*signal.iirnotch(mains, NOTCH_Q, fs), uv - uv[0]) + uv[0]


def offline_notch(uv: Floats, fs: float, mains: float) -> Floats:
    for hz in _harmonics(fs, mains)[:3]:
        uv = signal.filtfilt(*signal.iirnotch(hz, NOTCH_Q, fs), uv)
    return uv


def _mne(uv: Floats, fs: float, mains: int) -> Floats:
    from mne.filter import notch_filter

    return notch_filter(uv, fs, _harmonics(fs, mains), verbose="error")


def _neurokit(uv: Floats, fs: float, mains: int) -> Floats:
    from neurokit2 import signal_filter

    return signal_filter(uv, sampling_rate=fs, method="powerline", powerline=mains)


def _brainflow(uv: Floats, fs: float, mains: int) -> Floats:
    from brainflow import DataFilter, NoiseTypes, data_filter

    # On Python 3.11 BrainFlow would seek its C library with pkg_resources, which is gone.
    data_filter.files = lambda module: files("brainflow")
    cleaned, noise = np.array(uv, float), {50: NoiseTypes.FIFTY, 60: NoiseTypes.SIXTY}[mains]
    DataFilter.remove_environmental_noise(cleaned, round(fs), noise.value)
    return cleaned


@dataclass(frozen=True)
class Library:
    """Another library's filter. An offline filter sees the future, so it cannot run live."""

    name: str
    package: str
    run: FilterFunction
    call: str

    @property
    def installed(self) -> bool:
        return find_spec(self.package) is not None

    @property
    def summary(self) -> str:
        return f"{self.package} {version(self.package)}: {self.call}"


LIBRARIES = [
    Library("SciPy", "scipy", _scipy, f"iirnotch with Q {NOTCH_Q}, through lfilter"),
    Library("SciPy offline", "scipy", offline_notch, "iirnotch at 3 harmonics, through filtfilt"),
    Library("MNE offline", "mne", _mne, "notch_filter at every harmonic"),
    Library("NeuroKit2 offline", "neurokit2", _neurokit, "signal_filter, powerline method"),
    Library("BrainFlow offline", "brainflow", _brainflow, "remove_environmental_noise"),
]
