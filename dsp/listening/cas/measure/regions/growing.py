"""Seed points and region growing around one analysis area (Lozano 2016, §6.1.2)."""

import math
from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats, Integers
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.listening.cas.measure.regions.areas import Area
from wheezewatch.dsp.listening.cas.measure.regions.pictures import Picture

_BETA2_INSIDE, _BETA2_OUTSIDE = 3.0, 2.0
_FIRST_SLOW_MODE = 2  # IMF 3


@dataclass(frozen=True, eq=False)
class Region:
    """Connected points of a picture."""

    times_s: Floats
    hz: Floats
    amplitude: Floats
    start_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


def grow_regions(picture: Picture, area: Area) -> list[Region]:
    free = picture.amplitude.copy()
    inside = slice(round(area.start_s / picture.step_s), round(area.end_s / picture.step_s))
    lowest, highest = (
        max(math.floor(area.low_hz / picture.step_hz), 0),
        math.ceil(area.high_hz / picture.step_hz),
    )
    rows_in_area = np.nonzero(free[inside, lowest : highest + 1])[1]
    if not len(rows_in_area):
        return []
    area_spread = max(float(rows_in_area.std()), 0.5)
    moments = np.zeros(3)  # the count, sum and sum of squares of the rows of all points so far
    points = np.empty((2, np.count_nonzero(free)), np.int64)
    regions: list[Region] = []
    for columns, beta2 in (inside, _BETA2_INSIDE), (slice(0, len(free)), _BETA2_OUTSIDE):
        while True:
            low, high, spread = lowest, highest, area_spread
            if regions:
                mean = moments[1] / moments[0]
                spread = math.sqrt(max(moments[2] / moments[0] - mean**2, 0.25))
                low, high = max(math.ceil(mean - beta2 * spread), low), min(int(mean + beta2 * spread), high)
                spread = max(spread, area_spread) if area.mode >= _FIRST_SLOW_MODE else spread
            seeds = free[columns, low : high + 1]
            if not seeds.any():
                break
            column, row = divmod(int(seeds.argmax()), seeds.shape[1])
            points[:, 0] = columns.start + column, low + row
            at_columns, at_rows = points[:, : _grow(free, points, moments, picture.beta1 * spread)]
            times_s, amplitude = at_columns * picture.step_s, picture.amplitude[at_columns, at_rows]
            regions.append(
                Region(times_s, at_rows * picture.step_hz, amplitude, times_s.min(), times_s.max())
            )
    return regions


@kernel
def _grow(free: Floats, points: Integers, moments: Floats, reach_rows: float) -> int:
    """Take the neighbours of the first point out of `free` and into `points`, and return their number."""
    free[points[0, 0], points[1, 0]] = 0
    done, count = 0, 1
    while done < count:
        column, row = points[0, done], points[1, done]
        done += 1
        moments[0] += 1
        moments[1] += row
        moments[2] += row * row
        for near_column in range(max(column - 1, 0), min(column + 2, free.shape[0])):
            for near_row in range(max(row - 1, 0), min(row + 2, free.shape[1])):
                if free[near_column, near_row] > 0 and abs(near_row - moments[1] / moments[0]) <= reach_rows:
                    free[near_column, near_row] = 0
                    points[0, count], points[1, count] = near_column, near_row
                    count += 1
    return count
