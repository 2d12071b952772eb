"""The technical alerts that the service and its outlets raise."""

from wheezewatch.stream.findings import URGENCY, Alert, AlertKind, Priority
from wheezewatch.stream.monitor.rules.conditions import MONITOR_KINDS
from wheezewatch.stream.service.alerts.board import AlertBoard
from wheezewatch.stream.service.journal import Journal

CLOCK_BEHIND = "behind"


def clock_doubt(board: AlertBoard) -> Alert | None:
    """The alert that says that the time of day is not known, for as long as that is so."""
    return next(
        (each for each in board.ongoing("") if (each.kind, each.subject) == ("clock", CLOCK_BEHIND)), None
    )


class Conditions:
    """`unconfirmed` are the last run's alerts that nothing in this run has spoken for, by their ids."""

    def __init__(self, board: AlertBoard, journal: Journal) -> None:
        self.board = board
        self.unconfirmed = {alert.id: alert for alert in board.unclosed() if alert.kind not in MONITOR_KINDS}
        self._journal = journal

    def set(
        self,
        kind: AlertKind,
        text: str | None,
        *,
        bed: str = "",
        subject: str = "",
        priority: Priority = "medium",
    ) -> None:
        """Raise an alert unless it stands already, or end it with a `text` of None.

        A fault that has lessened becomes a new alert, since the words of the old one no longer hold.
        """
        for alert in self.board.ongoing(bed):
            if (alert.kind, alert.subject) == (kind, subject):
                self.unconfirmed.pop(alert.id, None)
                now = self._journal.clock.time()
                if text is not None and URGENCY[priority] >= URGENCY[alert.priority]:
                    if priority != alert.priority:
                        self.board.report(alert.model_copy(update={"text": text, "priority": priority}), now)
                    return
                self.board.end(alert, now)
        if text is not None:
            alert_id, now = self._journal.new_id(bed), self._journal.clock.time()
            alert = Alert(
                id=alert_id, bed=bed, time=now, kind=kind, priority=priority, text=text, subject=subject
            )
            self.board.report(alert, now)

    def report_past(self, kind: AlertKind, text: str, lasted_s: float, *, subject: str) -> None:
        """A fault of the monitor that is known only once it is over. A long one shows as missed."""
        alert_id, now = self._journal.new_id(""), self._journal.clock.time()
        began = round(now - lasted_s, 3)
        alert = Alert(
            id=alert_id, bed="", time=began, kind=kind, priority="medium", text=text, subject=subject
        )
        self.board.report(alert, now)
        self.board.end(alert, now)
