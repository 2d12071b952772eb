"""What is known about a span of one patient's time. Each second was heard, switched off, or not heard."""

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property

from wheezewatch.stream.account.figures import Values, figures_of
from wheezewatch.stream.account.marks import Marks, minute_of
from wheezewatch.stream.account.minutes import Minutes, added
from wheezewatch.stream.findings import Alert, Minute
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Note, Period, Span, TrendPoint

# A gateway's minute arrives up to half a minute after its end, so this much may be on its way.
STORING_S = 100
NOTICEABLE_S = 60  # less time that was not heard goes without saying
OF_WHEEZE = ("wheeze", "stridor")  # the alerts that an episode's mark bears on
ALERT_LAG_S = 75  # from the last wheeze to the end of its alert


@dataclass(frozen=True)
class Account:
    """`alerts` are all that reach into it. What was heard after `settled` may not be told yet."""

    since: float
    until: float
    settled: float
    step_s: int
    points: list[TrendPoint]
    off: list[tuple[float, float]]
    alerts: list[Alert]
    notes: list[Note]

    def part(self, since: float, until: float) -> "Account":
        """A step belongs to the part in which it ends. Notes from before monitoring belong to the first."""
        earliest = since if since > self.since else -math.inf
        latest = until if until < self.until else math.inf
        since, until = max(since, self.since), min(until, self.until)
        return Account(
            since,
            until,
            min(self.settled, until),
            self.step_s,
            [each for each in self.points if since < min(each.time + self.step_s, self.until) <= until],
            _clipped(self.off, since, until),
            [alert for alert in self.alerts if _reaches_into(alert, since, until)],
            [note for note in self.notes if earliest <= note.time < latest],
        )

    @cached_property
    def sums(self) -> TrendPoint:
        return added(self.since, self.points)

    @cached_property
    def figures(self) -> Values:
        return figures_of(self.sums)

    @property
    def heard_s(self) -> float:
        return self.sums.total.usable_s

    @property
    def wheeze_s(self) -> float | None:
        return self.figures["wheeze_s"]

    @property
    def off_s(self) -> float:
        return sum(end - start for start, end in self.off)

    @property
    def on_s(self) -> float:
        off_s = sum(end - start for start, end in _clipped(self.off, self.since, self.settled))
        return max(self.settled - self.since - off_s, self.sums.monitored_s)

    @property
    def unheard_s(self) -> float:
        return max(0.0, self.on_s - self.heard_s)

    @property
    def doses(self) -> list[Note]:
        return [note for note in self.notes if note.kind == "dose"]


def account_of(
    history: History,
    period: Period,
    since: float | None = None,
    until: float | None = None,
    step_s: int = 600,
) -> Account:
    """Of as much of the span as lies in the period, up to the running second, with people's marks applied."""
    span, now = Span(period.bed, since, until, period.id), time.time()
    minutes, began = Minutes(history, span), first_stored(history, period)
    told = minutes.end or began
    latest = period.end_time or max(now, told)
    until = min(until or latest, latest)
    since = min(max(since or began, began), until)
    pending = period.end_time is None and minutes.end is not None and latest - told <= STORING_S
    alerts = history.each(Alert, replace(span, since=None))
    return Account(
        since,
        until,
        min(until, told) if pending else until,
        step_s,
        minutes.points(step_s),
        _clipped([(start, end or until) for start, end in history.off_spans(span)], since, until),
        [
            alert
            for alert in alerts
            if _reaches_into(alert, since, span.until or math.inf)
            and not _is_rejected(alert, minutes.marks, latest)
        ],
        list(history.each(Note, span)),
    )


def first_stored(history: History, period: Period) -> float:
    """Where the period's history begins. A sensor that was dead from the start left only an alert."""
    whole = Span(period.bed, period=period.id)
    minutes, alerts = (
        [each.time for each in history.page(model, whole, limit=1, newest_first=False).items]
        for model in (Minute, Alert)
    )
    return min([*(minutes or [period.time]), *alerts])


def _clipped(spans: list[tuple[float, float]], since: float, until: float) -> list[tuple[float, float]]:
    inside = ((max(start, since), min(end, until)) for start, end in spans)
    return [(start, end) for start, end in inside if end > start]


def _reaches_into(alert: Alert, since: float, until: float) -> bool:
    return alert.time < until and (alert.time >= since or (alert.ended_time or math.inf) > since)


def _is_rejected(alert: Alert, marks: Marks, now: float) -> bool:
    """One that outlasts the rejected minutes was about something more."""
    if alert.kind not in OF_WHEEZE:
        return False
    first = alert.time - 2  # it is raised just after a wheeze
    last = max(first, (alert.ended_time or now) - ALERT_LAG_S)
    return all(map(marks.rejects, range(minute_of(first), minute_of(last) + 60, 60)))
