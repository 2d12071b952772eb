"""What a night's report says, and in which order."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

from wheezewatch.dashboard.report import findings
from wheezewatch.dashboard.report.episodes import dose_blocks, episode_blocks
from wheezewatch.dashboard.report.night.gathering import Night, gather
from wheezewatch.dashboard.report.night.plots import draw_plots, height_in
from wheezewatch.dashboard.report.paper.document import Block, Document, Figures, Paragraph, Picture, Table
from wheezewatch.dashboard.report.words import duration, gravest_first, label, plain
from wheezewatch.dashboard.selection import Selection, local_time
from wheezewatch.stream.account.episodes import episodes_of
from wheezewatch.stream.findings import Alert
from wheezewatch.stream.words.catalogue import headline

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
    account = night.account
    blocks: list[Block] = [
        Figures(findings.headline_figures(account)),
        Paragraph(" ".join(_findings(night, crackles))),
        Picture("Plots of the findings over time", height_in(night), partial(draw_plots, night)),
    ]
    if account.alerts:
        blocks.append(Table(_ALERT_COLUMNS, _alert_rows(night)))
    if account.notes:
        notes = [
            {"Note": str(number), "At": night.clock(note.time), "Text": plain(note.text)}
            for number, note in enumerate(account.notes, 1)
        ]
        blocks.append(Table(_NOTE_COLUMNS, notes))
    blocks += dose_blocks(selection, account.doses, night.clock)
    if not night.close_up:
        episodes = episodes_of(selection.history, selection.period, account.since, account.until)
        blocks += episode_blocks(episodes, night.clock)
    return Document("Night report", plain(selection.title), _subtitle(night), blocks)


def _subtitle(night: Night) -> str:
    if night.selection.recording is not None:
        units = "minutes and seconds" if night.close_up else "hours and minutes"
        return f"A recording. Times are {units} from its start."
    since, until = local_time(night.account.since), local_time(night.account.until)
    return f"{since:%a %d %b %Y, %H:%M} to {until:%a %d %b, %H:%M %Z}"


def _findings(night: Night, crackles: bool) -> list[str]:
    account, sentences = night.account, []
    if night.stopped is not None:
        sentences.append(f"Nothing was monitored after {night.clock(night.stopped)}.")
    return [
        *sentences,
        *_on_wheeze(night),
        *findings.on_coughs(account),
        *findings.on_other_sounds(account, crackles=crackles),
        *findings.on_rates(account),
        *findings.on_coverage(account),
    ]


def _on_wheeze(night: Night) -> list[str]:
    account = night.account
    sentences = [findings.on_wheeze(account)]
    if account.wheeze_s and not night.close_up:
        worst = max(account.points, key=lambda point: point.total.cas_s)
        sentences.append(f"There was most around {night.clock(max(worst.time, account.since))}.")
    return sentences + findings.on_kind_of_wheeze(account)


def _alert_rows(night: Night) -> list[dict[str, str]]:
    since, until = night.account.since, night.account.until
    kinds: dict[str, list[Alert]] = defaultdict(list)
    for alert in gravest_first(night.account.alerts):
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
