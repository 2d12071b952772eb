"""Puts values with uneven times on an even grid."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from wheezewatch.devices.files.container import Block
from wheezewatch.dsp.arrays import Floats, Integers

# Times are rounded when they are printed. Rows this close to the grid, in samples, are on it.
_ROUNDING = 0.75
_GAP_STEPS = 4
_SLOW_STEP_S = 0.001
_SLOW_GAP_S = 0.15


def _longest_step_s(step_s: float) -> float:
    """Rows further apart than this have a gap between them. Breathing changes little in 0.15 s."""
    return max(_GAP_STEPS * step_s, _SLOW_GAP_S if step_s >= _SLOW_STEP_S else 0.0)


class RateMeter:
    """The rate at which a column has values, gaps aside."""

    def __init__(self) -> None:
        self.rows_apart = 1
        self._steps = 0
        self._span_s = 0.0

    def add(self, times_s: Floats, rows: Integers) -> None:
        """Take the times of the next rows that have a value, and their numbers."""
        if len(rows) < 2:
            return
        if not self._steps:
            # A slow sensor logged beside a fast one fills only every so many rows, give or take one.
            self.rows_apart = int(np.quantile(np.diff(rows), 0.25, method="lower"))
            self.rows_apart += self.rows_apart > 1
        steps_s = np.diff(times_s)[np.diff(rows) <= self.rows_apart]
        if not len(steps_s := steps_s[steps_s > 0]):
            return
        usual_s = self._span_s / self._steps if self._steps else float(np.median(steps_s))
        steps_s = steps_s[steps_s <= _longest_step_s(usual_s)]
        # A few odd steps are rows that were lost or doubled. Many are the way that this table was logged.
        if np.count_nonzero(odd := np.abs(steps_s / usual_s - 1) > 0.4) < len(steps_s) / 10:
            steps_s = steps_s[~odd]
        self._steps += len(steps_s)
        self._span_s += float(steps_s.sum())

    @property
    def rate_hz(self) -> float | None:
        """With as few digits as keep the last row in its place."""
        if not self._steps:
            return None
        exact_hz = self._steps / self._span_s
        rounded = (round(exact_hz, digits) for digits in range(7))
        return next((hz for hz in rounded if abs(hz - exact_hz) * self._span_s < 0.25), exact_hz)


class Grid:
    def __init__(self, rate_hz: float, rows_apart: int) -> None:
        self._rate_hz = rate_hz
        self._rows_apart = rows_apart
        self._index = 0
        self._last: tuple[Floats, Integers, Floats] | None = None

    def place(self, times_s: Floats, rows: Integers, values: Floats) -> Iterator[Block]:
        """`rows` numbers the rows with values, so that a row without one is known to be a gap."""
        carried = self._last is not None
        if self._last is not None:
            times_s = np.concatenate([self._last[0], times_s])
            rows = np.concatenate([self._last[1], rows])
            values = np.concatenate([self._last[2], values])
        if not len(rows):
            return
        self._last = times_s[-1:], rows[-1:], values[-1:]
        broken = (np.diff(rows) > self._rows_apart) | (np.diff(times_s) > _longest_step_s(1 / self._rate_hz))
        edges = [0, *(np.flatnonzero(broken) + 1), len(rows)]
        for start, end in pairwise(edges):
            places = times_s[start:end] * self._rate_hz
            if start or not carried:
                self._index = max(self._index + bool(start), round(places[0]))
            samples = self._sample(places, values[start:end], known=int(carried and not start))
            if len(samples):
                yield self._index, samples
                self._index += len(samples)

    def _sample(self, places: Floats, values: Floats, known: int) -> Floats:
        if np.all(np.abs(places[known:] - self._index - np.arange(len(places) - known)) < _ROUNDING):
            return values[known:]
        wanted = np.arange(self._index, math.floor(places[-1] + 1e-6) + 1)
        return np.column_stack([np.interp(wanted, places, column) for column in values.T])
