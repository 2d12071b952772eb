"""Beds that are switched off, by hand or by a schedule, and listening live."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from support.beds import cut, only, serving, steady_flow
from support.night import alert_at
from support.waiting import eventually
from wheezewatch.stream.analysis.local import LocalAnalysis
from wheezewatch.stream.findings import BedStatus, Gap, Memory, Minute, Schedule, Vitals
from wheezewatch.stream.service.beds.hours import stretch_at
from wheezewatch.stream.service.beds.tap import MAX_WAITING_FRAMES
from wheezewatch.stream.store.records import AuditEntry, Span

NIGHT = Schedule(on="19:00", off="07:00", zone="Europe/Berlin")
HOUR = 3600


def berlin(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(NIGHT.zone)).timestamp()


@pytest.fixture
async def night(tmp_path):
    """At six in the morning, with an hour of the schedule's night left."""
    async with serving(tmp_path) as (service, _):
        service.clock.stop()
        service.clock.skip(stretch_at(NIGHT, service.clock.time()).until - service.clock.time() + 1)
        service.clock.skip(23 * HOUR if not stretch_at(NIGHT, service.clock.time()).on else 0)
        service.clock.skip(stretch_at(NIGHT, service.clock.time()).until - service.clock.time() - HOUR)
        service.roster.admit("bed")
        await service.actions.set_schedule("bed", NIGHT, "Ada")
        yield service


async def is_on_after(service, seconds):
    service.clock.skip(seconds)
    service._tick(0)
    await service.recorder.flush()
    return service.status("bed").off_since is None


async def test_time_switched_off_is_silent_and_stored_once_as_such(tmp_path):
    frames = cut(steady_flow(630), "flow", 1)
    async with serving(tmp_path, LocalAnalysis(1)) as (service, seen):
        service.clock.stop()
        for frame in frames[:10]:
            service.put(frame)
        await eventually(lambda: len(only(seen, Vitals)) >= 8)
        service.record([alert_at("bed", service.clock.time(), "high")])
        since = (await service.actions.switch("bed", False, "Ada")).off_since
        await eventually(lambda: only(seen, Minute), "its last part of a minute")
        service.put(frames[10])
        service.watchdog.tick(600)
        service.clock.skip(600)
        assert (service.open_alerts(), service.status("bed").online, service.analysing) == ([], False, True)
        assert service.store.off_spans(Span("bed", since + 5)) == [(since, None)]
        assert b'wheezewatch_bed_off{bed="bed"} 1.0' in service.metrics.render()
        await service.actions.switch("bed", True, "Ada")
        for frame in frames[610:]:
            service.put(frame)
        await eventually(lambda: service.vitals("bed"))
        assert [(gap.switched_off, round(gap.duration_s)) for gap in only(seen, Gap)] == [(True, 600)]
        [(start, end)] = service.store.off_spans(Span("bed", since + 5))
        assert (start, round(end - start)) == (since, 600)


async def test_a_bed_stays_off_over_a_restart_and_misses_its_sensor_once_on(tmp_path):
    async with serving(tmp_path) as (service, _):
        service.expect("bed", "chest", "sound")
        await service.actions.switch("bed", False, "Ada")
    async with serving(tmp_path) as (service, _):
        service.expect("bed", "chest", "sound")
        assert service.status("bed").off_since is not None
        await service.actions.switch("bed", True, "Ada")
        service.watchdog.tick(10)
        await eventually(lambda: [alert.kind for alert in service.open_alerts()] == ["sensor-silent"])


async def test_a_schedule_switches_and_a_switch_by_hand_holds_until_it_next_does(night):
    assert night.status("bed").next_switch_time == pytest.approx(night.clock.time() + HOUR, abs=1)
    status = await night.actions.switch("bed", False, "Ada")
    assert status.next_switch_time == pytest.approx(night.clock.time() + 13 * HOUR, abs=1)
    assert [await is_on_after(night, hours * HOUR) for hours in (0.5, 2, 11, 14)] == [
        False,
        False,
        True,
        False,
    ]
    await night.actions.switch("bed", True, "Ada")
    assert await is_on_after(night, HOUR)


async def test_a_schedule_waits_for_a_patient_who_is_unwell(night):
    night.record([alert := alert_at("bed", night.clock.time())])
    assert await is_on_after(night, 2 * HOUR)
    night.record([alert.model_copy(update={"ended_time": night.clock.time()})])
    assert not await is_on_after(night, 1)


async def test_a_schedule_waits_for_the_watch_that_follows_wheeze(night):
    night.record([alert := alert_at("bed", night.clock.time())])
    assert await is_on_after(night, 2 * HOUR)
    now = night.clock.time()
    night.record([alert.model_copy(update={"ended_time": now}), Memory(bed="bed", time=now, watch_s=900)])
    assert [await is_on_after(night, seconds) for seconds in (1, 890, 10)] == [True, True, False]


async def test_a_fault_that_a_schedule_ends_stays_in_sight(night):
    night.set_condition("sensor-silent", "No sound arrives", bed="bed")
    assert not await is_on_after(night, 2 * HOUR)
    assert (night.open_alerts(), [alert.kind for alert in night.missed_alerts()]) == ([], ["sensor-silent"])


@pytest.mark.parametrize("step", ["admit", "remove the schedule", "set the clock back"])
async def test_what_brings_a_bed_back_by_day(night, step):
    assert not await is_on_after(night, 2 * HOUR)
    if step == "admit":
        await night.actions.start_period("bed", None, "Ada")
    elif step == "remove the schedule":
        await night.actions.set_schedule("bed", None, "Ada")
    else:
        night.clock.wall_s = -5 * HOUR
    assert await is_on_after(night, 1)


@pytest.mark.parametrize(
    ("changes", "complaint"), [({"off": "19:00"}, "both on and off"), ({"zone": "../Mars"}, "no time zone")]
)
async def test_a_schedule_that_makes_no_sense_is_refused(night, changes, complaint):
    with pytest.raises(ValueError, match=complaint):
        await night.actions.set_schedule("bed", NIGHT.model_copy(update=changes), "Ada")


@pytest.mark.parametrize(("evening", "hours"), [("2025-03-29", 11), ("2025-06-01", 12), ("2025-10-25", 13)])
def test_a_night_goes_by_the_clock_on_the_wall(evening, hours):
    stretch = stretch_at(NIGHT, berlin(f"{evening} 23:00"))
    assert (stretch.on, stretch.since) == (True, berlin(f"{evening} 19:00"))
    assert stretch.until - stretch.since == hours * HOUR


def test_a_switch_in_the_hour_that_summer_time_skips_does_not_cost_a_day():
    assert stretch_at(Schedule(on="03:00", off="02:30", zone=NIGHT.zone), berlin("2025-03-30 12:00")).on


async def test_listening_is_shown_audited_and_bounded(tmp_path):
    frames = cut(np.zeros(4000 * 10), "sound")
    async with serving(tmp_path) as (service, seen):
        service.put(frames[0])
        async with service.actions.listen("bed", "Ada") as heard:
            assert only(seen, BedStatus)[-1].listeners == 1
            for frame in [*frames[1:], *cut(steady_flow(1), "flow")]:
                service.put(frame)
            assert await anext(heard) is frames[-MAX_WAITING_FRAMES]
        await service.recorder.flush()
        assert only(seen, BedStatus)[-1].listeners == 0
        trail = {(entry.action, entry.actor) for entry in service.store.each(AuditEntry, Span("bed"))}
        assert trail >= {("listening-started", "Ada"), ("listening-ended", "Ada")}


@pytest.mark.parametrize("step", [("switch", False), ("start_period", None), ("discharge",)], ids=str)
async def test_listening_does_not_outlast_the_patient_or_the_switch(night, step):
    async with night.actions.listen("bed", "Ada") as heard:
        await getattr(night.actions, step[0])("bed", *step[1:], "Ben")
        night.put(cut(np.zeros(400), "sound")[0])
        assert [frame async for frame in heard] == []
