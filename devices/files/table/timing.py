"""Finds a table's time column, and turns its cells into seconds from the first row."""

import math
import re
from collections.abc import Sequence

import numpy as np

from wheezewatch.devices.files.table.cells import SECONDS_IN, clock_period_s, parse_clock
from wheezewatch.devices.files.table.layout import Column
from wheezewatch.dsp.arrays import Floats, Integers

_TIME_LABEL = re.compile(r"^ts?$|time|zeit|temps|tiempo|tempo|tijd|^tid|czas|elapsed|clock|epoch|^unix", re.I)
_COUNTER_LABEL = re.compile(
    r"(sample|index|idx|row|line|count(er)?|n[or]?|id|#|unnamed|level_)\W*(no|number|0(\.\d)?)?\W*", re.I
)


class TimeRunsBackError(ValueError):
    """Its argument is the number of the line."""


def is_counter(column: Column) -> bool:
    return _COUNTER_LABEL.fullmatch(column.label) is not None and not column.unit


def find_time_column(columns: Sequence[Column], first_values: Floats) -> Column | None:
    """`first_values` are the first column's, which is the time if it has no heading and only rises."""
    timed = [column for column in columns if column.unit.casefold() in SECONDS_IN]
    named = [column for column in columns if _TIME_LABEL.search(column.label)]
    found = [each for each in timed if each in named] or [each for each in columns if each.is_clock]
    if found := found or named or timed:
        return found[0]
    return columns[0] if len(columns) > 1 and rises(first_values) and not is_counter(columns[0]) else None


def rises(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(len(steps) and steps.min() >= 0 and steps.max() > 0)


def are_intervals(starts: Floats, ends: Floats) -> bool:
    """Each ends after it starts and about before the next does, as in a file of labels."""
    lengths, steps = ends - starts, np.diff(starts)
    return bool(
        len(steps) and lengths.min() >= 0 and np.median(lengths) <= 1.5 * np.median(steps) and rises(ends)
    )


def guess_time_unit(values: Floats) -> str | None:
    """For times with no unit. Steps of exactly 1 could be seconds, milliseconds or a count of the rows."""
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return "s"
    step = float(np.diff(values).clip(0, None).mean())
    if step and np.all(np.diff(values) == 1) and values[0] < 1e9:
        return None
    if step < 3e-6 and 30_000 < values[0] < 80_000:
        return "days"  # A spreadsheet's date, saved without its format.
    if step < 1 and values[0] < 1e11:
        return "s"
    return "ms" if step < 1000 and values[0] < 1e14 else "us" if step < 1e6 and values[0] < 1e17 else "ns"


def read_stamps(column: Column, cells: Sequence[str]) -> Floats:
    """In the column's own unit, with NaN for a cell that holds no time."""
    stamps = np.array([parse_clock(cell) for cell in cells]) if column.is_clock else column.numbers(cells)
    stamps[np.abs(stamps) > 1e20] = np.nan
    return stamps


def runs_backwards(stamps: Floats) -> bool:
    """One step the other way may be midnight."""
    steps = np.diff(stamps[np.isfinite(stamps)])
    return int(np.count_nonzero(steps < 0)) > max(1, 10 * int(np.count_nonzero(steps > 0)))


class Stopwatch:
    """Reads the time column through one pass over the table. A negative unit reads it newest first."""

    def __init__(self, column: Column, seconds_per_unit: float) -> None:
        self.column = column
        self._seconds_per_unit = seconds_per_unit
        self._period_s = clock_period_s(column.first_cell) if column.is_clock else math.inf
        self._first = math.nan
        self._last_s = self._step_s = 0.0
        self._wrapped_s = 0.0

    def read(self, cells: Sequence[str], lines: Integers, *, restarts: bool) -> Floats:
        """Seconds for each cell, or NaN where it holds no time. With `restarts`, they may begin anew."""
        stamps = read_stamps(self.column, cells)
        timed = np.isfinite(stamps)
        if not timed.any():
            return stamps
        if math.isnan(self._first):
            self._first = float(stamps[timed][0])
        times_s = (stamps[timed] - self._first) * self._seconds_per_unit + self._wrapped_s
        if restarts and times_s[0] <= self._last_s:
            self._wrapped_s += (shift_s := self._last_s + self._step_s - float(times_s[0]))
            times_s += shift_s
        if self.column.is_clock:
            wraps_s = self._period_s * np.cumsum(np.diff(times_s, prepend=self._last_s) < -self._period_s / 2)
            times_s += wraps_s
            self._wrapped_s += float(wraps_s[-1])
        if (back := np.diff(times_s, prepend=self._last_s) < 0).any():
            raise TimeRunsBackError(int(lines[timed][back][0]))
        self._step_s = float(times_s[-1] - (times_s[-2] if len(times_s) > 1 else self._last_s))
        self._last_s = float(times_s[-1])
        stamps[timed] = times_s
        return stamps


def spread_ties(times_s: Floats, next_s: float | None) -> Floats:
    """Space out rows that share a time, as they do when a clock shows whole seconds only."""
    stamps, starts, counts = np.unique(times_s, return_index=True, return_counts=True)
    steps_s = np.diff(stamps if next_s is None else np.append(stamps, next_s))
    if len(stamps) == len(times_s) or not len(steps_s):
        return times_s
    tick_s = float(np.median(steps_s))
    spans_s = np.minimum(np.append(steps_s, tick_s)[: len(stamps)], tick_s)
    # The first and the last stamp may cover only a part of their tick.
    shares = counts.astype(float)
    shares[[0, -1]] = np.maximum(shares[[0, -1]], np.median(counts))
    places = np.arange(len(times_s)) - np.repeat(starts, counts).astype(float)
    places[: counts[0]] += shares[0] - counts[0]
    spread: Floats = times_s + places * np.repeat(spans_s / shares, counts)
    return spread
