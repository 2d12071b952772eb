"""The part of a store that a report or an export is about."""

from dataclasses import dataclass
from datetime import datetime

from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Period, Span
from wheezewatch.stream.words.catalogue import say


@dataclass(frozen=True)
class Selection:
    """One monitoring period, or a part of it, so that two patients never share a report.

    `recording` names the file that the period was analysed from; its times then count from 0.
    """

    history: History
    period: Period
    since: float | None = None
    until: float | None = None
    recording: str | None = None

    @property
    def span(self) -> Span:
        return Span(self.period.bed, self.since, self.until, self.period.id)

    @property
    def title(self) -> str:
        period = self.period
        words = say("Simulated patient") if period.simulated else None, period.bed, period.patient
        return self.recording or " \N{MIDDLE DOT} ".join(filter(None, words))


def select(history: History, span: Span) -> Selection:
    """The period that `span` names by id or by patient, or else the latest one that reaches into it.

    Raises `ValueError`, with the choices, if there is none or the bed is in doubt.
    """
    if span.since is not None and span.until is not None and span.since >= span.until:
        raise ValueError("the end of the time must be later than its start")
    periods = history.periods()
    beds = sorted({period.bed for period in periods})
    if not beds:
        raise ValueError(f"nothing has been stored in {history.path.parent}")
    if span.bed is not None and span.bed not in beds:
        raise ValueError(f"nothing is stored for the bed {span.bed!r}; the beds are {_listed(beds)}")
    if span.bed is None and span.period is None and len(beds) > 1:
        raise ValueError(f"choose one of the beds with --bed: {_listed(beds)}")
    periods = [period for period in periods if span.bed in (None, period.bed)]
    for period in periods:
        if span.period in (period.id, period.patient) if span.period else _reaches_into(period, span):
            return Selection(history, period, span.since, span.until)
    wanted = f"is called {span.period!r}" if span.period else "reaches into that time"
    choices = [f"{period.id} (from {local_time(period.time):%Y-%m-%d %H:%M})" for period in periods]
    raise ValueError(f"no monitoring period {wanted}; the periods are {_listed(choices)}")


def local_time(time: float) -> datetime:
    return datetime.fromtimestamp(time).astimezone()


def _reaches_into(period: Period, span: Span) -> bool:
    begun = span.until is None or period.time < span.until
    return begun and (span.since is None or period.end_time is None or period.end_time > span.since)


def _listed(names: list[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
