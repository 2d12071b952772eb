"""The alerts as subscribers have been told of them: those that are open, and those that ended unseen."""

from collections.abc import Iterable

from wheezewatch.stream.findings import URGENCY, Alert, BedStatus
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Period, Span

MISSED_FOR_S = 24 * 3600
MAX_MISSED = 50  # of each bed; older ones are still in its history


class ShownAlerts:
    def __init__(self, unclosed: Iterable[Alert], history: History, periods: Iterable[Period]) -> None:
        self._unclosed = {alert.id: alert for alert in unclosed}
        self._periods: dict[str, str | None] = {"": None} | {period.bed: period.id for period in periods}
        self._missed: dict[str, dict[str, Alert]] = {}
        for bed, period in self._periods.items():
            for alert in reversed(history.page(Alert, Span(bed, period=period), limit=4 * MAX_MISSED).items):
                self.follow(alert)

    def follow(self, alert: Alert) -> None:
        if alert.state != "closed":
            self._unclosed[alert.id] = alert
            return
        self._unclosed.pop(alert.id, None)
        missed = self._missed.setdefault(alert.bed, {})
        missed.pop(alert.id, None)
        if alert.missed:
            missed[alert.id] = alert
        if len(missed) > MAX_MISSED:
            del missed[next(iter(missed))]

    def follow_patient(self, status: BedStatus) -> None:
        if self._periods.get(status.bed) != status.period:
            self._periods[status.bed] = status.period
            self._missed.pop(status.bed, None)

    def open(self, bed: str | None) -> list[Alert]:
        alerts = [alert for alert in self._unclosed.values() if not alert.suspended and _concerns(alert, bed)]
        return sorted(
            alerts, key=lambda alert: (-URGENCY[alert.priority], alert.state == "acknowledged", -alert.time)
        )

    def missed(self, bed: str | None, now: float) -> list[Alert]:
        alerts = [
            alert
            for missed in self._missed.values()
            for alert in missed.values()
            if _concerns(alert, bed) and now < (alert.ended_time or alert.time) + MISSED_FOR_S
        ]
        return sorted(alerts, key=lambda alert: -alert.time)


def _concerns(alert: Alert, bed: str | None) -> bool:
    return bed is None or alert.bed in (bed, "")
