"""Turns conditions that hold for a while into alerts that begin and end."""

from dataclasses import dataclass
from typing import get_args

from wheezewatch.stream.findings import URGENCY, Alert, AlertKind, PhysiologicalKind, Priority
from wheezewatch.stream.monitor.labels import Labels

ADOPTION_S = 60.0  # the time that a new monitor is given to find an inherited alert's cause again
# What a bed's monitor raises. The service raises the other kinds.
MONITOR_KINDS = {
    *get_args(PhysiologicalKind),
    "sensor-detached",
    "sensor-clipped",
    "cannot-hear",
    "flow-doubtful",
}


@dataclass(frozen=True)
class Condition:
    """`start_s` is given where the condition began before it could be known."""

    kind: AlertKind
    priority: Priority
    text: str
    subject: str = ""
    start_s: float | None = None


class Persistence:
    """True once something has mostly been so for `onset_s`, until it has mostly not for `release_s`."""

    def __init__(self, onset_s: float, release_s: float, *, holds: bool = False) -> None:
        self.holds = holds
        self._onset_s, self._release_s = onset_s, release_s
        self._level = float(holds)

    def update(self, present: bool, elapsed_s: float) -> bool:
        self._level += elapsed_s / (self._onset_s if present else -self._release_s)
        if not 0 < self._level < 1:
            self.holds = self._level >= 1
            self._level = float(self.holds)
        return self.holds


class RaisedAlerts:
    def __init__(self, labels: Labels, inherited: tuple[Alert, ...]) -> None:
        self._labels = labels
        self._alerts = {(alert.kind, alert.subject): alert for alert in inherited}
        self._unconfirmed = set(self._alerts)
        self._first_s: float | None = None

    def follow(self, conditions: list[Condition], now_s: float) -> list[Alert]:
        """The alerts that change, given all the conditions that now hold."""
        holding = {(condition.kind, condition.subject): condition for condition in conditions}
        if self._first_s is None:
            self._first_s = now_s
        self._unconfirmed -= holding.keys() if now_s < self._first_s + ADOPTION_S else self._alerts.keys()
        changed = [
            self._alerts.pop(key).model_copy(update={"ended_time": self._labels.time(now_s)})
            for key in list(self._alerts)
            if key not in holding and key not in self._unconfirmed
        ]
        for key, condition in holding.items():
            if (alert := self._alerts.get(key)) is None:
                alert = self._raise(condition, now_s if condition.start_s is None else condition.start_s)
            elif URGENCY[condition.priority] > URGENCY[alert.priority]:
                alert = alert.model_copy(update={"priority": condition.priority, "text": condition.text})
            else:
                continue
            self._alerts[key] = alert
            changed.append(alert)
        return changed

    def _raise(self, condition: Condition, start_s: float) -> Alert:
        return Alert(
            id=self._labels.id(start_s, condition.kind, condition.subject),
            bed=self._labels.bed,
            time=self._labels.time(start_s),
            start_s=round(start_s, 3),
            kind=condition.kind,
            priority=condition.priority,
            text=condition.text,
            subject=condition.subject,
        )
