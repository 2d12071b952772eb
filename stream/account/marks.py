"""What people have said was, or was not, wheeze."""

from dataclasses import replace

from wheezewatch.stream.findings import CasEvent
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import EpisodeMark, Span, Verdict

LONGEST_EVENT_S = 15.0


class Marks:
    """Those on events and on episodes that bear on a span. `wrong_minutes` hold an event marked wrong."""

    def __init__(self, history: History, span: Span) -> None:
        since = span.since and span.since - LONGEST_EVENT_S
        marked = history.marked_events(replace(span, since=since))
        self._own = {event.id: verdict for event, verdict in marked}
        self.wrong_minutes = {
            minute_of(event.time + after_s)
            for event, verdict in marked
            for after_s in (0, event.end_s - event.start_s)
            if verdict == "wrong"
        }
        every = history.each(EpisodeMark, replace(span, since=None))
        self.episodes = [mark for mark in every if mark.end_time > (since or 0)]

    def at(self, time: float) -> EpisodeMark | None:
        return next((mark for mark in self.episodes if mark.time <= time < mark.end_time), None)

    def rejects(self, time: float) -> bool:
        return (mark := self.at(time)) is not None and mark.verdict == "wrong"

    def of(self, event: CasEvent) -> Verdict | None:
        """An episode's mark passes to the events that count in it. If it is right, their own marks win."""
        mark = None if event.isolated else self.at(event.time)
        inherited = mark.verdict if mark else None
        return "wrong" if inherited == "wrong" else self._own.get(event.id, inherited)


def minute_of(time: float) -> int:
    return int(time // 60 * 60)
