"""The breaths, holds and CAS of one recording, or of one span of a bed."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice

from wheezewatch.stream.findings import BreathHold, BreathIntensity, CasEvent, Finding
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Span

MAX_SPAN_S = 2 * 3600
MAX_EVENTS = 100_000
_LONGEST_BREATH_S = 15


@dataclass(frozen=True)
class Take:
    breaths: list[BreathIntensity] = field(default_factory=list)
    holds: list[BreathHold] = field(default_factory=list)
    events: list[CasEvent] = field(default_factory=list)

    @classmethod
    def of(cls, findings: Iterable[Finding]) -> "Take":
        take = cls()
        for finding in findings:
            take.add(finding)
        return take

    @classmethod
    def stored(cls, history: History, span: Span, *, events: bool = False) -> "Take":
        """Events that someone has marked as wrong are left out."""
        breaths = list(history.each(BreathIntensity, check_span(span)))
        found = _stored_events(history, span, breaths) if events and breaths else []
        return cls(breaths, list(history.each(BreathHold, span)), found)

    @property
    def sites(self) -> list[str]:
        """In the order of the channels, which a breath that all of them heard shows best."""
        fullest_first = sorted(self.breaths, key=lambda breath: -len(breath.sites))
        return list(dict.fromkeys(site for breath in fullest_first for site in breath.sites))

    def add(self, finding: Finding) -> None:
        if isinstance(finding, BreathIntensity):
            self.breaths.append(finding)
        elif isinstance(finding, BreathHold):
            self.holds.append(finding)
        elif isinstance(finding, CasEvent):
            self.events.append(finding)


def check_span(span: Span) -> Span:
    if span.since is None or span.until is None or not 0 < span.until - span.since <= MAX_SPAN_S:
        raise ValueError(f"a span needs a start and a later end, at most {MAX_SPAN_S // 3600} h apart")
    return span


def _stored_events(history: History, span: Span, breaths: list[BreathIntensity]) -> list[CasEvent]:
    reach = replace(span, since=breaths[0].time - 1, until=breaths[-1].time + _LONGEST_BREATH_S)
    wrong = {event.id for event, verdict in history.marked_events(reach) if verdict == "wrong"}
    events = list(islice(history.each(CasEvent, reach), MAX_EVENTS + 1))
    if len(events) > MAX_EVENTS:
        raise ValueError(f"the span holds more than {MAX_EVENTS} events; choose a shorter one")
    return [event for event in events if event.id not in wrong]
