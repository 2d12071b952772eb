"""Takes alerts from the outbox to one receiver, each on its own, so that none waits for another."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import cast

from wheezewatch.stream.findings import URGENCY, Alert
from wheezewatch.stream.outlets.health import Health, OutletError, retry_pause_s
from wheezewatch.stream.outlets.outbox import Outbox, first_use
from wheezewatch.stream.outlets.outlets import awaits_someone
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.store.records import Memo

MAX_CALLS = 16
MAX_LESSER_CALLS = 4  # retries, and news that wakes nobody: they leave room for what is new and urgent
MAX_REFUSALS = 3
_BATCH = 200

log = logging.getLogger(__name__)


@dataclass
class _Parcel:
    """It is `singled_out` once another has got through since it first failed."""

    alert: Alert
    due_s: float = 0.0
    failures: int = 0
    refusals: int = 0
    fault: OutletError | None = None
    singled_out: bool = False


class Courier:
    """`deliver` raises `OutletError`, or says whether there was anything to send.

    Only an alert's latest change waits, and its changes never overtake each other. What has left the outbox
    is noted in the store until it is delivered. It is given up only if it awaits nobody, and the receiver
    keeps refusing it while it takes others.
    """

    def __init__(
        self, service: Service, outlet: str, health: Health, deliver: Callable[[Alert], Awaitable[bool]]
    ) -> None:
        self._service, self._outlet, self._health, self._deliver = service, outlet, health, deliver
        self._outbox = Outbox(service, outlet, {"alert": Alert}, start=first_use(service, outlet))
        self._prefix = f"undelivered/{outlet}/"
        self._waiting: dict[str, _Parcel] = {}
        self._under_way: set[str] = set()
        self._retry_at_s = 0.0
        for key, alert_id in service.store.memos(self._prefix).items():
            if key != self._prefix + alert_id:
                continue  # of an outlet whose name begins with ours
            if (alert := service.recorder.recall(alert_id)) is None:
                service.recorder.add(Memo(key, None))
            else:
                self._waiting[alert_id] = _Parcel(alert)

    def offer(self, alert: Alert) -> None:
        """Deliver an alert once more, unless it is waiting already."""
        if alert.id not in self._waiting:
            self._put(alert)

    async def run(self) -> None:
        self._service.metrics.outlet_up.labels(self._outlet).set(1)
        unsubscribe = self._service.subscribe(self._outbox.notice)
        try:
            async with asyncio.TaskGroup() as group:
                while True:
                    self._outbox.stirred.clear()
                    while letters := await self._outbox.take(_BATCH):
                        for letter in letters:
                            self._put(cast(Alert, letter.record))
                        self._outbox.confirm(letters)
                    with suppress(TimeoutError):
                        async with asyncio.timeout(self._dispatch(group)):
                            await self._outbox.stirred.wait()
        finally:
            unsubscribe()

    def _put(self, alert: Alert) -> None:
        if (parcel := self._waiting.get(alert.id)) is None:
            self._waiting[alert.id] = _Parcel(alert)
            self._service.recorder.add(Memo(self._prefix + alert.id, alert.id))
        elif alert != parcel.alert and alert.revision >= parcel.alert.revision:
            parcel.alert, parcel.due_s, parcel.failures = alert, 0.0, 0
        self._outbox.stirred.set()

    def _dispatch(self, group: asyncio.TaskGroup) -> float | None:
        """Start what is due, most urgent first. Returns the time until more is."""
        now_s, next_s = time.monotonic(), math.inf
        for parcel in sorted(self._waiting.values(), key=_rank):
            urgent = not parcel.failures and awaits_someone(parcel.alert) and parcel.alert.priority != "low"
            if parcel.alert.id in self._under_way:
                continue
            if len(self._under_way) >= (MAX_CALLS if urgent else MAX_LESSER_CALLS):
                continue
            if parcel.failures and (due_s := max(parcel.due_s, self._retry_at_s)) > now_s:
                next_s = min(next_s, due_s)
                continue
            self._under_way.add(parcel.alert.id)
            group.create_task(self._carry(parcel))
        return None if math.isinf(next_s) else next_s - now_s

    async def _carry(self, parcel: _Parcel) -> None:
        alert = parcel.alert
        try:
            sent = await self._deliver(alert)
        except OutletError as fault:
            self._fail(parcel, alert, fault)
        else:
            parcel.fault = None
            if parcel.alert is alert:
                self._forget(alert.id)
            if sent:
                self._service.metrics.sent.labels(self._outlet).inc()
                self._retry_at_s = 0.0
                for other in self._waiting.values():
                    if other.fault is not None and not other.singled_out:
                        other.singled_out, other.due_s = True, 0.0
            if sent or parcel.singled_out:
                self._judge()
        finally:
            self._under_way.discard(alert.id)
            self._outbox.stirred.set()

    def _fail(self, parcel: _Parcel, tried: Alert, fault: OutletError) -> None:
        now_s, parcel.fault = time.monotonic(), fault
        # However many wait, a receiver that is down gets only a few calls a second.
        self._retry_at_s = now_s + max(retry_pause_s(2), fault.wait_s)
        if parcel.alert is tried:
            parcel.failures += 1
            parcel.due_s = now_s + max(retry_pause_s(parcel.failures), fault.wait_s)
            parcel.refusals += fault.refusal and parcel.singled_out
            if parcel.refusals >= MAX_REFUSALS and not awaits_someone(tried):
                log.warning("%s: giving up alert %s: %s", self._outlet, tried.id, fault)
                self._service.metrics.unsent.labels(self._outlet).inc()
                self._forget(tried.id)
        self._judge()

    def _judge(self) -> None:
        """Old news that the receiver alone among others will not take is no fault of the outlet."""
        faults = [
            parcel.fault
            for parcel in self._waiting.values()
            if parcel.fault is not None and (self._matters(parcel.alert) or not parcel.singled_out)
        ]
        if faults:
            self._health.failing("", max(faults, key=lambda fault: fault.refusal))
        else:
            self._health.working("")

    def _matters(self, alert: Alert) -> bool:
        """The alert about this outlet must not keep itself up."""
        return awaits_someone(alert) and not self._health.raised(alert)

    def _forget(self, alert_id: str) -> None:
        del self._waiting[alert_id]
        self._service.recorder.add(Memo(self._prefix + alert_id, None))


def _rank(parcel: _Parcel) -> tuple[bool, bool, int, float]:
    """What is new goes by urgency. Retries take turns, so that none can keep another from its own."""
    urgency = URGENCY[parcel.alert.priority] if awaits_someone(parcel.alert) else 0
    return bool(parcel.failures), not urgency, 0 if parcel.failures else -urgency, parcel.due_s
