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
_QUIET_SHARE = 0.1
_LONG_WINDOW = 450
_LEAKAGE = 1e-4
_COLOUR_ROWS = 9
_NT = 5
_NF = 31
_LINE_RATIO = 5.0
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
    """Columns x rows. `floor` is what `power` and `fine`, from a longer window, would average without tones."""

    power: Floats
    fine: Floats
    floor: Floats


def spectrogram_of(sound: Floats) -> Spectrogram:
    power, fine = (short_time_power(sound, size, STEP, FFT_SIZE)[:, :ROWS] for size in (WINDOW, _LONG_WINDOW))
    power += _DYNAMIC_RANGE * power.max() + np.float32(1e-20)
    heard = power[:, LOWEST_ROW:]
    floor = _breath_sound(heard) + _steady_lines(heard) + _LEAKAGE * heard.max(axis=1, keepdims=True)
    return Spectrogram(power, fine, np.pad(floor, ((0, 0), (LOWEST_ROW, 0)), "edge"))


def _breath_sound(power: Floats) -> Floats:
    """A local mean that peaks do not lift, and that follows the excerpt's own colour."""
    logs = np.log(power)
    colour = ndimage.uniform_filter1d(logs.mean(axis=0), int(_COLOUR_ROWS))
    size = (int(_NT), int(_NF))
    level = np.exp(ndimage.uniform_filter(logs - colour, size) + np.float32(np.euler_gamma))
    white = power / np.exp(colour)
    for _ in range(2):
        level = ndimage.uniform_filter(np.where(white > _PEAK_RATIO * level, level, white), size)
    floor: Floats = level * np.exp(colour)
    return floor


def _steady_lines(power: Floats) -> Floats:
    """The power of what stands out even at quiet times: hum, or the whine of a machine."""
    quiet = np.sort(ndimage.uniform_filter1d(power, 5, axis=0), axis=0)[int(_QUIET_SHARE * len(power))]
    lines: Floats = np.where(quiet > _LINE_RATIO * ndimage.median_filter(quiet, 25), quiet, 0)
    return lines
