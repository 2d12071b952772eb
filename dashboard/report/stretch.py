"""What is known about a stretch of one patient's time. Each second was heard, switched off, or not heard."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from wheezewatch.dashboard.selection import Selection
from wheezewatch.stream.findings import Alert, CasEvent, Minute, Source, Tally
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Note, Span, TrendPoint

# A minute is stored up to half a minute after its end, so this much may be missing from a bed that works.
STORING_S = 100

_SUMS = [name for name in TrendPoint.model_fields if name not in ("time", "total", "channels")]


@dataclass(frozen=True)
class Stretch:
    """`alerts` are all that reach into it. A figure that is not known is None."""

    since: float
    until: float
    step_s: int
    points: list[TrendPoint]
    off: list[tuple[float, float]]
    alerts: list[Alert]
    notes: list[Note]

    def part(self, since: float, until: float) -> "Stretch":
        """A step belongs to the part in which it ends."""
        since, until = max(since, self.since), min(until, self.until)
        return Stretch(
            since,
            until,
            self.step_s,
            [each for each in self.points if since < min(each.time + self.step_s, self.until) <= until],
            [
                (max(start, since), min(end, until))
                for start, end in self.off
                if start < until and end > since
            ],
            [alert for alert in self.alerts if _reaches_into(alert, since, until)],
            [note for note in self.notes if since <= note.time < until],
        )

    @cached_property
    def sums(self) -> TrendPoint:
        return added(self.since, self.points)

    @property
    def heard_s(self) -> float:
        return self.sums.total.usable_s

    @property
    def off_s(self) -> float:
        return sum(end - start for start, end in self.off)

    @property
    def on_s(self) -> float:
        return max(self.until - self.since - self.off_s, self.sums.monitored_s)

    @property
    def unheard_s(self) -> float:
        return max(0.0, self.on_s - self.heard_s)

    @property
    def wheeze_s(self) -> float | None:
        return self.sums.total.cas_s if self.heard_s else None

    @property
    def coughs(self) -> int | None:
        return self.sums.coughs if self.sums.sounds_s else None

    @property
    def breathing(self) -> tuple[float | None, Source | None]:
        """The rate and its source. A mask that was worn briefly does not speak for a night of sound."""
        sums = self.sums
        if sums.breathing_s < sums.heard_breathing_s / 2:
            sums = sums.model_copy(update={"breathing_s": 0})
        return sums.breathing_rate_per_min, sums.breathing_source


def read_stretch(selection: Selection, since: float, until: float, step_s: int) -> Stretch:
    history, span = selection.history, replace(selection.span, since=since, until=until)
    off = [(max(start, since), min(end or until, until)) for start, end in history.off_spans(span)]
    alerts = history.each(Alert, replace(span, since=None))
    return Stretch(
        since,
        until,
        step_s,
        _trend(history, span, step_s),
        [(start, end) for start, end in off if end > start],
        [alert for alert in alerts if _reaches_into(alert, since, until)],
        list(history.each(Note, span)),
    )


def first_stored(selection: Selection) -> float:
    """Where the period's history begins. A sensor that was dead from the start left only an alert."""
    history, period = selection.history, selection.period
    whole = Span(period.bed, period=period.id)
    minutes, alerts, notes = (
        [each.time for each in history.page(model, whole, limit=1, newest_first=False).items]
        for model in (Minute, Alert, Note)
    )
    return min([*(minutes or [period.time]), *alerts, *notes])


def last_summed(selection: Selection) -> float | None:
    """The end of the period's last stored minute."""
    whole = Span(selection.period.bed, period=selection.period.id)
    last = selection.history.page(Minute, whole, limit=1).items
    return last[0].time + last[0].monitored_s if last else None


def last_news(selection: Selection, summed: float) -> float:
    """`summed`, or just after an event, an alert or a note of the minute that is still running."""
    pages = (selection.history.page(model, selection.span, limit=1) for model in (CasEvent, Alert, Note))
    return max([summed, *(each.time + 1 for page in pages for each in page.items)])


def asked_until(selection: Selection) -> float:
    """The end of the time that was chosen, or of the period, or else now."""
    return min(filter(None, (selection.until, selection.period.end_time, time.time())))


def added(time: float, points: Sequence[TrendPoint]) -> TrendPoint:
    sites = dict.fromkeys(site for point in points for site in point.channels)
    return TrendPoint(
        time=time,
        total=_tallied(point.total for point in points),
        channels={
            site: _tallied(point.channels[site] for point in points if site in point.channels)
            for site in sites
        },
        **{name: sum(getattr(point, name) for point in points) for name in _SUMS},
    )


def _reaches_into(alert: Alert, since: float, until: float) -> bool:
    return alert.time < until and (alert.time >= since or (alert.ended_time or math.inf) > since)


def _trend(history: History, span: Span, step_s: int) -> list[TrendPoint]:
    """A step that an end of the span cuts is added up from its minutes, so that nothing outside comes in."""
    points = []
    for point in history.trend(replace(span, since=span.since and span.since // step_s * step_s), step_s):
        since, until = max(point.time, span.since or 0), min(point.time + step_s, span.until or math.inf)
        if until - since == step_s:
            points.append(point)
        elif minutes := history.trend(replace(span, since=since, until=until), 60):
            points.append(added(point.time, minutes))
    return points


def _tallied(tallies: Iterable[Tally]) -> Tally:
    columns = zip(*(vars(tally).values() for tally in tallies), strict=True)
    return Tally(**dict(zip(Tally.model_fields, map(sum, columns), strict=False)))
