"""What a night's report says, and in which order."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

from wheezewatch.dashboard.report import findings
from wheezewatch.dashboard.report.night.gathering import Night, gather
from wheezewatch.dashboard.report.night.plots import draw_plots, height_in
from wheezewatch.dashboard.report.paper.document import Block, Document, Figures, Paragraph, Picture, Table
from wheezewatch.dashboard.report.stretch import Stretch
from wheezewatch.dashboard.report.words import duration, gravest_first, headline, label, percent, plain, whole
from wheezewatch.dashboard.selection import Selection, local_time
from wheezewatch.stream.findings import Alert

_ALERT_COLUMNS = {
    "Alert": 3,
    "Highest priority": 2,
    "Number": 1.2,
    "In all": 1.7,
    "Longest": 1.7,
    "Began at": 4.4,
}
_NOTE_COLUMNS = {"Note": 0.7, "At": 1.5, "Text": 11.8}
_MOST_STARTS = 8


def night_report(selection: Selection, *, crackles: bool = False) -> Document:
    night = gather(selection)
    night = replace(night, sounds=[each for each in night.sounds if crackles or each.kind != "crackles"])
    stretch = night.stretch
    blocks: list[Block] = [
        Figures(_figures(stretch)),
        Paragraph(" ".join(_findings(night, crackles))),
        Picture("Plots of the findings over time", height_in(night), partial(draw_plots, night)),
    ]
    if stretch.alerts:
        blocks.append(Table(_ALERT_COLUMNS, _alert_rows(night)))
    if stretch.notes:
        notes = [
            {"Note": str(number), "At": night.clock(note.time), "Text": plain(note.text)}
            for number, note in enumerate(stretch.notes, 1)
        ]
        blocks.append(Table(_NOTE_COLUMNS, notes))
    return Document("Night report", plain(selection.title), _subtitle(night), blocks)


def _subtitle(night: Night) -> str:
    if night.selection.recording is not None:
        units = "minutes and seconds" if night.close_up else "hours and minutes"
        return f"A recording. Times are {units} from its start."
    since, until = local_time(night.stretch.since), local_time(night.stretch.until)
    return f"{since:%a %d %b %Y, %H:%M} to {until:%a %d %b, %H:%M %Z}"


def _figures(stretch: Stretch) -> dict[str, str]:
    sums = stretch.sums
    figures = {
        "Monitored": duration(sums.monitored_s),
        "Usable sound": percent(stretch.heard_s / stretch.on_s if sums.channels and stretch.on_s else None),
        "Wheeze rate": percent(sums.total.wheeze_rate),
    }
    if stretch.coughs is not None:
        figures["Coughs"] = whole(stretch.coughs)
    return figures | {
        "Breathing rate": whole(stretch.breathing[0], " /min"),
        "Alerts": str(len(stretch.alerts)),
    }


def _findings(night: Night, crackles: bool) -> list[str]:
    stretch, sentences = night.stretch, []
    if night.stopped is not None:
        sentences.append(f"Nothing was monitored after {night.clock(night.stopped)}.")
    return [
        *sentences,
        *_on_wheeze(night),
        *findings.on_coughs(stretch),
        *findings.on_other_sounds(stretch, crackles=crackles),
        *findings.on_rates(stretch),
        *findings.on_coverage(stretch),
    ]


def _on_wheeze(night: Night) -> list[str]:
    stretch, late = night.stretch, night.uncounted and night.clock(night.uncounted.time)
    if not stretch.wheeze_s:
        if late:
            return [f"Wheeze was found from {late}, too late to count in these figures."]
        return [findings.on_wheeze(stretch) if stretch.points else "No whole minute is stored for this time."]
    sentences = [findings.on_wheeze(stretch)]
    if not night.close_up:
        worst = max(stretch.points, key=lambda point: point.total.cas_s)
        sentences.append(f"There was most around {night.clock(max(worst.time, stretch.since))}.")
    if late:
        sentences.append("There was still wheeze at the end.")
    return sentences + findings.on_kind_of_wheeze(stretch)


def _alert_rows(night: Night) -> list[dict[str, str]]:
    since, until = night.stretch.since, night.stretch.until
    kinds: dict[str, list[Alert]] = defaultdict(list)
    for alert in gravest_first(night.stretch.alerts):
        kinds[alert.kind].append(alert)
    rows = []
    for kind, alerts in kinds.items():
        lengths_s = [min(alert.ended_time or until, until) - max(alert.time, since) for alert in alerts]
        starts = sorted(alert.time for alert in alerts)
        began = ", ".join(map(night.clock, starts[:_MOST_STARTS])) + ", \u2026" * (len(starts) > _MOST_STARTS)
        if any(alert.ended_time is None or alert.ended_time > until for alert in alerts):
            began += "; not over by the end"
        lengths = duration(sum(lengths_s)), duration(max(lengths_s))
        cells = headline(kind), label(alerts[0].priority), str(len(alerts)), *lengths, began
        rows.append(dict(zip(_ALERT_COLUMNS, cells, strict=True)))
    return rows
