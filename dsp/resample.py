"""Brings sound at any rate into the analysis band: 3,125 Hz, high-passed at 70 Hz, with no delay.

Any range of output samples can be computed from the source samples around it, with no filter state. So the
result cannot depend on how the input was cut into frames, and a stream can be resumed anywhere.
"""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.modes.kernel.lanes import LANES, aligned, load, load_at, splat, store, sum_lanes

ANALYSIS_RATE_HZ = 3125  # Lozano 2016, §2.1
HIGH_PASS_HZ = (48.0, 78.0)  # stop and pass edges: mains hum goes, an 80 Hz rhonchus stays
LOW_PASS_HZ = (1300.0, 1700.0)  # pass and stop edges: what folds back lands above the pass band
MIN_RATE_HZ, MAX_RATE_HZ = 1_000, 384_000
_ATTENUATION_DB = 66.0
_TOGETHER = 4 * LANES
_MAX_DECIMATION = 20_000  # every usual rate is exact; others are within 1 part in 10^8 or so


def _kaiser(edges_hz: tuple[float, float], rate_hz: float) -> Floats:
    """A low-pass filter by Kaiser's formulas. SciPy has them too, but takes a second to import them."""
    width = 2 * np.pi * (edges_hz[1] - edges_hz[0]) / rate_hz
    count = int(np.ceil((_ATTENUATION_DB - 7.95) / 2.285 / width + 1)) | 1
    taps = np.sinc(sum(edges_hz) / rate_hz * (np.arange(count) - count // 2))
    taps *= np.kaiser(count, 0.1102 * (_ATTENUATION_DB - 8.7))
    return np.asarray(taps / taps.sum(), np.float32)


_HIGH_PASS = -_kaiser(HIGH_PASS_HZ, ANALYSIS_RATE_HZ)
_HIGH_PASS[len(_HIGH_PASS) // 2] += 1
_HIGH_PASS_REACH = len(_HIGH_PASS) // 2


@lru_cache(maxsize=32)
def _low_pass(rate_hz: float, up: int, down: int) -> tuple[Floats, int]:
    """The filter's phases, each oldest tap first, and its reach in output samples."""
    # A slow source has less band to give, and its images start lower.
    scale = min(1.0, rate_hz / (2 * LOW_PASS_HZ[1]))
    taps = up * _kaiser((scale * LOW_PASS_HZ[0], scale * LOW_PASS_HZ[1]), rate_hz * up)
    reach = -(-(len(taps) // 2) // down)
    taps = np.pad(taps, (reach * down - len(taps) // 2, 0))
    phases = np.pad(taps, (0, -len(taps) % (up * LANES))).reshape(-1, up).T
    return aligned(phases[:, ::-1]), reach


@kernel
def _filter(padded: Floats, phases: Floats, first: int, down: int, out: Floats) -> None:
    """Outputs from number `first` on. `padded` is the source behind as many zeros as a phase has taps."""
    up, count = phases.shape
    rows = count // LANES
    # Every `up`-th output has the same phase. Four of them share its taps, and need not wait for each other.
    for earliest in range(min(up, len(out))):
        newest, phase = divmod((first + earliest) * down, up)
        last = (len(out) - 1 - earliest) // up
        for one in range(0, last + 1, 4):
            two, three, four = min(one + 1, last), min(one + 2, last), min(one + 3, last)
            a = b = c = d = splat(0)
            for row in range(rows):
                taps, at = load(phases, phase * rows + row), newest + 1 + row * LANES
                a = a + taps * load_at(padded, at + one * down)
                b = b + taps * load_at(padded, at + two * down)
                c = c + taps * load_at(padded, at + three * down)
                d = d + taps * load_at(padded, at + four * down)
            out[earliest + one * up], out[earliest + two * up] = sum_lanes(a), sum_lanes(b)
            out[earliest + three * up], out[earliest + four * up] = sum_lanes(c), sum_lanes(d)


@kernel
def _convolve(padded: Floats, taps: Floats, out: Floats) -> None:
    """With symmetric taps. `out` holds a multiple of _TOGETHER samples."""
    for row in range(0, len(out) // LANES, 4):
        a = b = c = d = splat(0)
        # Taps that are LANES apart meet the same samples again, one row on, so each load serves four sums.
        for offset in range(LANES):
            at = row * LANES + offset
            p, q, r = load_at(padded, at), load_at(padded, at + LANES), load_at(padded, at + 2 * LANES)
            for k in range(offset, len(taps), LANES):
                tap, s = splat(taps[k]), load_at(padded, (row + 3) * LANES + k)
                a, b, c, d = a + tap * p, b + tap * q, c + tap * r, d + tap * s
                p, q, r = q, r, s
        store(out, row, a)
        store(out, row + 1, b)
        store(out, row + 2, c)
        store(out, row + 3, d)


class Resampler:
    """Maps between source indexes and analysis indexes; index 0 of both is the same instant."""

    def __init__(self, rate_hz: float) -> None:
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise ValueError(f"sound at {rate_hz:g} Hz is outside {MIN_RATE_HZ:,} to {MAX_RATE_HZ:,} Hz")
        self.rate_hz = rate_hz
        self._up, self._down = (
            (ANALYSIS_RATE_HZ / Fraction(rate_hz)).limit_denominator(_MAX_DECIMATION).as_integer_ratio()
        )
        self._reach = _low_pass(rate_hz, self._up, self._down)[1] + _HIGH_PASS_REACH

    def to_source(self, index: int) -> int:
        """The first source sample at or after an analysis sample."""
        return -(-index * self._down // self._up)

    def to_analysis(self, source_index: int) -> int:
        """The first analysis sample at or after a source sample."""
        return -(-source_index * self._up // self._down)

    def needs(self, start: int, stop: int) -> tuple[int, int]:
        """The range of source samples that analysis samples `start` to `stop` are made from."""
        return (start - self._reach) // self._up * self._down, self.to_source(stop + self._reach)

    def render(self, source: Floats, start: int, stop: int) -> Floats:
        """Analysis samples `start` to `stop`, from the source samples that `needs` names."""
        phases, reach = _low_pass(self.rate_hz, self._up, self._down)
        first = start - _HIGH_PASS_REACH + reach - (start - self._reach) // self._up * self._up
        count = stop - start + 2 * _HIGH_PASS_REACH
        lead, newest = phases.shape[1], (first + count) * self._down // self._up
        padded = np.empty(lead + max(len(source), newest + 1), np.float32)
        padded[:lead] = padded[lead + len(source) :] = 0
        # Taken out first, an offset cannot leak through the small differences between the filter's phases.
        np.subtract(source, source.sum() / len(source), out=padded[lead : lead + len(source)])
        out = np.empty(-(-(stop - start) // _TOGETHER) * _TOGETHER, np.float32)
        slow = np.zeros(len(out) + 2 * _HIGH_PASS_REACH, np.float32)
        _filter(padded, phases, first, self._down, slow[:count])
        _convolve(slow, _HIGH_PASS, out)
        return out[: stop - start]


def to_analysis_band(sound: Floats, rate_hz: float) -> Floats:
    """A whole recording in the analysis band, with its ends mirrored.

    >>> to_analysis_band(np.zeros(12_500), 12_500).shape
    (3125,)
    """
    resampler = Resampler(rate_hz)
    count = resampler.to_analysis(len(sound))
    first, last = resampler.needs(0, count)
    padded = np.pad(np.asarray(sound, np.float32), (-first, last - len(sound)), "reflect")
    return resampler.render(padded, 0, count)
