"""Spectrograms of an excerpt, and the breath sound that lies under their ridges."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft, ndimage

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.framing import framed
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

_SHORT_WINDOW, _LONG_WINDOW, _STEP, _FFT_SIZE = 200, 450, 50, 512  # samples: 64 and 144 ms, every 16 ms
STEP_S = _STEP / ANALYSIS_RATE_HZ
STEP_HZ = ANALYSIS_RATE_HZ / _FFT_SIZE
LOWEST_ROW, ROWS = round(73 / STEP_HZ), round(1300 / STEP_HZ)

_SWEEP_HZ_S = 1900.0
_DYNAMIC_RANGE = 1e-7
_LEAKAGE = 1e-4  # a loud tone's side lobes, and the splash of its onset, are not ridges
_COLOUR_ROWS = 9
_NEIGHBOURS = (5, 31)  # columns and rows: 80 ms by 190 Hz
_PEAK_RATIO = 3.0
_HUMP_ROWS = 17
_QUIET_SHARE = 0.1
_LINE_RATIO = 5.0


@dataclass(frozen=True)
class Spectrogram:
    """Power in columns x rows. The `short` window follows a glide; the `long` one finds a faint, level tone.

    `swept` is the short window tuned to a steep glide, up or down.
    `floor` is what any of them would average without the tones.
    """

    short: Floats
    long: Floats
    swept: Floats
    floor: Floats

    def columns(self, start_s: float, end_s: float) -> slice:
        """At least one."""
        last = len(self.floor) - 1
        return slice(min(round(start_s / STEP_S), last), min(round(end_s / STEP_S), last) + 1)

    def breath_power(self, start_s: float, end_s: float) -> float:
        """The mean square of the sound without its tones, and without the hump that a loud one leaves."""
        floor = self.floor[self.columns(start_s, end_s), LOWEST_ROW:]
        floor = ndimage.grey_opening(floor, (1, _HUMP_ROWS), mode="nearest")
        return float(floor.sum(axis=1).mean()) * 2 / _FFT_SIZE


def short_time_power(sound: Floats, window: int, step: int, fft_size: int) -> Floats:
    """Columns x rows, with column `n` centred on sample `n * step`. White noise reads as its variance."""
    return _squared(fft.rfft(_frames(sound, window, step), fft_size))


def _squared(spectra: Floats) -> Floats:
    power: Floats = np.square(spectra.real) + np.square(spectra.imag)
    return power


def _frames(sound: Floats, window: int, step: int) -> Floats:
    margin = np.zeros(window // 2, sound.dtype)
    return framed(np.concatenate([margin, sound, margin]), window, step) * _taper(window)


@cache
def _taper(window: int) -> Floats:
    taper = np.hanning(window + 2)[1:-1].astype(np.float32)
    return np.asarray(taper / np.linalg.norm(taper))


def _swept_power(sound: Floats) -> Floats:
    """One complex transform holds rising glides at its positive frequencies, and falling at its negative."""
    times_s = (np.arange(_SHORT_WINDOW) - _SHORT_WINDOW / 2) / ANALYSIS_RATE_HZ
    sweep = np.exp(-1j * np.pi * _SWEEP_HZ_S * times_s**2).astype(np.complex64)
    both = _squared(fft.fft(_frames(sound, _SHORT_WINDOW, _STEP) * sweep, _FFT_SIZE))
    power: Floats = np.maximum(both[:, :ROWS], both[:, -np.arange(ROWS)])
    return power


def spectrogram_of(sound: Floats) -> Spectrogram:
    short, long = (
        short_time_power(sound, n, _STEP, _FFT_SIZE)[:, :ROWS] for n in (_SHORT_WINDOW, _LONG_WINDOW)
    )
    short += _DYNAMIC_RANGE * short.max() + np.float32(1e-20)
    heard = short[:, LOWEST_ROW:]
    floor = _breath_sound(heard) + _steady_lines(heard) + _LEAKAGE * heard.max(axis=1, keepdims=True)
    return Spectrogram(
        short, long, _swept_power(sound), np.hstack((floor[:, :1].repeat(LOWEST_ROW, axis=1), floor))
    )


def _breath_sound(power: Floats) -> Floats:
    """A local mean that peaks do not lift, and that follows the excerpt's own colour."""
    logs = np.log(power)
    log_colour = ndimage.uniform_filter1d(logs.mean(axis=0), _COLOUR_ROWS)
    # The mean logarithm of noise power lies below the logarithm of its mean by Euler's constant.
    level = np.exp(ndimage.uniform_filter(logs - log_colour, _NEIGHBOURS) + np.float32(np.euler_gamma))
    white = power / np.exp(log_colour)
    for _ in range(2):
        level = ndimage.uniform_filter(np.where(white > _PEAK_RATIO * level, level, white), _NEIGHBOURS)
    floor: Floats = level * np.exp(log_colour)
    return floor


def _steady_lines(power: Floats) -> Floats:
    """The power of what stands out even at quiet times: hum, or the whine of a machine."""
    smooth = ndimage.uniform_filter1d(power, _NEIGHBOURS[0], axis=0)
    quiet = np.sort(smooth, axis=0)[int(_QUIET_SHARE * len(power))]
    return np.where(quiet > _LINE_RATIO * ndimage.median_filter(quiet, _NEIGHBOURS[1]), quiet, 0)
