"""A patient's nights. Each runs from noon to noon on the monitor's clock, so that a nap is in one too."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from wheezewatch.dashboard.report.stretch import (
    STORING_S,
    Stretch,
    asked_until,
    first_stored,
    last_news,
    last_summed,
    read_stretch,
)
from wheezewatch.dashboard.selection import Selection, local_time

MAX_NIGHTS = 92
STEP_S = 600


@dataclass(frozen=True)
class Nights:
    """`each` goes by the date of the evening. Nights before the patient's history begins are left out."""

    whole: Stretch
    each: dict[date, Stretch]


def gather_nights(selection: Selection, count: int) -> Nights:
    """The `count` nights up to the last morning, and what has been monitored since that noon."""
    if not 1 <= count <= MAX_NIGHTS:
        raise ValueError(f"the number of nights is {count}; it must be from 1 to {MAX_NIGHTS}")
    if selection.recording is not None:
        raise ValueError("a report of several nights needs dates, which a recording does not have")
    if selection.since is not None:
        raise ValueError("nights are counted back from the end; give their number or a start, not both")
    until, summed = asked_until(selection), last_summed(selection)
    if summed is not None and 0 < until - summed <= STORING_S:
        until = min(until, last_news(selection, summed))
    today = local_time(until).date()
    evenings = [today - timedelta(days=back) for back in range(count, -1, -1)]
    since = min(max(noon(evenings[0]), first_stored(selection)), until)
    whole = read_stretch(selection, since, until, STEP_S)
    each = {day: whole.part(noon(day), noon(day + timedelta(days=1))) for day in evenings}
    if not (each[today].points or each[today].alerts or each[today].notes):
        whole = whole.part(since, noon(today))
        del each[today]
    return Nights(whole, {day: night for day, night in each.items() if night.until > night.since})


def noon(day: date) -> float:
    return datetime.combine(day, time(12)).timestamp()
