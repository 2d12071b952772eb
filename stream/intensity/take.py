"""The breaths and CAS of one recording, or of one span of a bed."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from wheezewatch.stream.findings import BreathIntensity, CasEvent, Finding
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Span

MAX_SPAN_S = 2 * 3600
MAX_EVENTS = 100_000
_LONGEST_BREATH_S = 15


@dataclass(frozen=True)
class Take:
    breaths: list[BreathIntensity]
    events: list[CasEvent]

    @classmethod
    def of(cls, findings: Iterable[Finding]) -> "Take":
        take = cls([], [])
        for finding in findings:
            if isinstance(finding, BreathIntensity):
                take.breaths.append(finding)
            elif isinstance(finding, CasEvent):
                take.events.append(finding)
        return take

    @classmethod
    def stored(cls, history: History, span: Span) -> "Take":
        """Events that someone has marked as wrong are left out."""
        breaths = stored_breaths(history, span)
        if not breaths:
            return cls([], [])
        reach = Span(span.bed, breaths[0].time - 1, breaths[-1].time + _LONGEST_BREATH_S, span.period)
        wrong = {event.id for event, verdict in history.marked_events(reach) if verdict == "wrong"}
        events = list(islice(history.each(CasEvent, reach), MAX_EVENTS + 1))
        if len(events) > MAX_EVENTS:
            raise ValueError(f"the span holds more than {MAX_EVENTS} events; choose a shorter one")
        return cls(breaths, [event for event in events if event.id not in wrong])


def check_span(span: Span) -> Span:
    if span.since is None or span.until is None or not 0 < span.until - span.since <= MAX_SPAN_S:
        raise ValueError(f"a span needs a start and a later end, at most {MAX_SPAN_S // 3600} h apart")
    return span


def stored_breaths(history: History, span: Span) -> list[BreathIntensity]:
    return list(history.each(BreathIntensity, check_span(span)))


def sites_of(breaths: Iterable[BreathIntensity]) -> list[str]:
    return list(dict.fromkeys(site for breath in breaths for site in breath.sites))
