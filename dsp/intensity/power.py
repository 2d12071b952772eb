"""Welch's periodogram, kept segment by segment, so that any stretch can be averaged afterwards."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from wheezewatch.dsp.arrays import Floats

# Lozano's thesis, "Lung sound analysis": the band, and Hann windows of 80 ms that overlap by half.
BAND_HZ = (70.0, 2000.0)
SEGMENT_S = 0.08
SEGMENT_RATE_HZ = 25

Band = tuple[float, float]


@dataclass(frozen=True)
class Powers:
    """The power within `band_hz` of consecutive segments, the first of them centred on `first_s`."""

    first_s: float = 0.0
    band_hz: Band = BAND_HZ
    values: tuple[float, ...] = ()


def check_band(band_hz: Band) -> Band:
    low_hz, high_hz = band_hz
    if not (25 <= low_hz <= 400 and low_hz + 100 <= high_hz <= 8000):
        raise ValueError(
            f"the band is {low_hz:g} to {high_hz:g} Hz; it must begin between 25 and 400 Hz, "
            "be 100 Hz wide or more, and end by 8000 Hz"
        )
    return band_hz


class BandMeter:
    """Measures one gapless stretch of one microphone, at its own rate.

    The mean over any run of segments is Welch's estimate of the power in the band. Segments are aligned to
    the sample index. `band_hz` ends at half the rate if that is lower than was asked for.

    >>> meter = BandMeter(rate_hz=8000)
    >>> meter.add(np.sin(2 * np.pi * 440 * np.arange(8000) / 8000))
    >>> round(float(np.mean(meter.take().values)), 3)
    0.5
    """

    def __init__(self, rate_hz: float, first_index: int = 0, band_hz: Band = BAND_HZ) -> None:
        self.band_hz = check_band(band_hz)[0], min(band_hz[1], rate_hz / 2)
        self._rate_hz = rate_hz
        self._length = round(SEGMENT_S * rate_hz)
        self._kept: Floats = np.empty(0, np.float32)
        self._kept_from = first_index
        self._number = math.floor(first_index / rate_hz * SEGMENT_RATE_HZ)
        while self._start_of(self._number) < first_index:
            self._number += 1

    def add(self, samples: Floats) -> None:
        self._kept = np.concatenate([self._kept, samples], dtype=np.float32)

    def take(self, before_s: float = math.inf) -> Powers:
        """The whole segments that are centred before `before_s`, and have not been taken yet."""
        first_s, segments = self._number / SEGMENT_RATE_HZ, []
        while True:
            start = self._start_of(self._number) - self._kept_from
            if start + self._length > len(self._kept) or self._number > before_s * SEGMENT_RATE_HZ - 1e-3:
                break
            segments.append(self._kept[start : start + self._length])
            self._number += 1
        if not segments:
            return Powers(first_s, self.band_hz)
        self._kept, self._kept_from = self._kept[start:], self._kept_from + start
        return Powers(first_s, self.band_hz, tuple(self._measure(np.array(segments)).tolist()))

    def _start_of(self, number: int) -> int:
        return round(number * self._rate_hz / SEGMENT_RATE_HZ) - self._length // 2

    def _measure(self, segments: Floats) -> Floats:
        taper, size, weights = _plan(self._length, self._rate_hz, self.band_hz)
        segments -= segments[:, :1].copy()  # an offset would leak into the band
        segments *= taper
        parts = fft.rfft(segments, size).view(np.float32)[:, : len(weights)]
        power: Floats = np.square(parts, dtype=float) @ weights
        return power


@lru_cache(maxsize=16)
def _plan(length: int, rate_hz: float, band_hz: Band) -> tuple[Floats, int, Floats]:
    """The window, the size of the transform, and the weight of each real and imaginary part.

    A bin that straddles an edge of the band counts in part, so that the band is the same at any rate.
    """
    taper = np.sin(np.pi * np.arange(length) / length) ** 2
    size = fft.next_fast_len(length, real=True)
    low, high = (edge_hz * size / rate_hz for edge_hz in band_hz)
    bins = np.arange(min(math.ceil(high), size // 2) + 1)
    inside = np.clip(np.minimum(bins + 0.5, high) - np.maximum(bins - 0.5, low), 0, 1)
    return taper.astype(np.float32), size, np.repeat(2 * inside / (size * (taper @ taper)), 2)


def decibels(power: float) -> float:
    return 10 * math.log10(power + 1e-20)
