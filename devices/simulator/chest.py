"""What five microphones hear of a healthy chest: air, heart and their own background."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from wheezewatch.devices.simulator.settings import SITES, PatientSettings
from wheezewatch.dsp.arrays import Floats

_BAND_HZ = (70, 2000)
_BACKGROUND_RMS = 0.001
# Over the background, where the line of intensity against flow meets zero flow.
_INTERCEPTS_DB = np.array([17.0, 14.0, 14.0, 13.0, 13.0])
# Over the lungs, breathing out is much the quieter; over the trachea it is not.
_EXPIRATION_DB = np.array([0.0, -4.0, -4.0, -6.0, -6.0])
_HEART_GAINS = np.array([0.5, 1.0, 0.9, 0.7, 0.65])
_HEART_PEAK = 0.012
_HEART_PERIOD_S = 0.8
_FILTER_S = 0.04

_Shape = Callable[[Floats], Floats]


def _band(hz: Floats, low_hz: float, high_hz: float, order: float) -> Floats:
    gain: Floats = (hz / low_hz) ** 2 / np.sqrt(
        (1 + (hz / low_hz) ** 4) * (1 + (hz / high_hz) ** (2 * order))
    )
    return gain


def _tracheal(hz: Floats) -> Floats:
    return _band(hz, 90, 750, 3) * (1 + 0.5 * np.exp(-(((hz - 600) / 200) ** 2)))


def _vesicular(hz: Floats) -> Floats:
    return _band(hz, 70, 230, 2.5)


def _background(hz: Floats) -> Floats:
    return _band(hz, 25, 70, 1) + 0.01


@lru_cache(maxsize=16)
def _kernel(shape: _Shape, rate_hz: float) -> Floats:
    """A filter that gives white noise this shape, and a power of 1 in the band of lung sounds."""
    length = 2 * round(_FILTER_S * rate_hz / 2)
    hz = np.fft.rfftfreq(length, 1 / rate_hz)
    kernel = np.fft.fftshift(np.fft.irfft(shape(hz))) * np.hanning(length)
    fine = np.abs(np.fft.rfft(kernel, 8 * length)) ** 2
    fine_hz = np.fft.rfftfreq(8 * length, 1 / rate_hz)
    power = fine[(fine_hz >= _BAND_HZ[0]) & (fine_hz <= _BAND_HZ[1])].sum() / len(fine)
    scaled: Floats = kernel / np.sqrt(power)
    return scaled


class _Noise:
    """Shaped noise for each site, seamless from one call to the next."""

    def __init__(self, shapes: Sequence[_Shape], rate_hz: float, rng: np.random.Generator) -> None:
        self._kernels = np.array([_kernel(shape, rate_hz) for shape in shapes], np.float32)
        self._rng = rng
        self._tail = rng.standard_normal(self._kernels.shape, np.float32)

    def take(self, length: int) -> Floats:
        taps = self._kernels.shape[1]
        white = np.hstack([self._tail, self._rng.standard_normal((len(SITES), length), np.float32)])
        self._tail = white[:, -taps:]
        size = 1 << (white.shape[1] - 1).bit_length()
        shaped = np.fft.irfft(np.fft.rfft(white, size) * np.fft.rfft(self._kernels, size))
        return shaped[:, taps : taps + length]


class Chest:
    def __init__(self, settings: PatientSettings, rng: np.random.Generator) -> None:
        self._settings = settings
        self._rng = rng
        self._air = _Noise([_tracheal] + [_vesicular] * (len(SITES) - 1), settings.rate_hz, rng)
        self._floor = _Noise([_background] * len(SITES), settings.rate_hz, rng)
        self._beats_s = [0.2]

    def loudness(self, flow_l_s: Floats) -> Floats:
        """The RMS of the breath sound, sites x samples of flow."""
        settings = self._settings
        line_db = _INTERCEPTS_DB + settings.site_gains_db
        total_db = line_db[:, None] + settings.slope_db_per_l_s * np.abs(flow_l_s)
        power = np.maximum(10 ** (total_db / 10) - 1, 0) * 10 ** (np.outer(_EXPIRATION_DB, flow_l_s < 0) / 10)
        # Slow air is silent. The line holds from the shallowest breath's peak upwards.
        onset = np.minimum(np.abs(flow_l_s) / min(0.45, 0.75 * settings.peak_flow_l_s), 1)
        rms: Floats = _BACKGROUND_RMS * np.sqrt(power) * np.sin(np.pi / 2 * onset) ** 2
        return rms

    def sound(self, times_s: Floats, loudness: Floats) -> Floats:
        """Sites x samples, for consecutive stretches of time."""
        length = len(times_s)
        noise = self._air.take(length) * loudness + self._floor.take(length) * _BACKGROUND_RMS
        return noise + np.outer(_HEART_GAINS * _HEART_PEAK, self._heart(times_s))

    def _heart(self, times_s: Floats) -> Floats:
        """Two thuds a beat, the second shorter and higher, each falling in pitch."""
        while self._beats_s[-1] < times_s[-1] + 1:
            self._beats_s.append(self._beats_s[-1] + _HEART_PERIOD_S * self._rng.uniform(0.94, 1.06))
        self._beats_s = [beat_s for beat_s in self._beats_s if beat_s > times_s[0] - 1]
        heart = np.zeros(len(times_s))
        for beat_s in self._beats_s:
            for delay_s, width_s, hz, size in ((0.0, 0.024, 42, 1.0), (0.31, 0.016, 55, 0.6)):
                near = slice(*np.searchsorted(times_s, beat_s + delay_s + np.array([-4, 4]) * width_s))
                lag_s = times_s[near] - beat_s - delay_s
                heart[near] += (
                    size
                    * np.exp(-((lag_s / width_s) ** 2))
                    * np.sin(2 * np.pi * hz * lag_s * (1 - 2 * lag_s))
                )
        return heart
