"""The handover sheet: each bed of the ward as it is now, and over the last hours."""

import re
from dataclasses import dataclass

from wheezewatch.dashboard.report.paper.document import Block, Cell, Document, Paragraph, Strong, Table
from wheezewatch.dashboard.report.words import (
    UNKNOWN,
    alert_counts,
    count,
    duration,
    percent,
    plain,
    whole,
)
from wheezewatch.dashboard.selection import local_time
from wheezewatch.stream.account.account import NOTICEABLE_S, Account, account_of
from wheezewatch.stream.account.figures import breathing_source
from wheezewatch.stream.findings import Alert, BedStatus, Vitals
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Period
from wheezewatch.stream.words.catalogue import headline, say

MAX_HOURS = 48

_COLUMNS = {
    "Bed and patient": 2.2,
    "Now": 3.6,
    "Heard": 2.3,
    "Wheeze": 2,
    "Coughs": 0.9,
    "Mean rates a minute": 2.1,
    "Alerts": 2.4,
    "Notes": 3.6,
}
_STATES = {
    "acknowledged": ", acknowledged",
    "latched": ", over but not acknowledged",
    "suspended": ", held back by the standby",
}
_KEY = f"Wheeze and coughs are known only for the time that was heard. {UNKNOWN} means not known."


@dataclass(frozen=True)
class Bed:
    """`alerts` are those that are open, held back by a standby, or ended unseen."""

    status: BedStatus
    period: Period
    vitals: Vitals | None
    alerts: list[Alert]


@dataclass(frozen=True)
class Ward:
    """`alerts` are about the monitor itself."""

    time: float
    beds: list[Bed]
    empty: list[str]
    alerts: list[Alert]

    @classmethod
    def of(cls, service: Service) -> "Ward":
        """Call it on the service's loop. The sheet can then be made on any thread."""
        held = [alert for alert in service.board.unclosed() if alert.suspended]
        alerts = [*service.open_alerts(), *held, *service.missed_alerts()]
        beds = [
            Bed(
                each,
                service.period(each.bed),
                service.vitals(each.bed),
                [a for a in alerts if a.bed == each.bed],
            )
            for each in sorted(service.beds(), key=lambda status: _in_order(status.bed))
        ]
        empty = sorted((status.bed for status in service.empty_beds()), key=_in_order)
        return cls(service.clock.time(), beds, empty, [alert for alert in alerts if not alert.bed])


def handover_sheet(ward: Ward, history: History, hours: float) -> Document:
    since = ward.time - 3600 * hours
    blocks: list[Block] = [
        Paragraph(f"The monitor itself: {plain(alert.text)} ({_since(alert.time, ward.time)}).")
        for alert in ward.alerts
    ]
    if ward.beds:
        rows = [_row(bed, account_of(history, bed.period, since), ward.time) for bed in ward.beds]
        blocks += [Table(_COLUMNS, rows), Paragraph(_KEY, aside=True)]
    if ward.empty:
        blocks.append(Paragraph(f"Empty, and not monitored: {plain(', '.join(ward.empty))}."))
    title = f"{count(len(ward.beds), 'patient')} at {local_time(ward.time):%H:%M %Z, %a %d %b %Y}"
    subtitle = (
        f"Figures are for the {hours:g} h from {local_time(since):%a %H:%M}, or since the patient came."
    )
    return Document("Handover", title, subtitle, blocks, landscape=True)


def _in_order(name: str) -> list[str | int]:
    """Bed 2 before bed 10."""
    return [int(part) if odd % 2 else part.casefold() for odd, part in enumerate(re.split("([0-9]+)", name))]


def _row(bed: Bed, account: Account, now: float) -> dict[str, Cell]:
    patient = "Simulated" if bed.period.simulated else None, bed.period.patient, bed.status.age
    return {
        "Bed and patient": [Strong(plain(bed.status.bed)), plain(", ".join(filter(None, patient)))],
        "Now": [_condition(bed, now), *(_alert(alert, now) for alert in bed.alerts)],
        "Heard": _coverage(account),
        "Wheeze": _wheeze(account),
        "Coughs": whole(account.figures["coughs"]),
        "Mean rates a minute": _rates(account),
        "Alerts": alert_counts(account.alerts),
        "Notes": [f"{local_time(note.time):%H:%M} {plain(note.text)}" for note in account.notes],
    }


def _condition(bed: Bed, now: float) -> str:
    status, vitals = bed.status, bed.vitals
    if status.off_since is not None:
        return Strong(f"Switched off {_since(status.off_since, now)}")
    if vitals is None:
        words: str = Strong("No signal")
    elif not vitals.channels:
        words = Strong("Airflow only")
    elif vitals.wheeze_rate is None or all(channel.quality != "good" for channel in vitals.channels):
        words = Strong("Cannot hear")
    else:
        words = f"Listening, wheeze rate {percent(vitals.wheeze_rate)}"
    for name, until in (("standby", status.standby_until), ("audio paused", status.audio_paused_until)):
        if until is not None:
            words = Strong(f"{words}; {name} until {local_time(until):%H:%M}")
    return words


def _alert(alert: Alert, now: float) -> str:
    name = f"{headline(alert.kind)} ({alert.priority})"
    if alert.missed:
        return Strong(f"{name} {_since(alert.time, now, 'at')}, ended unseen")
    return Strong(f"{name} {_since(alert.time, now)}{_STATES.get(alert.state, '')}")


def _since(time: float, now: float, word: str = "since") -> str:
    return f"{word} {local_time(time):{'%H:%M' if now - time < 86_400 else '%d %b %H:%M'}}"


def _coverage(account: Account) -> list[str]:
    lines = [duration(account.heard_s) if account.heard_s else Strong("Nothing")]
    if account.heard_s and account.unheard_s > NOTICEABLE_S:
        unheard = f"{duration(account.unheard_s)} not heard"
        lines.append(Strong(unheard) if account.unheard_s > account.on_s / 10 else unheard)
    return lines + [f"{duration(account.off_s)} off"] * bool(account.off_s)


def _wheeze(account: Account) -> list[str]:
    rejected = [f"{duration(account.sums.rejected_s)} marked as not wheeze"] * bool(account.sums.rejected_s)
    if not account.wheeze_s:
        return [UNKNOWN if account.wheeze_s is None else "None", *rejected]
    latest = account.part(account.until - 3600, account.until).figures["wheeze_rate"]
    in_all = f"{duration(account.wheeze_s)}, {percent(account.figures['wheeze_rate'])}"
    return [in_all, f"Last hour {percent(latest)}", *rejected]


def _rates(account: Account) -> list[str]:
    rate, heart = (account.figures[name] for name in ("breathing_rate_per_min", "heart_rate_per_min"))
    source = breathing_source(account.sums)
    lines = [f"Breaths {whole(rate)}, {say(f'source.{source}')}"] if source else []
    return lines + [f"Heart {whole(heart)}, sound"] * (heart is not None) or [UNKNOWN]
