"""A spectrogram of an excerpt, and the breath sound that lies under its ridges."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

WINDOW, STEP, FFT_SIZE = 200, 50, 512  # samples: 64 ms every 16 ms
STEP_S = STEP / ANALYSIS_RATE_HZ
STEP_HZ = ANALYSIS_RATE_HZ / FFT_SIZE
LOWEST_ROW, ROWS = round(73 / STEP_HZ), round(1300 / STEP_HZ)
_QUIET_SHARE = 0.3
_NEIGHBOURS = (3, 31)  # columns and rows: 48 ms by 190 Hz
_PEAK_RATIO = 3.0
_DYNAMIC_RANGE = 1e-7


def short_time_power(sound: Floats, window: int, step: int, fft_size: int) -> Floats:
    """Columns x rows, with column `n` centred on sample `n * step`. White noise reads as its variance."""
    taper = np.hanning(window + 2)[1:-1].astype(np.float32)
    frames = sliding_window_view(np.pad(sound, window // 2), window)[::step]
    power: Floats = np.abs(fft.rfft(frames * (taper / np.linalg.norm(taper)), fft_size)) ** 2
    return power


@dataclass(frozen=True)
class Spectrogram:
    """`power` and `floor` are columns x rows; `floor` is what `power` would average without the tones."""

    power: Floats
    floor: Floats


def spectrogram_of(sound: Floats) -> Spectrogram:
    power = short_time_power(sound, WINDOW, STEP, FFT_SIZE)[:, :ROWS]
    power += _DYNAMIC_RANGE * power.max() + np.float32(1e-20)
    # What a row holds even at quiet times is the sensor's colour, hum, or the whine of a machine.
    steady = np.sort(ndimage.uniform_filter1d(power, 5, axis=0), axis=0)[int(_QUIET_SHARE * len(power))]
    floor = steady[LOWEST_ROW:] * _level_between_peaks(power[:, LOWEST_ROW:] / steady[LOWEST_ROW:])
    return Spectrogram(power, np.pad(floor, ((0, 0), (LOWEST_ROW, 0)), "edge"))


def _level_between_peaks(power: Floats) -> Floats:
    """A local mean that peaks do not lift."""
    level: Floats = np.exp(ndimage.uniform_filter(np.log(power), _NEIGHBOURS) + np.float32(np.euler_gamma))
    for _ in range(2):
        rest = np.where(power > _PEAK_RATIO * level, level, power)
        level = ndimage.uniform_filter(rest, _NEIGHBOURS)
    return level
