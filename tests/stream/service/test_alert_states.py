import pytest

from support.beds import only, serving
from support.night import alert_at, event_at
from support.waiting import eventually
from wheezewatch.stream.findings import Alert, BedStatus, CasEvent, Gap
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import AuditEntry, Span


async def report(service, *findings, **how):
    service.record(findings, **how)
    await service.recorder.flush()


def changed(alert, **changes):
    return alert.model_copy(update=changes)


def states(seen):
    return [alert.state for alert in only(seen, Alert)]


@pytest.fixture
async def hub(tmp_path):
    async with serving(tmp_path) as (service, seen):
        yield service, seen, alert_at("bed", service.clock.time())


async def test_an_alert_is_on_disk_before_it_is_shown(hub, tmp_path):
    service, _, alert = hub
    on_disk = []
    with History(tmp_path) as history:
        service.subscribe(lambda message: on_disk.append(history.get(Alert, alert.id) == message))
        service.record([alert])
        assert not service.open_alerts()
        await service.recorder.flush()
    assert on_disk[-1]
    assert len(service.open_alerts()) == 1


async def test_escalation_asks_anew_and_a_high_alert_latches(hub):
    service, seen, alert = hub
    await report(service, alert)
    await service.actions.acknowledge(alert.id, "Ada")
    await report(service, high := changed(alert, priority="high"))
    await report(service, changed(high, ended_time=alert.time + 1))
    assert len(service.open_alerts("bed")) == 1
    await service.actions.acknowledge(alert.id, "Ben")
    assert states(seen) == ["active", "acknowledged", "active", "latched", "closed"]
    assert [each.revision for each in only(seen, Alert)] == [1, 2, 3, 4, 5]
    trail = {(entry.action, entry.actor) for entry in service.store.each(AuditEntry, Span("bed"))}
    assert trail == {
        ("raised", None),
        ("acknowledged", "Ada"),
        ("escalated", None),
        ("ended", None),
        ("acknowledged", "Ben"),
    }


async def test_repeated_and_stale_reports_change_nothing(hub):
    service, seen, alert = hub
    findings = [alert, event_at("bed", alert.time), changed(alert, ended_time=alert.time + 1)]
    await report(service, *findings, *findings)
    await report(service, *findings)
    assert (states(seen), len(only(seen, CasEvent))) == (["active", "closed"], 1)


async def test_standby_holds_alerts_back_and_ends_by_itself(hub):
    service, seen, before = hub
    passing, lasting = changed(before, id="passing", priority="high"), changed(before, id="lasting")
    await report(service, before)
    await service.actions.standby("bed", 600, "Ada")
    await report(service, passing, lasting, changed(passing, ended_time=before.time + 1))
    assert (service.open_alerts(), states(seen)) == ([], ["active", "suspended"])
    service.clock.skip(601)
    await eventually(lambda: len(service.open_alerts()) == 2)
    assert {alert.id for alert in service.open_alerts()} == {before.id, "lasting"}
    assert service.store.get(Alert, "passing") is None


async def test_an_audio_pause_ends_by_itself_whatever_the_wall_clock_does(hub):
    service, seen, alert = hub
    await report(service, event_at("bed", alert.time))
    await service.actions.pause_audio("bed", 120, "Ada")
    service.clock.wall_s = -3600
    (jump,) = await eventually(service.open_alerts)
    assert (jump.kind, jump.text) == ("clock", "The clock jumped back by 3,600 s")
    assert service.status("bed").audio_paused_until - service.clock.time() == pytest.approx(120, abs=20)
    service.clock.skip(121)
    await eventually(
        lambda: only(seen, BedStatus)[-1].audio_paused_until is None and not service.open_alerts()
    )


@pytest.mark.parametrize("seconds", [-1, 601, float("nan")])
async def test_an_audio_pause_cannot_be_endless(hub, seconds):
    service, _, alert = hub
    await report(service, alert)
    with pytest.raises(ValueError, match="from 0 to 600 s"):
        await service.actions.pause_audio("bed", seconds, "Ada")


async def test_the_next_patient_starts_clean(hub):
    service, _, alert = hub
    await report(service, changed(alert, priority="high"), event_at("bed", alert.time))
    await service.actions.set_thresholds("bed", Thresholds(preset="infant", apnoea_s=9), "Ada")
    period = await service.actions.start_period("bed", "No. 2", "Ada")
    assert (service.open_alerts(), service.thresholds("bed")) == ([], Thresholds(preset="infant"))
    assert not [
        each for model in (CasEvent, Alert) for each in service.store.each(model, Span(period=period.id))
    ]
    assert [(each.patient, each.end_time is None) for each in service.store.periods()] == [
        ("No. 2", True),
        (None, False),
    ]


async def test_alerts_and_settings_survive_a_restart_and_the_downtime_is_a_gap(tmp_path):
    async with serving(tmp_path) as (service, _):
        alert = alert_at("bed", service.clock.time())
        await report(service, alert)
        acknowledged = await service.actions.acknowledge(alert.id, "Ada")
        await service.actions.set_thresholds("bed", Thresholds(apnoea_s=12), "Ada")
        stopped, period = service.clock.time(), service.status("bed").period
    async with serving(tmp_path) as (service, seen):
        assert service.open_alerts() == service.inheritance("bed") == [acknowledged]
        assert (service.thresholds("bed").apnoea_s, service.status("bed").period) == (12, period)
        (gap,) = await eventually(lambda: only(seen, Gap))
        assert gap.cause == "downtime"
        assert stopped <= gap.time <= gap.time + gap.duration_s <= service.clock.time() + 0.002


async def test_a_relayed_alert_follows_its_revisions_and_keeps_a_local_acknowledgement(hub):
    service, seen, alert = hub
    first, ended = (
        changed(alert, revision=1, priority="high"),
        changed(alert, revision=2, priority="high", ended_time=1.0),
    )
    await report(service, first, first, relayed=True)
    await service.actions.acknowledge(alert.id, "Ada")
    await report(service, ended, first, relayed=True)
    assert states(seen) == ["active", "acknowledged", "closed"]
    assert service.status("bed").remote


@pytest.mark.parametrize(
    ("kind", "priority", "minutes"),
    [("apnoea", "high", 5), ("wheeze", "medium", 15), ("cannot-hear", "medium", 60)],
)
async def test_an_acknowledged_alert_that_goes_on_comes_back(hub, kind, priority, minutes):
    service, seen, alert = hub
    service.clock.stop()
    low = changed(alert, id="low", kind="asymmetry", priority="low")
    await report(service, changed(alert, kind=kind, priority=priority), low)
    await service.actions.acknowledge("low", "Ada")
    for reminders in (1, 2):
        await service.actions.acknowledge(alert.id, "Ada")
        for seconds, state in ((60 * minutes - 1, "acknowledged"), (2, "active")):
            service.clock.skip(seconds)
            service._tick(0)
            await service.recorder.flush()
            assert [each.state for each in service.open_alerts()] == [state, "acknowledged"]
        assert (only(seen, Alert)[-1].id, only(seen, Alert)[-1].reminders) == (alert.id, reminders)


async def test_noisy_breathing_that_someone_has_listened_to_does_not_come_back(hub):
    service, _, alert = hub
    await report(service, changed(alert, kind="noisy-breathing", priority="medium"))
    await service.actions.acknowledge(alert.id, "Ada")
    service.clock.skip(2 * 3600)
    service._tick(0)
    await service.recorder.flush()
    assert service.recorder.recall(alert.id).state == "acknowledged"


async def test_a_central_station_shows_a_gateways_reminder_and_stands_in_for_one_that_has_none(hub):
    service, seen, alert = hub
    await report(service, changed(alert, revision=1), relayed=True)
    await service.actions.acknowledge(alert.id, "Ada")
    await report(service, changed(alert, revision=3, reminders=1), relayed=True)
    await service.actions.acknowledge(alert.id, "Ada")
    service.clock.skip(17 * 60)
    await eventually(lambda: len(states(seen)) == 5)
    await report(service, changed(alert, revision=4, ended_time=service.clock.time()), relayed=True)
    assert states(seen) == ["active", "acknowledged", "active", "acknowledged", "active", "closed"]


async def test_a_medium_alert_that_ended_unseen_is_kept_in_sight_until_someone_sees_it(tmp_path):
    async with serving(tmp_path) as (service, _):
        now = service.clock.time()
        await report(
            service,
            alert_at("bed", now, id="wheeze", ended_time=now + 5),
            alert_at("bed", now + 1, id="long fault", kind="cannot-hear", ended_time=now + 100),
            alert_at("bed", now, id="brief fault", kind="cannot-hear", ended_time=now + 5),
            alert_at("bed", now, "low", id="low", ended_time=now + 100),
        )
        assert service.open_alerts() == []
    async with serving(tmp_path) as (service, _):
        assert [alert.id for alert in service.missed_alerts("bed")] == ["long fault", "wheeze"]
        await service.actions.acknowledge("wheeze", "Ada")
        assert [alert.id for alert in service.missed_alerts()] == ["long fault"]
        await service.actions.start_period("bed", None, "Ada")
        assert service.missed_alerts() == []
