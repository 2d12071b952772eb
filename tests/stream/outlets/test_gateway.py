import json
import sqlite3
import time

import pytest

from support.beds import cut, serving, steady_flow
from support.network.broker import listening
from support.network.outlets import alerts_of, background, counted, gateway, is_up, vitals_of
from support.night import alert_at, event_at
from support.waiting import eventually
from wheezewatch.stream.findings import Alert, FlowTrace
from wheezewatch.stream.outlets.gateway import link
from wheezewatch.stream.outlets.gateway.gateway import Gateway
from wheezewatch.stream.outlets.gateway.settings import GatewaySettings
from wheezewatch.stream.outlets.mqtt.topics import split_topic, topic_of

NOW = round(time.time())
ALERT, EVENT, STATUS, COMMAND = (
    f"wheezewatch/bed/{leaf}" for leaf in ("alert", "event", "status", "command")
)


async def test_each_topic_carries_the_same_json_at_qos_1_and_traces_stay_home(tmp_path, broker):
    event, trace = event_at("bed", NOW), FlowTrace(bed="bed", time=0, start_s=0, step_s=1, flow_l_s=(0,))
    async with listening(broker) as (_, heard), gateway(tmp_path, broker.peer()) as service:
        await eventually(lambda: is_up(service))
        service.record([trace, vitals_of(), alert_at("bed", NOW), event])
        await eventually(lambda: heard.on(EVENT) and heard.on("+/bed/vitals"))
        assert heard.on(EVENT) == [event.model_dump(mode="json")]
        assert heard.on(ALERT) == [service.open_alerts()[0].model_dump(mode="json")]
        assert heard.on("+/bed/vitals") == [vitals_of().model_dump(mode="json")]
        assert {message["type"] for message in heard.on("#")} == {"status", "alert", "cas", "vitals"}
        assert {message.qos for message in heard.messages()} == {1}


async def test_vitals_are_thinned(tmp_path, broker):
    async with (
        listening(broker) as (_, heard),
        gateway(tmp_path, broker.peer(), vitals_every_s=60) as service,
    ):
        await eventually(lambda: is_up(service))
        for count in (1, 2, 3):
            service.record([vitals_of(), event_at("bed", NOW + count)])
            await eventually(lambda count=count: len(heard.on(EVENT)) == count)
        assert len(heard.on("+/bed/vitals")) == 1


async def test_the_status_is_retained_and_the_will_takes_its_place(tmp_path, broker):
    async with listening(broker) as (_, early):
        async with gateway(tmp_path, broker.peer()) as service:
            service.put(cut(steady_flow(10), "flow", 10)[0])
            await eventually(lambda: any(status["online"] for status in early.on(STATUS)))
            async with listening(broker) as (_, late):
                await eventually(lambda: late.on(STATUS))
                assert late.messages(STATUS)[0].retain
                assert late.on(STATUS)[0]["online"]
        await eventually(lambda: not early.on(STATUS)[-1]["online"])
    async with listening(broker) as (_, late):
        assert not (await eventually(lambda: late.on(STATUS)))[0]["online"]


async def test_a_backlog_survives_a_restart_and_its_alerts_go_first(tmp_path, broker):
    events = [event_at("bed", NOW + second) for second in range(70)]
    broker.kill()
    async with gateway(tmp_path, broker.peer()) as service:
        service.record([*events, alert_at("bed", NOW + 70)])
    broker.start()
    async with listening(broker) as (_, heard):
        async with gateway(tmp_path, broker.peer()) as service:
            await eventually(lambda: counted(service, "outbox_sent", outlet="mqtt") > len(events))
        async with gateway(tmp_path, broker.peer()) as service:
            service.record([last := event_at("bed", NOW + 99)])
            await eventually(lambda: len(heard.on(EVENT)) > len(events))
    sent = [message["id"] for message in heard.on("#") if message["type"] in ("alert", "cas")]
    assert sent == [alert_at("bed", NOW + 70).id, *(event.id for event in events), last.id]


async def test_a_full_outbox_gives_up_its_oldest_events_and_no_alert(tmp_path, broker):
    events = [event_at("bed", NOW + second) for second in range(12)]
    broker.kill()
    async with gateway(tmp_path, broker.peer()) as service:
        service.record([*events, *(alert_at("bed", NOW + second) for second in range(12))])
    broker.start()
    async with listening(broker) as (_, heard), gateway(tmp_path, broker.peer(), backlog=5) as service:
        await eventually(lambda: len(heard.on(EVENT)) == 5)
        assert [event["id"] for event in heard.on(EVENT)] == [event.id for event in events[-5:]]
        assert len(heard.on(ALERT)) == 12
        assert counted(service, "outbox_dropped", outlet="mqtt") == 7


async def test_what_was_over_before_mqtt_was_turned_on_stays_home(tmp_path, broker):
    standing = alert_at("bed", NOW)
    async with serving(tmp_path) as (service, _):
        service.record([standing, event_at("bed", NOW), alert_at("bed", NOW + 1, ended_time=NOW + 2)])
    async with listening(broker) as (_, heard), gateway(tmp_path, broker.peer()) as service:
        service.record([event := event_at("bed", NOW + 9)])
        await eventually(lambda: heard.on(EVENT))
        assert [each["id"] for each in heard.on(ALERT) + heard.on(EVENT)] == [standing.id, event.id]


async def test_alerts_go_out_while_the_disk_is_full(tmp_path, broker, monkeypatch):
    def refuse(_):
        raise sqlite3.OperationalError("database or disk is full")

    async with listening(broker) as (_, heard), gateway(tmp_path, broker.peer()) as service:
        await eventually(lambda: is_up(service))
        monkeypatch.setattr(service.store, "save", refuse)
        service.record([alert_at("bed", NOW)])
        await eventually(lambda: {alert["kind"] for alert in heard.on(ALERT)} == {"wheeze", "disk"})


@pytest.mark.parametrize("beds", [(), ("bed", "other")])
async def test_a_broker_that_is_down_is_one_alert_until_it_returns(tmp_path, broker, beds):
    async with gateway(tmp_path, broker.peer(alert_after_s=0.2), beds) as service:
        await eventually(lambda: is_up(service))
        broker.kill()
        (alert,) = await eventually(service.open_alerts)
        assert (alert.kind, alert.category) == ("outlet-down", "technical")
        assert f"the broker at 127.0.0.1:{broker.port}" in alert.text
        broker.start()
        await eventually(lambda: not service.open_alerts())


async def test_a_short_break_is_no_alert(tmp_path, broker):
    async with serving(tmp_path) as (service, seen):
        async with background(Gateway(service, broker.peer(alert_after_s=60), GatewaySettings()).run()):
            await eventually(lambda: is_up(service))
            broker.kill()
            await eventually(lambda: not is_up(service))
            broker.start()
            await eventually(lambda: is_up(service))
        assert not any(isinstance(message, Alert) for message in seen)


async def test_the_status_is_repeated_as_a_sign_of_life(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(link, "STATUS_EVERY_S", 0.02)
    async with listening(broker) as (_, heard), gateway(tmp_path, broker.peer()):
        await eventually(lambda: len(heard.on(STATUS)) > 8)


@pytest.mark.parametrize("bed", ["a/b", "+", "#", "100%", "%2F", "$SYS", "Zimmer 3 ö"])
async def test_a_beds_name_is_one_level_of_the_topic(tmp_path, broker, bed):
    async with listening(broker) as (_, heard), gateway(tmp_path, broker.peer(), [bed]):
        message = (await eventually(lambda: heard.messages("wheezewatch/+/status")))[0]
    assert split_topic(message.topic.value) == (bed, "status")


async def test_a_bed_that_appears_later_is_reported(tmp_path, broker):
    async with listening(broker) as (_, heard), gateway(tmp_path, broker.peer(), ()) as service:
        await eventually(lambda: is_up(service))
        service.record([event_at("bed", NOW)])
        await eventually(lambda: heard.on(EVENT))


async def test_commands_acknowledge_and_set_a_standby(tmp_path, broker):
    alert = alert_at("bed", NOW)
    async with listening(broker) as (client, _), gateway(tmp_path, broker.peer(), commands=True) as service:
        service.record([alert])
        await eventually(lambda: is_up(service))
        await client.publish(
            COMMAND, json.dumps({"type": "acknowledge", "alert": alert.id, "actor": "nurse"})
        )
        await eventually(lambda: service.store.get(Alert, alert.id).acknowledged_by == "nurse (MQTT)")
        await client.publish(COMMAND, json.dumps({"type": "standby", "duration_s": 600}))
        await eventually(lambda: service.status("bed").standby_until)


@pytest.mark.parametrize(
    ("enabled", "retain", "command", "cause"),
    [
        (False, False, {}, "commands are off"),
        (True, True, {}, "retained"),
        (True, False, {"priority": "low"}, "risen to medium"),
        (True, False, {"alert": alert_at("other", NOW).id}, "no such alert"),
        (True, False, {"type": "standby", "duration_s": 1e9}, "duration_s"),
        (True, False, {"type": "reboot"}, "reboot"),
        (True, False, {"actor": "x" * 70_000}, "the limit is 65536"),
    ],
)
async def test_a_command_is_refused_with_its_cause(tmp_path, broker, caplog, enabled, retain, command, cause):
    payload = json.dumps({"type": "acknowledge", "alert": alert_at("bed", NOW).id} | command)
    async with (
        listening(broker) as (client, _),
        gateway(tmp_path, broker.peer(), commands=enabled) as service,
    ):
        service.record([alert_at("bed", NOW), alert_at("other", NOW)])
        await eventually(lambda: is_up(service))
        await client.publish(COMMAND, payload, retain=retain)
        await eventually(lambda: counted(service, "frames_refused", cause="command"))
        await service.recorder.flush()
        assert [alert.state for alert in alerts_of(service, "wheeze")] == ["active", "active"]
    assert cause in caplog.text


async def test_a_command_retained_before_the_gateway_connects_is_refused(tmp_path, broker):
    async with listening(broker) as (client, _):
        await client.publish(COMMAND, '{"type": "standby", "duration_s": 600}', qos=1, retain=True)
    async with gateway(tmp_path, broker.peer(), commands=True) as service:
        await eventually(lambda: counted(service, "frames_refused", cause="command"))
        assert service.status("bed").standby_until is None


def test_a_topic_has_one_spelling():
    assert topic_of("a/b", "alert") == "wheezewatch/a%2Fb/alert"
    with pytest.raises(ValueError, match="percent-encoded"):
        split_topic("wheezewatch/%62ed/alert")
