"""The service's chores: the tick, the wall clock, the disk and retention."""

import asyncio
import logging
import math
import shutil
import sqlite3
from collections.abc import Callable

from wheezewatch.stream.service.alerts.conditions import CLOCK_BEHIND, Conditions, clock_doubt
from wheezewatch.stream.service.journal import Journal
from wheezewatch.stream.service.metrics import Metrics
from wheezewatch.stream.service.settings import ServiceSettings
from wheezewatch.stream.store.records import Memo
from wheezewatch.stream.store.store import Store

TICK_S = 0.1
LONGEST_TICK_S = 0.5  # if this process was held up, the frames that came meanwhile have not been seen yet
ALIVE_EVERY_S = 5.0
RETENTION_EVERY_S = 300.0
CLOCK_JUMP_S = 5.0
CLOCK_ALERT_S = 60.0
ASLEEP_S = 15.0  # a busy computer may hold this process up for less
_MEGABYTE = 1e6
_ALIVE, _AGED = "service/alive", "service/aged"

log = logging.getLogger(__name__)


class Upkeep:
    def __init__(
        self,
        store: Store,
        settings: ServiceSettings,
        journal: Journal,
        conditions: Conditions,
        metrics: Metrics,
    ) -> None:
        self._store, self._settings, self._conditions, self._metrics = store, settings, conditions, metrics
        self._clock, self._recorder = journal.clock, journal.recorder
        memos = store.memos("service/")
        self.stopped_time = float(memos[_ALIVE]) if _ALIVE in memos else None
        self._aged_time = float(memos.get(_AGED, math.inf))
        self._free_mb = math.inf

    def check_clock(self) -> float:
        """By how much the clock is behind the last run's, as a Raspberry Pi's is after a power cut."""
        behind_s = (self.stopped_time or 0.0) - self._clock.time()
        if behind_s <= CLOCK_JUMP_S:
            return 0.0
        text = (
            f"The clock is behind by {behind_s:,.0f} s or more. "
            "No schedule switches off until it is set, or this is acknowledged"
        )
        self._conditions.set("clock", text, subject=CLOCK_BEHIND, priority="low")
        self.note_alive()
        return behind_s

    async def keep_watch(
        self, tick: Callable[[float], None], jumped: Callable[[float], None], slept: Callable[[float], None]
    ) -> None:
        """Each is given seconds: those that passed, that the wall clock leapt, or that were slept."""
        last, alive_s, jumped_s = self._clock.arrival(), -math.inf, -math.inf
        awake_s = self._clock.uptime_s()
        while True:
            await asyncio.sleep(TICK_S)
            before_s, awake_s = awake_s, self._clock.uptime_s()
            if awake_s - before_s > ASLEEP_S:
                slept(awake_s - before_s)
            now = self._clock.arrival()
            elapsed_s = now.steady_s - last.steady_s
            if abs(jump_s := now.time - last.time - elapsed_s) > CLOCK_JUMP_S:
                jumped_s, alive_s = now.steady_s, -math.inf
                self._report_jump(jump_s)
                jumped(jump_s)
            elif now.steady_s > jumped_s + CLOCK_ALERT_S:
                self._conditions.set("clock", None)
            self._judge_doubt(was_set=jump_s > CLOCK_JUMP_S)
            tick(min(elapsed_s, LONGEST_TICK_S))
            self._judge_disk()
            if now.steady_s >= alive_s + ALIVE_EVERY_S:
                alive_s = now.steady_s
                self.note_alive()
            last = now

    async def keep_room(self) -> None:
        due_s = -math.inf
        while True:
            try:
                await asyncio.to_thread(self._measure_disk)
                if self._clock.steady_s() >= due_s:
                    due_s = self._clock.steady_s() + RETENTION_EVERY_S
                    await self._apply_retention()
                if self._store.has_traces:
                    await asyncio.to_thread(self._store.erase_traces, 0)
            except (sqlite3.Error, OSError) as error:
                log.warning("cannot clear out old records: %s", error)
            await asyncio.sleep(ALIVE_EVERY_S)

    def note_alive(self) -> None:
        self._recorder.add(Memo(_ALIVE, str(self._clock.time())))

    def _report_jump(self, jump_s: float) -> None:
        text = f"The clock jumped {'forward' if jump_s > 0 else 'back'} by {abs(jump_s):,.0f} s"
        self._conditions.set("clock", None)
        self._conditions.set("clock", text, priority="low")

    def _judge_doubt(self, *, was_set: bool) -> None:
        if (doubt := clock_doubt(self._conditions.board)) is not None:
            over = was_set or doubt.acknowledged_time is not None
            self._conditions.set("clock", None if over else doubt.text, subject=CLOCK_BEHIND, priority="low")

    def _judge_disk(self) -> None:
        if (fault := self._recorder.fault) is not None:
            self._conditions.set("disk", f"Findings are not being saved: {fault}")
        elif self._free_mb < self._settings.min_free_mb:
            self._conditions.set(
                "disk", f"The disk is nearly full: {self._free_mb:.0f} MB left", priority="low"
            )
        elif self._free_mb > 1.1 * self._settings.min_free_mb and math.isfinite(self._free_mb):
            self._conditions.set("disk", None)

    def _measure_disk(self) -> None:
        self._free_mb = shutil.disk_usage(self._store.path.parent).free / _MEGABYTE
        self._metrics.disk_free.set(self._free_mb * _MEGABYTE)
        self._metrics.store_size.set(self._store.used_bytes())

    async def _apply_retention(self) -> None:
        # Records age by at most a day an hour, so that a wrong date cannot wipe the history.
        self._aged_time = min(self._clock.time(), self._aged_time + 24 * RETENTION_EVERY_S)
        self._recorder.add(Memo(_AGED, str(self._aged_time)))
        await asyncio.to_thread(self._store.forget_before, self._aged_time - self._settings.keep_days * 86400)
        await asyncio.to_thread(self._store.shrink_to, self._settings.max_store_mb * _MEGABYTE)
