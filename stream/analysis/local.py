"""Analysis on this machine: a monitor for each bed, spread over the cores."""

import asyncio
import itertools
import logging
import math
from collections.abc import AsyncIterator
from concurrent.futures import BrokenExecutor
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.listening.results import Effort
from wheezewatch.stream.analysis.hosts import Host, Hosts
from wheezewatch.stream.analysis.inbox import Inbox, Input
from wheezewatch.stream.analysis.overload import Overload
from wheezewatch.stream.findings import Finding
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.monitor.timeline import Arrival
from wheezewatch.stream.processes import usable_cores
from wheezewatch.stream.service.service import Analysis, Service

DRAIN_S = 2.0
FINISH_S = 20.0  # an analysis that hangs must not keep the rest from being saved
LOG_EVERY_S = 30.0

log = logging.getLogger(__name__)
_keys = itertools.count()


@dataclass
class _Bed:
    name: str
    key: int = field(default_factory=_keys.__next__)
    inbox: Inbox = field(default_factory=Inbox)
    overload: Overload = field(default_factory=Overload)
    dropped: bool = False
    failed_s: float = -math.inf
    host: Host | None = None
    task: asyncio.Task[None] | None = None


class LocalAnalysis(Analysis):
    """Call `warm_up` for the detector's settings first, or the first frames wait for the compiler."""

    def __init__(self, cores: int | None = None) -> None:
        self._cores = cores or usable_cores()
        self._beds: dict[str, _Bed] = {}

    @asynccontextmanager
    async def serving(self, service: Service) -> AsyncIterator[None]:
        self._service = service
        self._hosts = Hosts(self._cores, service.settings.monitor.cas)
        try:
            yield
            await self._drain()
        finally:
            idle = all(bed.task is None or bed.task.done() for bed in self._beds.values())
            for name in list(self._beds):
                self.reset(name)
            await asyncio.to_thread(self._hosts.close, wait=idle)

    def put(self, frame: Frame, arrival: Arrival) -> None:
        if frame.bed not in self._beds:
            self._beds[frame.bed] = _Bed(frame.bed)
        self._enqueue(frame.bed, Input(frame, arrival))

    def end_stream(self, bed: str, stream: str) -> None:
        self._enqueue(bed, Input(stream, self._service.clock.arrival()))

    def set_thresholds(self, bed: str, thresholds: Thresholds) -> None:
        self._enqueue(bed, Input(thresholds, self._service.clock.arrival()))

    def reset(self, bed: str) -> None:
        if (gone := self._beds.pop(bed, None)) is not None:
            if gone.task is not None:
                gone.task.cancel()
            if gone.host is not None:
                gone.host.forget(gone.key)

    def _enqueue(self, name: str, entry: Input) -> None:
        if (bed := self._beds.get(name)) is None:
            return
        if dropped := bed.inbox.add(entry):
            bed.dropped = True
            self._service.metrics.dropped.labels(name).inc(dropped)
        if bed.task is None or bed.task.done():
            bed.task = asyncio.create_task(self._work(bed))

    async def _work(self, bed: _Bed) -> None:
        while bed.inbox:
            try:
                self._service.answer(bed.name, await self._take_turn(bed))
            except Exception as error:
                self._give_up_monitor(bed, error)

    async def _take_turn(self, bed: _Bed) -> list[Finding]:
        service, effort, entries = self._service, self._pace(bed), bed.inbox.take_turn()
        if bed.host is None:
            bed.host = self._hosts.best_for(self._hosts.thread)
            known = service.inheritance(bed.name), service.memory(bed.name)
            monitor = BedMonitor(service.monitor_settings(bed.name), *known)
            await bed.host.take_in(bed.key, monitor)
        elif (better := self._hosts.best_for(bed.host)) is not bed.host:
            better.keys.add(bed.key)  # at once, or every bed would make for the same place
            monitor, bed.host = await bed.host.give_up(bed.key), better
            await better.take_in(bed.key, monitor)
        return await bed.host.analyze(bed.key, entries, effort, service.is_watched(bed.name))

    def _give_up_monitor(self, bed: _Bed, error: Exception) -> None:
        now_s = self._service.clock.steady_s()
        if now_s > bed.failed_s + LOG_EVERY_S:
            log.error("the analysis of bed %r failed", bed.name, exc_info=error)
        if bed.host is not None:
            bed.host.forget(bed.key)
            if isinstance(error, BrokenExecutor):
                self._hosts.lose(bed.host)
        bed.host, bed.failed_s = None, now_s
        self._service.roster.next_run()
        self._service.watchdog.note_failure(bed.name, "The analysis failed and was restarted: see the log")

    def _pace(self, bed: _Bed) -> Effort:
        service, now_s = self._service, self._service.clock.steady_s()
        lag_s = bed.inbox.lag_s(now_s)
        level = bed.overload.judge(math.inf if bed.dropped else lag_s, now_s)
        bed.dropped = False
        self._hosts.provide_for(len(self._beds), behind=level.effort != "full")
        service.metrics.lag.labels(bed.name).set(lag_s)
        service.watchdog.set_pace(bed.name, level.effort, level.text, level.priority)
        return level.effort

    async def _drain(self) -> None:
        """Analyse what is queued, within reason, then let each monitor report what it still holds."""
        await self._wait_until_idle(DRAIN_S)
        for bed in self._beds.values():
            bed.inbox = Inbox()
            self._enqueue(bed.name, Input(None, self._service.clock.arrival()))
        await self._wait_until_idle(FINISH_S)

    async def _wait_until_idle(self, patience_s: float) -> None:
        if tasks := [bed.task for bed in self._beds.values() if bed.task is not None]:
            await asyncio.wait(tasks, timeout=patience_s)
