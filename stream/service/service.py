"""The hub: frames go to the analysis, and its findings to the store and then to subscribers."""

import asyncio
import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack, nullcontext
from dataclasses import replace
from typing import Self

from wheezewatch.devices.frame import Frame, StreamKind
from wheezewatch.stream.account.account import OF_WHEEZE
from wheezewatch.stream.findings import (
    Alert,
    BedStatus,
    Excerpt,
    Finding,
    FlowTrace,
    Memory,
    Message,
    Minute,
    PassedOver,
    Refusal,
    Vitals,
)
from wheezewatch.stream.monitor.rules.conditions import ADOPTION_S, MONITOR_KINDS
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.service.actions import Actions
from wheezewatch.stream.service.alerts.board import AlertBoard
from wheezewatch.stream.service.alerts.conditions import Conditions
from wheezewatch.stream.service.alerts.shown import ShownAlerts
from wheezewatch.stream.service.beds.bed import Bed
from wheezewatch.stream.service.beds.feed import Feed
from wheezewatch.stream.service.beds.roster import Roster
from wheezewatch.stream.service.beds.timers import Timers
from wheezewatch.stream.service.beds.watchdog import Watchdog
from wheezewatch.stream.service.clock import Clock
from wheezewatch.stream.service.journal import Journal
from wheezewatch.stream.service.metrics import Metrics, Snapshot
from wheezewatch.stream.service.recorder import Recorder
from wheezewatch.stream.service.settings import ServiceSettings
from wheezewatch.stream.service.upkeep import Upkeep
from wheezewatch.stream.store.preferences import Preferences
from wheezewatch.stream.store.records import AuditEntry, Period
from wheezewatch.stream.store.store import Store
from wheezewatch.stream.tiles import Tile

Subscriber = Callable[[Message | Tile], None]

log = logging.getLogger(__name__)


class Analysis(Feed):
    """Turns frames into findings, here or elsewhere, and gives them to `Service.answer`."""

    def serving(self, service: "Service") -> AbstractAsyncContextManager[None]:
        """Entered before the first frame and left after the last, while the service still records."""
        return nullcontext()


class Service:
    """Runs inside `async with`. It is the `Sink` of every source. Call it on the event loop only.

    Whoever shows tiles may replace `is_watched`, so that none are made of a bed that nobody looks at.
    Whoever lets people listen sets `holds_sound`, so that each bed's last half minute stays in memory.
    """

    def __init__(
        self,
        store: Store,
        settings: ServiceSettings,
        analysis: Analysis | None = None,
        clock: Clock | None = None,
    ) -> None:
        self.store, self.settings = store, settings
        self.analysis, self.clock = analysis or Analysis(), clock or Clock()
        self.preferences = Preferences.of(store)
        self.metrics = Metrics(self._snapshot)
        self.recorder = Recorder(store, self._publish, self.metrics)
        self._journal = journal = Journal(self.recorder, self.metrics, self.clock)
        self.board = AlertBoard(store.unclosed_alerts(), self.recorder.recall, self._announce)
        self._conditions = Conditions(self.board, journal)
        self.roster = Roster(store, settings, journal, self.board, self.analysis)
        self.watchdog = Watchdog(self.roster, self._conditions, journal, self.analysis)
        self._timers = Timers(self.roster, self.board, journal, self.analysis)
        self.actions = Actions(store, self.roster, self._timers, self.board, journal)
        self.audit, self.set_condition = journal.audit, self._conditions.set
        periods = [bed.period for bed in self.roster.beds.values()]
        self._shown = ShownAlerts(self.board.unclosed(), store, periods)
        self.is_watched: Callable[[str], bool] = lambda bed: True
        self.holds_sound = False
        self._subscribers: list[Subscriber] = []
        self._tasks: list[asyncio.Task[None]] = []

    @property
    def ready(self) -> bool:
        return bool(self._tasks) and not any(task.done() for task in self._tasks)

    @property
    def analysing(self) -> bool:
        """False while any bed's frames go unanswered. A sensor that is silent, stuck or off sends none."""
        return self.ready and not self.watchdog.hung

    async def __aenter__(self) -> Self:
        upkeep = Upkeep(self.store, self.settings, self._journal, self._conditions, self.metrics)
        async with AsyncExitStack() as stack:
            # In a group, a chore that fails stops the service, instead of leaving it deaf.
            group = await stack.enter_async_context(asyncio.TaskGroup())
            recording = asyncio.create_task(self.recorder.run())
            stack.push_async_callback(self._stop_recording, recording)
            await stack.enter_async_context(self.analysis.serving(self))
            self.roster.resume(upkeep.stopped_time)
            if behind_s := upkeep.check_clock():
                self._timers.start_behind(behind_s)
            stack.callback(upkeep.note_alive)
            watch = upkeep.keep_watch(self._tick, self._timers.shift, self._report_sleep)
            chores = [watch, upkeep.keep_room(), self._end_unconfirmed(recording)]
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

    def empty_beds(self) -> list[BedStatus]:
        """Those that wait for a patient to be admitted."""
        return [self.roster.status(self.roster.empty[name]) for name in sorted(self.roster.empty)]

    def status(self, bed: str) -> BedStatus:
        return self.roster.status(self.roster.beds[bed])

    def period(self, bed: str) -> Period:
        return self.roster.beds[bed].period

    def vitals(self, bed: str) -> Vitals | None:
        """The latest, while the bed is online."""
        return self.roster.beds[bed].vitals if self.roster.beds[bed].online else None

    def open_alerts(self, bed: str | None = None) -> list[Alert]:
        """Most urgent first. Those about the monitor itself count for every bed."""
        return self._shown.open(bed)

    def missed_alerts(self, bed: str | None = None) -> list[Alert]:
        """The present patients' alerts that ended unseen in the last day, newest first."""
        return self._shown.missed(bed, self.clock.time())

    def thresholds(self, bed: str) -> Thresholds:
        return self.roster.thresholds(self.roster.beds[bed])

    def monitor_settings(self, bed: str) -> MonitorSettings:
        thresholds, clips = self.thresholds(bed), self.roster.keeps_clips(self.roster.beds[bed])
        return replace(self.settings.monitor_of(bed), thresholds=thresholds, clips=clips, run=self.roster.run)

    def inheritance(self, bed: str) -> list[Alert]:
        """The alerts that a new monitor of this bed takes over."""
        return [alert for alert in self.board.ongoing(bed) if alert.kind in MONITOR_KINDS]

    def memory(self, bed: str) -> Memory | None:
        """What a new monitor of this bed knows from the start."""
        return self.roster.beds[bed].memory if bed in self.roster.beds else None

    def expect(
        self, bed: str, stream: str, kind: StreamKind, *, simulated: bool = False, replayed: bool = False
    ) -> None:
        self.watchdog.expect(bed, stream, kind, simulated=simulated, replayed=replayed)

    def put(self, frame: Frame) -> None:
        if (bed := self.watchdog.hear(frame)) is None:
            return
        self.metrics.frames.labels(frame.bed).inc()
        self.analysis.put(frame, self.clock.arrival())
        if frame.kind == "sound":
            for tap in bed.taps:
                tap.put(frame)
            self._hold_sound(bed, frame)

    def refuse(self, cause: str, detail: str) -> None:
        self._journal.refuse(cause, detail)

    def answer(self, bed: str, findings: Sequence[Finding]) -> None:
        """Take what the analysis made of a bed's frames. Even a refusal shows that it is alive."""
        if findings:
            self.roster.beds[bed].unanswered_s = 0.0
        self.record(findings)

    def record(self, findings: Iterable[Finding], *, relayed: bool = False) -> None:
        """Take a monitor's findings, or those `relayed` from another service. A repeat does no harm."""
        for finding in findings:
            if isinstance(finding, Refusal):
                self.refuse(finding.cause, finding.detail)
            elif isinstance(finding, BedStatus):
                self.roster.relay(finding)
            elif isinstance(finding, PassedOver):
                continue
            elif (bed := self.roster.admit(finding.bed, remote=relayed)) is not None:
                self._record(bed, finding)

    def _hold_sound(self, bed: Bed, frame: Frame) -> None:
        if (kept := self.roster.keeps_clips(bed)) or self.holds_sound:
            room = self.settings.monitor_of(bed.name).ambient_channel
            microphones = (watch.channels for watch in bed.streams.values() if watch.kind == "sound")
            whole = bed.recent.put(frame, [name for names in microphones for name in names if name != room])
            if whole and kept and whole[0].kind in OF_WHEEZE:
                self.recorder.add(whole[1].excerpt(whole[0]))

    def _record(self, bed: Bed, finding: Finding) -> None:
        if bed.off_since is not None and isinstance(finding, Alert | Vitals | Memory):
            return  # from its last seconds
        if isinstance(finding, Excerpt) and bed.clips is False:  # its monitor began before that choice
            finding = replace(finding, wav=None)
        bed.recent.follow(finding)
        if bed.remote is None and isinstance(finding, Vitals | Minute):
            bed.running.follow(finding)
        if bed.remote is None and isinstance(finding, Memory | Minute):  # these are written anyway
            self.recorder.add(bed.running.memo(bed.period))
        if isinstance(finding, Vitals):
            bed.vitals, bed.unanalysed_s, bed.unanswered_s = finding, 0.0, 0.0
        if isinstance(finding, Tile | FlowTrace | Vitals):
            self._publish(finding)
        elif isinstance(finding, Alert):
            (self.board.report if bed.remote is None else self.board.relay)(finding, self.clock.time())
        elif isinstance(finding, Memory):
            self.roster.remember(bed, finding)
        elif not isinstance(finding, Refusal | PassedOver):
            self.recorder.add(finding)

    def _tick(self, elapsed_s: float) -> None:
        self._timers.tick()
        self.watchdog.tick(elapsed_s)

    def _report_sleep(self, seconds: float) -> None:
        if any(bed.off_since is None for bed in self.roster.beds.values()):
            text = f"The computer was asleep or stuck for {seconds:,.0f} s, and could raise no alert"
            self._conditions.report_past("unanalysed", text, seconds, subject="asleep")

    def _snapshot(self) -> Snapshot:
        return Snapshot(
            [(bed, self.vitals(bed.bed)) for bed in self.beds()], self.open_alerts(), self.analysing
        )

    def _announce(self, alert: Alert, entry: AuditEntry) -> None:
        if entry.action == "raised":
            self.metrics.alerts.labels(alert.kind).inc()
        sounds = entry.action in ("raised", "escalated", "reminded") and alert.category == "physiological"
        if sounds and alert.bed in self.roster.beds:
            self.roster.beds[alert.bed].recent.hold(alert)
        level = logging.WARNING if alert.state == "active" else logging.INFO
        log.log(
            level, "%s%s (%s, %s)", alert.bed and f"{alert.bed!r}: ", alert.text, alert.priority, entry.action
        )
        self.recorder.add(alert, entry)

    def _publish(self, message: Message | Tile) -> None:
        if isinstance(message, Alert):
            self._shown.follow(message)
        elif isinstance(message, BedStatus):
            self._shown.follow_patient(message)
        else:
            self.metrics.count(message)
        for subscriber in self._subscribers:
            try:
                subscriber(message)
            except Exception:
                log.exception("a subscriber failed")

    async def _end_unconfirmed(self, recording: asyncio.Task[None]) -> None:
        """End the last run's technical alerts that nothing in this run has spoken for."""
        await asyncio.wait([recording], timeout=ADOPTION_S)
        for alert in self._conditions.unconfirmed.values():
            if (bed := self.roster.beds.get(alert.bed)) is None or bed.remote is None:
                self.board.end(alert, self.clock.time())
        await asyncio.shield(recording)

    async def _stop_recording(self, recording: asyncio.Task[None]) -> None:
        self.recorder.close()
        await recording
