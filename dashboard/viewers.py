"""Hands live messages to each viewer through a bounded queue of its own."""

import asyncio
import contextlib
from collections import defaultdict, deque
from dataclasses import dataclass

from prometheus_client import Counter

from wheezewatch.stream.findings import Alert, BedStatus, CasEvent, FlowTrace, Message, Series, Sound
from wheezewatch.stream.service.metrics import Metrics
from wheezewatch.stream.tiles import Tile

BACKLOG_S = 24.0
MAX_ALERTS = 4096
MAX_FINDINGS = 2048
MAX_TRACES = 1024

Payload = str | bytes
Drawn = Tile | FlowTrace | CasEvent | Sound


class FellBehindError(Exception):
    """A viewer has left more alerts unread than are kept for it."""


@dataclass(frozen=True)
class Interest:
    """Without a `bed`, every bed's messages but no tiles or flow. Without `types`, every type.

    `ward` adds what a page needs to sound for all beds: their alerts and statuses.
    """

    bed: str | None = None
    types: frozenset[str] | None = None
    all_alerts: bool = False
    ward: bool = False

    def covers(self, item: Message | Tile) -> bool:
        if self.types is not None and _type_of(item) not in self.types:
            return False
        if self.bed is None:
            return not isinstance(item, Tile | FlowTrace)
        return (
            item.bed in (self.bed, "")
            or (self.all_alerts and isinstance(item, Alert))
            or (self.ward and isinstance(item, Alert | BedStatus))
        )


class Viewer:
    """What one WebSocket has yet to send: alerts first, then findings, then tiles and flow.

    A full queue of traces or findings drops its oldest. Alerts are never dropped: a viewer that lets them
    pile up is disconnected, and learns how they stand when it connects again.
    """

    def __init__(self, interest: Interest, drops: Counter) -> None:
        self.interest = interest
        self.dropped = 0
        self._drops = drops
        self._alerts: deque[Payload] = deque(maxlen=MAX_ALERTS)
        self._findings: deque[Payload] = deque(maxlen=MAX_FINDINGS)
        self._traces: deque[Payload] = deque(maxlen=MAX_TRACES)
        self._filled = asyncio.Event()
        self._behind = False

    def put(self, item: Message | Tile, payload: Payload) -> None:
        if isinstance(item, Alert | BedStatus):
            self._behind |= len(self._alerts) == MAX_ALERTS
            self._alerts.append(payload)
        else:
            queue = self._traces if isinstance(item, Tile | FlowTrace) else self._findings
            if len(queue) == queue.maxlen:
                self.dropped += 1
                self._drops.labels(_type_of(item)).inc()
            queue.append(payload)
        self._filled.set()

    async def get(self, patience_s: float) -> Payload | None:
        """The next message, or None if none comes in time."""
        if not (self._alerts or self._findings or self._traces):
            self._filled.clear()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(patience_s):
                    await self._filled.wait()
        if self._behind:
            raise FellBehindError
        queue = self._alerts or self._findings or self._traces
        return queue.popleft() if queue else None


class Viewers:
    """Also keeps each present patient's last few seconds, so that a page opens with its traces full."""

    def __init__(self, metrics: Metrics) -> None:
        metrics.gauge("viewers", "Open WebSockets.").set_function(self.__len__)
        self._drops = metrics.counter("viewer_drops", "Messages that a slow viewer missed.", "type")
        self._viewers: set[Viewer] = set()
        self._backlogs: defaultdict[str, deque[Drawn]] = defaultdict(deque)
        self._periods: dict[str, str | None] = {}

    def __len__(self) -> int:
        return len(self._viewers)

    def join(self, interest: Interest, *, backlog: bool = False) -> Viewer:
        viewer = Viewer(interest, self._drops)
        if backlog:
            for item in self._backlogs.get(interest.bed or "", ()):
                if interest.covers(item):
                    viewer.put(item, _encode(item))
        self._viewers.add(viewer)
        return viewer

    def leave(self, viewer: Viewer) -> None:
        self._viewers.discard(viewer)

    def wants_tiles(self, bed: str) -> bool:
        """Tiles are costly, and are made only for a bed that someone is looking at."""
        interests = (viewer.interest for viewer in self._viewers)
        return any(each.bed == bed and (each.types is None or "tile" in each.types) for each in interests)

    def publish(self, item: Message | Tile) -> None:
        if isinstance(item, Drawn):
            self._remember(item)
        elif isinstance(item, Series):
            self._count_in(item)
        elif isinstance(item, BedStatus) and item.period != self._periods.get(item.bed):
            self._periods[item.bed] = item.period
            self._backlogs.pop(item.bed, None)
        if audience := [viewer for viewer in self._viewers if viewer.interest.covers(item)]:
            payload = _encode(item)
            for viewer in audience:
                viewer.put(item, payload)

    def _remember(self, item: Drawn) -> None:
        backlog = self._backlogs[item.bed]
        backlog.append(item)
        while len(backlog) > MAX_TRACES or abs(item.start_s - backlog[0].start_s) > BACKLOG_S:
            backlog.popleft()

    def _count_in(self, series: Series) -> None:
        self._backlogs[series.bed] = deque(
            item.model_copy(update={"isolated": False})
            if isinstance(item, CasEvent) and item.id in series.events
            else item
            for item in self._backlogs[series.bed]
        )


def _type_of(item: Message | Tile) -> str:
    return "tile" if isinstance(item, Tile) else item.type


def _encode(item: Message | Tile) -> Payload:
    return item.encode() if isinstance(item, Tile) else item.model_dump_json()
