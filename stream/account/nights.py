"""A patient's nights, and what is usual for them. Each runs from noon to noon, to take in a nap."""

import datetime
import math
import time
from collections.abc import Iterable
from statistics import median
from typing import Any, Literal

from pydantic import ConfigDict, Field

from wheezewatch.stream.account.account import Account, account_of
from wheezewatch.stream.account.changes import is_quieter
from wheezewatch.stream.account.figures import FIGURES, Values
from wheezewatch.stream.findings import Record
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Period

DAY = datetime.timedelta(days=1)
USUAL_NIGHTS, LEAST_NIGHTS = 14, 5
WELL_HEARD_S = 4 * 3600  # a night with less is never called usual, and is no part of the usual
LEAST_HEARD_S = 3600  # for a night to be called worse
SPREADS = 3
_MAD_TO_SD = 1.4826  # for a normal distribution
_RISES = {name: each.least_rise for name, each in FIGURES.items() if each.least_rise} | {"doses": 2}
WITH_USUAL = (*_RISES, "loudness_db")


class Usual(Record):
    """The median, and the median distance from it, scaled to a standard deviation."""

    middle: float
    spread: float


class Night(Record):
    """It has every other figure of the account too. One that is not known is null."""

    model_config = ConfigDict(extra="allow")

    bed: str
    period: str
    night: datetime.date = Field(description="of the evening")
    usable_s: float
    wheeze_s: float | None
    rejected_s: float
    coughs: int | None
    breathing_rate_per_min: float | None
    doses: int
    usual: dict[str, Usual] | None = Field(description="by figure, from the fortnight before")
    change: Literal["worse", "usual", "better"] | None
    risen: tuple[str, ...] = Field(description="the figures that make it worse")


def noon(day: datetime.date) -> float:
    return datetime.datetime.combine(day, datetime.time(12)).timestamp()


def evening_of(moment: float) -> datetime.date:
    return (datetime.datetime.fromtimestamp(moment) - DAY / 2).date()


def by_night(whole: Account) -> dict[datetime.date, Account]:
    if whole.until <= whole.since:
        return {}
    first, last = evening_of(whole.since), evening_of(max(whole.until - 1e-3, whole.since))
    evenings = (first + number * DAY for number in range((last - first).days + 1))
    return {day: whole.part(noon(day), noon(day + DAY)) for day in evenings}


def nights_of(
    history: History, period: Period, since: float | None = None, until: float | None = None
) -> list[Night]:
    """Those that reach into the span, whole, and oldest first."""
    first = evening_of(since) if since else None
    until = until and noon(evening_of(min(until - 1e-3, time.time() + 86_400)) + DAY)
    whole = account_of(history, period, noon(first - USUAL_NIGHTS * DAY) if first else None, until)
    accounts = by_night(whole)
    values: dict[datetime.date, Values] = {
        day: each.figures | {"doses": len(each.doses)} for day, each in accounts.items()
    }
    nights = []
    for day, own in values.items():
        if first is None or day >= first:
            usual = _usual(values.get(day - back * DAY, {}) for back in range(1, USUAL_NIGHTS + 1))
            fields: dict[str, Any] = own | _judged(accounts[day], own, usual)
            nights.append(Night(bed=period.bed, period=period.id, night=day, usual=usual, **fields))
    return nights


def _usual(nights: Iterable[Values]) -> dict[str, Usual] | None:
    heard, usual = [night for night in nights if (night.get("usable_s") or 0) >= WELL_HEARD_S], {}
    for name in WITH_USUAL:
        if len(known := [value for night in heard if (value := night[name]) is not None]) >= LEAST_NIGHTS:
            middle = median(known)
            spread = _MAD_TO_SD * median(abs(value - middle) for value in known)
            usual[name] = Usual(middle=round(middle, 6), spread=round(spread, 6))
    return usual or None


def _judged(account: Account, night: Values, usual: dict[str, Usual] | None) -> dict[str, Any]:
    """Worse if any figure is well above its usual. Better if wheeze is well below, with breathing as loud."""
    heard_s = night["usable_s"] or 0
    if usual is None or heard_s < LEAST_HEARD_S:
        return {"change": None, "risen": ()}
    excess = {
        name: (value - usual[name].middle) / max(SPREADS * usual[name].spread, least)
        for name, least in _RISES.items()
        if name in usual and (value := night[name]) is not None
    }
    if risen := tuple(name for name, times in excess.items() if times >= 1):
        return {"change": "worse", "risen": risen}
    change: str | None = "usual"
    if excess.get("wheeze_rate", math.inf) <= -1:
        usual_db = usual["loudness_db"].middle if "loudness_db" in usual else None
        change = "better" if is_quieter(account, night["loudness_db"], usual_db) is False else None
    return {"change": change if heard_s >= WELL_HEARD_S else None, "risen": ()}
