"""What a report says. It states findings, and never reads unheard time as quiet."""

from collections import defaultdict
from dataclasses import dataclass

from wheezewatch.dashboard.report.night import Night
from wheezewatch.dashboard.selection import local_time
from wheezewatch.stream.findings import URGENCY, Alert

ALERT_COLUMNS = ("Alert", "Highest priority", "Number", "In all", "Longest", "Began at")
DISCLAIMER = (
    "Made by wheezewatch, which is not a certified medical device. These are findings, not a diagnosis."
)
UNKNOWN = "\N{EN DASH}"

_MOST_KINDS = 7
_MOST_NOTES = 5
_NOTE_LENGTH = 110
_STARTS_LENGTH = 34


@dataclass(frozen=True)
class Wording:
    """Everything is bounded, so that it fits one page."""

    title: str
    subtitle: str
    figures: dict[str, str]
    findings: str
    alerts: list[tuple[str, ...]]
    remarks: list[str]


def word(night: Night) -> Wording:
    selection, total = night.selection, night.total
    monitored_s = sum(point.monitored_s for point in night.points)
    breathing_s = sum(point.breathing_s for point in night.points)
    breaths = sum(point.breaths for point in night.points)
    figures = {
        "Monitored": duration(monitored_s),
        "Usable sound": percent(total.usable_s / monitored_s if night.sites and monitored_s else None),
        "Wheeze rate": percent(total.wheeze_rate),
        "Breathing rate": f"{60 * breaths / breathing_s:.0f} /min" if breaths and breathing_s else UNKNOWN,
        "Alerts": str(len(night.alerts)),
    }
    if selection.recording is None:
        subtitle = (
            f"{local_time(night.since):%a %d %b %Y, %H:%M} to {local_time(night.until):%a %d %b, %H:%M %Z}"
        )
    else:
        units = "minutes and seconds" if night.close_up else "hours and minutes"
        subtitle = f"A recording. Times are {units} from its start."
    rows = _alert_rows(night)
    remarks = (
        [f"There were {len(rows) - _MOST_KINDS} more kinds of alert."] if len(rows) > _MOST_KINDS else []
    )
    findings = " ".join([*_on_uncounted(night), *_on_wheeze(night), *_on_coverage(night, monitored_s)])
    title = _cut(selection.title, 60)
    return Wording(title, subtitle, figures, findings, rows[:_MOST_KINDS], remarks + _notes(night))


def duration(span_s: float) -> str:
    if span_s < 99.5:
        return f"{span_s:.1f} s" if 0 < span_s < 9.95 else f"{span_s:.0f} s"
    hours, minutes = divmod(round(span_s / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def percent(share: float | None) -> str:
    if share is None:
        return UNKNOWN
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}" if 0 < share < 0.0995 else f"{share:.0%}"


def label(name: str) -> str:
    return _cut(name[:1].upper() + name[1:].replace("-", " "), 20)


def _on_uncounted(night: Night) -> list[str]:
    if night.uncounted is None:
        return []
    return [f"Wheeze was found from {night.clock(night.uncounted.time)}, too late to count in these figures."]


def _on_wheeze(night: Night) -> list[str]:
    total = night.total
    if not night.points or (night.uncounted and not total.cas_s):
        return []
    if not night.sites:
        return ["There was no microphone, so nothing is known about wheeze."]
    if not total.usable_s:
        return ["The chest could not be heard at any time, so nothing is known about wheeze."]
    if not total.cas_s:
        return [f"No wheeze was found in the {duration(total.usable_s)} that could be heard."]
    sentences = [
        f"Wheeze was found in {duration(total.cas_s)} of the {duration(total.usable_s)} that could be heard."
    ]
    if not night.close_up:
        worst = max(night.points, key=lambda point: point.total.cas_s)
        sentences.append(f"There was most around {night.clock(max(worst.time, night.since))}.")
    if len(night.sites) > 1:
        site, tally = max(night.sites.items(), key=lambda each: each[1].wheeze_rate or 0)
        sentences.append(f"The site with most was {label(site).lower()}, at {percent(tally.wheeze_rate)}.")
    if phased_s := total.expiratory_cas_s + total.inspiratory_cas_s:
        sentences.append(
            f"Where the phase was known, {percent(total.expiratory_cas_s / phased_s)} was expiratory."
        )
    if total.mean_hz is not None:
        sentences.append(f"The mean pitch was {total.mean_hz:.0f} Hz.")
    return sentences


def _on_coverage(night: Night, monitored_s: float) -> list[str]:
    if not night.points:
        return ["No whole minute of monitoring is stored for this time."]
    sentences = []
    if night.total.usable_s and (unusable_s := monitored_s - night.total.usable_s) >= 1:
        sentences.append(
            f"For {duration(unusable_s)} the sound was not usable, and wheeze would have been missed."
        )
    if (missing_s := night.until - night.since - monitored_s) > 90:
        sentences.append(f"For {duration(missing_s)} nothing was monitored.")
    if any(point.breathing_s for point in night.points):
        breaths = sum(point.breaths for point in night.points)
        good_s = sum(point.breathing_s for point in night.points)
        sentences.append(f"{breaths:,} breaths were counted in {duration(good_s)} of good airflow signal.")
    return sentences


def _alert_rows(night: Night) -> list[tuple[str, ...]]:
    kinds: dict[str, list[Alert]] = defaultdict(list)
    for alert in sorted(night.alerts, key=lambda alert: (alert.category, -URGENCY[alert.priority])):
        kinds[alert.kind].append(alert)
    rows: list[tuple[str, ...]] = []
    for kind, alerts in kinds.items():
        lengths_s = [
            max(0, min(alert.ended_time or night.until, night.until) - alert.time) for alert in alerts
        ]
        starts = ", ".join(map(night.clock, sorted(alert.time for alert in alerts)[:9]))
        while len(starts) > _STARTS_LENGTH:
            starts = starts.removesuffix(", \u2026").rpartition(", ")[0] + ", \u2026"
        lengths = duration(sum(lengths_s)), duration(max(lengths_s))
        rows.append((label(kind), label(alerts[0].priority), str(len(alerts)), *lengths, starts))
    return rows


def _notes(night: Night) -> list[str]:
    lines = [
        f"Note {number}, {night.clock(note.time)}: {_cut(note.text, _NOTE_LENGTH)}"
        for number, note in enumerate(night.notes, 1)
    ]
    if len(lines) > _MOST_NOTES:
        lines[_MOST_NOTES - 1 :] = [f"{len(lines) - _MOST_NOTES + 1} more notes are on the history page."]
    return lines


def _cut(text: str, length: int) -> str:
    text = " ".join("".join(each if each.isprintable() else " " for each in text).split())
    return text if len(text) <= length else text[: length - 1] + "\u2026"
