"""Before against after, as for a bronchodilator: for each site and each quartile of airflow."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np

from wheezewatch.dsp.intensity.estimates import (
    MIN_SAMPLE,
    Estimate,
    change_in_count,
    change_in_share,
    holm_limit,
)
from wheezewatch.stream.findings import CasEvent, Phase, Record
from wheezewatch.stream.takes.curves import SAME_CORRECTION_DB, Curves, Pair, SiteBreaths, curves_of
from wheezewatch.stream.takes.measures import (
    FALSE_FINDING_CHANCE,
    LEAST_CHANGE,
    Contrast,
    Measure,
    Trial,
    feature_trials,
    mean_or_none,
)
from wheezewatch.stream.takes.take import Take

_BACKGROUND_ERROR_DB = {"hold": 0.2, "pauses": 0.4}
_RANGE_SLACK = 0.1


class Row(Record):
    """One site, in one `quartile` of the flow, or with a null one over all flows that both takes reached."""

    site: str
    quartile: int | None
    low_l_s: float
    high_l_s: float
    breaths_before: int
    breaths_after: int
    measures: dict[Measure, Contrast]


class Comparison(Record):
    """The pairs at the places in `recalibrated` have, in both takes, the correction of the take after."""

    basis: Literal["flow"] = "flow"
    phase: Phase | None
    before: Curves
    after: Curves
    rows: list[Row]
    recalibrated: tuple[str, ...] = ()

    @property
    def sites(self) -> list[str]:
        return [row.site for row in self.rows if row.quartile is None]


class _Side:
    """One site in one take. The breath is the unit of every test, since its CAS are not independent."""

    def __init__(self, take: Take, site: str, phase: Phase | None) -> None:
        self.sound = SiteBreaths(take, site)
        self._cas: list[list[CasEvent]] = [[] for _ in self.sound.breaths]
        starts = [breath.time for breath in self.sound.breaths]
        for event in take.counted_events:
            middle = event.time + (event.end_s - event.start_s) / 2
            if (
                event.channel == site
                and phase in (None, event.phase)
                and (after := bisect_right(starts, middle))
            ):
                breath = self.sound.breaths[after - 1]
                if middle < breath.time + breath.end_s - breath.start_s:
                    self._cas[after - 1].append(event)

    def cas_by_breath(self, low_l_s: float, high_l_s: float) -> list[list[CasEvent]]:
        pairs = zip(self.sound.breaths, self._cas, strict=True)
        return [events for breath, events in pairs if low_l_s <= breath.flow_l_s < high_l_s]


def compare_takes(before: Take, after: Take, phase: Phase | None = None) -> Comparison:
    """With a `phase`, only the CAS in it count. Raises `ValueError` for takes that cannot be compared."""
    for name, take in (("before", before), ("after", after)):
        if (count := len(take.breaths)) < MIN_SAMPLE:
            raise ValueError(
                f"the take {name} has {count} breaths with airflow and usable sound; it needs {MIN_SAMPLE}"
            )
    names = before.sites, after.sites
    if not (sites := [site for site in names[0] if site in names[1]]):
        raise ValueError(
            f"the takes share no site: before has {', '.join(names[0])}; after has {', '.join(names[1])}"
        )
    ranges, tested = dict(_flow_ranges(before, after)), []
    for site in sites:
        sides = _Side(before, site, phase), _Side(after, site, phase)
        for quartile, (low_l_s, high_l_s) in ranges.items():
            first, second = (side.cas_by_breath(low_l_s, high_l_s) for side in sides)
            row = Row(
                site=site,
                quartile=quartile,
                low_l_s=round(low_l_s, 3),
                high_l_s=round(high_l_s, 3),
                breaths_before=len(first),
                breaths_after=len(second),
                measures={},
            )
            tests = _test_cas(first, second)
            tests["intensity_db"] = _test_intensity(sides[0].sound, sides[1].sound, low_l_s, high_l_s)
            tested.append((row, tests))
    earlier, later = curves_of(before), curves_of(after)
    restated = dict(_restated_pairs(earlier, later))
    earlier = earlier.model_copy(update={"pairs": earlier.pairs | restated})
    return Comparison(
        phase=phase, before=earlier, after=later, rows=_judge(tested), recalibrated=tuple(restated)
    )


def _restated_pairs(before: Curves, after: Curves) -> Iterator[tuple[str, Pair]]:
    """Or a calibration between the takes would read as a recovery."""
    for place, pair in before.pairs.items():
        later = after.pairs.get(place)
        if later is None or later.difference_db is None or pair.difference_db is None:
            continue
        if abs(shift_db := later.correction_db - pair.correction_db) >= SAME_CORRECTION_DB:
            moved = {
                "difference_db": round(pair.difference_db + shift_db, 2),
                "correction_db": later.correction_db,
            }
            yield place, pair.model_copy(update=moved)


def _flow_ranges(before: Take, after: Take) -> Iterator[tuple[int | None, tuple[float, float]]]:
    """As in Lozano's thesis, chapter 3, the quartiles are four equal parts of the patient's range of flow."""
    flows_l_s = [[breath.flow_l_s for breath in take.breaths] for take in (before, after)]
    lowest, highest = sorted(map(min, flows_l_s)), sorted(max(flows) + 1e-6 for flows in flows_l_s)
    low_l_s = max(lowest[1] * (1 - _RANGE_SLACK), lowest[0])
    high_l_s = min(highest[0] * (1 + _RANGE_SLACK), highest[1])
    if low_l_s >= high_l_s:
        reached = [f"{min(flows):.2f} to {max(flows):.2f} L/s" for flows in flows_l_s]
        raise ValueError(f"the takes share no airflow: {reached[0]} before, and {reached[1]} after")
    yield None, (low_l_s, high_l_s)
    edges_l_s = np.linspace(lowest[0], highest[1], 5).tolist()
    yield from enumerate(pairwise(edges_l_s), 1)


def _test_cas(before: list[list[CasEvent]], after: list[list[CasEvent]]) -> dict[Measure, Trial]:
    first, second = (np.array([len(events) for events in take], float) for take in (before, after))
    tests: dict[Measure, Trial] = {
        "cas_share": Trial(
            mean_or_none(first.clip(0, 1)),
            mean_or_none(second.clip(0, 1)),
            change_in_share(first > 0, second > 0),
        ),
        "cas_per_breath": Trial(mean_or_none(first), mean_or_none(second), change_in_count(first, second)),
    }
    return tests | feature_trials(before, after)


def _test_intensity(before: SiteBreaths, after: SiteBreaths, low_l_s: float, high_l_s: float) -> Trial:
    """The gap between the two curves at equal flows, so that deeper breaths do not pass for a response."""
    sides = before, after
    curves = [side.curve for side in sides if side.curve is not None]
    low_l_s = max([low_l_s, *(curve.low_l_s for curve in curves)])
    high_l_s = min([high_l_s, *(curve.high_l_s for curve in curves)])
    first, second = (_mean_db(side, low_l_s, high_l_s) for side in sides)
    if first is None or second is None or before.band_hz != after.band_hz:
        return Trial(None if first is None else first.value, None if second is None else second.value, None)
    gap = second - first
    error_db = np.linalg.norm([gap.error, *(_BACKGROUND_ERROR_DB[side.background] for side in sides)])
    change = replace(gap, error=float(error_db)).as_change()
    # A noisier room moves only the intensity, and another gain only the level. A response moves both.
    level_db = gap.value + after.background_db - before.background_db
    if level_db * np.sign(gap.value) < LEAST_CHANGE["intensity_db"]:
        change = replace(change, p=1.0)
    return Trial(first.value, second.value, change)


def _mean_db(side: SiteBreaths, low_l_s: float, high_l_s: float) -> Estimate | None:
    inside = (side.flow_l_s >= low_l_s) & (side.flow_l_s <= high_l_s)
    return side.curve.mean_db(low_l_s, high_l_s) if side.curve is not None and inside.any() else None


def _judge(tested: list[tuple[Row, dict[Measure, Trial]]]) -> list[Row]:
    p_values: dict[bool, list[float]] = {True: [], False: []}
    for row, tests in tested:
        p_values[row.quartile is None] += [test.change.p for test in tests.values() if test.change]
    limits = {whole: holm_limit(family, FALSE_FINDING_CHANCE) for whole, family in p_values.items()}
    rows = []
    for row, tests in tested:
        limit = limits[row.quartile is None]
        measures = {measure: test.judge(LEAST_CHANGE[measure], limit) for measure, test in tests.items()}
        rows.append(row.model_copy(update={"measures": measures}))
    return rows
