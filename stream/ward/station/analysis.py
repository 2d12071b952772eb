"""Analysis by a ward's workers, in place of this process's own threads."""

import asyncio
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from nats.aio.msg import Msg
from nats.js import JetStreamContext
from nats.js.api import ConsumerConfig

from wheezewatch.devices.frame import Frame
from wheezewatch.stream.alerts.thresholds import Thresholds
from wheezewatch.stream.findings import stable_id
from wheezewatch.stream.monitor.timeline import Arrival
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.store.records import Memo
from wheezewatch.stream.ward.layout import KEEP_FRAMES_S, KEEP_REPORTS_S
from wheezewatch.stream.ward.link import TROUBLE, Link, Session, stop_tasks
from wheezewatch.stream.ward.messages import Report
from wheezewatch.stream.ward.packing import PackingError, unpack
from wheezewatch.stream.ward.settings import WardSettings
from wheezewatch.stream.ward.station.lane import Lane, lasting
from wheezewatch.stream.ward.station.outbox import Outbox

TICK_S = 0.25
DOWN_S = 10.0  # a cluster that has lost a server needs less to choose new leaders
DRAIN_S = 3.0
REDELIVER_S = 5
FETCH_S, FETCH_COUNT = 0.1, 100
_MEMO = "ward/station"


class WardAnalysis:
    """The station's name is kept with its data, so it finds its beds and reports after a restart."""

    def __init__(self, settings: WardSettings) -> None:
        self._link = Link(settings)
        self._lanes: dict[str, Lane] = {}
        self._outboxes: dict[str, tuple[Outbox, asyncio.Task[None]]] = {}
        self._reports: JetStreamContext.PullSubscription | None = None

    @asynccontextmanager
    async def serving(self, service: Service) -> AsyncIterator[None]:
        self._service = service
        self._station = service.store.memos(_MEMO).get(_MEMO) or secrets.token_hex(8)
        service.recorder.add(Memo(_MEMO, self._station))
        async with self._link.open(), asyncio.TaskGroup() as self._group:
            chores = [
                self._group.create_task(chore) for chore in (self._keep_ticking(), self._keep_reading())
            ]
            try:
                yield
                await self._drain()
            finally:
                await stop_tasks(*chores, *(task for _, task in self._outboxes.values()))

    def put(self, frame: Frame, arrival: Arrival) -> None:
        if frame.bed not in self._outboxes:
            outbox = Outbox(self._link, f"{self._station}.{stable_id(frame.bed)}", frame.bed)
            self._outboxes[frame.bed] = outbox, self._group.create_task(outbox.run())
        if frame.bed not in self._lanes:
            self._lanes[frame.bed] = Lane(self._service, frame.bed, self._outboxes[frame.bed][0])
        self._lanes[frame.bed].put(frame, arrival)

    def end_stream(self, bed: str, stream: str) -> None:
        if bed in self._lanes:
            self._lanes[bed].add(stream)

    def set_thresholds(self, bed: str, thresholds: Thresholds) -> None:
        if bed in self._lanes:
            self._lanes[bed].set_thresholds(thresholds)

    def reset(self, bed: str) -> None:
        if bed in self._lanes:
            self._lanes.pop(bed).send(last=True)

    async def _keep_ticking(self) -> None:
        while True:
            await asyncio.sleep(TICK_S)
            for lane in self._lanes.values():
                lane.tick()
            for bed, (outbox, task) in list(self._outboxes.items()):
                if bed not in self._lanes and not 0 < outbox.unanswered_s < KEEP_FRAMES_S:
                    task.cancel()
                    del self._outboxes[bed]
            down = any(outbox.unsent_s >= DOWN_S for outbox, _ in self._outboxes.values())
            text = f"Frames do not reach the workers: {self._link.fault}" if down else None
            self._service.set_condition("outlet-down", text, subject="nats")

    async def _keep_reading(self) -> None:
        """A report leaves the servers only once its findings are on our disk."""
        while True:
            if messages := await self._link.persist(self._fetch):
                for message in messages:
                    self._take(message)
                await self._service.recorder.flush()
                with suppress(*TROUBLE):  # they come again, and do no harm
                    for message in messages:
                        await message.ack()

    async def _fetch(self, session: Session) -> list[Msg]:
        if self._reports is None:
            layout, config = (
                self._link.layout,
                ConsumerConfig(ack_wait=REDELIVER_S, inactive_threshold=KEEP_REPORTS_S),
            )
            subject = layout.reports_subject(f"{self._station}.*")
            self._reports = await session.js.pull_subscribe(subject, self._station, layout.reports, config)
        try:
            return await self._reports.fetch(FETCH_COUNT, FETCH_S)
        except TimeoutError:
            return []
        except TROUBLE:
            reports, self._reports = self._reports, None
            await reports.unsubscribe()
            raise

    def _take(self, message: Msg) -> None:
        try:
            report = unpack(message.data, Report)
        except PackingError as error:
            self._service.refuse("malformed", f"a worker's report: {error}")
            return
        course = report.course
        if course.bed in self._outboxes:
            self._outboxes[course.bed][0].answered(course.id, report.number)
        if (lane := self._lanes.get(course.bed)) is not None and lane.course == course:
            lane.take(report, message.metadata.sequence.stream)
        elif (
            bed := self._service.roster.beds.get(course.bed)
        ) is not None and bed.period.id == course.period:
            self._service.record(lasting(report))  # the same patient, from before a restart

    async def _drain(self) -> None:
        """Let each monitor report what it still holds. What takes longer is read at the next start."""
        for bed in list(self._lanes):
            self.reset(bed)
        if tasks := [task for _, task in self._outboxes.values()]:
            await asyncio.wait(tasks, timeout=DRAIN_S)  # each ends once its last batch is answered
