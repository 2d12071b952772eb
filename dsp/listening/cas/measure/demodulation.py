"""Exact edges and pitch of a ridge, from the analytic signal demodulated along it."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.cas.measure.edges import Phasors, find_end
from wheezewatch.dsp.listening.cas.measure.partial import STEP_S, Partial
from wheezewatch.dsp.listening.cas.measure.ridges import Ridge
from wheezewatch.dsp.listening.cas.measure.spectrogram import ROWS, STEP_HZ, Spectrogram
from wheezewatch.dsp.listening.cas.measure.spectrogram import STEP_S as COLUMN_S
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ, HIGH_PASS_HZ

_STEP = round(STEP_S * ANALYSIS_RATE_HZ)  # samples between phasors
_TAPER = (np.hanning(2 * _STEP + 1)[:-1] / _STEP).astype(np.complex64)
_FLOOR_TO_NOISE = 4 * float(np.sum(np.abs(_TAPER) ** 2))  # the analytic signal has four times the density
_ROUGHNESS_TO_NOISE = 2.5
_FADED = 0.06  # a tail with this share of the tone's power is over, however quiet the breath
_REACH_S = 0.22  # how far an edge may lie from the ridge's end


class Demodulator:
    def __init__(self, sound: Floats, spectrogram: Spectrogram) -> None:
        """Whitens the sound first, so that the loud low end of a breath does not leak into a tone above."""
        self._colour = np.exp(ndimage.uniform_filter1d(np.log(spectrogram.floor).mean(axis=0), 7))
        self._floor = spectrogram.floor / self._colour
        size = fft.next_fast_len(len(sound) + 4 * _STEP, real=True)
        spectrum = fft.rfft(sound, size)
        spectrum /= np.sqrt(self._colour_at(fft.rfftfreq(size, 1 / ANALYSIS_RATE_HZ)), dtype=np.float32)
        self._analytic = np.pad(fft.ifft(2 * spectrum, size)[: len(sound)], (_STEP, 2 * _STEP))
        self._steps, self._length_s = len(sound) // _STEP + 1, len(sound) / ANALYSIS_RATE_HZ

    def trace(self, ridge: Ridge, span_s: tuple[float, float]) -> Partial:
        first = max(round((ridge.times_s[0] - _REACH_S) / STEP_S), 0)
        stop = min(round((ridge.times_s[-1] + _REACH_S) / STEP_S) + 1, self._steps)
        times_s = np.arange(first, stop) * STEP_S
        hz = np.interp(times_s, ridge.times_s, _smooth(ridge.hz, 1.0))
        phasors = self._phasors(first, hz)
        tone = _smooth(phasors, 2.0)
        power = np.abs(tone) ** 2
        inside = (times_s >= ridge.times_s[0] - STEP_S) & (times_s <= ridge.times_s[-1] + STEP_S)
        level = float(power[inside].mean()) + 1e-12
        noise = self._noise(phasors, times_s, hz)

        # Each edge is sought outwards from the ridge's clearest part, the start as an end in reversed time.
        clarity = np.cumsum(np.log1p(power / noise) * inside)
        middle_s = times_s[np.searchsorted(clarity, clarity[-1] / 2)]
        earliest_end_s = max(middle_s, ridge.times_s[-1] - _REACH_S)
        latest_start_s = min(middle_s, ridge.times_s[0] + _REACH_S)
        noise += _FADED * level
        end_s = find_end(phasors, noise, level, times_s, earliest_end_s, span_s[1])
        start_s = -find_end(phasors[::-1], noise[::-1], level, -times_s[::-1], -latest_start_s, -span_s[0])

        # What the phasors still turn by is the error of the ridge's pitch.
        turn = _smooth(np.gradient(tone) * tone.conj(), 1.5).imag / (_smooth(power, 1.5) + 1e-20)
        hz += turn / (2 * np.pi * STEP_S)
        whole = Partial(times_s, hz.clip(HIGH_PASS_HZ[0], ROWS * STEP_HZ), power * self._colour_at(hz) / 2)
        return whole.between(max(start_s, 0.0), min(end_s, self._length_s))

    def _colour_at(self, hz: Floats) -> Floats:
        colour: Floats = np.interp(hz / STEP_HZ, np.arange(ROWS), self._colour)
        return colour

    def _phasors(self, first: int, hz: Floats) -> Phasors:
        """The analytic signal, turned back by the phase of a tone that follows `hz`, and averaged."""
        samples = self._analytic[first * _STEP : (first + len(hz) + 1) * _STEP]
        sample_hz = np.interp(np.arange(len(samples)) / _STEP - 1, np.arange(len(hz)), hz)
        cycles = np.cumsum(sample_hz / ANALYSIS_RATE_HZ)
        phase = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
        blocks = (samples * (np.cos(phase) - 1j * np.sin(phase))).reshape(-1, _STEP)
        return np.asarray(blocks[:-1] @ _TAPER[:_STEP] + blocks[1:] @ _TAPER[_STEP:], np.complex128)

    def _noise(self, phasors: Phasors, times_s: Floats, hz: Floats) -> Floats:
        """The phasors' variance without a tone. Their own roughness shows crackles that the floor blurs."""
        columns = np.minimum(np.rint(times_s / COLUMN_S).astype(int), len(self._floor) - 1)
        floor = self._floor[columns, np.minimum(np.rint(hz / STEP_HZ).astype(int), ROWS - 1)]
        roughness = _smooth(np.abs(phasors - _smooth(phasors, 1.0)) ** 2, 1.5)
        noise: Floats = (_FLOOR_TO_NOISE * floor + _ROUGHNESS_TO_NOISE * roughness) / 2
        return noise


@cache
def _gaussian(sigma: float) -> Floats:
    reach = int(3 * sigma + 1)
    weights: Floats = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    weights /= weights.sum()
    return weights


def _smooth(values: NDArray[Any], sigma: float) -> NDArray[Any]:
    """Several times quicker than `ndimage.gaussian_filter1d` on so few values."""
    weights = _gaussian(sigma)
    reach = len(weights) // 2
    return np.convolve(values.take(np.arange(-reach, len(values) + reach), mode="clip"), weights, "valid")
