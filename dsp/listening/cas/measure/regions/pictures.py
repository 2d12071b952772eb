"""The two time-frequency pictures that Lozano 2016 compares, each with its own constants (§6.1, §6.2)."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.hilbert.spectrum import hilbert_spectrum
from wheezewatch.dsp.listening.cas.measure.spectrogram import short_time_power
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

_MAX_HZ = 1300.0


@dataclass(frozen=True)
class Picture:
    """Columns x rows of amplitude, zero below the threshold. A tone's column sums to about its amplitude."""

    amplitude: Floats
    step_s: float
    step_hz: float
    beta1: float


def hilbert_picture(amplitude: Floats, frequency_hz: Floats, span_s: tuple[float, float]) -> Picture:
    """The paper smooths cells of 0.32 ms by 0.5 Hz over five. Ours are five times as large, and take one."""
    step_s, step_hz = 5 / ANALYSIS_RATE_HZ, 2.5
    spectrum = hilbert_spectrum(
        amplitude,
        frequency_hz + step_hz / 2,
        ANALYSIS_RATE_HZ,
        step_s=step_s,
        step_hz=step_hz,
        max_hz=_MAX_HZ,
    )
    smooth = ndimage.gaussian_filter(spectrum.dense(), 1.0, radius=2)
    return Picture(_above(smooth, 0.05, span_s, step_s), step_s, step_hz, 3.0)


def spectrogram_picture(sound: Floats, span_s: tuple[float, float]) -> Picture:
    window, step, fft_size = 250, 10, 2048
    step_s, step_hz = step / ANALYSIS_RATE_HZ, ANALYSIS_RATE_HZ / fft_size
    power = short_time_power(sound, window, step, fft_size)[:, : round(_MAX_HZ / step_hz)]
    # The paper's threshold is on what a spectrogram holds, which is power.
    amplitude = np.sqrt(_above(power, 0.1, span_s, step_s) * (1.5 * window)) / fft_size
    return Picture(amplitude, step_s, step_hz, 4.0)


def _above(values: Floats, share: float, span_s: tuple[float, float], step_s: float) -> Floats:
    """The paper takes the maximum of a clean inspiration. Beside the span there may be any knock."""
    within = values[int(span_s[0] / step_s) : int(span_s[1] / step_s) + 1]
    return np.where(values > share * within.max(initial=0), values, 0)
