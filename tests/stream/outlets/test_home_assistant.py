import json
import re
import time

import jinja2
import pytest

from support.beds import cut, steady_flow
from support.network.broker import listening
from support.network.outlets import gateway, is_up, vitals_of
from support.night import alert_at
from support.waiting import eventually
from wheezewatch.stream.findings import BedStatus
from wheezewatch.stream.outlets.gateway.home_assistant import discovery, state_of

CONFIGS = "homeassistant/+/+/+/config"
ENTITIES = 11
QUIET = {
    "Alarm": "OFF",
    "Equipment fault": "OFF",
    "Alert priority": "none",
    "Alert": "none",
    "Monitoring": "on",
}


def shown(heard):
    """Each entity's state, from the latest messages, as Home Assistant's templates would give it."""

    def latest(config, topic, template):
        messages = heard.on(config[topic])
        return messages and jinja2.Template(config[template]).render(value_json=messages[-1])

    return {
        config["name"]: latest(config, "state_topic", "value_template")
        if "availability_topic" not in config
        or latest(config, "availability_topic", "availability_template") == "online"
        else "unavailable"
        for config in heard.on(CONFIGS)
    }


async def test_a_bed_is_discovered_follows_its_patient_and_is_unavailable_without_its_gateway(
    tmp_path, broker
):
    calm = {"Wheeze": "OFF", "Wheeze rate": "12.5", "Breathing rate": "22.0", "Signal quality": "90.0"}
    calm |= {"Heart rate": "88.0", "Coughs last hour": "3"}
    vitals = vitals_of(heart_rate_per_min=88, coughs_last_hour=3)
    async with listening(broker) as (_, heard):
        async with gateway(tmp_path, broker.peer(), discovery_prefix="homeassistant") as service:
            await eventually(lambda: is_up(service))
            service.put(cut(steady_flow(10), "flow", 10)[0])
            await eventually(lambda: service.record([vitals]) or shown(heard) == calm | QUIET)
            service.record([alert_at("bed", time.time())])
            await eventually(lambda: service.record([vitals_of()]) or shown(heard)["Wheeze"] == "ON")
        await eventually(lambda: {shown(heard)[name] for name in calm} == {"unavailable"})
    async with listening(broker) as (_, late):
        await eventually(lambda: len({config["unique_id"] for config in late.on(CONFIGS)}) == ENTITIES)


async def test_every_alert_shows_even_with_no_vitals_and_so_does_off(tmp_path, broker):
    async with (
        listening(broker) as (_, heard),
        gateway(tmp_path, broker.peer(), discovery_prefix="homeassistant") as service,
    ):

        async def shows(changes):
            await eventually(
                lambda: (QUIET | {"Monitoring": "no signal"} | changes).items() <= shown(heard).items()
            )

        await shows({})
        service.set_condition("sensor-silent", "No sound arrives", bed="bed")
        fault = {"Alarm": "ON", "Equipment fault": "ON"}
        await shows(fault | {"Alert priority": "medium", "Alert": "No sound arrives"})
        service.record([alert_at("bed", time.time(), "high", kind="apnoea", text="No breath")])
        await shows(fault | {"Alert priority": "high", "Alert": "No breath"})
        (template,) = (
            each["json_attributes_template"] for each in heard.on(CONFIGS) if each["name"] == "Alert"
        )
        attributes = jinja2.Template(template).render(value_json=heard.on("+/bed/home-assistant")[-1])
        assert json.loads(attributes) == {"kinds": ["apnoea", "sensor-silent"]}
        for alert in service.open_alerts():
            await service.actions.acknowledge(alert.id, "nurse")
        await shows(fault | {"Alarm": "OFF", "Alert priority": "high", "Alert": "No breath"})
        await service.actions.switch("bed", False, "nurse")
        await shows({"Monitoring": "off"})


@pytest.mark.parametrize("has_a_source", [False, True])
async def test_a_discharged_bed_is_withdrawn(tmp_path, broker, has_a_source):
    async with (
        listening(broker) as (_, heard),
        gateway(tmp_path, broker.peer(), discovery_prefix="homeassistant") as service,
    ):
        await eventually(lambda: heard.on(CONFIGS))
        if has_a_source:
            service.expect("bed", "chest", "sound")
        await service.actions.discharge("bed", "nurse")
        await eventually(lambda: heard.on(CONFIGS)[ENTITIES:] == [None] * ENTITIES)


@pytest.mark.parametrize(
    ("vitals", "standby_until"),
    [(vitals_of(quality="detached"), None), (vitals_of(wheeze_rate=None), None), (vitals_of(), 1e9)],
)
def test_wheeze_is_unknown_when_it_would_be_missed(vitals, standby_until):
    assert state_of(BedStatus(bed="bed", time=0, standby_until=standby_until), vitals, []).wheeze is None


def test_any_beds_name_gives_topics_that_home_assistant_takes():
    topics = [packet.topic for bed in ("a b", "a/b", "a_b") for packet in discovery(bed, "homeassistant")]
    assert len(set(topics)) == 3 * ENTITIES
    assert all(re.fullmatch(r"homeassistant(/[A-Za-z0-9_-]+){3}/config", topic) for topic in topics)
