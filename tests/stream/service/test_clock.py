"""A wall clock that is wrong at the start, or is set meanwhile."""

import time

import pytest

from support.beds import MovableClock, serving
from support.night import alert_at
from support.waiting import eventually
from wheezewatch.stream.findings import Schedule

HOUR, DAY = 3600, 86_400


def clock_out_by(seconds):
    clock = MovableClock()
    clock.stop()
    clock.wall_s = seconds
    return clock


def clock_alerts(service):
    return [alert for alert in service.open_alerts() if alert.kind == "clock"]


async def set_clock(service, wall_s):
    service.clock.wall_s = wall_s
    await eventually(lambda: any("jumped" in alert.text for alert in clock_alerts(service)))


@pytest.mark.parametrize("behind_s", [HOUR, 3 * DAY])
async def test_a_standby_keeps_its_length_over_a_start_with_the_clock_behind(tmp_path, behind_s):
    def left_s():
        return service.status("bed").standby_until - service.clock.time()

    async with serving(tmp_path, clock=clock_out_by(0)) as (service, _):
        service.roster.admit("bed")
        await service.actions.standby("bed", 30, "Ada")
    async with serving(tmp_path, clock=clock_out_by(-behind_s)) as (service, _):
        (alert,) = await eventually(lambda: clock_alerts(service))
        assert ("is behind" in alert.text, left_s()) == (True, pytest.approx(30, abs=1))
        await set_clock(service, 0)
        await eventually(lambda: alert.id not in {each.id for each in clock_alerts(service)})
        assert left_s() == pytest.approx(30, abs=1)


@pytest.mark.parametrize("remedy", ["set", "acknowledge"])
async def test_a_scheduled_bed_is_on_while_the_time_of_day_is_not_known(tmp_path, remedy):
    on, off = (time.strftime("%H:%M", time.gmtime(time.time() + hours * HOUR)) for hours in (6, 8))
    async with serving(tmp_path) as (service, _):
        service.roster.admit("bed")
        status = await service.actions.set_schedule("bed", Schedule(on=on, off=off, zone="UTC"), "Ada")
        assert status.off_since is not None
    for _ in range(2):  # the second start finds the clock no further behind
        async with serving(tmp_path, clock=clock_out_by(-HOUR)) as (service, _):
            service._tick(0)
            assert service.status("bed").off_since is None
    async with serving(tmp_path, clock=clock_out_by(-HOUR)) as (service, _):
        (alert,) = clock_alerts(service)
        await eventually(lambda: alert.id not in service._conditions.unconfirmed)
        await (set_clock(service, 0) if remedy == "set" else service.actions.acknowledge(alert.id, "Ada"))
        await eventually(lambda: service.status("bed").off_since is not None)


@pytest.mark.parametrize("jump_s", [-240, DAY, -DAY])
async def test_a_reminder_comes_on_time_whatever_the_wall_clock_does(tmp_path, jump_s):
    async with serving(tmp_path, clock=clock_out_by(0)) as (service, _):
        service.record([alert := alert_at("bed", service.clock.time(), "high")])
        await service.recorder.flush()
        await service.actions.acknowledge(alert.id, "Ada")
        await set_clock(service, jump_s)
        for seconds, state in ((295, "acknowledged"), (10, "active")):
            service.clock.skip(seconds)
            service._tick(0)
            assert service.recorder.recall(alert.id).state == state
