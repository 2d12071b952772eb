"""The service's chores: the watchdog's tick, the wall clock, the disk and retention."""

import asyncio
import logging
import math
import shutil
import sqlite3
from typing import TYPE_CHECKING

from wheezewatch.stream.store.records import Memo

if TYPE_CHECKING:
    from wheezewatch.stream.service.service import Service

TICK_S = 0.1
ALIVE_EVERY_S = 5.0
RETENTION_EVERY_S = 300.0
CLOCK_JUMP_S = 5.0
CLOCK_ALERT_S = 60.0
_MEGABYTE = 1e6
_ALIVE, _AGED = "service/alive", "service/aged"

log = logging.getLogger(__name__)


class Upkeep:
    def __init__(self, service: "Service") -> None:
        self._service = service
        memos = service.store.memos("service/")
        self.stopped_time = float(memos[_ALIVE]) if _ALIVE in memos else None
        self._aged_time = float(memos.get(_AGED, math.inf))
        self._free_mb = math.inf

    async def keep_watch(self) -> None:
        service, clock = self._service, self._service.clock
        last, alive_s, jumped_s = clock.arrival(), -math.inf, -math.inf
        while True:
            await asyncio.sleep(TICK_S)
            now = clock.arrival()
            elapsed_s = now.steady_s - last.steady_s
            if abs(jump_s := now.time - last.time - elapsed_s) > CLOCK_JUMP_S:
                jumped_s = now.steady_s
                self._report_jump(jump_s)
            elif now.steady_s > jumped_s + CLOCK_ALERT_S:
                service.set_condition("clock", None)
            # If this process was held up, the frames that came meanwhile have not been seen yet.
            service.roster.tick(min(elapsed_s, 0.5))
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
                if self._service.clock.steady_s() >= due_s:
                    due_s = self._service.clock.steady_s() + RETENTION_EVERY_S
                    await self._apply_retention()
            except (sqlite3.Error, OSError) as error:
                log.warning("cannot clear out old records: %s", error)
            await asyncio.sleep(ALIVE_EVERY_S)

    def note_alive(self) -> None:
        self._service.recorder.add(Memo(_ALIVE, str(self._service.clock.time())))

    def _report_jump(self, jump_s: float) -> None:
        text = f"The clock jumped {'forward' if jump_s > 0 else 'back'} by {abs(jump_s):,.0f} s"
        self._service.set_condition("clock", None)
        self._service.set_condition("clock", text, priority="low")
        self._service.roster.shift_timers(jump_s)

    def _judge_disk(self) -> None:
        service = self._service
        if (fault := service.recorder.fault) is not None:
            service.set_condition("disk", f"Findings are not being saved: {fault}")
        elif self._free_mb < service.settings.min_free_mb:
            service.set_condition(
                "disk", f"The disk is nearly full: {self._free_mb:.0f} MB left", priority="low"
            )
        elif self._free_mb > 1.1 * service.settings.min_free_mb and math.isfinite(self._free_mb):
            service.set_condition("disk", None)

    def _measure_disk(self) -> None:
        store, metrics = self._service.store, self._service.metrics
        self._free_mb = shutil.disk_usage(store.path.parent).free / _MEGABYTE
        metrics.disk_free.set(self._free_mb * _MEGABYTE)
        metrics.store_size.set(store.used_bytes())

    async def _apply_retention(self) -> None:
        service = self._service
        # Records age by at most a day an hour, so that a wrong date cannot wipe the history.
        self._aged_time = min(service.clock.time(), self._aged_time + 24 * RETENTION_EVERY_S)
        service.recorder.add(Memo(_AGED, str(self._aged_time)))
        await asyncio.to_thread(
            service.store.forget_before, self._aged_time - service.settings.keep_days * 86400
        )
        await asyncio.to_thread(service.store.shrink_to, service.settings.max_store_mb * _MEGABYTE)
