"""Exact edges and pitch of a ridge, from the analytic signal demodulated along it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.cas.measure.partial import Partial
from wheezewatch.dsp.cas.measure.ridges import Ridge
from wheezewatch.dsp.cas.measure.spectrogram import STEP_HZ, STEP_S, Spectrogram
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

Phasors = NDArray[np.complex128]

_STEP = 25  # samples between phasors: 8 ms
_STEP_S = _STEP / ANALYSIS_RATE_HZ
_TAPER = (np.hanning(2 * _STEP + 1) / _STEP).astype(np.complex64)
_REACH_S = 0.22  # how far an edge may lie from the ridge's end
_TRACK_SMOOTHING = 1.0  # columns
_DRIFT = 0.01  # variance of a phasor's step, as a share of its power
_FLUTTER = 0.03  # variance about that drifting value
_STEP_COST = 0.25
_NOISE_SCALE = 1.0
_RESIDUAL = 0.5
_SPAN_ERROR_S = 0.06
_TEMPER = 1.0
_LEVEL = 0.06
_WIDEN = 0.0


class Demodulator:
    def __init__(self, sound: Floats, spectrogram: Spectrogram) -> None:
        """Whitens the sound first, so that the loud low end of a breath does not leak into a tone above."""
        self._colour = np.exp(np.log(spectrogram.floor).mean(axis=0))
        self._colour = np.exp(ndimage.uniform_filter1d(np.log(self._colour), 7))
        self._floor = spectrogram.floor / self._colour
        size = fft.next_fast_len(len(sound) + 4 * _STEP)
        spectrum = fft.rfft(sound, size)
        spectrum /= np.sqrt(self._colour_at(fft.rfftfreq(size, 1 / ANALYSIS_RATE_HZ)))
        self._analytic = np.pad(fft.ifft(2 * spectrum, size)[: len(sound)], _STEP)
        self._steps = (len(sound) - 1) // _STEP + 1

    def _colour_at(self, hz: Floats) -> Floats:
        return np.interp(hz / STEP_HZ, np.arange(len(self._colour)), self._colour)

    def trace(self, ridge: Ridge, span_s: tuple[float, float]) -> Partial:
        first = max(round((ridge.times_s[0] - _REACH_S) / _STEP_S), 0)
        stop = min(round((ridge.times_s[-1] + _REACH_S) / _STEP_S) + 1, self._steps)
        times_s = np.arange(first, stop) * _STEP_S
        hz = np.interp(times_s, ridge.times_s, _smooth(ridge.hz, _TRACK_SMOOTHING))
        phasors = self._phasors(first, hz)
        columns = np.minimum((times_s / STEP_S).round().astype(int), len(self._floor) - 1)
        rows = np.minimum((hz / STEP_HZ).round().astype(int), len(self._colour) - 1)
        noise = _NOISE_SCALE * 3 / _STEP * self._floor[columns, rows]
        rough = _smooth(np.abs(phasors - _smooth(phasors, 1.0)) ** 2, 1.5) * 2.5
        noise = (1 - _RESIDUAL) * noise + _RESIDUAL * rough

        tone = _smooth(phasors, 2.0)
        inside = (times_s >= ridge.times_s[0] - _STEP_S) & (times_s <= ridge.times_s[-1] + _STEP_S)
        clarity = np.cumsum(np.log1p(np.abs(tone) ** 2 / noise) * inside)
        middle = int(np.searchsorted(clarity, clarity[-1] / 2))
        level = float(np.mean(np.abs(tone[inside]) ** 2))
        noise = noise + _LEVEL * level + 1e-12
        start_s = _edge(
            phasors[::-1],
            noise[::-1],
            level,
            -times_s[::-1],
            len(hz) - 1 - middle,
            -span_s[0],
            -ridge.times_s[0],
        )
        end_s = _edge(phasors, noise, level, times_s, middle, span_s[1], ridge.times_s[-1])
        start_s = -start_s

        turn = _smooth(np.gradient(tone) * tone.conj(), 1.5)
        hz = hz + turn.imag / (_smooth(np.abs(tone) ** 2, 1.5) + 1e-20) / (2 * np.pi * _STEP_S)
        power = np.abs(tone) ** 2 * self._colour_at(hz) / 2
        kept_s = np.linspace(start_s, end_s, round((end_s - start_s) / _STEP_S) + 2)
        return Partial(kept_s, np.interp(kept_s, times_s, hz), np.interp(kept_s, times_s, power))

    def _phasors(self, first: int, hz: Floats) -> Phasors:
        """The analytic signal, turned back by the phase of a tone that follows `hz`, and averaged."""
        samples = self._analytic[first * _STEP : (first + len(hz) + 1) * _STEP + 1]
        sample_hz = np.interp(np.arange(len(samples)) / _STEP - 1, np.arange(len(hz)), hz)
        phase = (2 * np.pi * (np.cumsum(sample_hz / ANALYSIS_RATE_HZ) % 1)).astype(np.float32)
        turned = samples * (np.cos(phase) - 1j * np.sin(phase))
        return np.asarray(sliding_window_view(turned, len(_TAPER))[::_STEP] @ _TAPER, np.complex128)


def _smooth(values, sigma):
    reach = int(3 * sigma + 1)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    padded = np.concatenate((values[:1].repeat(reach), values, values[-1:].repeat(reach)))
    return np.convolve(padded, weights / weights.sum(), "valid")


def _edge(phasors, noise, level, times_s, middle, span_end_s, ridge_end_s):
    """The median of the end's posterior distribution."""
    ratio = _likelihood_ratios(
        np.ascontiguousarray(phasors), np.ascontiguousarray(noise), level, _DRIFT, _FLUTTER
    )
    middle = max(middle, int(np.searchsorted(times_s, ridge_end_s - _REACH_S)))
    ends_s = times_s[middle:] + _STEP_S / 2
    belief = _TEMPER * np.cumsum(ratio[middle:] - _STEP_COST) - np.abs(ends_s - span_end_s) / _SPAN_ERROR_S
    chance = np.exp(belief - belief.max())
    return float(np.interp(0.5, (np.cumsum(chance) - chance / 2) / chance.sum(), ends_s)) + _WIDEN


@kernel
def _likelihood_ratios(phasors: Phasors, noise: Floats, level: float, drift: float, flutter: float) -> Floats:
    """Log-likelihood of each phasor as the continuation of a tone, over that as noise (a Kalman filter)."""
    ratios = np.empty(len(phasors))
    tone, doubt = 0j, level
    for step in range(len(phasors)):
        power = max(abs(tone) ** 2, level)
        doubt += drift * power
        variance = doubt + flutter * power + noise[step]
        surprise = phasors[step] - tone
        ratios[step] = (
            abs(phasors[step]) ** 2 / noise[step]
            - abs(surprise) ** 2 / variance
            - np.log(variance / noise[step])
        )
        tone += doubt / variance * surprise
        doubt -= doubt**2 / variance
    return ratios
