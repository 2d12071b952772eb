"""How names, times and figures are worded, the same in every report."""

from collections import Counter
from collections.abc import Iterable

from wheezewatch.dashboard.selection import local_time
from wheezewatch.stream.account.figures import FIGURES
from wheezewatch.stream.findings import URGENCY, Alert
from wheezewatch.stream.words.catalogue import day, headline, say

UNKNOWN = "\N{EN DASH}"


def worded(name: str, value: float | None) -> str:
    """One of the figures, with its unit."""
    unit = FIGURES[name].unit
    if value is None or unit == "%":
        return percent(value)
    return duration(value) if unit == "s" else whole(value, unit and f" {say(unit)}")


def day_and_time(time: float) -> str:
    return f"{day(local_time(time))}, {local_time(time):%H:%M}"


def duration(span_s: float) -> str:
    if span_s < 119.5:
        return say("{seconds} s", seconds=f"{span_s:.1f}" if 0 < span_s < 9.95 else f"{span_s:.0f}")
    hours, minutes = divmod(round(span_s / 60), 60)
    if hours >= 100:
        return say("{hours} h", hours=f"{span_s / 3600:,.0f}")
    if hours:
        return say("{hours} h {minutes} min", hours=hours, minutes=f"{minutes:02}")
    return say("{minutes} min", minutes=minutes)


def percent(share: float | None) -> str:
    if share is None:
        return UNKNOWN
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}" if 0 < share < 0.0995 else f"{share:.0%}"


def whole(value: float | None, unit: str = "") -> str:
    """A little is never rounded to none."""
    return UNKNOWN if value is None else f"<1{unit}" if 0 < value <= 0.5 else f"{value:,.0f}{unit}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def label(name: str) -> str:
    return plain(name[:1].upper() + name[1:].replace("-", " "))


def gravest_first(alerts: Iterable[Alert]) -> list[Alert]:
    """Those about the patient, and then those about the equipment."""
    return sorted(alerts, key=lambda alert: (alert.category, -URGENCY[alert.priority], alert.time))


def alert_counts(alerts: Iterable[Alert]) -> list[str]:
    kinds = Counter(alert.kind for alert in gravest_first(alerts))
    return [
        headline(kind) + f" \N{MULTIPLICATION SIGN}{number}" * (number > 1) for kind, number in kinds.items()
    ]


def plain(text: str) -> str:
    """Someone's own text, on one line."""
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())
