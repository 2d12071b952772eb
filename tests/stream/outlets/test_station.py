import json
import time

import pytest

from support.beds import only, serving
from support.network.broker import listening
from support.network.outlets import alerts_of, counted, gateway, is_up, station, stored, vitals_of
from support.night import alert_at, event_at, night
from support.waiting import eventually
from wheezewatch.stream.central import presence
from wheezewatch.stream.central import station as station_module
from wheezewatch.stream.findings import (
    Alert,
    BedStatus,
    CasEvent,
    Gap,
    Minute,
    Schedule,
    Series,
    Sound,
    Tally,
)
from wheezewatch.stream.store.records import Span

NOW = round(time.time())
EVENTS = [event_at("bed", NOW + second) for second in range(50)]
ALERT = alert_at("bed", NOW)


@pytest.fixture(autouse=True)
def quick_ticks(monkeypatch):
    monkeypatch.setattr(station_module, "TICK_S", 0.05)
    monkeypatch.setattr(presence, "RETURN_S", 0.1)


@pytest.fixture
def home(tmp_path, broker):
    return lambda *beds, **settings: gateway(tmp_path / "home", broker.peer(), beds or ["bed"], **settings)


@pytest.fixture
async def centre(tmp_path, broker):
    async with station(tmp_path / "centre", broker.peer()) as (service, _):
        await eventually(lambda: is_up(service))
        yield service


async def test_beds_show_with_vitals_trends_and_alerts_most_urgent_first(home, centre):
    records = only(night("bed", NOW - NOW % 3600 - 9 * 3600), Minute | Gap)
    async with home("bed", "other") as service:
        await eventually(lambda: len(centre.beds()) == 2 and is_up(service))
        service.record([*records, ALERT, alert_at("other", NOW, "high"), vitals_of()])
        await eventually(lambda: stored(centre, Gap) and len(centre.open_alerts()) == 2)
        assert [alert.bed for alert in centre.open_alerts()] == ["other", "bed"]
        assert all(status.remote for status in centre.beds())
        assert centre.roster.beds["bed"].vitals == vitals_of()
        assert centre.store.trend(Span("bed"), 3600) == service.store.trend(Span("bed"), 3600)


async def test_what_the_broker_took_and_lost_is_asked_for_again(tmp_path, broker, home):
    async with home() as service:
        service.record([*EVENTS[:-1], ALERT])
        await eventually(lambda: counted(service, "outbox_sent", outlet="mqtt") == len(EVENTS))
        async with station(tmp_path / "centre", broker.peer()) as (centre, seen):
            await eventually(centre.beds)
            service.record(EVENTS[-1:])
            await eventually(lambda: len(only(seen, CasEvent)) >= len(EVENTS) and only(seen, Alert))
            assert stored(centre, CasEvent) == EVENTS
            assert len(only(seen, CasEvent | Alert)) == len(EVENTS) + 1


async def test_a_station_that_was_away_gets_what_a_gateway_left_and_asks_for_nothing(tmp_path, broker, home):
    async with listening(broker) as (_, heard):
        async with home() as service:
            async with station(tmp_path / "centre", broker.peer()) as (centre, _):
                await eventually(centre.beds)
                service.record(EVENTS[:10])
                await eventually(lambda: len(stored(centre, CasEvent)) == 10)
            service.record(EVENTS[10:])
            await eventually(lambda: len(heard.on("+/bed/event")) == len(EVENTS))
        async with station(tmp_path / "centre", broker.peer()) as (centre, _):
            await eventually(lambda: stored(centre, CasEvent) == EVENTS and is_up(centre))
        assert not heard.on("+/bed/command")


async def test_an_alert_about_a_gateway_itself_shows_once_and_on_its_own_bed(home, centre):
    async with home("bed", "other", commands=True) as service:
        await eventually(lambda: len(centre.beds()) == 2)
        service.set_condition("outlet-down", "The pager is down", subject="webhook")
        service.record([event_at("bed", NOW), event_at("other", NOW)])
        await eventually(lambda: len(stored(centre, CasEvent)) == 2)
        (alert,) = centre.open_alerts()
        assert alert.bed in ("bed", "other")
        await centre.actions.acknowledge(alert.id, "nurse")
        await eventually(lambda: service.open_alerts()[0].state == "acknowledged")


async def test_an_acknowledgement_waits_for_a_gateway_across_the_stations_restart(tmp_path, broker, home):
    async with station(tmp_path / "centre", broker.peer()) as (centre, _):
        async with home(commands=True) as service:
            service.record([ALERT])
            await eventually(centre.open_alerts)
        assert (await centre.actions.acknowledge(ALERT.id, "nurse")).state == "acknowledged"
    async with station(tmp_path / "centre", broker.peer()) as (centre, _), home(commands=True) as service:
        await eventually(lambda: service.open_alerts()[0].acknowledged_by == "nurse (MQTT)")
        await eventually(lambda: centre.store.get(Alert, ALERT.id) == service.store.get(Alert, ALERT.id))
        await eventually(lambda: ALERT.id not in str(centre.store.memos("station/ledger/")))


async def test_an_alert_that_grew_worse_meanwhile_sounds_again_at_both_ends(tmp_path, broker, home, centre):
    async with home(commands=True) as service:
        service.record([ALERT])
        await eventually(centre.open_alerts)
    await centre.actions.acknowledge(ALERT.id, "nurse")
    async with home(commands=True) as service:
        service.record([alert_at("bed", NOW, "high")])
        await eventually(lambda: counted(service, "frames_refused", cause="command"))
        await eventually(lambda: centre.store.get(Alert, ALERT.id).priority == "high")
        assert {each.store.get(Alert, ALERT.id).state for each in (service, centre)} == {"active"}


async def test_a_standby_is_confirmed_by_the_gateway_or_refused(home, centre, monkeypatch):
    async with home(commands=True) as service:
        await eventually(centre.beds)
        status = await centre.actions.standby("bed", 600, "nurse")
        assert status.standby_until == service.status("bed").standby_until is not None
        assert (await centre.actions.standby("bed", 0, "nurse")).standby_until is None
    monkeypatch.setattr(station_module, "STANDBY_ANSWER_S", 1)
    with pytest.raises(ValueError, match="did not answer"):
        await centre.actions.standby("bed", 600, "nurse")


async def test_without_commands_an_acknowledgement_holds_at_the_station_only(home, centre):
    async with home() as service:
        service.record([ALERT])
        await eventually(centre.open_alerts)
        assert (await centre.actions.acknowledge(ALERT.id, "nurse")).state == "acknowledged"
        with pytest.raises(ValueError, match="takes no commands"):
            await centre.actions.standby("bed", 600, "nurse")
        assert service.open_alerts()[0].state == "active"


async def test_a_gateway_that_has_gone_is_an_alert_until_it_returns(home, centre):
    async with home():
        await eventually(centre.beds)
    (alert,) = await eventually(centre.open_alerts, patience_s=presence.QUIET_AFTER_S / 2)
    assert (alert.kind, alert.bed) == ("gateway-quiet", "bed")
    async with home():
        await eventually(lambda: not centre.open_alerts())


async def test_two_gateways_under_one_name_are_an_alert(tmp_path, broker, home, centre, monkeypatch):
    monkeypatch.setattr(presence, "CLASH_S", 1)
    async with home():
        async with gateway(tmp_path / "another", broker.peer()):
            await eventually(lambda: alerts_of(centre, "gateway-clash"))
        await eventually(lambda: not centre.open_alerts())


async def test_a_stale_retained_status_is_no_sign_of_life(tmp_path, broker):
    async with listening(broker) as (client, _):
        status = BedStatus(bed="bed", time=NOW, online=True).model_dump_json()
        await client.publish("wheezewatch/bed/status", status, qos=1, retain=True)
    for _ in range(2):
        async with station(tmp_path / "centre", broker.peer(), quiet_after_s=0.2) as (centre, _):
            await eventually(lambda: is_up(centre) and alerts_of(centre, "gateway-quiet"))
            assert not centre.status("bed").online
            assert len(stored(centre, Alert)) == 1


async def test_a_station_without_its_broker_says_so_once_and_shows_no_bed_as_online(tmp_path, broker):
    async with station(tmp_path / "centre", broker.peer(alert_after_s=0.2)) as (centre, _):
        await eventually(lambda: is_up(centre))
        async with listening(broker) as (client, _):
            status = BedStatus(bed="bed", time=NOW, online=True)
            await client.publish("wheezewatch/bed/status", status.model_dump_json(), qos=1)
        await eventually(lambda: centre.beds() and centre.status("bed").online)
        broker.kill()
        (alert,) = await eventually(centre.open_alerts)
        assert (alert.kind, alert.priority) == ("outlet-down", "high")
        assert not centre.status("bed").online


async def test_a_previous_patients_backlog_goes_to_their_own_period(broker, home, centre):
    async with home() as service:
        first = (await eventually(centre.beds))[0].period
        broker.kill()
        service.record([EVENTS[0], ALERT])
        await service.actions.start_period("bed", None, "nurse")
        service.record([EVENTS[1]])
        broker.start()
        await eventually(lambda: len(stored(centre, CasEvent)) == 2 and stored(centre, Alert, period=first))
        assert stored(centre, CasEvent, period=first) == [EVENTS[0]]
        assert stored(centre, CasEvent, period=centre.status("bed").period) == [EVENTS[1]]
        assert not alerts_of(centre, "wheeze")


async def test_a_bed_discharged_at_home_hands_over_its_records_and_leaves(home, centre):
    async with home() as service:
        await eventually(centre.beds)
        service.record([*EVENTS, ALERT])
        await service.actions.discharge("bed", "nurse")
        await eventually(lambda: not centre.beds() and not service.store.memos("linked/"))
        await centre.recorder.flush()
        assert stored(centre, CasEvent) == EVENTS
        assert not centre.open_alerts()


async def test_a_bed_discharged_at_the_station_is_not_brought_back_by_its_will(tmp_path, broker, home):
    async with station(tmp_path / "centre", broker.peer()) as (centre, _):
        async with home():
            await eventually(centre.beds)
        await eventually(centre.open_alerts)
        await centre.actions.discharge("bed", "nurse")
    async with station(tmp_path / "centre", broker.peer()) as (centre, _):
        await eventually(lambda: is_up(centre))
        async with gateway(tmp_path / "next", broker.peer(), ["next"]):
            assert [status.bed for status in await eventually(centre.beds)] == ["next"]


async def test_bad_messages_are_refused_and_stop_nothing(broker, centre):
    event = EVENTS[0].model_dump()
    minute = only(night("bed", NOW), Minute)[0].model_dump()
    bad = [
        ("event", b"\xff{"),
        ("event", "[" * 5000),
        ("event", json.dumps(event | {"bed": "other"})),
        ("event", json.dumps(event | {"channel": "x" * 2000})),
        ("event", json.dumps(event | {"track": [[0, 1]] * 20_000})),
        ("alert", json.dumps(event)),
        ("minute", json.dumps(minute | {"time": 1e300})),
        ("minute", json.dumps(minute | {"breaths": 10**30})),
    ]
    async with listening(broker) as (client, _):
        for leaf, payload in [*bad, ("event", json.dumps(event | {"novelty": 1}))]:
            await client.publish(f"wheezewatch/bed/{leaf}", payload, qos=1)
        assert await eventually(lambda: stored(centre, CasEvent)) == EVENTS[:1]
    assert counted(centre, "frames_refused", cause="malformed") == len(bad)
    assert [status.bed for status in centre.beds()] == ["bed"]


async def test_series_other_sounds_and_rates_from_sound_reach_the_station(home, centre):
    event = event_at("bed", NOW, isolated=True)
    cough = Sound(id="cough", bed="bed", time=NOW, channel="chest", kind="cough", start_s=0, end_s=1, score=1)
    heard = {"heartbeats": 90, "heart_s": 60, "sounds_s": 60, "coughs": 1}
    minute = Minute(id="minute", bed="bed", time=NOW, monitored_s=60, total=Tally(crackles=2), **heard)
    vitals = vitals_of(breathing_source="sound", heart_rate_per_min=90, coughs_last_hour=1)
    async with home() as service:
        await eventually(lambda: centre.beds() and is_up(service))
        service.record([event, cough, minute, vitals])
        await eventually(lambda: stored(centre, Sound) == [cough] and stored(centre, CasEvent) == [event])
        assert (stored(centre, Minute), centre.roster.beds["bed"].vitals) == ([minute], vitals)
        service.record([Series(id="series", bed="bed", time=NOW, events=[event.id])])
        await eventually(lambda: not stored(centre, CasEvent)[0].isolated)


async def test_a_bed_that_is_off_reads_so_and_may_be_unplugged_until_its_schedule_wants_it(home, centre):
    def in_hours(hours):
        return time.strftime("%H:%M", time.gmtime(time.time() + 3600 * hours))

    async with home() as service:
        await service.actions.set_schedule(
            "bed", Schedule(on=in_hours(2), off=in_hours(-2), zone="UTC"), "mum"
        )
        await service.actions.switch("bed", False, "mum")
        await eventually(lambda: centre.beds() and centre.status("bed").off_since)
        assert not centre.open_alerts()
    assert (await eventually(lambda: alerts_of(centre, "gateway-quiet")))[0].priority == "low"
    assert centre.status("bed").off_since
    centre.clock.skip(3 * 3600)
    await eventually(lambda: alerts_of(centre, "gateway-quiet")[0].priority == "medium")


async def test_a_late_acknowledgement_does_not_silence_a_reminder(home, centre):
    async with home(commands=True) as service:
        service.record([ALERT])
        await eventually(centre.open_alerts)
    await centre.actions.acknowledge(ALERT.id, "nurse")
    async with serving(service.store.path.parent) as (service, _):
        await service.actions.acknowledge(ALERT.id, "mum")
        service.clock.skip(16 * 60)
        await eventually(lambda: service.store.get(Alert, ALERT.id).reminders)
    async with home(commands=True) as service:
        await eventually(lambda: counted(service, "frames_refused", cause="command"))
        await eventually(lambda: centre.store.get(Alert, ALERT.id).reminders)
        assert {each.store.get(Alert, ALERT.id).state for each in (service, centre)} == {"active"}
