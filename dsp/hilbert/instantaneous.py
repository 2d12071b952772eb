"""Instantaneous amplitude (IA) and frequency (IF) of modes (Lozano 2016, section 5).

Time runs along the last axis. Every estimate is centred on its sample, so none has a delay.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import inlined, kernel
from wheezewatch.dsp.modes.kernel.lanes import LANES, load_at, splat, store

KAY_SAMPLES = 32  # Lozano 2016, section 5
DISPERSION_WINDOW_S = 0.04  # Lozano's thesis, "Extraction of candidate CAS segments"


def _kay_weights(samples: int) -> Floats:
    """Kay's parabola (1989). It is centred between two samples, so two neighbours are averaged."""
    offset = (np.arange(samples - 1) - (samples / 2 - 1)) / (samples / 2)
    return np.convolve(1.5 * samples / (samples**2 - 1) * (1 - offset**2), [0.5, 0.5]).astype(np.float32)


# Both weigh the steps of the phase. LSPD is the slope of a line fitted through five phases.
KAY_WEIGHTS = _kay_weights(KAY_SAMPLES)
LSPD_WEIGHTS = np.array([0.2, 0.3, 0.3, 0.2], np.float32)


@dataclass(frozen=True, eq=False)
class Demodulated:
    """IA, and IF by Kay's smooth estimator and by the five-point least-squares derivative (LSPD)."""

    amplitude: Floats
    kay_hz: Floats
    lspd_hz: Floats


def demodulate(imfs: Floats, rate_hz: float) -> Demodulated:
    """IA and IF of each mode, as float32 arrays of the shape of `imfs`. The IF is never negative.

    >>> tone = np.sin(2 * np.pi * 400 * np.arange(1000) / 4000)
    >>> round(float(demodulate(tone, 4000).kay_hz[500]))
    400
    """
    shape = np.shape(imfs)
    if not shape or not shape[-1] or not np.isfinite(imfs).all():
        raise ValueError("the modes must have at least one sample, and none that is NaN or infinite")
    real = np.ascontiguousarray(imfs, np.float32).reshape(-1, shape[-1])
    imaginary = _hilbert_transform(real)
    amplitude, kay_hz, lspd_hz = np.zeros((3, *real.shape), np.float32)
    _magnitudes(real.reshape(-1), imaginary.reshape(-1), amplitude.reshape(-1))
    if shape[-1] > 1:
        steps = smooth_phase_steps(np.arctan2(imaginary, real))
        hz_per_radian = np.float32(rate_hz / (2 * np.pi))
        _weigh_steps(steps, KAY_WEIGHTS * hz_per_radian, kay_hz)
        _weigh_steps(steps, LSPD_WEIGHTS * hz_per_radian, lspd_hz)
    return Demodulated(amplitude.reshape(shape), kay_hz.reshape(shape), lspd_hz.reshape(shape))


def analytic_signal(x: Floats) -> NDArray[np.complexfloating[Any, Any]]:
    """`x` plus i times its Hilbert transform."""
    analytic = x.astype(np.result_type(x, np.complex64))
    analytic.imag = _hilbert_transform(x)
    return analytic


def _hilbert_transform(x: Floats) -> Floats:
    spectrum = fft.rfft(x)
    spectrum *= -1j
    transform: Floats = fft.irfft(spectrum, x.shape[-1], overwrite_x=True)
    return transform


def smooth_phase_steps(angle: Floats) -> Floats:
    """The steps, in radians, of a phase that never runs backwards; `angle` is modes x samples, wrapped.

    A sample is kept if its unwrapped phase is above all before it and below all after it. A shape-preserving
    cubic (PCHIP) bridges the others; outside the first and last kept sample the phase stands still.
    """
    modes, samples = angle.shape
    steps = np.zeros((modes, samples - 1), np.float32)
    _smooth_phase(np.ascontiguousarray(angle), np.empty(samples), np.empty(samples, np.int64), steps)
    return steps


def dispersion(frequency_hz: Floats, rate_hz: float, window_s: float = DISPERSION_WINDOW_S) -> Floats:
    """The standard deviation of IF in a window around each sample. The window shrinks at the ends."""
    samples, reach = frequency_hz.shape[-1], int(window_s * rate_hz / 2)
    start = np.maximum(np.arange(samples) - reach, 0)
    stop = np.minimum(np.arange(samples) + reach + 1, samples)
    sums = np.zeros((2, *frequency_hz.shape[:-1], samples + 1))
    np.cumsum(frequency_hz, axis=-1, dtype=np.float64, out=sums[0, ..., 1:])
    np.cumsum(np.square(frequency_hz, dtype=np.float64), axis=-1, out=sums[1, ..., 1:])
    mean, mean_square = (sums[..., stop] - sums[..., start]) / (stop - start)
    deviation: Floats = np.sqrt(np.maximum(mean_square - mean**2, 0)).astype(np.float32)
    return deviation


@kernel
def _weigh_steps(steps: Floats, weights: Floats, out: Floats) -> None:
    """The weighted mean of the steps around each sample. The first and last step repeat outwards."""
    count, reach = steps.shape[1], len(weights) // 2
    rows = 2 * (count // (2 * LANES) + 1)
    padded, totals = np.empty(rows * LANES + 2 * reach, np.float32), np.empty(rows * LANES, np.float32)
    for mode in range(len(steps)):
        own, inner, total = steps[mode], padded[reach:], out[mode]
        padded[:reach], inner[count:] = own[0], own[-1]
        for n in range(count):
            inner[n] = own[n]
        for row in range(0, rows, 2):
            one = other = splat(0)
            for k in range(len(weights)):
                one = one + splat(weights[k]) * load_at(padded, row * LANES + k)
                other = other + splat(weights[k]) * load_at(padded, (row + 1) * LANES + k)
            store(totals, row, one)
            store(totals, row + 1, other)
        for n in range(count + 1):
            total[n] = totals[n]


@kernel
def _magnitudes(real: Floats, imaginary: Floats, out: Floats) -> None:
    """In float64, where the squares cannot overflow."""
    for n in range(len(out)):
        out[n] = np.sqrt(np.float64(real[n]) ** 2 + np.float64(imaginary[n]) ** 2)


@kernel
def _smooth_phase(angle: Floats, phase: Floats, kept: Any, steps: Floats) -> None:
    for mode in range(len(angle)):
        count = _unwrap_and_keep(angle[mode], phase, kept)
        for k in range(count - 1):
            left, width = kept[k], kept[k + 1] - kept[k]
            rise = phase[np.uintp(left + width)] - phase[np.uintp(left)]
            if width == 1:
                steps[mode, np.uintp(left)] = rise
                continue
            first = width * _pchip_slope(phase, kept, k, count)
            last = width * _pchip_slope(phase, kept, k + 1, count)
            before = 0.0
            for n in range(width):
                t = (n + 1) / width
                here = t * (first + t * (3 * rise - 2 * first - last + t * (first + last - 2 * rise)))
                steps[mode, left + n] = max(here - before, 0.0)
                before = here


@inlined
def _unwrap_and_keep(angle: Floats, phase: Floats, kept: Any) -> int:
    count, turns, highest, before = 0, 0.0, -np.inf, angle[0]
    for n in range(len(angle)):
        turns -= np.rint((angle[n] - before) * (0.5 / np.pi))
        before, phase[n] = angle[n], angle[n] + 2 * np.pi * turns
        if phase[n] > highest:
            highest, kept[np.uintp(count)] = phase[n], n
            count += 1
        else:
            while count and phase[kept[count - 1]] >= phase[n]:
                count -= 1
    return count


@inlined
def _pchip_slope(phase: Floats, kept: Any, k: int, count: int) -> Any:
    """The weighted harmonic mean of the slopes on both sides (Fritsch and Butland 1984)."""
    before, here, after = kept[max(k - 1, 0)], kept[k], kept[min(k + 1, count - 1)]
    left, right = here - before, after - here
    if left == 0 or right == 0:
        return (phase[after] - phase[before]) / (left + right)
    inverse = (2 * right + left) * left / (phase[here] - phase[before])
    inverse += (right + 2 * left) * right / (phase[after] - phase[here])
    return 3 * (left + right) / inverse
