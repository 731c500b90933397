"""Signals for the tracker's tests, and its model on them."""

from math import tau

import numpy as np

from humless.models.common.golden import quantised
from humless.models.tracker import Model, Parameters

THREE = (500, 50, 170)


def heart(fs, seconds=15):
    """An ECG with no hum of its own: sharp and broad waves at an uneven rate, in 4 uV of noise."""
    rng, t = np.random.default_rng(1), np.arange(round(seconds * fs)) / fs
    uv = rng.normal(0, 4, len(t))
    for beat in np.cumsum(rng.uniform(0.6, 1.0, 2 * seconds)):
        for peak, lag, width in ((100, -0.16, 0.03), (1500, 0, 0.009), (-400, 0.025, 0.008)):
            uv += peak * np.exp(-(((t - beat - lag) / width) ** 2) / 2)
    return np.round(uv)


def hum(fs, hz, peaks, seconds=15):
    """`hz` and each of `peaks` may change from sample to sample."""
    phase = tau * np.cumsum(hz * np.ones(round(seconds * fs))) / fs
    return sum(peak * np.sin(order * phase + order) for order, peak in enumerate(peaks, 1))


def ports(uv, fs, mains, **settings):
    p = Parameters(fs=fs, mains=mains, channels=np.size(uv) // len(uv), **settings)
    return p, Model(p).ports(quantised(p, uv))


def clean(uv, fs, mains, **settings):
    p, out = ports(uv, fs, mains, **settings)
    return out["sample"] * p.lsb_uv
