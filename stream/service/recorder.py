"""Puts findings on disk before anyone sees them, and carries on when the disk will not take them."""

import asyncio
import heapq
import itertools
import logging
import sqlite3
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from wheezewatch.stream.findings import (
    Alert,
    BedStatus,
    Breath,
    BreathIntensity,
    CasEvent,
    Excerpt,
    Message,
    Sound,
)
from wheezewatch.stream.service.metrics import Metrics
from wheezewatch.stream.store.records import Memo, Period
from wheezewatch.stream.store.store import Savable, Store

MAX_UNSAVED = 10_000  # of each rank; beyond that the oldest are dropped, and counted
MAX_WRITE_S = 5.0  # a disk that takes longer must not hold an alert back
RETRY_S = 2.0

log = logging.getLogger(__name__)

Item = Savable | BedStatus


class Recorder:
    """Writes whatever has gathered in one transaction, then hands the messages to `publish`, in order.

    While writes fail, `fault` says why, and messages go out all the same. They are saved when room returns.
    """

    def __init__(self, store: Store, publish: Callable[[Message], None], metrics: Metrics) -> None:
        self.fault: str | None = None
        self._store = store
        self._publish = publish
        self._metrics = metrics
        self._thread = ThreadPoolExecutor(1, "store")
        self._writing: asyncio.Future[list[Savable]] | None = None
        self._gathered: list[Item] = []
        self._published = asyncio.Event()
        self._wake = asyncio.Event()
        self._closing = False
        self._retry_at_s = 0.0
        self._order = itertools.count()
        self._unsaved_bulk: deque[tuple[int, Savable]] = deque(maxlen=MAX_UNSAVED)
        self._unsaved: deque[tuple[int, Savable]] = deque(maxlen=MAX_UNSAVED)
        self._unsaved_periods: list[tuple[int, Savable]] = []
        self._unsaved_memos: dict[str, Memo] = {}
        self._unsaved_alerts: dict[str, Alert] = {}

    def add(self, *items: Item) -> None:
        self._gathered += items
        self._unsaved_alerts.update((item.id, item) for item in items if isinstance(item, Alert))
        self._wake.set()

    async def flush(self) -> None:
        """Wait until everything added so far has been published."""
        self._wake.set()
        await self._published.wait()

    def recall(self, alert_id: str) -> Alert | None:
        """The latest state of an alert, saved or not."""
        try:
            return self._unsaved_alerts.get(alert_id) or self._store.get(Alert, alert_id)
        except sqlite3.Error:
            return None

    def close(self) -> None:
        """Make `run` return, once it has written what is left."""
        self._closing, self._retry_at_s = True, 0.0
        self._wake.set()

    async def run(self) -> None:
        while not self._closing or self._wake.is_set():
            await self._wake.wait()
            self._wake.clear()
            batch, self._gathered = self._gathered, []
            published, self._published = self._published, asyncio.Event()
            new = {
                id(item) for item in await self._save([item for item in batch if isinstance(item, Savable)])
            }
            for item in batch:
                if isinstance(item, BedStatus) or (isinstance(item, Message) and id(item) in new):
                    new.discard(id(item))
                    self._publish(item)
            published.set()
        self._published.set()
        self._thread.shutdown(wait=False)

    async def _save(self, items: list[Savable]) -> list[Savable]:
        """The items that are news."""
        loop = asyncio.get_running_loop()
        busy = self._writing is not None and not self._writing.done()
        if busy or loop.time() < self._retry_at_s:
            return self._keep(items)
        kept = heapq.merge(self._unsaved, self._unsaved_bulk, self._unsaved_periods)
        everything = [*(item for _, item in kept), *self._unsaved_memos.values(), *items]
        if not everything:
            return []
        self._writing = loop.run_in_executor(self._thread, self._write, everything)
        try:
            saved = await asyncio.wait_for(asyncio.shield(self._writing), MAX_WRITE_S)
        except (sqlite3.Error, OSError) as error:
            self.fault = "the disk does not answer" if isinstance(error, TimeoutError) else str(error)
            self._retry_at_s = loop.time() + RETRY_S
            loop.call_later(RETRY_S + 0.1, self._wake.set)
            return self._keep(items)
        self.fault = None
        for unsaved in (self._unsaved, self._unsaved_bulk, self._unsaved_periods, self._unsaved_memos):
            unsaved.clear()
        for item in everything:
            if isinstance(item, Alert) and self._unsaved_alerts.get(item.id) is item:
                del self._unsaved_alerts[item.id]
        return saved

    def _write(self, items: list[Savable]) -> list[Savable]:
        """A record that the store cannot hold, from a faulty gateway say, must not take others with it."""
        try:
            return self._store.save(items)
        except (ValueError, OverflowError, sqlite3.IntegrityError) as error:
            if len(items) > 1:
                return [saved for item in items for saved in self._write([item])]
            log.warning("a %s cannot be stored: %s", type(items[0]).__name__, error)
            self._metrics.unsaved.inc()
            return []

    def _keep(self, items: list[Savable]) -> list[Savable]:
        for item in items:
            if isinstance(item, Memo):
                self._unsaved_memos[item.key] = item
            elif isinstance(item, Period):  # without it, what follows would be the last patient's
                self._unsaved_periods.append((next(self._order), item))
            elif isinstance(item, Excerpt):
                self._metrics.unsaved.inc()
            else:
                bulky = isinstance(item, CasEvent | Sound | Breath | BreathIntensity)
                queue = self._unsaved_bulk if bulky else self._unsaved
                if len(queue) == MAX_UNSAVED:
                    self._metrics.unsaved.inc()
                queue.append((next(self._order), item))
        return items
