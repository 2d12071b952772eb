"""Brings sound at any rate into the analysis band: 3,125 Hz, high-passed at 70 Hz, with no delay.

Any range of output samples can be computed from the source samples around it, with no filter state. So the
result cannot depend on how the input was cut into frames, and a stream can be resumed anywhere.
"""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import signal

from wheezewatch.dsp.arrays import Floats

ANALYSIS_RATE_HZ = 3125  # Lozano 2016, §2.1
HIGH_PASS_HZ = (48.0, 78.0)  # stop and pass edges: mains hum goes, an 80 Hz rhonchus stays
LOW_PASS_HZ = (1300.0, 1700.0)  # pass and stop edges: what folds back lands above the pass band
MIN_RATE_HZ, MAX_RATE_HZ = 1_000, 384_000
_ATTENUATION_DB = 66.0
_MAX_DECIMATION = 20_000  # every usual rate is exact; others are within 1 part in 10^8 or so


def _kaiser(edges_hz: tuple[float, float], rate_hz: float, *, low_pass: bool) -> Floats:
    count, beta = signal.kaiserord(_ATTENUATION_DB, 2 * (edges_hz[1] - edges_hz[0]) / rate_hz)
    taps = signal.firwin(
        count | 1, sum(edges_hz) / 2, window=("kaiser", beta), pass_zero=low_pass, fs=rate_hz
    )
    return np.asarray(taps, np.float32)


_HIGH_PASS = _kaiser(HIGH_PASS_HZ, ANALYSIS_RATE_HZ, low_pass=False)
_HIGH_PASS -= _HIGH_PASS.mean()  # no trace of a sensor's offset
_HIGH_PASS_REACH = len(_HIGH_PASS) // 2


@lru_cache(maxsize=32)
def _low_pass(rate_hz: float, up: int, down: int) -> tuple[Floats, int]:
    """The polyphase filter, and its reach in output samples."""
    # A slow source has less band to give, and its images start lower.
    scale = min(1.0, rate_hz / (2 * LOW_PASS_HZ[1]))
    taps = up * _kaiser((scale * LOW_PASS_HZ[0], scale * LOW_PASS_HZ[1]), rate_hz * up, low_pass=True)
    reach = -(-(len(taps) // 2) // down)
    return np.pad(taps, (reach * down - len(taps) // 2, 0)), reach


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
        taps, reach = _low_pass(self.rate_hz, self._up, self._down)
        first = start - _HIGH_PASS_REACH + reach - (start - self._reach) // self._up * self._up
        # Taken out first, an offset cannot leak through the small differences between the filter's phases.
        slow = signal.upfirdn(taps, source - source.mean(), self._up, self._down)
        return np.convolve(slow[first : first + stop - start + 2 * _HIGH_PASS_REACH], _HIGH_PASS, "valid")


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
