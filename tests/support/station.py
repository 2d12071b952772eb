"""A ward's station in this process, with wheezing patients, and a single process to compare it with."""

import asyncio
import itertools
from contextlib import asynccontextmanager

import numpy as np

from support.beds import FLOW_HZ, SOUND_HZ, cut, only, serving, wheezing
from support.waiting import eventually
from wheezewatch.stream.alerts.conditions import MONITOR_KINDS
from wheezewatch.stream.findings import Alert, Breath, CasEvent, Gap, Vitals
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.ward.link import stop_tasks
from wheezewatch.stream.ward.settings import WardSettings
from wheezewatch.stream.ward.station.analysis import WardAnalysis
from wheezewatch.stream.ward.worker.worker import Worker

FRAME_S = 0.25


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


class Station:
    """`seen` is all that its service has published."""

    def __init__(self, service, seen):
        self.service, self.seen = service, seen
        self._patients = []

    def admit(self, *beds, speed=3):
        self._patients += [asyncio.create_task(self._wheeze(bed, speed)) for bed in beds]

    def found(self, model, bed="bed"):
        return [each for each in only(self.seen, model) if each.bed == bed]

    def alerts(self, bed="bed"):
        return {alert.kind for alert in self.service.open_alerts(bed)}

    async def finds_more(self, bed="bed"):
        """Wait for a wheeze that has yet to be breathed."""
        sent_s = sum(name == bed for name, _ in self.service.analysis.calls) / 2 * FRAME_S
        await eventually(
            lambda: any(event.start_s > sent_s for event in self.found(CasEvent, bed)), f"a wheeze in {bed}"
        )

    async def stop_patients(self):
        await stop_tasks(*self._patients)

    async def assert_same_as_alone(self, *beds, models=(CasEvent, Breath, Gap, Vitals)):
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

    async def _wheeze(self, bed, speed):
        for count in itertools.count():
            for kind, samples, rate_hz in zip(
                ("sound", "flow"), wheezing(), (SOUND_HZ, FLOW_HZ), strict=True
            ):
                indexes = count * round(FRAME_S * rate_hz) + np.arange(round(FRAME_S * rate_hz))
                piece = samples.take(indexes, mode="wrap")
                self.service.put(*cut(piece, kind, FRAME_S, first_index=int(indexes[0]), bed=bed))
            await asyncio.sleep(FRAME_S / speed)


def settings_of(*servers):
    return WardSettings(tuple(server.url for server in servers))


@asynccontextmanager
async def station_at(folder, settings, **service_settings):
    async with serving(folder, WitnessedAnalysis(settings), **service_settings) as (service, seen):
        station = Station(service, seen)
        try:
            yield station
        finally:
            await station.stop_patients()


@asynccontextmanager
async def working(settings, capacity=4):
    """A worker in this process."""
    worker = Worker(settings, capacity, threads=1)
    task = asyncio.create_task(worker.run())
    try:
        yield worker
        assert not task.done(), task.result()
    finally:
        await stop_tasks(task)
