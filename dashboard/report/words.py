"""How names, times and figures are worded, the same in every report."""

from collections import Counter
from collections.abc import Iterable

from wheezewatch.stream.findings import URGENCY, Alert

UNKNOWN = "\N{EN DASH}"
SOURCES = {"flow": "airflow", "sound": "sound"}
# Kinds of alert whose own name would not do. The pages have the same, in static/shared/words.js.
HEADLINES = {
    "apnoea": "No breathing",
    "silent-chest": "Breath sounds fading",
    "asymmetry": "Left and right differ",
    "noisy-breathing": "Noisy breathing",
    "sensor-silent": "No signal from a sensor",
    "sensor-detached": "No breathing heard",
    "flow-doubtful": "Airflow signal doubtful",
    "unanalysed": "Not being analysed",
    "disk": "Storage problem",
    "clock": "Clock changed",
    "outlet-down": "Connection down",
    "gateway-quiet": "Gateway is quiet",
    "gateway-clash": "Name used twice",
}


def duration(span_s: float) -> str:
    if span_s < 99.5:
        return f"{span_s:.1f} s" if 0 < span_s < 9.95 else f"{span_s:.0f} s"
    hours, minutes = divmod(round(span_s / 60), 60)
    if hours >= 100:
        return f"{span_s / 3600:,.0f} h"
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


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


def headline(kind: str) -> str:
    return HEADLINES.get(kind) or label(kind)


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
