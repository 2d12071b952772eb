"""Before against after without airflow: the wheeze at each site, as far as sound alone tells it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Literal

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.intensity.estimates import MIN_SAMPLE, change_in_mean, holm_limit
from wheezewatch.stream.findings import CasEvent, Minute, Phase, Record
from wheezewatch.stream.monitor.summary import Spans
from wheezewatch.stream.store.records import MIN_RATE_S
from wheezewatch.stream.takes.comparison import Comparison, compare_takes
from wheezewatch.stream.takes.measures import (
    FALSE_FINDING_CHANCE,
    LEAST_CHANGE,
    Contrast,
    Measure,
    Trial,
    feature_trials,
)
from wheezewatch.stream.takes.take import Take

# About one breath. It stands in for the breath as the unit of every test.
WINDOW_S = 3.0
LEAST_HEARD_S = (MIN_SAMPLE - 0.5) * WINDOW_S
# What one CAS adds to a window. Windows are taken to vary no less than Poisson's counts of those do.
_ONE_CAS: dict[Measure, float] = {"wheeze_rate": 0.5 / WINDOW_S, "cas_per_min": 60 / WINDOW_S}


class SoundRow(Record):
    """One site, with the usable sound that each take has there."""

    site: str
    quartile: None = None
    heard_before_s: float
    heard_after_s: float
    measures: dict[Measure, Contrast]


class SoundTake(Record):
    """`unphased_events` are those that a choice of phase left out because theirs is not known."""

    airflow: bool
    breathing_rate_per_min: float | None
    heart_rate_per_min: float | None
    other_sites: list[str]
    unphased_events: int


class SoundComparison(Record):
    basis: Literal["sound"] = "sound"
    phase: Phase | None
    before: SoundTake
    after: SoundTake
    rows: list[SoundRow]

    @property
    def sites(self) -> list[str]:
        return [row.site for row in self.rows]


AnyComparison = Comparison | SoundComparison


class _Side:
    """One site in one take, in windows. Where in a minute it was heard is not stored, only for how long."""

    def __init__(self, take: Take, site: str, heard_s: float, phase: Phase | None) -> None:
        self.heard_s = heard_s
        windows: dict[int, list[CasEvent]] = defaultdict(list)
        sounding = Spans()
        for event in _events(take):
            if event.channel == site and phase in (None, event.phase):
                windows[math.floor(event.time / WINDOW_S)].append(event)
                sounding.add(event.time, event.time + event.end_s - event.start_s)
        self.windows = list(windows.values())
        sounding_s: dict[int, float] = defaultdict(float)
        for start, end in sounding.within(-math.inf, math.inf):
            sounding_s[math.floor(start / WINDOW_S)] += end - start
        self.values: dict[Measure, Floats] = {
            "wheeze_rate": self._per_second([sounding_s[number] for number in windows]),
            "cas_per_min": 60 * self._per_second([len(events) for events in self.windows]),
        }

    def _per_second(self, sums: list[float]) -> Floats:
        """With as many quiet windows as the heard time leaves room for."""
        count = max(round(self.heard_s / WINDOW_S), len(sums), MIN_SAMPLE)
        padded: Floats = np.array(sums + [0.0] * (count - len(sums)))
        return padded * (count / self.heard_s)


def compare_as_able(before: Take, after: Take, phase: Phase | None = None) -> AnyComparison:
    """By airflow where both takes have it, and else by sound. Raises `ValueError` if neither will do."""
    if _has_airflow(before) and _has_airflow(after):
        return compare_takes(before, after, phase)
    takes, heard_s = (before, after), (_heard_sites(before), _heard_sites(after))
    if not all(heard_s):
        has = [
            f"{len(take.breaths)} breaths with airflow and "
            f"{max(_heard_s(take).values(), default=0):.1f} s of usable sound"
            for take in takes
        ]
        raise ValueError(
            f"the take before has {has[0]}, and the take after has {has[1]}; "
            f"both need {MIN_SAMPLE} such breaths, or both {LEAST_HEARD_S:g} s"
        )
    if not (sites := [site for site in heard_s[0] if site in heard_s[1]]):
        first, second = (", ".join(sites) for sites in heard_s)
        raise ValueError(f"the takes share no site: before has {first}; after has {second}")
    sides = {
        site: [_Side(take, site, heard[site], phase) for take, heard in zip(takes, heard_s, strict=True)]
        for site in sites
    }
    trials = {site: _trials(*pair) for site, pair in sides.items()}
    p_values = [trial.change.p for each in trials.values() for trial in each.values() if trial.change]
    limit = holm_limit(p_values, FALSE_FINDING_CHANCE)
    rows = [
        SoundRow(
            site=site,
            heard_before_s=round(sides[site][0].heard_s, 1),
            heard_after_s=round(sides[site][1].heard_s, 1),
            measures={measure: trial.judge(LEAST_CHANGE[measure], limit) for measure, trial in each.items()},
        )
        for site, each in trials.items()
    ]
    described = [
        _describe(take, [site for site in heard if site not in sides], phase)
        for take, heard in zip(takes, heard_s, strict=True)
    ]
    return SoundComparison(phase=phase, before=described[0], after=described[1], rows=rows)


def _has_airflow(take: Take) -> bool:
    return len(take.breaths) >= MIN_SAMPLE


def _minutes(take: Take) -> Iterator[tuple[Minute, float]]:
    """Each minute, with the share of it that lies in the take."""
    since, until = take.times
    for minute in take.minutes:
        inside_s = min(minute.time + minute.monitored_s, until) - max(minute.time, since)
        if inside_s > 0:
            yield minute, inside_s / minute.monitored_s


def _events(take: Take) -> list[CasEvent]:
    """Only where the heard time is known too, which it is not in the minute that is still running."""
    until = min(take.times[1], max(minute.time + minute.monitored_s for minute in take.minutes))
    return [event for event in take.counted_events if take.times[0] <= event.time < until]


def _heard_s(take: Take) -> dict[str, float]:
    heard_s: dict[str, float] = defaultdict(float)
    for minute, share in _minutes(take):
        for site, tally in minute.channels.items():
            heard_s[site] += share * tally.usable_s
    return heard_s


def _heard_sites(take: Take) -> dict[str, float]:
    return {site: seconds for site, seconds in _heard_s(take).items() if seconds >= LEAST_HEARD_S}


def _trials(before: _Side, after: _Side) -> dict[Measure, Trial]:
    trials = {}
    for measure, one in _ONE_CAS.items():
        first, second = before.values[measure], after.values[measure]
        least_variance = one * float(first.sum() + second.sum() + one) / (len(first) + len(second))
        change = change_in_mean(first, second, least_variance)
        trials[measure] = Trial(float(first.mean()), float(second.mean()), change)
    return trials | feature_trials(before.windows, after.windows)


def _describe(take: Take, other_sites: list[str], phase: Phase | None) -> SoundTake:
    def per_minute(counted: str, timed: str) -> float | None:
        count, seconds = (
            sum(share * getattr(each, name) for each, share in _minutes(take)) for name in (counted, timed)
        )
        return round(60 * count / seconds, 1) if seconds >= MIN_RATE_S else None

    return SoundTake(
        airflow=_has_airflow(take),
        breathing_rate_per_min=per_minute("heard_breaths", "heard_breathing_s"),
        heart_rate_per_min=per_minute("heartbeats", "heart_s"),
        other_sites=other_sites,
        unphased_events=sum(event.phase is None for event in _events(take)) if phase else 0,
    )
