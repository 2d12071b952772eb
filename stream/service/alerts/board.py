"""The alerts that are not closed, and every change that can happen to one."""

from collections.abc import Callable

from wheezewatch.stream.findings import URGENCY, Alert, stable_id
from wheezewatch.stream.store.records import AuditEntry

# How long an acknowledgement holds, by the alert's priority and category. That of a low alert holds for good.
REMIND_AFTER_S = {
    ("high", "physiological"): 5 * 60,
    ("high", "technical"): 5 * 60,
    ("medium", "physiological"): 15 * 60,
    ("medium", "technical"): 60 * 60,
}
NEVER_REMINDED = ("noisy-breathing",)  # someone has listened, and a snorer goes on all night
_UNACKNOWLEDGED = {"acknowledged_time": None, "acknowledged_by": None}


class AlertBoard:
    """Each change goes to `announce`, with its entry for the audit trail.

    `recall` finds an alert that is no longer on the board. Reports may come twice or out of order: an alert
    that has ended stays ended, and its priority never falls.
    """

    def __init__(
        self,
        alerts: list[Alert],
        recall: Callable[[str], Alert | None],
        announce: Callable[[Alert, AuditEntry], None],
    ) -> None:
        self._beds: dict[str, dict[str, Alert]] = {}
        self._recall = recall
        self._announce = announce
        self._on_standby: set[str] = set()
        for alert in alerts:
            self._beds.setdefault(alert.bed, {})[alert.id] = alert

    def unclosed(self, bed: str | None = None) -> list[Alert]:
        beds = self._beds.values() if bed is None else [self._beds.get(bed, {})]
        return [alert for alerts in beds for alert in alerts.values()]

    def ongoing(self, bed: str) -> list[Alert]:
        """The bed's alerts whose cause has not ended."""
        return [alert for alert in self._beds.get(bed, {}).values() if alert.ended_time is None]

    def report(self, alert: Alert, now: float) -> None:
        """Take a monitor's word that a condition began, grew worse or ended."""
        known = self._find(alert.bed, alert.id)
        if known is None:
            self._change(alert, "raised", now, suspended=alert.bed in self._on_standby)
            return
        if known.ended_time is not None:
            return
        if URGENCY[alert.priority] > URGENCY[known.priority]:
            worse = {"priority": alert.priority, "text": alert.text} | _UNACKNOWLEDGED
            known = self._change(known, "escalated", now, None, **worse)
        if alert.ended_time is not None:
            self._change(known, "ended", now, ended_time=max(alert.ended_time, known.time))

    def end(self, alert: Alert, now: float) -> None:
        self.report(alert.model_copy(update={"ended_time": now}), now)

    def remind(self, alert: Alert, now: float, grace_s: float, *, relayed: bool) -> None:
        """Make an acknowledged alert active again, if it is time. `grace_s` puts that off, or forward."""
        after_s = (
            None if alert.kind in NEVER_REMINDED else REMIND_AFTER_S.get((alert.priority, alert.category))
        )
        if after_s is None or alert.acknowledged_time is None or alert.suspended:
            return
        # In either direction, so that a clock that was set back unnoticed cannot put it off for long.
        if abs(now - alert.acknowledged_time - grace_s) >= after_s:
            again = {"reminders": alert.reminders + 1, "revision": alert.revision + (not relayed)}
            self._change(alert, "reminded", now, None, **again, **_UNACKNOWLEDGED)

    def relay(self, alert: Alert, now: float) -> None:
        """Take an alert from the board of another service, whose revisions decide."""
        known = self._find(alert.bed, alert.id)
        if known is not None and (known.revision >= alert.revision or known.bed != alert.bed):
            return
        asks_anew = known is None or known.priority != alert.priority or known.reminders < alert.reminders
        if known is not None and not asks_anew and alert.acknowledged_time is None:
            # It may have been acknowledged here, with the news still on its way.
            alert = alert.model_copy(
                update=known.model_dump(include={"acknowledged_time", "acknowledged_by"})
            )
        self._change(alert, "raised" if known is None else alert.state, now, revision=alert.revision)

    def acknowledge(self, alert: Alert, actor: str, now: float, *, relayed: bool) -> Alert:
        alert = self._find(alert.bed, alert.id) or alert
        if alert.acknowledged_time is not None:
            return alert
        revision = alert.revision + (not relayed)
        return self._change(
            alert, "acknowledged", now, actor, acknowledged_time=now, acknowledged_by=actor, revision=revision
        )

    def set_standby(self, bed: str, standby: bool, now: float) -> None:
        """On standby a bed's alerts are suspended; those whose cause outlasts it then come forward."""
        (self._on_standby.add if standby else self._on_standby.discard)(bed)
        for alert in list(self._beds.get(bed, {}).values()):
            if alert.suspended != standby:
                action = "suspended" if standby else "resumed" if alert.revision else "raised"
                self._change(alert, action, now, suspended=standby)

    def close_all(self, bed: str, actor: str | None, now: float) -> None:
        for alert in list(self._beds.get(bed, {}).values()):
            self._change(
                alert,
                "closed",
                now,
                actor,
                ended_time=alert.ended_time or now,
                acknowledged_time=alert.acknowledged_time or now,
                acknowledged_by=alert.acknowledged_by or actor,
            )

    def _find(self, bed: str, alert_id: str) -> Alert | None:
        return self._beds.get(bed, {}).get(alert_id) or self._recall(alert_id)

    def _change(
        self, alert: Alert, action: str, now: float, actor: str | None = None, **changes: object
    ) -> Alert:
        # Revision 0 is an alert that began on standby. Nobody hears of it unless it outlasts the standby.
        unheard = alert.revision == 0 and changes.get("suspended", alert.suspended)
        alert = alert.model_copy(update={"revision": 0 if unheard else alert.revision + 1} | changes)
        alerts = self._beds.setdefault(alert.bed, {})
        alerts[alert.id] = alert
        if alert.state == "closed" or (unheard and alert.ended_time is not None):
            del alerts[alert.id]
        if not unheard:
            entry = AuditEntry(
                id=stable_id(alert.id, alert.revision, alert.reminders, action),
                bed=alert.bed,
                time=now,
                action=action,
                actor=actor,
                alert=alert.id,
                detail=f"{alert.priority}: {alert.text}",
            )
            self._announce(alert, entry)
        return alert
