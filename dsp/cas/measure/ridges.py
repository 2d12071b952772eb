"""Follows the ridges of a spectrogram by dynamic programming."""

from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats, Integers
from wheezewatch.dsp.cas.measure.spectrogram import LOWEST_ROW, ROWS, STEP_HZ, STEP_S, Spectrogram
from wheezewatch.dsp.compiled import kernel

# Gains and costs share one unit: the natural logarithm of power over the floor, summed over columns.
_COLUMN_COST = 1.5
_OUTSIDE_COST = 0.4  # more, for a column in which the detector heard nothing
_BIRTH_COST = 5.0
_GLIDE_COST = 0.2  # for a step of one row at `_GLIDE_HZ`; higher pitches glide more freely
_GLIDE_HZ = 300.0
_FINE = 0.6
_SHARE = 4.0
_SHARE_CAP = 0.1
_MAX_STEP_ROWS = 7
_HALF_WIDTH_ROWS = 5
_MAX_AT_ONCE = 8
_BARRED = -1e3


@dataclass(frozen=True)
class Ridge:
    """A pitch for each of consecutive columns. `evidence` is the sum of their gains."""

    columns: Integers
    rows: Integers
    hz: Floats
    evidence: float

    @property
    def times_s(self) -> Floats:
        return self.columns * STEP_S


def find_ridges(spectrogram: Spectrogram, span: slice) -> list[Ridge]:
    """The ridges that reach into the columns of `span`, best first."""
    gain = _gain(spectrogram)
    gain[: span.start] -= _OUTSIDE_COST
    gain[span.stop :] -= _OUTSIDE_COST
    ridges = []
    for _ in range(_MAX_AT_ONCE):
        path = _best_path(gain, _glide_cost(), _BIRTH_COST)
        columns = np.flatnonzero(path >= 0)
        if not len(columns):
            break
        for run in np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1):
            if run[0] < span.stop and run[-1] >= span.start:
                ridges.append(_ridge(spectrogram, gain, run, path[run]))
        beside = path[columns, None] + np.arange(-_HALF_WIDTH_ROWS, _HALF_WIDTH_ROWS + 1)
        gain[columns[:, None], beside.clip(0, ROWS - 1)] = _BARRED
    return sorted(ridges, key=lambda ridge: -ridge.evidence)


def likeliest_ridge(spectrogram: Spectrogram, span: slice) -> Ridge:
    """The best path through all of `span`, however faint."""
    gain = _gain(spectrogram)
    rows = _best_path(gain[span] + np.float32(10 * _COLUMN_COST), _glide_cost(), 0.0)
    return _ridge(spectrogram, gain, np.arange(span.start, span.stop), rows)


def _glide_cost() -> Floats:
    rows_hz = np.arange(1, ROWS + 1, dtype=np.float32) * np.float32(STEP_HZ)
    return _GLIDE_COST * _GLIDE_HZ / rows_hz


def _gain(spectrogram: Spectrogram) -> Floats:
    power, floor = spectrogram.power, spectrogram.floor
    gain: Floats = (
        (1 - _FINE) * np.log1p(power / floor) + _FINE * np.log1p(spectrogram.fine / floor) - _COLUMN_COST
    )
    share = spectrogram.fine / (spectrogram.fine.sum(axis=1, keepdims=True) + 1e-20)
    gain += _SHARE * np.minimum(share, _SHARE_CAP)
    gain[:, :LOWEST_ROW] = gain[:, -1] = _BARRED
    return gain


def _ridge(spectrogram: Spectrogram, gain: Floats, columns: Integers, rows: Integers) -> Ridge:
    """Places each pitch between rows, at the top of a parabola through three of them."""
    below, at, above = np.log(spectrogram.power[columns, rows + np.array([[-1], [0], [1]])])
    shift = 0.5 * (above - below) / np.maximum(2 * at - below - above, 0.05)
    return Ridge(columns, rows, (rows + shift.clip(-1.5, 1.5)) * STEP_HZ, float(gain[columns, rows].sum()))


@kernel
def _best_path(gain: Floats, glide_cost: Floats, birth_cost: float) -> Integers:
    """For each column the row of the best set of ridges that never sound at once, or -1 between them."""
    columns, rows = gain.shape
    total = np.empty((columns, rows), np.float32)  # the best total of a path that ends in this cell
    came_from = np.empty((columns, rows), np.int32)
    rest_from = np.empty(columns + 1, np.int32)
    resting, ended, ended_row = 0.0, -np.inf, -1
    for column in range(columns):
        for row in range(rows):
            best, source = resting - birth_cost, -1
            if column:
                for before in range(max(row - _MAX_STEP_ROWS, 0), min(row + _MAX_STEP_ROWS + 1, rows)):
                    value = total[column - 1, before] - glide_cost[row] * (row - before) ** 2
                    if value > best:
                        best, source = value, before
            total[column, row], came_from[column, row] = best + gain[column, row], source
        rest_from[column] = ended_row if ended > resting else -1
        resting, ended = max(resting, ended), -np.inf
        for row in range(rows):
            if total[column, row] > ended:
                ended, ended_row = total[column, row], row
    path = np.empty(columns, np.int32)
    row = ended_row if ended > resting else -1
    for column in range(columns - 1, -1, -1):
        path[column] = row
        row = came_from[column, row] if row >= 0 else rest_from[column]
    return path
