"""Last night in a few sentences, for the page to greet the morning with."""

import datetime
import time

from pydantic import Field

from wheezewatch.dashboard.report import findings
from wheezewatch.dashboard.report.words import alert_counts, duration, whole
from wheezewatch.dashboard.selection import Selection, local_time
from wheezewatch.stream.account.account import NOTICEABLE_S, Account, account_of
from wheezewatch.stream.account.figures import FIGURES, breathing_source
from wheezewatch.stream.account.nights import DAY, WELL_HEARD_S, Night, nights_of, noon
from wheezewatch.stream.findings import Record, Source
from wheezewatch.stream.words.catalogue import say


class LastNight(Record):
    """A figure that is not known is null."""

    date: datetime.date = Field(description="of the evening")
    since: float
    until: float
    comparison: str = Field(description="with this patient's usual night, in words")
    text: str
    heard_s: float
    unheard_s: float
    off_s: float
    wheeze_s: float | None
    coughs: int | None
    breathing_rate_per_min: float | None
    breathing_source: Source | None
    heart_rate_per_min: float | None
    alerts: int = Field(description="about the patient")
    equipment_alerts: int


def last_night(selection: Selection) -> LastNight | None:
    """The night that holds this morning, unless it left neither a minute nor an alert."""
    history, period = selection.history, selection.period
    now = selection.until or period.end_time or time.time()
    evening = local_time(now).date() - DAY
    end = min(noon(evening + DAY), selection.until or float("inf"))
    night = account_of(history, period, noon(evening), end, 60)
    if not (night.points or night.alerts) or night.until <= night.since:
        return None
    night = account_of(history, period, *_while_in_use(night))
    figures = {name: value and round(value, 1) for name, value in night.figures.items()}
    about_patient = sum(alert.category == "physiological" for alert in night.alerts)
    return LastNight.model_validate(
        figures
        | {
            "date": evening,
            "since": night.since,
            "until": night.until,
            "comparison": on_usual(nights_of(history, period, noon(evening), end)[-1]),
            "text": " ".join(_sentences(night)),
            "heard_s": round(night.heard_s),
            "unheard_s": round(night.unheard_s),
            "off_s": round(night.off_s),
            "breathing_source": breathing_source(night.sums),
            "alerts": about_patient,
            "equipment_alerts": len(night.alerts) - about_patient,
        }
    )


def on_usual(night: Night) -> str:
    if night.usual is None:
        return say("What is usual is not known until five nights have been heard.")
    if night.change == "worse":
        names = (say(FIGURES[name].words) if name in FIGURES else say("Doses") for name in night.risen)
        return say("Higher than on a usual night: {figures}.", figures=", ".join(names).lower())
    if night.change == "better":
        return say("Less wheeze than on a usual night, and the breathing was as loud.")
    if night.change == "usual":
        return say("Much like a usual night.")
    if night.usable_s < WELL_HEARD_S:
        return say("Too little was heard to compare with a usual night.")
    return say("Less wheeze than on a usual night, but the breathing may have been quieter too.")


def _while_in_use(night: Account) -> tuple[float, float]:
    """From the first minute or alert until the bed was last switched off. A dead sensor's time stays in."""
    starts = [point.time for point in night.points] + [alert.time for alert in night.alerts]
    since = max(night.since, min(starts))
    since = max([since, *(end for start, end in night.off if start <= since < end < since + night.step_s)])
    return since, next(
        (start for start, end in night.off if start > since and end >= night.until), night.until
    )


def _sentences(night: Account) -> list[str]:
    sentences = [findings.on_wheeze(night)]
    if night.heard_s and night.unheard_s > NOTICEABLE_S:
        sentences.append(say("For {time} the chest was not heard.", time=duration(night.unheard_s)))
    if night.off_s:
        sentences.append(say("For {time} the bed was switched off.", time=duration(night.off_s)))
    sentences += findings.on_coughs(night)
    if (source := breathing_source(night.sums)) is not None:
        rate, by = whole(night.figures["breathing_rate_per_min"]), say(f"source.{source}")
        sentences.append(say("Breathing was {rate} a minute, from {source}.", rate=rate, source=by))
    kinds = ", ".join(alert_counts(night.alerts)).lower()
    return [*sentences, say("Alerts: {kinds}.", kinds=kinds) if kinds else say("There was no alert.")]
