"""A ward's front end in this process, with wheezing patients, and a single process to compare it with."""

import asyncio
import itertools
import time
from contextlib import asynccontextmanager
from dataclasses import replace

from support.beds import cut, interleaved, only, serving, wheezing
from support.waiting import eventually
from wheezewatch.stream.findings import Alert, Breath, CasEvent, Gap, Series, Sound, Vitals
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.monitor.rules.conditions import MONITOR_KINDS
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.ward.front.analysis import WardAnalysis
from wheezewatch.stream.ward.servers import stop_tasks
from wheezewatch.stream.ward.settings import WardSettings
from wheezewatch.stream.ward.worker.worker import Worker

FRAME_S = 0.25
MAX_LEAD_S = 10  # beyond it a patient slows to real time, so that a busy machine can keep up


class WitnessedAnalysis(WardAnalysis):
    """Keeps all that the service hands over, so that a single process can be given the same."""

    def __init__(self, settings):
        super().__init__(settings)
        self.calls = []

    def put(self, frame, arrival):
        self.calls.append((frame.bed, lambda monitor: monitor.feed(frame, arrival)))
        super().put(frame, arrival)

    def end_stream(self, bed, stream):
        self.calls.append((bed, lambda monitor: monitor.end_stream(stream)))
        super().end_stream(bed, stream)

    def set_thresholds(self, bed, thresholds):
        self.calls.append((bed, lambda monitor: monitor.set_thresholds(thresholds) or []))
        super().set_thresholds(bed, thresholds)

    def alone(self, bed):
        """What one monitor in one process finds."""
        monitor = BedMonitor(MonitorSettings())
        return [finding for name, call in list(self.calls) if name == bed for finding in call(monitor)]


class FrontEnd:
    """`seen` is all that its service has published."""

    def __init__(self, service, seen):
        self.service, self.seen = service, seen
        self.sent_s = {}
        self._patients = []

    def admit(self, *beds, speed=3, take=None):
        """Each plays the frames of `take` over and over."""
        sound, flow = wheezing()
        take = take or interleaved(cut(sound, "sound", FRAME_S), cut(flow, "flow", FRAME_S))
        self._patients += [asyncio.create_task(self._play(bed, take, speed)) for bed in beds]

    def analysed_s(self, bed):
        vitals = self.service.vitals(bed) if bed in self.service.roster.beds else None
        return 0.0 if vitals is None else vitals.start_s

    def found(self, model, bed="bed"):
        return [each for each in only(self.seen, model) if each.bed == bed]

    def alerts(self, bed="bed"):
        return {alert.kind for alert in self.service.open_alerts(bed)}

    async def finds_more(self, bed="bed"):
        """Wait for a wheeze that has yet to be breathed."""
        sent_s = self.sent_s.get(bed, 0)
        await eventually(
            lambda: any(event.start_s > sent_s for event in self.found(CasEvent, bed)), f"a wheeze in {bed}"
        )

    async def stop_patients(self):
        await stop_tasks(*self._patients)

    async def assert_same_as_alone(self, *beds, models=(CasEvent, Series, Sound, Breath, Gap, Vitals)):
        await self.stop_patients()
        for bed in beds:
            for stream in ("chest", "flow"):
                self.service.analysis.end_stream(bed, stream)
        for bed in beds:
            alone = await asyncio.to_thread(self.service.analysis.alone, bed)
            assert len(only(alone, CasEvent)) >= 2
            for model in models:
                expected = only(alone, model)
                await eventually(lambda: len(self.found(model, bed)) >= len(expected), model.__name__)  # noqa: B023
                assert sorted(self.found(model, bed), key=repr) == sorted(expected, key=repr)
            raised = {alert.id for alert in self.found(Alert, bed) if alert.kind in MONITOR_KINDS}
            assert raised == {alert.id for alert in only(alone, Alert)}

    async def _play(self, bed, take, speed):
        lengths = {frame.stream: frame.end_index for frame in take}
        due_s = time.monotonic()
        self.sent_s[bed] = 0.0
        for lap in itertools.count():
            for frame in take:
                frame = replace(frame, bed=bed, index=frame.index + lap * lengths[frame.stream])
                end_s = frame.end_index / frame.rate_hz
                hurry = speed if end_s < self.analysed_s(bed) + MAX_LEAD_S else 1
                due_s += (end_s - self.sent_s[bed]) / hurry
                await asyncio.sleep(due_s - time.monotonic())
                self.sent_s[bed] = end_s
                self.service.put(frame)


def settings_of(*servers):
    return WardSettings(tuple(server.url for server in servers))


@asynccontextmanager
async def front_end_at(folder, settings, **service_settings):
    async with serving(folder, WitnessedAnalysis(settings), **service_settings) as (service, seen):
        front = FrontEnd(service, seen)
        try:
            yield front
        finally:
            await front.stop_patients()


@asynccontextmanager
async def working(settings, capacity=4):
    """A worker in this process."""
    worker = Worker(replace(settings, capacity=capacity))
    task = asyncio.create_task(worker.run())
    try:
        yield worker
        assert not task.done(), task.result()
    finally:
        await stop_tasks(task)
