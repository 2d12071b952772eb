"""Decides what one person is told, and when."""

import asyncio
import logging
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import count

from wheezewatch.stream.findings import URGENCY, Alert, Priority
from wheezewatch.stream.outlets.courier import Courier
from wheezewatch.stream.outlets.deliveries import Deliveries
from wheezewatch.stream.outlets.health import OutletError, retry_pause_s
from wheezewatch.stream.outlets.notify import wording
from wheezewatch.stream.outlets.notify.target import Target
from wheezewatch.stream.outlets.outlets import OutletState, awaits_someone
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.store.records import Memo
from wheezewatch.stream.words.catalogue import speaking

FAREWELL_S = 5.0
_TICK_S = 0.25
_OUTAGE_REPEAT_S = 3600.0
# Where a day's messages are rationed, an alert that goes unanswered all night takes about 50.
_PROMPT_REPEATS, _SLOWING, _SLOWEST_REPEAT_S = 15, 1.25, 1800.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Contact:
    """With `after_s`, a second contact: told only of medium and high alerts that have waited that long."""

    name: str
    target: Target
    min_priority: Priority = "low"
    repeat_s: float = 60.0
    after_s: float = 0.0
    patient: bool = False
    alert_after_s: float = 30.0


class Notifier:
    """An alert is sent when it begins, rises or comes back, and again until it is acknowledged.

    One that ended before it could be sent is still sent, quietly.
    """

    def __init__(self, service: Service, contact: Contact, pages_url: str | None = None) -> None:
        self._service, self._contact, self._pages_url = service, contact, pages_url
        self._outlet = outlet = f"notify/{contact.name}"
        consequence = f"Notifications to {contact.name} do not get through"
        self._health = Deliveries(service, outlet, consequence, contact.alert_after_s, contact.target.address)
        self._courier = Courier(service, outlet, self._health, self._deliver)
        self._told_prefix, self._stopped_key = f"told/{outlet}/", f"stopped/{outlet}"
        # The `_edition` of each open alert that was last sent. It outlives a restart, unlike the times.
        self._told = {
            key.removeprefix(self._told_prefix): edition
            for key, edition in service.store.memos(self._told_prefix).items()
        }
        self._sent_s: dict[str, float] = {}
        self._repeats: dict[str, int] = {}
        now, now_s = service.clock.time(), service.clock.steady_s()
        # In either direction, so that a second contact does not wait for a clock that is behind.
        self._awaiting_since_s = {alert.id: now_s - abs(now - alert.time) for alert in service.open_alerts()}

    def state(self) -> OutletState:
        contact, health = self._contact, self._health
        fault = contact.target.flaw or health.fault
        return OutletState(
            name=contact.name,
            kind="notify",
            tells=not (fault or contact.after_s),
            fault=fault,
            after_s=contact.after_s,
            min_priority=contact.min_priority,
            delivered_time=health.delivered_time,
        )

    async def run(self) -> None:
        self._health.resume()
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self._courier.run())
                group.create_task(self._announce_return())
                while True:
                    self._offer_what_is_due()
                    await asyncio.sleep(_TICK_S)
        finally:
            await self._announce_stop()

    async def test(self) -> str:
        trying = try_target(self._contact.target, self._pages_url, aloud=True)
        with self._speaking():
            return await (trying if self._contact.target.flaw else self._health.judge_by(trying))

    def _speaking(self) -> AbstractContextManager[None]:
        return speaking(self._service.preferences.language)

    def _offer_what_is_due(self) -> None:
        now_s, before = self._service.clock.steady_s(), self._awaiting_since_s
        awaiting = list(filter(awaits_someone, self._service.open_alerts()))
        self._awaiting_since_s = {alert.id: before.get(alert.id, now_s) for alert in awaiting}
        for alert in filter(self._is_due, awaiting):
            self._courier.offer(alert)

    def _is_due(self, alert: Alert) -> bool:
        contact, now_s = self._contact, self._service.clock.steady_s()
        told = self._told.get(alert.id)
        silent_s = now_s - self._sent_s.get(alert.id, 0.0)
        if self._health.raised(alert):  # it is how we learn that the target is back
            return alert.ended_time is None and not self._health.up and silent_s >= _OUTAGE_REPEAT_S
        if URGENCY[alert.priority] < URGENCY[contact.min_priority]:
            return False
        if not awaits_someone(alert):
            unseen = alert.state == "closed" and alert.acknowledged_time is None and not alert.suspended
            return unseen and told is None and not contact.after_s
        waited_s = now_s - self._awaiting_since_s.get(alert.id, now_s)
        if contact.after_s and (alert.priority == "low" or waited_s < contact.after_s):
            return False
        if told is None or (alert.state == "active" and _edition(alert) != told):
            return True
        repeats = contact.repeat_s > 0 and alert.priority != "low"
        return repeats and silent_s >= self._repeat_s(alert)

    def _repeat_s(self, alert: Alert) -> float:
        """Repeats must not use up the ration, or the next alert would be refused."""
        usual_s, late = self._contact.repeat_s, self._repeats.get(alert.id, 0) - _PROMPT_REPEATS + 1
        if late <= 0 or not self._contact.target.rationed:
            return usual_s
        return max(usual_s, min(usual_s * _SLOWING ** min(late, 100), _SLOWEST_REPEAT_S))

    async def _deliver(self, alert: Alert) -> bool:
        began_s = self._service.clock.steady_s()
        if due := self._is_due(alert):
            with self._speaking():
                notice = self._notice(alert)
            await self._contact.target.send(notice)
            self._health.delivered()
        if alert.state == "closed":
            self._sent_s.pop(alert.id, None)
            self._repeats.pop(alert.id, None)
            if self._told.pop(alert.id, None) is not None:
                self._service.recorder.add(Memo(self._told_prefix + alert.id, None))
        elif due:
            again = self._told.get(alert.id) == _edition(alert)
            self._repeats[alert.id] = self._repeats.get(alert.id, 0) + 1 if again else 0
            self._told[alert.id], self._sent_s[alert.id] = _edition(alert), began_s
            self._service.recorder.add(Memo(self._told_prefix + alert.id, _edition(alert)))
        return due

    def _notice(self, alert: Alert) -> wording.Notice:
        if self._health.raised(alert):
            return wording.about_outage(alert, self._pages_url)
        bed = self._service.roster.beds.get(alert.bed)
        # A closed alert may be the previous patient's.
        named = self._contact.patient and alert.state != "closed"
        return wording.about_alert(alert, self._pages_url, bed.period.patient if bed and named else None)

    async def _announce_stop(self) -> None:
        if self._contact.after_s:
            return
        monitored = any(status.off_since is None for status in self._service.beds())
        with self._speaking():
            notice = wording.about_stop(anyone_monitored=monitored)
        try:
            async with asyncio.timeout(FAREWELL_S):
                await self._contact.target.send(notice)
        except (OutletError, TimeoutError):
            log.warning("%s could not be told of the stop", self._contact.name)
        else:
            self._service.recorder.add(Memo(self._stopped_key, "announced"))

    async def _announce_return(self) -> None:
        """Whoever was told of a stop should not be left believing it."""
        if self._stopped_key not in self._service.store.memos(self._stopped_key):
            return
        with self._speaking():
            notice = wording.about_return(self._pages_url)
        for failures in count(1):
            try:
                await self._health.judge_by(self._contact.target.send(notice))
                break
            except OutletError as fault:
                await asyncio.sleep(max(retry_pause_s(failures), fault.wait_s))
        self._service.recorder.add(Memo(self._stopped_key, None))


def _edition(alert: Alert) -> str:
    """A central station that reminds of a gateway's alert leaves its revision as it is."""
    return f"{alert.revision}/{alert.reminders}"


async def try_target(target: Target, pages_url: str | None, *, aloud: bool) -> str:
    if target.flaw:
        raise OutletError(target.flaw)
    if not aloud:
        return f"the URL is one for {target.service_name}; only a test message shows that it arrives"
    await target.send(wording.about_test(pages_url))
    return f"{target.service_name} took a test message"
