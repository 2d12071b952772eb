"""What an outlet has yet to deliver. The records stay in the store; an outbox is a place among them."""

import asyncio
import json
import logging
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from wheezewatch.stream.findings import Alert, Stored
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.store.records import Memo

MAX_BACKLOG = 50_000
MAX_UNSAVED_ALERTS = 1000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Letter:
    """`previous` is the sequence number that went before in its lane, so that a receiver can tell a loss.

    An alert that the disk would not take has neither a lane nor numbers.
    """

    record: Stored
    lane: str | None = None
    previous: int = 0
    sequence: int = 0
    ended_period: str | None = None


def first_use(service: Service, outlet: str) -> int:
    """The sequence number at which an outlet was first turned on. What was over by then is never sent."""
    key = f"first-use/{outlet}"
    if (known := service.store.memos(key).get(key)) is not None:
        return int(known)
    start = service.store.last_sequence()
    # Saved again, the open alerts come after the start.
    service.recorder.add(Memo(key, str(start)), *service.open_alerts())
    return start


class Outbox:
    """Hands out a lane's records until they are confirmed, and none of a lane while an earlier has some.

    Of each lane the newest `backlog` wait, and older ones are dropped and counted. Alerts are never dropped.
    Without a `bed`, the outbox is for all beds. `positions` holds the last confirmed number of each lane.
    """

    def __init__(
        self,
        service: Service,
        outlet: str,
        lanes: Mapping[str, type[Stored]],
        *,
        start: int,
        bed: str | None = None,
        backlog: int = MAX_BACKLOG,
    ) -> None:
        self._service, self._outlet, self._lanes = service, outlet, lanes
        self._bed, self._backlog = bed, backlog
        self._key = f"outbox/{outlet}/{bed or ''}"
        saved = json.loads(service.store.memos(self._key).get(self._key, "{}"))
        self.positions: dict[str, int] = {lane: saved.get(lane, 0) for lane in lanes}
        self.stirred = asyncio.Event()
        self._floors = dict.fromkeys(lanes, start)
        self._due: set[str] = set()
        self._untrimmed: set[str] = set()
        self._set_aside: set[str] = set()
        self._unsaved: dict[str, Alert] = {}
        for counter in (service.metrics.sent, service.metrics.unsent):
            counter.labels(outlet)  # at 0, so that the first increase shows as one
        self.review()

    def notice(self, message: object) -> None:
        """Give this every message that the service publishes about the outbox's beds."""
        if isinstance(message, Alert) and self._service.recorder.fault is not None:
            self._unsaved[message.id] = message
            if len(self._unsaved) > MAX_UNSAVED_ALERTS:
                del self._unsaved[next(iter(self._unsaved))]  # it goes once the disk has taken it
        for lane, model in self._lanes.items():
            if isinstance(message, model) and lane not in self._set_aside:
                self._due.add(lane)
                self.stirred.set()

    def review(self) -> None:
        """Look at every lane afresh, as after an outage."""
        self._set_aside.clear()
        self._due.update(self._lanes)
        self._untrimmed.update(lane for lane, model in self._lanes.items() if model is not Alert)
        self.stirred.set()

    def set_aside(self, lane: str) -> None:
        """Hand out none of a lane until the next `review`."""
        self._set_aside.add(lane)
        self._due.discard(lane)

    def rewind(self, lane: str, position: int) -> None:
        """Send again what came after a position."""
        if position < self.positions.get(lane, 0):
            self.positions[lane] = position
            self.review()

    async def take(self, limit: int) -> list[Letter]:
        if self._unsaved:
            return [Letter(alert) for alert in self._unsaved.values()][:limit]
        while (lane := next((lane for lane in self._lanes if lane in self._due), None)) is not None:
            self._due.discard(lane)
            try:
                letters = await self._read(lane, limit)
            except sqlite3.Error as error:
                log.warning("cannot read the outbox: %s", error)
                return []
            if letters:
                self._due.add(lane)
                return letters
        return []

    def confirm(self, letters: Sequence[Letter]) -> None:
        for letter in letters:
            if letter.lane is None:
                if self._unsaved.get(letter.record.id) is letter.record:
                    del self._unsaved[letter.record.id]
            elif self.positions[letter.lane] == letter.previous:  # or else it was rewound meanwhile
                self.positions[letter.lane] = letter.sequence
        if self._service.recorder.fault is None:
            self._service.recorder.add(Memo(self._key, json.dumps(self.positions)))

    async def _read(self, lane: str, limit: int) -> list[Letter]:
        store, model, previous = self._service.store, self._lanes[lane], self.positions[lane]
        after = max(previous, self._floors[lane])
        if lane in self._untrimmed:
            self._untrimmed.discard(lane)
            dropped, after = await asyncio.to_thread(store.excess, model, after, self._backlog, bed=self._bed)
            if dropped:
                self._floors[lane] = after
                self._service.metrics.unsent.labels(self._outlet).inc(dropped)
                log.warning("the outbox is full: the oldest %d of type %s will not be sent", dropped, lane)
        letters = []
        for change in await asyncio.to_thread(store.changes, model, after, limit, bed=self._bed):
            letters.append(Letter(change.record, lane, previous, change.sequence, change.ended_period))
            previous = change.sequence
        return letters
