"""What a notification says. It is read on a locked screen, by someone who has just woken."""

import time
from dataclasses import dataclass
from urllib.parse import quote

from wheezewatch.stream.findings import Alert, Priority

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
    if alert.ended_time is None:
        body = f"{'Still going on, since' if alert.reminders else 'Since'} {began}."
    else:
        body = f"From {began} to {_clock(alert.ended_time)}."
    if alert.state == "closed":
        return Notice(f"{who}, now over: {alert.text}", f"{body} You could not be told sooner.", "low", link)
    if alert.priority == "low":
        return Notice(f"{who}: {alert.text}", body, "low", link)
    # What seems a fault of a bed's sensor may be the patient.
    advice = "Go and look" if alert.bed else "Check the equipment"
    title = f"{'URGENT, ' if alert.priority == 'high' else ''}{who}: {alert.text}"
    return Notice(title, f"{body} {advice}, then acknowledge it on the page.", alert.priority, link)


def about_outage(alert: Alert, pages_url: str | None) -> Notice:
    """To the target that was out of reach: if it arrives, the fault is over."""
    body = f"They failed from about {_clock(alert.time)}. This one has come through."
    return Notice(f"{_MONITOR}: notifications to you were held up", body, "low", pages_url)


def about_stop(*, anyone_monitored: bool) -> Notice:
    body = f"Since {_clock(time.time())} nothing is listening, and no alert will come."
    return Notice(f"{_MONITOR} has stopped", body, "medium" if anyone_monitored else "low")


def about_return(pages_url: str | None) -> Notice:
    return Notice(f"{_MONITOR} is running again", f"Since {_clock(time.time())}.", "low", pages_url)


def about_test(pages_url: str | None) -> Notice:
    body = "Nothing is wrong. An alert sounds like this: would it wake you?"
    return Notice(f"{_MONITOR}: this is a test", body, "medium", pages_url)


def _link(pages_url: str, bed: str) -> str:
    return f"{pages_url.rstrip('/')}/" + (bed and f"?bed={quote(bed, safe='')}")


def _clock(moment: float) -> str:
    then = time.localtime(moment)
    return time.strftime("%H:%M" if abs(time.time() - moment) < 12 * 3600 else "%d %b %H:%M", then)
