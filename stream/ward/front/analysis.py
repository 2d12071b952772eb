"""Analysis by a ward's workers, in place of this process's own threads."""

import asyncio
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from nats.aio.msg import Msg
from nats.js import JetStreamContext
from nats.js.api import ConsumerConfig

from wheezewatch.devices.frame import Frame
from wheezewatch.stream.findings import stable_id
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.monitor.timeline import Arrival
from wheezewatch.stream.service.service import Analysis, Service
from wheezewatch.stream.store.records import Memo
from wheezewatch.stream.ward.front.dispatch import Dispatch
from wheezewatch.stream.ward.front.exchange import Exchange, lasting
from wheezewatch.stream.ward.layout import KEEP_FRAMES_S, KEEP_REPORTS_S
from wheezewatch.stream.ward.messages import read_report
from wheezewatch.stream.ward.packing import PackingError
from wheezewatch.stream.ward.servers import TROUBLE, Servers, Session, stop_tasks
from wheezewatch.stream.ward.settings import WardSettings

TICK_S = 0.25
DOWN_S = 10.0  # a cluster that has lost a server needs less to choose new leaders
DRAIN_S = 3.0
REDELIVER_S = 5
FETCH_S, FETCH_COUNT = 0.1, 100
_MEMO = "ward/station"  # as format 1 has it


class WardAnalysis(Analysis):
    """The front end's name is kept with its data, so it finds its beds and reports after a restart."""

    def __init__(self, settings: WardSettings) -> None:
        self._servers = Servers(settings)
        self._exchanges: dict[str, Exchange] = {}
        self._dispatches: dict[str, tuple[Dispatch, asyncio.Task[None]]] = {}
        self._reports: JetStreamContext.PullSubscription | None = None

    @asynccontextmanager
    async def serving(self, service: Service) -> AsyncIterator[None]:
        self._service = service
        self._name = service.store.memos(_MEMO).get(_MEMO) or secrets.token_hex(8)
        service.recorder.add(Memo(_MEMO, self._name))
        async with self._servers.open(), asyncio.TaskGroup() as self._group:
            chores = [
                self._group.create_task(chore) for chore in (self._keep_ticking(), self._keep_reading())
            ]
            try:
                yield
                await self._drain()
            finally:
                await stop_tasks(*chores, *(task for _, task in self._dispatches.values()))

    def put(self, frame: Frame, arrival: Arrival) -> None:
        if frame.bed not in self._dispatches:
            dispatch = Dispatch(self._servers, f"{self._name}.{stable_id(frame.bed)}", frame.bed)
            self._dispatches[frame.bed] = dispatch, self._group.create_task(dispatch.run())
        if frame.bed not in self._exchanges:
            self._exchanges[frame.bed] = Exchange(self._service, frame.bed, self._dispatches[frame.bed][0])
        self._exchanges[frame.bed].put(frame, arrival)

    def end_stream(self, bed: str, stream: str) -> None:
        if bed in self._exchanges:
            self._exchanges[bed].add(stream)

    def set_thresholds(self, bed: str, thresholds: Thresholds) -> None:
        if bed in self._exchanges:
            self._exchanges[bed].set_thresholds(thresholds)

    def reset(self, bed: str) -> None:
        if bed in self._exchanges:
            self._exchanges.pop(bed).send(last=True)

    async def _keep_ticking(self) -> None:
        while True:
            await asyncio.sleep(TICK_S)
            for bed, exchange in list(self._exchanges.items()):
                exchange.tick()
                if exchange.outdated:
                    self.reset(bed)
                    self._service.roster.next_run()
            for bed, (dispatch, task) in list(self._dispatches.items()):
                if bed not in self._exchanges and not 0 < dispatch.unanswered_s < KEEP_FRAMES_S:
                    task.cancel()
                    del self._dispatches[bed]
            down = any(dispatch.unsent_s >= DOWN_S for dispatch, _ in self._dispatches.values())
            text = f"Frames do not reach the workers: {self._servers.fault}" if down else None
            self._service.set_condition("outlet-down", text, subject="nats")

    async def _keep_reading(self) -> None:
        """A report leaves the servers only once its findings are on our disk."""
        while True:
            if messages := await self._servers.persist(self._fetch):
                for message in messages:
                    self._take(message)
                await self._service.recorder.flush()
                with suppress(*TROUBLE):  # they come again, and do no harm
                    for message in messages:
                        await message.ack()

    async def _fetch(self, session: Session) -> list[Msg]:
        if self._reports is None:
            layout, config = (
                self._servers.layout,
                ConsumerConfig(ack_wait=REDELIVER_S, inactive_threshold=KEEP_REPORTS_S),
            )
            subject = layout.reports_subject(f"{self._name}.*")
            self._reports = await session.js.pull_subscribe(subject, self._name, layout.reports, config)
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
            report = read_report(message.data)
        except PackingError as error:
            self._service.refuse("malformed", f"a worker's report: {error}")
            return
        course = report.course
        if course.bed in self._dispatches:
            self._dispatches[course.bed][0].answered(course.id, report.number)
        if (exchange := self._exchanges.get(course.bed)) is not None and exchange.course == course:
            exchange.take(report, message.metadata.sequence.stream)
        elif (
            bed := self._service.roster.beds.get(course.bed)
        ) is not None and bed.period.id == course.period:
            self._service.record(lasting(report))  # the same patient, from before a restart

    async def _drain(self) -> None:
        """Let each monitor report what it still holds. What takes longer is read at the next start."""
        for bed in list(self._exchanges):
            self.reset(bed)
        if tasks := [task for _, task in self._dispatches.values()]:
            await asyncio.wait(tasks, timeout=DRAIN_S)  # each ends once its last batch is answered
