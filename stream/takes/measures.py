"""The measures of a comparison, and when a change in one counts."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean
from typing import Literal

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.intensity.estimates import Change, change_in_mean
from wheezewatch.stream.findings import CasEvent, Record

Measure = Literal[
    "cas_share",
    "cas_per_breath",
    "cas_duration_s",
    "cas_pitch_hz",
    "cas_intensity_db",
    "intensity_db",
    "wheeze_rate",
    "cas_per_min",
]

# The chance of any false finding: once among the rows of whole sites, and once among those of quartiles.
FALSE_FINDING_CHANCE = 0.01
# A long span makes any trifle significant, so a finding must also be this large.
LEAST_CHANGE: dict[Measure, float] = {
    "cas_share": 0.1,
    "cas_per_breath": 0.1,
    "cas_duration_s": 0.05,
    "cas_pitch_hz": 20.0,
    "cas_intensity_db": 1.0,
    "intensity_db": 1.0,
    "wheeze_rate": 0.02,
    "cas_per_min": 2.0,
}
_FEATURES: dict[Measure, Callable[[CasEvent], float]] = {
    "cas_duration_s": lambda event: event.end_s - event.start_s,
    "cas_pitch_hz": lambda event: event.mean_hz,
    "cas_intensity_db": lambda event: event.intensity_db,
}


class Contrast(Record):
    """`change` is after less before, within `low` to `high` at 95%; null where the breaths are too few.

    `found` says that it is large enough to matter, and too large for chance among so many tests.
    """

    before: float | None
    after: float | None
    change: float | None = None
    low: float | None = None
    high: float | None = None
    found: bool = False


@dataclass(frozen=True)
class Trial:
    before: float | None
    after: float | None
    change: Change | None

    def judge(self, least: float, p_limit: float) -> Contrast:
        before, after = (None if value is None else round(value, 3) for value in (self.before, self.after))
        if (change := self.change) is None:
            return Contrast(before=before, after=after)
        value, low, high = (round(value, 3) for value in (change.value, change.low, change.high))
        found = change.p < p_limit and abs(change.value) >= least
        return Contrast(before=before, after=after, change=value, low=low, high=high, found=found)


def feature_trials(before: list[list[CasEvent]], after: list[list[CasEvent]]) -> dict[Measure, Trial]:
    """Each breath, or each window of time, counts once, since its CAS are not independent."""
    tests: dict[Measure, Trial] = {}
    for measure, feature in _FEATURES.items():
        first, second = (
            np.array([fmean(map(feature, each)) for each in take if each]) for take in (before, after)
        )
        change = change_in_mean(first, second, LEAST_CHANGE[measure] ** 2)
        tests[measure] = Trial(mean_or_none(first), mean_or_none(second), change)
    return tests


def mean_or_none(values: Floats) -> float | None:
    return float(values.mean()) if len(values) else None
