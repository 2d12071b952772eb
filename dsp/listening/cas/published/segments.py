"""Segments of one mode in which the IF dispersion is low (Lozano's thesis, "RS Classification")."""

from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

STEP = 10  # samples between dispersions: windows of 125 that overlap by 115
STEP_S = STEP / ANALYSIS_RATE_HZ
SHORTEST_CAS_S = 0.1
# Th1 is the mean dispersion. The thesis gives no values for these three, so they are ours.
TH2, TH3 = 0.7, 0.4  # as shares of Th1
MERGE_STEPS = 10


@dataclass(frozen=True)
class Segment:
    """Steps `start` to `stop`.

    Types 1 and 2 dip below Th3; types 1 and 3 hold a part that lasts 100 ms. The lowest type prevails.
    """

    start: int
    stop: int
    type: int

    @property
    def candidate(self) -> bool:
        return self.type <= 3 and (self.stop - self.start) * STEP_S >= SHORTEST_CAS_S


def find_segments(relative: Floats) -> list[Segment]:
    """`relative` is the dispersion over Th1. Neighbours merge across a short gap that stays below Th1."""
    segments: list[Segment] = []
    low = np.concatenate(([False], relative < TH2, [False]))
    for start, stop in np.flatnonzero(low[1:] != low[:-1]).reshape(-1, 2).tolist():
        kind = 1 + 2 * bool(relative[start:stop].min() > TH3) + ((stop - start) * STEP_S < SHORTEST_CAS_S)
        if segments and start - (end := segments[-1].stop) <= MERGE_STEPS and relative[end:start].max() < 1:
            earlier = segments.pop()
            start, kind = earlier.start, min(kind, earlier.type)
        segments.append(Segment(start, stop, kind))
    return segments
