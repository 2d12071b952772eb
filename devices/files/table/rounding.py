"""Knows evenly sampled sound whose times were printed with too few digits.

Interpolating between such times would add tones that the sound does not have.
"""

import numpy as np

from wheezewatch.dsp.arrays import Floats

_SLOWEST_HZ = 1000
_LAST_DIGITS_S = (0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6)
_JUDGED_STEPS = 2048
_ROUND_RATES_HZ = (1000, 100, 25, 1)


def _rounding_s(times_s: Floats) -> float:
    """The worth of the last digit, if the steps keep differing by just that. Otherwise 0."""
    steps_s = np.diff(times_s[-_JUDGED_STEPS:])
    for digit_s in _LAST_DIGITS_S:
        digits = np.round(steps_s / digit_s)
        if digits.any() and np.abs(steps_s - digits * digit_s).max() < min(digit_s / 20, 5e-7):
            return digit_s if np.count_nonzero(np.diff(digits)) >= min(3, len(digits)) else 0.0
    return 0.0


def _furthest_from_line_s(rows: Floats, times_s: Floats) -> float:
    line_s = np.interp(rows, rows[[0, -1]], times_s[[0, -1]])
    return float(np.abs(times_s - line_s).max())


class RoundedClock:
    """Follows the times of one pass over a table."""

    def __init__(self) -> None:
        self._rows = 0
        self._ends: list[tuple[int, float]] = []
        self._rounding_s = 0.0
        self._stray_s = 0.0

    def add(self, times_s: Floats) -> None:
        if not len(times_s):
            return
        self._ends += [(self._rows, times_s[0]), (self._rows + len(times_s) - 1, times_s[-1])]
        self._rows += len(times_s)
        self._rounding_s = max(self._rounding_s, _rounding_s(times_s))
        rows = np.arange(len(times_s), dtype=np.float64)
        self._stray_s = max(self._stray_s, _furthest_from_line_s(rows, times_s))

    @property
    def rate_hz(self) -> float | None:
        """The roundest rate that fits, if rounding is all that keeps the rows from being even."""
        if not self._rounding_s:
            return None
        rows, times_s = np.transpose(self._ends)
        span_s, allowed_s = float(times_s[-1] - times_s[0]), 1.05 * self._rounding_s
        exact_hz = (self._rows - 1) / span_s
        if exact_hz < _SLOWEST_HZ or max(self._stray_s, _furthest_from_line_s(rows, times_s)) > allowed_s:
            return None
        rounded = (float(step * round(exact_hz / step)) for step in _ROUND_RATES_HZ)
        return next((hz for hz in rounded if abs(hz / exact_hz - 1) * span_s <= allowed_s), exact_hz)
