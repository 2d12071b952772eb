"""The two takes of a comparison, and how to get them from a bed's stored history."""

from dataclasses import dataclass

from wheezewatch.dashboard.selection import local_time, select
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Span
from wheezewatch.stream.takes.take import Take

Times = tuple[float, float]


@dataclass(frozen=True)
class Takes:
    before: Take
    after: Take
    title: str
    subtitle: str


def takes_of_spans(history: History, bed: str | None, before: Times, after: Times) -> Takes:
    """Raises `ValueError` unless both spans lie in one monitoring period, one after the other."""
    first, second = (select(history, Span(bed, *times)) for times in (before, after))
    if before[1] > after[0]:
        raise ValueError("the span before must end by the time that the span after begins")
    if first.period.id != second.period.id:
        raise ValueError("the spans lie in different monitoring periods, and so may be of two patients")
    return Takes(
        Take.stored(history, first.span, events=True),
        Take.stored(history, second.span, events=True),
        first.title,
        f"Before: {_when(before)}. After: {_when(after)}.",
    )


def _when(times: Times) -> str:
    return f"{local_time(times[0]):%a %d %b %Y, %H:%M:%S} to {local_time(times[1]):%H:%M:%S}"
