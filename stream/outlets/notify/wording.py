"""What a notification says. It is read on a locked screen, by someone who has just woken."""

import time
from dataclasses import dataclass
from datetime import datetime
from urllib.parse import quote

from wheezewatch.stream.findings import Alert, Priority
from wheezewatch.stream.words.catalogue import ENGLISH, alert_text, day, say, spoken

_MONITOR = "wheezewatch"


@dataclass(frozen=True)
class Notice:
    """One of low priority makes no sound, where the service can tell the phone so."""

    title: str
    body: str
    priority: Priority
    link: str | None = None


def about_alert(alert: Alert, pages_url: str | None, patient: str | None) -> Notice:
    who = f"{alert.bed} ({patient})" if patient else alert.bed or _MONITOR
    began, link = _clock(alert.time), pages_url and _link(pages_url, alert.bed)
    if alert.ended_time is not None:
        body = say("From {since} to {until}.", since=began, until=_clock(alert.ended_time))
    elif alert.reminders:
        body = say("Still going on, since {time}.", time=began)
    else:
        body = say("Since {time}.", time=began)
    about = {"who": who, "text": alert_text(alert)}
    if alert.state == "closed":
        title = say("{who}, now over: {text}", **about)
        return Notice(title, f"{body} {say('You could not be told sooner.')}", "low", link)
    title = say("URGENT, {who}: {text}", **about) if alert.priority == "high" else f"{who}: {about['text']}"
    if alert.priority == "low":
        return Notice(title, body, "low", link)
    # What seems a fault of a bed's sensor may be the patient.
    if alert.bed:
        advice = say("Go and look, then acknowledge it on the page.")
    else:
        advice = say("Check the equipment, then acknowledge it on the page.")
    return Notice(title, f"{body} {advice}", alert.priority, link)


def about_outage(alert: Alert, pages_url: str | None) -> Notice:
    """To the target that was out of reach: if it arrives, the fault is over."""
    body = say("They failed from about {time}. This one has come through.", time=_clock(alert.time))
    return Notice(say("wheezewatch: notifications to you were held up"), body, "low", pages_url)


def about_stop(*, anyone_monitored: bool) -> Notice:
    body = say("Since {time} nothing is listening, and no alert will come.", time=_clock(time.time()))
    return Notice(say("wheezewatch has stopped"), body, "medium" if anyone_monitored else "low")


def about_return(pages_url: str | None) -> Notice:
    body = say("Since {time}.", time=_clock(time.time()))
    return Notice(say("wheezewatch is running again"), body, "low", pages_url)


def about_test(pages_url: str | None) -> Notice:
    body = say("Nothing is wrong. An alert sounds like this: would it wake you?")
    caveat = "" if spoken() == ENGLISH else f" {say('language.caveat')}"
    return Notice(say("wheezewatch: this is a test"), body + caveat, "medium", pages_url)


def _link(pages_url: str, bed: str) -> str:
    return f"{pages_url.rstrip('/')}/" + (bed and f"?bed={quote(bed, safe='')}")


def _clock(moment: float) -> str:
    then = datetime.fromtimestamp(moment)
    return f"{then:%H:%M}" if abs(time.time() - moment) < 12 * 3600 else f"{day(then)} {then:%H:%M}"
