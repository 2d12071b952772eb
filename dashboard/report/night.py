"""What a report is drawn from, gathered from the store."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace

from wheezewatch.dashboard.selection import Selection, local_time
from wheezewatch.stream.findings import Alert, Breath, CasEvent, Minute, Tally
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Note, Span, TrendPoint

# Up to this length single events and breaths are drawn, since there are too few minutes for a trend.
CLOSE_UP_S = 600
_STEPS_S = (60, 120, 300, 600, 1800, 3600, 4 * 3600, 86_400)
_MOST_STEPS = 200


@dataclass(frozen=True)
class Night:
    """`events` and `breaths` are filled only for a close-up.

    `uncounted` is the first event after the last stored minute, which no sum holds yet.
    """

    selection: Selection
    since: float
    until: float
    step_s: int
    points: list[TrendPoint]
    alerts: list[Alert]
    notes: list[Note]
    events: list[CasEvent]
    breaths: list[Breath]
    uncounted: CasEvent | None

    @property
    def close_up(self) -> bool:
        return self.until - self.since <= CLOSE_UP_S

    @property
    def total(self) -> Tally:
        return _added(point.total for point in self.points)

    @property
    def sites(self) -> dict[str, Tally]:
        return _by_site(self.points)

    def clock(self, time: float) -> str:
        """A moment, as briefly as the report's length allows."""
        if self.selection.recording is not None:
            minutes, seconds = divmod(round(time), 60)
            return f"{minutes}:{seconds:02}" if self.close_up else f"{minutes // 60}:{minutes % 60:02}"
        if self.until - self.since > 86_400:
            return f"{local_time(time):%d %b %H:%M}"
        return f"{local_time(time):{'%H:%M:%S' if self.close_up else '%H:%M'}}"


def gather(selection: Selection) -> Night:
    history, span = selection.history, selection.span
    since, until, summed_until = _extent(selection)
    step_s = next((step for step in _STEPS_S if until - since <= _MOST_STEPS * step), _STEPS_S[-1])
    close_up = until - since <= CLOSE_UP_S
    return Night(
        selection,
        since,
        until,
        step_s,
        _trend(history, span, step_s),
        list(history.each(Alert, span)),
        list(history.each(Note, span)),
        list(history.each(CasEvent, span)) if close_up else [],
        list(history.each(Breath, span)) if close_up else [],
        next(history.each(CasEvent, replace(span, since=max(summed_until, since))), None),
    )


def _extent(selection: Selection) -> tuple[float, float, float]:
    """The report's start and end, and the end of the period's last stored minute.

    Time that was asked for and not monitored stays in, so that a monitor that stopped early shows.
    """
    history, period = selection.history, selection.period
    whole = Span(period.bed, period=period.id)
    first = history.page(Minute, whole, limit=1, newest_first=False).items
    last = history.page(Minute, whole, limit=1).items
    began = first[0].time if first else period.time
    summed_until = last[0].time + last[0].monitored_s if last else began
    since = max(selection.since or began, began)
    if last and selection.since is None and selection.until is None:
        events, alerts = history.page(CasEvent, whole, limit=1), history.page(Alert, whole, limit=1)
        until = max([summed_until, *(latest.time for latest in (*events.items, *alerts.items))])
    else:
        until = min(filter(None, (selection.until, period.end_time, time.time())))
    return since, max(until, since + 1), summed_until


def _trend(history: History, span: Span, step_s: int) -> list[TrendPoint]:
    """A step that an end of the span cuts is added up from its minutes, so that nothing outside comes in."""
    points = []
    for point in history.trend(replace(span, since=span.since and span.since // step_s * step_s), step_s):
        since, until = max(point.time, span.since or 0), min(point.time + step_s, span.until or math.inf)
        if until - since == step_s:
            points.append(point)
        elif minutes := history.trend(replace(span, since=since, until=until), 60):
            names = ("monitored_s", "breaths", "breathing_s")
            sums = {name: sum(getattr(minute, name) for minute in minutes) for name in names}
            total = _added(minute.total for minute in minutes)
            points.append(TrendPoint(time=point.time, total=total, channels=_by_site(minutes), **sums))
    return points


def _by_site(points: list[TrendPoint]) -> dict[str, Tally]:
    names = dict.fromkeys(name for point in points for name in point.channels)
    return {name: _added(point.channels.get(name, Tally()) for point in points) for name in names}


def _added(tallies: Iterable[Tally]) -> Tally:
    columns = zip(*(vars(tally).values() for tally in tallies), strict=True)
    return Tally(**dict(zip(Tally.model_fields, map(sum, columns), strict=False)))
