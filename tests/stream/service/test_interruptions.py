"""Every kind of alert about the patient, through every kind of interruption, before it and during it.

The service, its store, the monitor with its rules and a worker's progress are real, in made-up time.
"""

import asyncio
import itertools
from contextlib import AsyncExitStack
from typing import get_args
from unittest.mock import patch

import numpy as np
import pytest

from support.beds import only
from support.simulation.illnesses import CHANNELS, ILLNESSES, RATE_HZ, RECOVERY_S, SETTINGS, WELL, kinds_with
from support.simulation.machine import FailingStore, Thread, VirtualClock, in_made_up_time
from wheezewatch.devices.frame import Frame
from wheezewatch.stream.analysis.local import LocalAnalysis
from wheezewatch.stream.findings import Alert, Gap, PhysiologicalKind
from wheezewatch.stream.service.service import Analysis, Service
from wheezewatch.stream.service.settings import ServiceSettings
from wheezewatch.stream.ward.front.exchange import Exchange
from wheezewatch.stream.ward.messages import Report, read_batch, read_report
from wheezewatch.stream.ward.packing import pack, unpack
from wheezewatch.stream.ward.worker.progress import Progress

DAY = 86_400


class Worker(Analysis):
    """A ward without the servers between its front end and its worker."""

    def __init__(self):
        self.service = self.progress = self._exchange = None
        self.epoch, self.unanswered_s = 1, 0.0

    def put(self, frame, arrival):
        self._exchange = self._exchange or Exchange(self.service, frame.bed, self)
        self._exchange.put(frame, arrival)

    def add(self, batch):
        batch = read_batch(pack(batch))
        self.progress = self.progress or Progress(batch)
        found, ongoing = tuple(self.progress.take(batch)), tuple(self.progress.ongoing.values())
        report = Report(batch.course, batch.number, self.epoch, found, ongoing, 0.0, False)
        self._exchange.take(read_report(pack(report)), batch.number)
        return 0


class Night:
    def __init__(self, folder, loop, *, ward):
        self.clock, self.state, self.seen = VirtualClock(loop), WELL, []
        self._folder, self._loop, self._ward = folder, loop, ward
        self._index, self._life = 0, AsyncExitStack()

    async def start(self):
        self.clock.restart()
        self._store = store = self._life.enter_context(FailingStore(self._folder, {}, lambda: None))
        self._loop.disk, analysis = Thread(self._loop), Worker() if self._ward else LocalAnalysis(1)
        self.service = Service(store, ServiceSettings(SETTINGS, min_free_mb=0), analysis, self.clock)
        self.service.subscribe(lambda message: store.dead or self.seen.append(message))
        analysis.service = await self._life.enter_async_context(self.service)

    async def stop(self):
        await self._life.aclose()

    async def listen(self, seconds, *, arrives=True, until=lambda: False):
        for _ in range(seconds):
            times_s = round(self._loop.time()) + np.arange(RATE_HZ) / RATE_HZ
            for kind, channels in CHANNELS.items() if arrives else ():
                samples = self.state.samples(kind, times_s).astype(np.float32)
                self.service.put(Frame("bed", kind, kind, RATE_HZ, channels, self._index, samples))
            self._index += RATE_HZ
            await asyncio.sleep(1)
            if until():
                return

    def ongoing(self):
        alerts = self.service.open_alerts()
        return {
            each.kind: each.id for each in alerts if each.category == "physiological" and not each.ended_time
        }

    async def drop_out(self):
        await self.listen(4, arrives=False)

    async def stall(self):
        await asyncio.sleep(4)

    async def hold_up(self):
        with patch.object(self.service, "put", (backlog := []).append):
            await self.listen(4)
        for frame in backlog:
            self.service.put(frame)

    async def restart_sender(self):
        await self.stall()
        self._index = 0

    async def restart(self, clock_error_s=0):
        await self.stop()
        await self.listen(20, arrives=False)
        self.clock.error_s += clock_error_s
        await self.start()

    async def kill(self, clock_error_s=0):
        self._store.dead = True
        await self.restart(clock_error_s)

    async def sleep(self):
        self._loop.leap(60)
        await asyncio.sleep(1)

    async def set_clock(self, error_s):
        self.clock.error_s += error_s

    async def move(self, *, checkpoint):
        worker = self.service.analysis
        worker.progress = unpack(pack(worker.progress), Progress) if checkpoint else None
        worker.epoch += 1


# What happens, and for how many seconds nothing is heard.
INTERRUPTIONS = {
    "drop-out": (Night.drop_out, 4),
    "sender stalls": (Night.stall, 4),
    "network holds frames up": (Night.hold_up, 0),
    "sender restarts": (Night.restart_sender, 4),
    "kill": (Night.kill, 20),
    "sleep": (Night.sleep, 60),
    "power cut, clock behind": (lambda night: night.kill(-3 * DAY), 0),
    "restart, clock ahead": (lambda night: night.restart(3 * DAY), 3 * DAY),
    "clock set back": (lambda night: night.set_clock(-DAY), 0),
    "clock set ahead": (lambda night: night.set_clock(DAY), 0),
    "worker's move": (lambda night: night.move(checkpoint=True), 0),
    "worker's move without a checkpoint": (lambda night: night.move(checkpoint=False), 0),
}
# It looks like a start on the next evening, before the mask is on: see the last test.
_IN_DOUBT = ("apnoea", "restart, clock ahead", "before")


def live_through(folder, story, *, ward=False):
    async def run():
        night = Night(folder, asyncio.get_running_loop(), ward=ward)
        await night.start()
        try:
            await story(night)
        finally:
            await night.stop()

    with in_made_up_time() as runner:
        runner.run(run())


async def fall_ill(night, kind):
    for seconds, night.state in ILLNESSES[kind].before:
        await night.listen(seconds)
    night.state = ILLNESSES[kind].state


async def alert_of(night, kind):
    await night.listen(ILLNESSES[kind].within_s, until=lambda: kind in night.ongoing())
    assert kind in night.ongoing(), "the alert does not come"
    return night.ongoing()[kind]


def test_every_kind_has_its_illness():
    assert ILLNESSES.keys() == set(get_args(PhysiologicalKind))


@pytest.mark.parametrize(
    ("kind", "interruption", "when"),
    [case for case in itertools.product(ILLNESSES, INTERRUPTIONS, ["before", "during"]) if case != _IN_DOUBT],
)
def test_the_alert_comes_and_is_still_right_90_s_later(tmp_path, kind, interruption, when):
    interrupt, unheard_s = INTERRUPTIONS[interruption]

    async def story(night):
        await fall_ill(night, kind)
        if when == "before":
            await interrupt(night)
        alert_id = await alert_of(night, kind)
        if when == "during":
            await interrupt(night)
        await night.listen(90)
        assert night.ongoing().get(kind) == alert_id, "the alert ends while its cause lasts"
        kinds = {alert.kind for alert in only(night.seen, Alert) if alert.category == "physiological"}
        assert kinds <= kinds_with(kind)
        assert night.service.vitals("bed").time == pytest.approx(night.clock.time(), abs=3)
        longest_s = max((gap.duration_s for gap in only(night.seen, Gap)), default=0)
        assert longest_s == pytest.approx(unheard_s, abs=6 if interruption == "kill" else 1.1, rel=0.001)
        if when == "during":
            night.state = WELL
            await night.listen(RECOVERY_S, until=lambda: not night.ongoing())
            assert not night.ongoing(), "the alert outlasts its cause"

    live_through(tmp_path, story, ward="worker" in interruption)


@pytest.mark.parametrize("kind", ILLNESSES)
def test_an_alert_outlasts_silent_sensors_and_an_upgrade_from_a_release_that_remembered_nothing(
    tmp_path, kind
):
    async def story(night):
        await fall_ill(night, kind)
        alert_id = await alert_of(night, kind)
        await night.listen(100, arrives=False)
        night.service.roster.remember(night.service.roster.beds["bed"], None)
        await night.restart()
        # With no breath to compare it with, the heartbeat's ripple would pass for breathing.
        await night.listen(90, arrives=kind != "apnoea")
        assert night.ongoing().get(kind) == alert_id
        night.state = WELL
        await night.listen(RECOVERY_S, until=lambda: not night.ongoing())
        assert not night.ongoing()

    live_through(tmp_path, story)


def test_fading_that_began_on_standby_outlasts_a_kill(tmp_path):
    async def story(night):
        await fall_ill(night, "silent-chest")
        await night.service.actions.standby("bed", 3600, "Ada")
        await night.listen(60)
        await night.listen(900, arrives=False)
        await night.listen(10)
        await night.kill()
        await night.service.actions.standby("bed", 0, "Ada")
        await alert_of(night, "silent-chest")

    live_through(tmp_path, story)


def test_a_chest_that_is_quiet_after_a_long_drop_out_in_wheeze_has_faded(tmp_path):
    async def story(night):
        await fall_ill(night, "silent-chest")
        await night.listen(1000, arrives=False)
        await alert_of(night, "silent-chest")

    live_through(tmp_path, story)


def test_frames_that_are_lost_again_and_again_do_not_hide_an_apnoea(tmp_path):
    async def story(night):
        await fall_ill(night, "apnoea")
        for _ in range(4):
            await night.listen(8)
            await night.listen(1, arrives=False)
        assert "apnoea" in night.ongoing()

    live_through(tmp_path, story)


def test_a_sleep_shows_as_missed(tmp_path):
    async def story(night):
        await night.listen(3)
        await night.sleep()
        assert [(each.kind, each.subject) for each in night.service.missed_alerts()] == [
            ("unanalysed", "asleep")
        ]

    live_through(tmp_path, story)


@pytest.mark.parametrize("step", ["admit", "switch off and on"])
def test_what_was_known_is_not_held_against_another_patient_or_a_new_fitting(tmp_path, step):
    async def story(night):
        await fall_ill(night, "silent-chest")
        if step == "admit":
            await night.service.actions.start_period("bed", None, "Ada")
        for on in (False, True) if step != "admit" else ():
            await night.service.actions.switch("bed", on, "Ada")
        await night.kill()
        await night.listen(60)
        assert not night.ongoing()

    live_through(tmp_path, story)


def test_still_air_after_a_long_stop_is_a_doubtful_sensor_and_no_apnoea(tmp_path):
    async def story(night):
        await fall_ill(night, "apnoea")
        await night.restart(DAY / 2)
        await night.listen(60)
        assert "apnoea" not in night.ongoing()
        assert night.service.open_alerts()

    live_through(tmp_path, story)
