"""How plain a tone is at its own pitch, whatever the colour of the sound elsewhere."""

import numpy as np
from scipy import fft

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.cas.results import Component
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

_ALONG_HZ, _AROUND_HZ = 12.5, 100.0
_PADDING = 16  # times the sound's length


def prominence_db(component: Component, sound: Floats, start_s: float) -> float:
    """How far `sound`, which begins at `start_s`, stands higher along the pitch track than beside it."""
    pitch_hz = np.interp(start_s + np.arange(len(sound)) / ANALYSIS_RATE_HZ, *np.transpose(component.track))
    still = sound * np.exp(-2j * np.pi * np.cumsum(pitch_hz) / ANALYSIS_RATE_HZ)
    size = fft.next_fast_len(_PADDING * len(sound))
    hz = fft.fftfreq(size, 1 / ANALYSIS_RATE_HZ)
    power = np.abs(fft.fft(still * np.hanning(len(still)), size)) ** 2
    along, around = power[np.abs(hz) < _ALONG_HZ], power[np.abs(hz) < _AROUND_HZ]
    return float(10 * np.log10((along.mean() + 1e-30) / (np.median(around) + 1e-30)))
