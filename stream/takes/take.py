"""The breaths, holds and CAS of one recording, or of one span of a bed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice

from wheezewatch.stream.account.marks import Marks
from wheezewatch.stream.findings import BreathHold, BreathIntensity, CasEvent, Finding, Minute, Series
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Span

MAX_SPAN_S = 2 * 3600
MAX_EVENTS = 100_000
_LONGEST_BREATH_S = 15


@dataclass(frozen=True)
class Take:
    """`minutes` may reach beyond `times`, which are the ends of a stored span."""

    breaths: list[BreathIntensity] = field(default_factory=list)
    holds: list[BreathHold] = field(default_factory=list)
    events: list[CasEvent] = field(default_factory=list)
    minutes: list[Minute] = field(default_factory=list)
    times: tuple[float, float] = (-math.inf, math.inf)
    _in_series: set[str] = field(default_factory=set)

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
        holds, since, until = list(history.each(BreathHold, span)), span.since or 0, span.until or 0
        if not events:
            return cls(breaths, holds)
        found = _stored_events(history, replace(span, since=since - 1, until=until + _LONGEST_BREATH_S))
        return cls(
            breaths, holds, found, list(history.each(Minute, replace(span, since=since - 60))), (since, until)
        )

    @property
    def counted_events(self) -> list[CasEvent]:
        """Without those that stayed isolated."""
        return [event for event in self.events if not event.isolated or event.id in self._in_series]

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
        elif isinstance(finding, Series):
            self._in_series.update(finding.events)
        elif isinstance(finding, Minute):
            self.minutes.append(finding)


def check_span(span: Span) -> Span:
    if span.since is None or span.until is None or not 0 < span.until - span.since <= MAX_SPAN_S:
        raise ValueError(f"a span needs a start and a later end, at most {MAX_SPAN_S // 3600} h apart")
    return span


def _stored_events(history: History, reach: Span) -> list[CasEvent]:
    marks = Marks(history, reach)
    events = list(islice(history.each(CasEvent, reach), MAX_EVENTS + 1))
    if len(events) > MAX_EVENTS:
        raise ValueError(f"the span holds more than {MAX_EVENTS} events; choose a shorter one")
    return [event for event in events if marks.of(event) != "wrong"]
