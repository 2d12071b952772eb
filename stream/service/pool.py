"""Analysis in this process: a monitor for each bed, run on a pool of threads."""

import asyncio
import logging
import math
import os
from collections import deque
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from dataclasses import dataclass

from wheezewatch.devices.frame import Frame
from wheezewatch.stream.alerts.thresholds import Thresholds
from wheezewatch.stream.findings import Effort, Finding
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.monitor.sound import Spread
from wheezewatch.stream.monitor.timeline import Arrival
from wheezewatch.stream.service.overload import MAX_LAG_S, Overload
from wheezewatch.stream.service.service import Service

MAX_QUEUED_BYTES = 32_000_000  # for one bed; beyond it the oldest frames are dropped
TURN_S = 1.0  # of signal, after which a bed lets the others have the thread
DRAIN_S = 2.0
FAILURE_ALERT_S = 30.0
_FRAME_OVERHEAD_BYTES = 1000

log = logging.getLogger(__name__)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class _Input:
    """A frame, the name of a stream that has ended, or new thresholds."""

    content: Frame | str | Thresholds
    arrival: Arrival

    @property
    def size(self) -> int:
        return _FRAME_OVERHEAD_BYTES + (self.content.samples.nbytes if isinstance(self.content, Frame) else 0)

    def give_to(self, monitor: BedMonitor, effort: Effort, spread: Spread) -> list[Finding]:
        if isinstance(self.content, Frame):
            return monitor.feed(self.content, self.arrival, effort=effort, spread=spread)
        if isinstance(self.content, str):
            return monitor.end_stream(self.content)
        monitor.set_thresholds(self.content)
        return []


class _Lane:
    """One bed's monitor, and the input that waits for it."""

    def __init__(self, monitor: BedMonitor) -> None:
        self.monitor = monitor
        self.queue: deque[_Input] = deque()
        self.queued_bytes = 0
        self.dropped = False
        self.overload = Overload()
        self.failed_s = 0.0
        self.task: asyncio.Task[None] | None = None

    def add(self, entry: _Input) -> None:
        self.queue.append(entry)
        self.queued_bytes += entry.size

    def shed(self, now_s: float) -> int:
        """Drop frames if the queue is past its bounds, and count them.

        Half the backlog goes at once: a frame here and there would cut all the rest into useless scraps.
        """
        if self.queued_bytes <= MAX_QUEUED_BYTES and now_s - self.queue[0].arrival.steady_s <= MAX_LAG_S:
            return 0
        count = (len(self.queue) + 1) // 2
        oldest = [self._pop() for _ in range(count)]
        kept = [
            _Input(each.content, oldest[-1].arrival) for each in oldest if not isinstance(each.content, Frame)
        ]
        self.queue.extendleft(reversed(kept))
        self.queued_bytes += sum(each.size for each in kept)
        self.dropped = True
        return count - len(kept)

    def take_turn(self) -> list[_Input]:
        entries, signal_s = [], 0.0
        while self.queue and signal_s < TURN_S:
            entries.append(self._pop())
            if isinstance(frame := entries[-1].content, Frame) and frame.kind == "sound":
                signal_s += len(frame.samples) / frame.rate_hz
        return entries

    def _pop(self) -> _Input:
        self.queued_bytes -= self.queue[0].size
        return self.queue.popleft()


class LocalAnalysis:
    """Call `warm_up` for the detector's settings first, or the first frames wait for the compiler."""

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or usable_cores()
        self._lanes: dict[str, _Lane] = {}

    @asynccontextmanager
    async def serving(self, service: Service) -> AsyncIterator[None]:
        self._service = service
        with (
            ThreadPoolExecutor(self._threads, "channel") as self._channel_pool,
            ThreadPoolExecutor(self._threads, "bed") as self._bed_pool,
        ):
            yield
            await self._drain()

    def put(self, frame: Frame, arrival: Arrival) -> None:
        if frame.bed not in self._lanes:
            self._lanes[frame.bed] = _Lane(self._new_monitor(frame.bed))
        self._enqueue(frame.bed, _Input(frame, arrival))

    def end_stream(self, bed: str, stream: str) -> None:
        self._enqueue(bed, _Input(stream, self._service.clock.arrival()))

    def set_thresholds(self, bed: str, thresholds: Thresholds) -> None:
        self._enqueue(bed, _Input(thresholds, self._service.clock.arrival()))

    def reset(self, bed: str) -> None:
        if (lane := self._lanes.pop(bed, None)) is not None and lane.task is not None:
            lane.task.cancel()

    def _new_monitor(self, bed: str) -> BedMonitor:
        return BedMonitor(self._service.monitor_settings(bed), self._service.inheritance(bed))

    def _enqueue(self, bed: str, entry: _Input) -> None:
        if (lane := self._lanes.get(bed)) is None:
            return
        lane.add(entry)
        if dropped := lane.shed(entry.arrival.steady_s):
            self._service.metrics.dropped.labels(bed).inc(dropped)
        if lane.task is None or lane.task.done():
            lane.task = asyncio.create_task(self._work(bed, lane))

    async def _work(self, bed: str, lane: _Lane) -> None:
        service, loop = self._service, asyncio.get_running_loop()
        while lane.queue:
            effort = self._pace(bed, lane)
            # With cores to spare, a bed's microphones are analysed side by side.
            spread: Spread = self._channel_pool.map if len(self._lanes) < self._threads else map
            try:
                turn = loop.run_in_executor(
                    self._bed_pool, _analyze, lane.monitor, lane.take_turn(), effort, spread
                )
                service.record(await turn)
            except Exception:
                if service.clock.steady_s() > lane.failed_s + FAILURE_ALERT_S:
                    log.exception("the analysis of bed %r failed", bed)
                lane.monitor, lane.failed_s = self._new_monitor(bed), service.clock.steady_s()
            failing = service.clock.steady_s() < lane.failed_s + FAILURE_ALERT_S
            text = "The analysis failed and was restarted: see the log" if failing else None
            service.set_condition("analysis-failed", text, bed=bed)

    def _pace(self, bed: str, lane: _Lane) -> Effort:
        service, now_s = self._service, self._service.clock.steady_s()
        lag_s = now_s - lane.queue[0].arrival.steady_s
        level = lane.overload.judge(math.inf if lane.dropped else lag_s, now_s)
        lane.dropped = False
        service.metrics.lag.labels(bed).set(lag_s)
        service.set_effort(bed, level.effort)
        service.set_condition("analysis-behind", level.text, bed=bed, priority=level.priority)
        return level.effort

    async def _drain(self) -> None:
        """Analyse what is queued, within reason, then let each monitor report what it still holds."""
        if tasks := [lane.task for lane in self._lanes.values() if lane.task is not None]:
            await asyncio.wait(tasks, timeout=DRAIN_S)
            for lane in self._lanes.values():
                lane.queue.clear()
            await asyncio.wait(tasks)
        for lane in list(self._lanes.values()):
            self._service.record(
                await asyncio.get_running_loop().run_in_executor(self._bed_pool, lane.monitor.finish)
            )


def _analyze(monitor: BedMonitor, entries: list[_Input], effort: Effort, spread: Spread) -> list[Finding]:
    return [finding for entry in entries for finding in entry.give_to(monitor, effort, spread)]
