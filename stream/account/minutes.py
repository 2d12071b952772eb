"""A span's sums, with the minute that is still running, and without what was marked wrong."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from wheezewatch.stream.account.marks import LONGEST_EVENT_S, Marks, minute_of
from wheezewatch.stream.findings import CasEvent, Minute, Sound, Tally
from wheezewatch.stream.monitor.summary import Account as Ledger
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Span, TrendPoint
from wheezewatch.stream.store.sums import OF_THE_BED

_OF_WHEEZE = ("cas_s", "inspiratory_cas_s", "expiratory_cas_s", "events", "pitch_sum_hz")


class MarkedMinute(Minute):
    rejected_s: float = 0.0


class Minutes:
    """A minute of the clock is in a span if any of it is. `end` is that of the period's last one."""

    def __init__(self, history: History, span: Span) -> None:
        self._history = history
        since, until = span.since and minute_of(span.since), span.until and -minute_of(-span.until)
        self.span = span = replace(span, since=since, until=until)
        self.marks = Marks(history, span)
        last = history.page(Minute, Span(span.bed, period=span.period), limit=1).items
        self._last_time = last[0].time if last else -1
        summed = last[0].time + last[0].monitored_s if last else None
        running = self._running_minutes(summed or 0)
        self.end = max((each.time + each.monitored_s for each in running), default=summed)
        self._running = [each for each in running if (since or 0) <= each.time < (until or math.inf)]

    def __iter__(self) -> Iterator[MarkedMinute]:
        return self._within(self.span.since or 0, self.span.until or math.inf)

    def points(self, step_s: int, since: float = 0, until: float = math.inf) -> list[TrendPoint]:
        """The store's running sums serve for each step that no edge, mark or running minute touches."""
        since, until = max(since, self.span.since or 0), min(until, self.span.until or math.inf)
        stored = self._history.trend(replace(self.span, since=since // step_s * step_s, until=until), step_s)
        points = {point.time: point for point in stored}
        rejected = [mark for mark in self.marks.episodes if mark.verdict == "wrong"]
        touched = chain(
            (time for time in (since, until) if math.isfinite(time) and time % step_s),
            self.marks.wrong_minutes,
            (minute.time for minute in self._running),
            (time for mark in rejected for time in range(int(mark.time), int(mark.end_time), 60)),
            # A minute may have been stored since the running ones were read.
            (time for time in points if time + step_s > self._last_time),
        )
        for time in {time // step_s * step_s for time in touched if since <= time <= until}:
            points.pop(time, None)
            if minutes := list(self._within(max(time, since), min(time + step_s, until))):
                points[time] = added(time, minutes)
        return [points[time] for time in sorted(points)]

    def _within(self, since: float, until: float) -> Iterator[MarkedMinute]:
        span = replace(self.span, since=since, until=min(until, self._last_time + 1e-6))
        running = (each for each in self._running if since <= each.time < until)
        stored = self._history.each(Minute, span)
        return map(self._marked, chain(stored, running))

    def _marked(self, minute: Minute) -> MarkedMinute:
        tallies = {"": minute.total} | minute.channels
        if self.marks.rejects(minute.time):
            tallies = {
                name: Tally(usable_s=each.usable_s, crackles=each.crackles) for name, each in tallies.items()
            }
        elif minute_of(minute.time) in self.marks.wrong_minutes:
            end = min(minute.time + minute.monitored_s, minute_of(minute.time) + 60)
            events = self._counted(minute.time - LONGEST_EVENT_S, end)
            kept = [event for event in events if self.marks.of(event) != "wrong"]
            tallies = {
                name: _scaled(tally, *(_tally(each, name, minute.time, end) for each in (kept, events)))
                for name, tally in tallies.items()
            }
        total = tallies.pop("")
        marked = {"total": total, "channels": tallies, "rejected_s": minute.total.cas_s - total.cas_s}
        return MarkedMinute.model_validate(vars(minute) | marked)

    def _counted(self, since: float, until: float | None) -> list[CasEvent]:
        events = self._history.each(CasEvent, replace(self.span, since=since, until=until))
        return [event for event in events if not event.isolated]

    def _running_minutes(self, summed: float) -> list[Minute]:
        """Events are stored at once, and the time heard every few seconds. A minute waits to be settled."""
        heard = {
            minute_of(each.time): each for each in self._history.running(self.span) if each.time > summed - 2
        }
        since = max(summed, min(heard, default=0))
        events: dict[int, list[CasEvent]] = defaultdict(list)
        for event in self._counted(since - LONGEST_EVENT_S, None):
            if (end := event.time + event.end_s - event.start_s) > since:
                for time in {minute_of(max(event.time, since)), minute_of(end - 1e-3)}:
                    events[time].append(event)
        sounds = self._history.each(Sound, replace(self.span, since=since, until=None), kind="cough")
        coughs = [minute_of(sound.time) for sound in sounds]
        return [
            _completed(heard.get(time), events[time], max(time, since), coughs.count(time))
            for time in sorted({*heard, *events})
        ]


def added(time: float, parts: Sequence[TrendPoint | MarkedMinute]) -> TrendPoint:
    sites = dict.fromkeys(site for part in parts for site in part.channels)
    return TrendPoint(
        time=time,
        total=_tallied(part.total for part in parts),
        channels={
            site: _tallied(part.channels[site] for part in parts if site in part.channels) for site in sites
        },
        **{name: sum(getattr(part, name) for part in parts) for name in (*OF_THE_BED, "rejected_s")},
    )


def _completed(heard: Minute | None, events: list[CasEvent], since: float, coughs: int) -> Minute:
    """Where the time heard is not known yet, as at a central station, it is that from wheeze to wheeze."""
    until = minute_of(since) + 60
    if heard is None:
        first = max(since, events[0].time)
        length_s = min(until, max(each.time + each.end_s - each.start_s for each in events)) - first
        usable = Tally(usable_s=length_s)
        sites = {event.channel: usable for event in events}
        bed = events[0].bed
        heard = Minute(id="running", bed=bed, time=first, monitored_s=length_s, total=usable, channels=sites)
    tallies = {"": heard.total} | {event.channel: Tally() for event in events} | heard.channels
    for name, known in tallies.items():
        found = _tally(events, name, since, until)
        tallies[name] = found.model_copy(update={"usable_s": max(known.usable_s, found.cas_s)})
    total = tallies.pop("")
    known_s = {"monitored_s": max(heard.monitored_s, total.usable_s)}
    return heard.model_copy(update={"total": total, "channels": tallies, "coughs": coughs} | known_s)


def _tally(events: Iterable[CasEvent], channel: str, since: float, until: float) -> Tally:
    """As the monitor counts. The channel "" is any."""
    ledger = Ledger()
    ledger.usable.add(0, until - since)
    for event in events:
        if channel in ("", event.channel):
            start_s = event.time - since
            edges = {"start_s": start_s, "end_s": start_s + event.end_s - event.start_s}
            ledger.add(event.model_copy(update=edges))
    return ledger.tally(0, until - since)


def _scaled(tally: Tally, kept: Tally, found: Tally) -> Tally:
    """In proportion, since a minute does not say which of its seconds were usable."""
    left = {
        name: round(getattr(tally, name) * getattr(kept, name) / getattr(found, name), 3)
        for name in _OF_WHEEZE
        if getattr(found, name)
    }
    return tally.model_copy(update=left | {"events": round(left.get("events", tally.events))})


def _tallied(tallies: Iterable[Tally]) -> Tally:
    columns = zip(*(vars(tally).values() for tally in tallies), strict=True)
    return Tally(**dict(zip(Tally.model_fields, map(sum, columns), strict=False)))
