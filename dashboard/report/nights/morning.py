"""Last night in a few sentences, for the page to greet the morning with."""

import datetime

from pydantic import Field

from wheezewatch.dashboard.report import findings
from wheezewatch.dashboard.report.nights.gathering import gather_nights
from wheezewatch.dashboard.report.stretch import STORING_S, Stretch, asked_until
from wheezewatch.dashboard.report.words import SOURCES, alert_counts, duration, whole
from wheezewatch.dashboard.selection import Selection, local_time
from wheezewatch.stream.findings import Record, Source


class LastNight(Record):
    """A figure that is not known is null."""

    date: datetime.date = Field(description="of the evening")
    since: float
    until: float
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
    evening = local_time(asked_until(selection)).date() - datetime.timedelta(days=1)
    night = gather_nights(selection, 1).each.get(evening)
    if night is None or not (night.points or night.alerts):
        return None
    night = _while_in_use(night)
    (breathing, source), heart = night.breathing, night.sums.heart_rate_per_min
    about_patient = sum(alert.category == "physiological" for alert in night.alerts)
    return LastNight(
        date=evening,
        since=night.since,
        until=night.until,
        text=" ".join(_sentences(night)),
        heard_s=round(night.heard_s),
        unheard_s=round(night.unheard_s),
        off_s=round(night.off_s),
        wheeze_s=night.wheeze_s and round(night.wheeze_s, 1),
        coughs=night.coughs,
        breathing_rate_per_min=breathing and round(breathing, 1),
        breathing_source=source,
        heart_rate_per_min=heart and round(heart, 1),
        alerts=about_patient,
        equipment_alerts=len(night.alerts) - about_patient,
    )


def _while_in_use(night: Stretch) -> Stretch:
    """From the first minute or alert until the bed was last switched off. A dead sensor's time stays in."""
    starts = [point.time for point in night.points] + [alert.time for alert in night.alerts]
    since = max(night.since, min(starts))
    since = max([since, *(end for start, end in night.off if start <= since < end < since + night.step_s)])
    until = next((start for start, end in night.off if start > since and end >= night.until), night.until)
    used = night.part(since, night.until)
    return Stretch(
        since, until, used.step_s, used.points, used.part(since, until).off, used.alerts, used.notes
    )


def _sentences(night: Stretch) -> list[str]:
    sentences = [findings.on_wheeze(night)]
    if night.heard_s and night.unheard_s > STORING_S:
        sentences.append(f"For {duration(night.unheard_s)} the chest was not heard.")
    if night.off_s:
        sentences.append(f"For {duration(night.off_s)} the bed was switched off.")
    sentences += findings.on_coughs(night)
    rate, source = night.breathing
    if source is not None:
        sentences.append(f"Breathing was {whole(rate)} a minute, from {SOURCES[source]}.")
    kinds = ", ".join(alert_counts(night.alerts)).lower()
    return [*sentences, f"Alerts: {kinds}." if kinds else "There was no alert."]
