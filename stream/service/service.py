"""The hub: frames go to the analysis, and its findings to the store and then to subscribers."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from contextlib import AbstractAsyncContextManager, AsyncExitStack
from dataclasses import replace
from typing import Protocol, Self

from wheezewatch.devices.frame import Frame, StreamKind
from wheezewatch.dsp.listening.results import Effort
from wheezewatch.stream.findings import (
    URGENCY,
    Alert,
    AlertKind,
    BedStatus,
    CasEvent,
    Finding,
    FlowTrace,
    Gap,
    Message,
    Priority,
    Refusal,
    Vitals,
    stable_id,
)
from wheezewatch.stream.monitor.rules.conditions import ADOPTION_S, MONITOR_KINDS
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.monitor.timeline import Arrival
from wheezewatch.stream.service.actions import Actions
from wheezewatch.stream.service.bed import Bed
from wheezewatch.stream.service.board import AlertBoard
from wheezewatch.stream.service.clock import Clock
from wheezewatch.stream.service.metrics import Metrics
from wheezewatch.stream.service.recorder import Recorder
from wheezewatch.stream.service.roster import Roster
from wheezewatch.stream.service.settings import ServiceSettings
from wheezewatch.stream.service.upkeep import Upkeep
from wheezewatch.stream.store.records import AuditEntry
from wheezewatch.stream.store.store import Store
from wheezewatch.stream.tiles import Tile

REFUSAL_LOG_EVERY_S = 10.0

Subscriber = Callable[[Message | Tile], None]

log = logging.getLogger(__name__)


class Analysis(Protocol):
    """Turns frames into findings, here or elsewhere, and gives them to `Service.record`. No call blocks."""

    def serving(self, service: "Service") -> AbstractAsyncContextManager[None]:
        """Entered before the first frame and left after the last, while the service still records."""

    def put(self, frame: Frame, arrival: Arrival) -> None: ...

    def end_stream(self, bed: str, stream: str) -> None: ...

    def set_thresholds(self, bed: str, thresholds: Thresholds) -> None: ...

    def reset(self, bed: str) -> None:
        """Forget the bed's patient."""


class Service:
    """Runs inside `async with`. It is the `Sink` of every source. Call it on the event loop only."""

    def __init__(
        self,
        store: Store,
        settings: ServiceSettings,
        analysis: Analysis | None = None,
        clock: Clock | None = None,
    ) -> None:
        self.store, self.settings, self.analysis = store, settings, analysis
        self.clock = clock or Clock()
        self.metrics = Metrics(
            lambda: ([(bed, self.vitals(bed.bed)) for bed in self.beds()], self.open_alerts())
        )
        self.recorder = Recorder(store, self._publish, self.metrics)
        self._shown = {alert.id: alert for alert in store.unclosed_alerts()}
        self._unconfirmed = {alert.id for alert in self._shown.values() if alert.kind not in MONITOR_KINDS}
        self.board = AlertBoard(list(self._shown.values()), self.recorder.recall, self._announce)
        self.roster = Roster(self)
        self.actions = Actions(self)
        self._subscribers: list[Subscriber] = []
        self._refusal_logged_s: dict[str, float] = {}
        self._tasks: list[asyncio.Task[None]] = []

    @property
    def ready(self) -> bool:
        return bool(self._tasks) and not any(task.done() for task in self._tasks)

    async def __aenter__(self) -> Self:
        upkeep = Upkeep(self)
        async with AsyncExitStack() as stack:
            # In a group, a chore that fails stops the service, instead of leaving it deaf.
            group = await stack.enter_async_context(asyncio.TaskGroup())
            recording = asyncio.create_task(self.recorder.run())
            stack.push_async_callback(self._stop_recording, recording)
            if self.analysis is not None:
                await stack.enter_async_context(self.analysis.serving(self))
            self.roster.resume(upkeep.stopped_time)
            stack.callback(upkeep.note_alive)
            chores = [upkeep.keep_watch(), upkeep.keep_room(), self._end_unconfirmed(recording)]
            self._tasks = [group.create_task(chore) for chore in chores]
            for task in self._tasks:
                stack.callback(task.cancel)
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    def subscribe(self, subscriber: Subscriber) -> Callable[[], None]:
        """Pass on every message and tile, until the result is called. A subscriber must not block."""
        self._subscribers = [*self._subscribers, subscriber]

        def unsubscribe() -> None:
            self._subscribers = [other for other in self._subscribers if other is not subscriber]

        return unsubscribe

    def beds(self) -> list[BedStatus]:
        return [self.status(name) for name in sorted(self.roster.beds)]

    def status(self, bed: str) -> BedStatus:
        return self.roster.beds[bed].status(self.clock.time())

    def vitals(self, bed: str) -> Vitals | None:
        """The latest, while the bed is online."""
        return self.roster.beds[bed].vitals if self.roster.beds[bed].online else None

    def open_alerts(self, bed: str | None = None) -> list[Alert]:
        """Most urgent first. Those about the monitor itself count for every bed."""
        alerts = [
            alert
            for alert in self._shown.values()
            if not alert.suspended and (bed is None or alert.bed in (bed, ""))
        ]
        return sorted(
            alerts, key=lambda alert: (-URGENCY[alert.priority], alert.state == "acknowledged", -alert.time)
        )

    def thresholds(self, bed: str) -> Thresholds:
        return self.monitor_settings(bed).thresholds

    def monitor_settings(self, bed: str) -> MonitorSettings:
        settings = self.settings.beds.get(bed, self.settings.monitor)
        thresholds = self.roster.beds[bed].thresholds or settings.thresholds
        return replace(settings, thresholds=thresholds, run=self.roster.run)

    def inheritance(self, bed: str) -> list[Alert]:
        """The alerts that a new monitor of this bed takes over."""
        return [alert for alert in self.board.ongoing(bed) if alert.kind in MONITOR_KINDS]

    def expect(self, bed: str, stream: str, kind: StreamKind, *, simulated: bool = False) -> None:
        self.roster.expect(bed, stream, kind, simulated=simulated)

    def put(self, frame: Frame) -> None:
        if (bed := self.roster.admit(frame.bed)) is None:
            return
        if (refusal := self.roster.hear(bed, frame)) is not None:
            self.refuse(refusal.cause, refusal.detail)
        elif self.analysis is not None:
            self.metrics.frames.labels(frame.bed).inc()
            self.analysis.put(frame, self.clock.arrival())

    def refuse(self, cause: str, detail: str) -> None:
        self.metrics.refused.labels(cause).inc()
        now_s = self.clock.steady_s()
        if now_s >= self._refusal_logged_s.get(cause, 0.0) + REFUSAL_LOG_EVERY_S:
            self._refusal_logged_s[cause] = now_s
            log.warning("refused (%s): %s", cause, detail)

    def record(self, findings: Iterable[Finding], *, relayed: bool = False) -> None:
        """Take a monitor's findings, or those `relayed` from another service. A repeat does no harm."""
        for finding in findings:
            if isinstance(finding, Refusal):
                self.refuse(finding.cause, finding.detail)
            elif isinstance(finding, BedStatus):
                self.roster.relay(finding)
            elif (bed := self.roster.admit(finding.bed, remote=relayed)) is not None:
                self._record(bed, finding)

    def set_condition(
        self,
        kind: AlertKind,
        text: str | None,
        *,
        bed: str = "",
        subject: str = "",
        priority: Priority = "medium",
    ) -> None:
        """Raise a technical alert unless it stands already, or end it with a `text` of None.

        A fault that has lessened becomes a new alert, since the words of the old one no longer hold.
        """
        now = self.clock.time()
        ongoing = (
            alert for alert in self.board.ongoing(bed) if (alert.kind, alert.subject) == (kind, subject)
        )
        if (alert := next(ongoing, None)) is not None:
            self._unconfirmed.discard(alert.id)
            if text is not None and URGENCY[priority] >= URGENCY[alert.priority]:
                self.board.report(alert.model_copy(update={"text": text, "priority": priority}), now)
                return
            self.board.report(alert.model_copy(update={"ended_time": now}), now)
        if text is not None:
            alert_id = stable_id(bed, kind, subject, self.clock.steady_s())
            alert = Alert(
                id=alert_id, bed=bed, time=now, kind=kind, priority=priority, text=text, subject=subject
            )
            self.board.report(alert, now)

    def set_effort(self, bed: str, effort: Effort) -> None:
        if self.roster.beds[bed].effort != effort:
            self.roster.beds[bed].effort = effort
            self.roster.save(self.roster.beds[bed])

    def audit(self, bed: str, action: str, actor: str | None = None, detail: str = "") -> None:
        entry_id, now = stable_id(bed, action, self.clock.steady_s()), self.clock.time()
        self.recorder.add(
            AuditEntry(id=entry_id, bed=bed, time=now, action=action, actor=actor, detail=detail)
        )

    def _record(self, bed: Bed, finding: Finding) -> None:
        if isinstance(finding, Vitals):
            bed.vitals, bed.unanalysed_s = finding, 0.0
        if isinstance(finding, Tile | FlowTrace | Vitals):
            self._publish(finding)
        elif isinstance(finding, Alert):
            (self.board.report if bed.remote is None else self.board.relay)(finding, self.clock.time())
        elif not isinstance(finding, Refusal):
            self.recorder.add(finding)

    def _announce(self, alert: Alert, entry: AuditEntry) -> None:
        if entry.action == "raised":
            self.metrics.alerts.labels(alert.kind).inc()
        level = logging.WARNING if alert.state == "active" else logging.INFO
        log.log(
            level, "%s%s (%s, %s)", alert.bed and f"{alert.bed!r}: ", alert.text, alert.priority, entry.action
        )
        self.recorder.add(alert, entry)

    def _publish(self, message: Message | Tile) -> None:
        if isinstance(message, Alert):
            self._shown[message.id] = message
            if message.state == "closed":
                del self._shown[message.id]
        elif isinstance(message, CasEvent):
            self.metrics.events.labels(message.bed, message.kind).inc()
        elif isinstance(message, Gap):
            self.metrics.gaps.labels(message.bed).inc()
        for subscriber in self._subscribers:
            try:
                subscriber(message)
            except Exception:
                log.exception("a subscriber failed")

    async def _end_unconfirmed(self, recording: asyncio.Task[None]) -> None:
        """End the last run's technical alerts that nothing in this run has spoken for."""
        await asyncio.wait([recording], timeout=ADOPTION_S)
        for alert in [self._shown[alert_id] for alert_id in self._unconfirmed & self._shown.keys()]:
            if (bed := self.roster.beds.get(alert.bed)) is None or bed.remote is None:
                self.set_condition(alert.kind, None, bed=alert.bed, subject=alert.subject)
        await asyncio.shield(recording)

    async def _stop_recording(self, recording: asyncio.Task[None]) -> None:
        self.recorder.close()
        await recording
