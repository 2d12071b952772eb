"""Episodes: wheeze with no pause of more than a few minutes. Only their marks are stored."""

from collections.abc import Iterator
from itertools import chain

from pydantic import Field

from wheezewatch.stream.account.account import OF_WHEEZE
from wheezewatch.stream.account.marks import LONGEST_EVENT_S, Marks, minute_of
from wheezewatch.stream.account.minutes import Minutes
from wheezewatch.stream.findings import Alert, BedRecord, CasEvent, Excerpt
from wheezewatch.stream.store.history import MAX_PAGE_ITEMS, History
from wheezewatch.stream.store.records import EpisodeMark, Note, Period, Span, TrendPoint, Verdict
from wheezewatch.stream.store.store import Store

LONGEST_PAUSE_S = 300
_LEAST_HEARD_S = 20  # of a minute, for its wheeze rate to be the peak
_REACH_S = 3600
_MOST_TRIED = 20


class Episode(BedRecord):
    """A mark holds for what had been heard when it was given, to the end of that minute.

    So what is heard later is a new episode, and counts until someone says otherwise.
    """

    id: str
    period: str
    end_time: float
    wheeze_s: float = Field(description="also if it is marked wrong, and so counts in no figure")
    peak_wheeze_rate: float = Field(description="of its worst minute")
    peak_time: float
    mark: Verdict | None
    alerts: tuple[str, ...] = Field(description="their ids")
    doses: tuple[str, ...] = Field(description="the ids of those noted during it, or within a pause of it")


def episodes_of(
    history: History, period: Period, since: float | None = None, until: float | None = None
) -> list[Episode]:
    """Those that reach into the span, whole, and oldest first."""
    before_s = after_s = _REACH_S
    while True:
        span = Span(period.bed, since and since - before_s, until and until + after_s, period.id)
        minutes = Minutes(history, span)
        runs = [
            run
            for run in _runs(_wheezy_minutes(history, minutes), minutes.marks)
            if run[-1].time + 60 > (since or 0) and (until is None or run[0].time < until)
        ]
        if runs and span.since and runs[0][0].time < span.since + LONGEST_PAUSE_S + 120:
            before_s *= 4
        elif runs and span.until and runs[-1][-1].time > span.until - LONGEST_PAUSE_S - 120:
            after_s *= 4
        else:
            return [_episode(history, period, run, minutes.marks) for run in runs]


def find_episode(history: History, id: str) -> Episode:
    """An id names a minute of the episode, so it holds while that grows. Raises `KeyError`."""
    period_id, _, minute = id.rpartition(".")
    if minute.isascii() and minute.isdigit() and len(minute) < 12:
        for period in (each for each in history.periods() if each.id == period_id):
            for episode in episodes_of(history, period, int(minute), int(minute) + 60):
                return episode
    raise KeyError(id)


def mark_episode(store: Store, episode: Episode, verdict: Verdict | None) -> None:
    since, until = minute_of(episode.time), -minute_of(-episode.end_time)
    mark = verdict and EpisodeMark(
        id=episode.id, bed=episode.bed, time=since, end_time=until, verdict=verdict
    )
    store.mark_episode(Span(episode.bed, since, until, episode.period), mark)


def clearest(history: History, episode: Episode) -> Iterator[tuple[CasEvent, Excerpt]]:
    """The events around its worst minute that have an excerpt, the longest and surest first."""
    span = Span(episode.bed, episode.peak_time - 60, episode.peak_time + 120, episode.period)
    marks = Marks(history, span)
    counted = [
        event
        for event in history.page(CasEvent, span, limit=MAX_PAGE_ITEMS).items
        if not event.isolated
        and episode.time <= event.time <= episode.end_time
        and (episode.mark == "wrong" or marks.of(event) != "wrong")
    ]
    for event in sorted(counted, key=lambda each: each.score * (each.start_s - each.end_s))[:_MOST_TRIED]:
        if excerpt := history.excerpt(event.group):
            yield event, excerpt


def clip_of(history: History, episode: Episode) -> bytes | None:
    """The half minute before one of its alerts, or else the sound of its clearest event."""
    kept = chain(map(history.excerpt, episode.alerts), (excerpt for _, excerpt in clearest(history, episode)))
    return next((excerpt.wav for excerpt in kept if excerpt and excerpt.wav), None)


def _wheezy_minutes(history: History, minutes: Minutes) -> Iterator[TrendPoint]:
    """Most hours have none, and their minutes are not read."""
    for hour in minutes.points(3600):
        if hour.total.cas_s or hour.rejected_s:
            for point in minutes.points(60, hour.time, hour.time + 3600):
                if _wheeze_s(point, minutes.marks):
                    yield point


def _wheeze_s(point: TrendPoint, marks: Marks) -> float:
    return point.rejected_s if marks.rejects(point.time) else point.total.cas_s


def _runs(points: Iterator[TrendPoint], marks: Marks) -> list[list[TrendPoint]]:
    runs: list[list[TrendPoint]] = []
    for point in points:
        last = runs[-1][-1].time if runs else None
        if last is None or point.time - last > 60 + LONGEST_PAUSE_S or marks.at(last) != marks.at(point.time):
            runs.append([])
        runs[-1].append(point)
    return runs


def _episode(history: History, period: Period, run: list[TrendPoint], marks: Marks) -> Episode:
    since, until = run[0].time, run[-1].time + 60

    def heard(minute: float) -> list[tuple[float, float]]:
        events = history.each(CasEvent, Span(period.bed, minute - LONGEST_EVENT_S, minute + 60, period.id))
        edges = ((each.time, each.time + each.end_s - each.start_s) for each in events if not each.isolated)
        return [edge for edge in edges if edge[1] > minute] or [(minute, minute + 60)]

    def rate(point: TrendPoint) -> float:
        return _wheeze_s(point, marks) / max(point.total.usable_s, _wheeze_s(point, marks))

    peak = max(run, key=lambda point: (point.total.usable_s >= _LEAST_HEARD_S, rate(point)))
    alerts = history.each(Alert, Span(period.bed, since - 86_400, until + 10, period.id))
    notes = history.each(Note, Span(period.bed, since, until + LONGEST_PAUSE_S, period.id), kind="dose")
    mark = marks.at(since)
    return Episode(
        id=f"{period.id}.{since:.0f}",
        bed=period.bed,
        period=period.id,
        time=max(since, min(start for start, _ in heard(since))),
        end_time=min(until, max(end for _, end in heard(until - 60))),
        wheeze_s=round(sum(_wheeze_s(point, marks) for point in run), 3),
        peak_wheeze_rate=round(rate(peak), 4),
        peak_time=peak.time,
        mark=mark.verdict if mark else None,
        alerts=tuple(
            alert.id for alert in alerts if alert.kind in OF_WHEEZE and (alert.ended_time or until) > since
        ),
        doses=tuple(note.id for note in notes),
    )
