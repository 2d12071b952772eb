"""Follows the ridges of a spectrogram by dynamic programming."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wheezewatch.dsp.arrays import Flags, Floats, Integers
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.listening.cas.measure.spectrogram import LOWEST_ROW, ROWS, STEP_HZ, STEP_S, Spectrogram

# Gains and costs share one unit: the natural logarithm of power over the floor, summed over columns.
_LONG_WEIGHT = 0.6
_SHORT_ALONE_COST = 1.0  # the long window smears a fast glide, so it may be overruled
_SHARE_WEIGHT, _FULL_SHARE = 4.0, 0.14  # a cell's share of its column: what is loud is likelier to be heard
_SWEPT_COST, _SWEPT_CLEAR, _SWEPT_STIFFNESS = 0.2, 0.6, 0.1
_SWEPT_LOUDER = 1.4  # than the short window, for its peak to give the pitch
_COLUMN_COST = 1.45
_OUTSIDE_COST = 0.4  # more, for a column in which the detector heard nothing
_BIRTH_COST = 4.0
_PAUSE_COLUMNS = 5
_PAUSE_DROP = 2.2
_CHANCE_GAIN = 0.5
_BARRED = -1e3

_MAX_STEP_ROWS = 10  # 3,800 Hz a second
_HALF_WIDTH_ROWS = 7
_SMEAR_ROWS = 14
_MAX_AT_ONCE = 8
_ROWS_HZ = STEP_HZ * np.arange(1, ROWS + 1)
# Rows stepped x row. Higher pitches glide more freely.
_GLIDE_COST = np.outer(np.arange(_MAX_STEP_ROWS + 1) ** 1.7, 60 / _ROWS_HZ).astype(np.float32)


@dataclass(frozen=True)
class Ridge:
    """A pitch for each of consecutive columns. `evidence` is the sum of their gains."""

    times_s: Floats
    hz: Floats
    evidence: float


def find_ridges(spectrogram: Spectrogram, span: slice) -> list[Ridge]:
    """The ridges that reach into the columns of `span`."""
    gain, stiffness = _gain(spectrogram)
    gain[: span.start] -= _OUTSIDE_COST
    gain[span.stop :] -= _OUTSIDE_COST
    ridges = []
    for _ in range(_MAX_AT_ONCE):
        path = _best_path(gain, stiffness, _BIRTH_COST)
        columns = np.flatnonzero(path >= 0)
        if not len(columns):
            break
        for run in _runs(columns, 1):
            for piece in _runs(run[_sounding(gain[run, path[run]])], _PAUSE_COLUMNS):
                if piece[0] < span.stop and piece[-1] >= span.start:
                    ridges.append(_ridge(spectrogram, gain, piece, path[piece]))
        width = np.where(stiffness[columns, path[columns]] < 1, _SMEAR_ROWS, _HALF_WIDTH_ROWS)
        beside = np.abs(np.arange(ROWS) - path[columns, None]) <= width[:, None]
        gain[columns] += np.float32(_BARRED) * beside
    return [ridge for ridge in ridges if ridge.evidence >= _BIRTH_COST]


def _runs(columns: Integers, widest_step: int) -> list[Integers]:
    """Cut at wider steps, and filled in at the others."""
    parts = np.split(columns, np.flatnonzero(np.diff(columns) > widest_step) + 1)
    return [np.arange(part[0], part[-1] + 1) for part in parts]


def _sounding(gains: Floats) -> Flags:
    """A path crosses the pause between two clear ridges on chance peaks, but with far less gain."""
    clear = float(np.sort(gains)[len(gains) * 3 // 4])
    return gains > min(clear - _PAUSE_DROP, _CHANCE_GAIN)


def _gain(spectrogram: Spectrogram) -> tuple[Floats, Floats]:
    """What a path gains in each cell, and the share of the glide cost that it pays to get there."""
    short, long = (np.log(1 + power / spectrogram.floor) for power in (spectrogram.short, spectrogram.long))
    share = spectrogram.long / (spectrogram.long.sum(axis=1, keepdims=True) + 1e-20)
    gain: Floats = np.maximum(short + _LONG_WEIGHT * (long - short), short - _SHORT_ALONE_COST)
    gain += _SHARE_WEIGHT * np.minimum(share, _FULL_SHARE) - _COLUMN_COST
    swept = np.log(1 + spectrogram.swept / spectrogram.floor) - _SWEPT_COST - _COLUMN_COST
    # The swept window smears a level tone over its neighbours, but never makes it louder.
    sharper = spectrogram.swept > ndimage.maximum_filter1d(spectrogram.short, 2 * _SMEAR_ROWS + 1)
    steep = sharper & (swept > np.maximum(gain, _SWEPT_CLEAR))
    gain[steep] = swept[steep]
    gain[:, :LOWEST_ROW] = gain[:, -1] = _BARRED
    return gain, np.where(steep, np.float32(_SWEPT_STIFFNESS), np.float32(1))


def _ridge(spectrogram: Spectrogram, gain: Floats, columns: Integers, rows: Integers) -> Ridge:
    """Places each pitch between rows, at the top of a parabola through three of them."""
    cells = columns, rows + np.array([[-1], [0], [1]])
    short, swept = spectrogram.short[cells], spectrogram.swept[cells]
    below, at, above = np.log(np.where(swept[1] > _SWEPT_LOUDER * short[1], swept, short))
    shift = 0.5 * (above - below) / np.maximum(2 * at - below - above, 0.05)
    return Ridge(columns * STEP_S, (rows + shift.clip(-1.5, 1.5)) * STEP_HZ, float(gain[columns, rows].sum()))


def _best_path(gain: Floats, stiffness: Floats, birth_cost: float) -> Integers:
    """For each column the row of the best set of ridges that never sound at once, or -1 between them."""
    totals = np.full((len(gain) + 1, ROWS + 2 * _MAX_STEP_ROWS), -np.inf, np.float32)
    resting, path = np.zeros(len(gain) + 1, np.float32), np.empty(len(gain), np.int64)
    _add_up(gain, stiffness, _GLIDE_COST, birth_cost, totals, resting)
    _walk_back(stiffness, _GLIDE_COST, birth_cost, totals, resting, path)
    return path


@kernel
def _add_up(
    gain: Floats, stiffness: Floats, glide_cost: Floats, birth_cost: float, totals: Floats, resting: Floats
) -> None:
    """The best total of a path that is in each cell, or in none, after each column.

    Both begin with the state before the first column, and `totals` has a margin of rows on each side.
    """
    reach, rows = len(glide_cost) - 1, gain.shape[1]
    for column in range(len(gain)):
        now, ended = totals[column + 1, reach:], resting[column]
        for row in range(rows):
            now[row] = resting[column] - birth_cost
            ended = max(ended, totals[column, reach + row])
        resting[column + 1] = ended
        for step in range(-reach, reach + 1):
            before, cost = totals[column, reach + step :], glide_cost[abs(step)]
            for row in range(rows):
                now[row] = max(now[row], before[row] - stiffness[column, row] * cost[row])
        for row in range(rows):
            now[row] += gain[column, row]


@kernel
def _walk_back(
    stiffness: Floats, glide_cost: Floats, birth_cost: float, totals: Floats, resting: Floats, path: Integers
) -> None:
    reach, rows = len(glide_cost) - 1, glide_cost.shape[1]
    after = -1
    for column in range(len(path), 0, -1):
        first, stop = (0, rows) if after < 0 else (after - reach, after + reach + 1)
        best, best_row = resting[column] - (0.0 if after < 0 else birth_cost), -1
        for row in range(first, stop):
            total = totals[column, reach + row] - (
                0.0 if after < 0 else stiffness[column, after] * glide_cost[abs(row - after), after]
            )
            if total > best:
                best, best_row = total, row
        path[column - 1] = after = best_row
