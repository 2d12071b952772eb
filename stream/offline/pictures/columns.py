"""Turns samples into the columns of a picture. The first column begins `first_s` after the first sample."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ
from wheezewatch.stream.tiles import FULL_SCALE_LEVEL, LEVELS_PER_DB

TOP_HZ = 1250.0
FINE_HZ, COARSE_HZ = 5.0, 12.5
WINDOW_S = 0.064

_TAPER = np.hanning(round(WINDOW_S * ANALYSIS_RATE_HZ)).astype(np.float32)

Levels = NDArray[np.uint8]  # columns x rows, as in a tile


def extremes(samples: Floats, rate_hz: float, first_s: float, step_s: float, count: int) -> Floats:
    """The lowest and highest value in each column, as columns x 2; NaN where all are missing."""
    edges = (first_s + step_s * np.arange(count + 1)) * rate_hz
    if step_s * rate_hz < 2:
        middles = np.interp((edges[:-1] + edges[1:]) / 2, np.arange(len(samples)), samples)
        return np.column_stack([middles, middles]).astype(np.float32)
    starts = np.ceil(edges).astype(int).clip(0, len(samples) - 1)
    return np.column_stack([pick.reduceat(samples, starts)[:-1] for pick in (np.fmin, np.fmax)])


def spectrogram(sound: Floats, first_s: float, step_s: float, count: int) -> Levels:
    """Of sound in the analysis band. A column longer than the window holds the mean power of several."""
    each = max(1, round(step_s / WINDOW_S))
    middles = (first_s + step_s / each * (np.arange(count * each) + 0.5)) * ANALYSIS_RATE_HZ
    windows = sliding_window_view(np.pad(np.nan_to_num(sound), len(_TAPER) // 2), len(_TAPER))
    step_hz = FINE_HZ if step_s < WINDOW_S else COARSE_HZ
    tapered = windows[middles.astype(int).clip(0, len(windows) - 1)] * (2 * _TAPER / _TAPER.sum())
    spectra = fft.rfft(tapered, round(ANALYSIS_RATE_HZ / step_hz))[:, : round(TOP_HZ / step_hz)]
    power = (spectra.real**2 + spectra.imag**2).reshape(count, each, -1).mean(axis=1)
    return as_levels(np.sqrt(power))


def as_levels(amplitude: Floats) -> Levels:
    steps = FULL_SCALE_LEVEL + LEVELS_PER_DB * 20 * np.log10(np.maximum(amplitude, 1e-12))
    return np.asarray(np.rint(steps).clip(0, FULL_SCALE_LEVEL), np.uint8)
