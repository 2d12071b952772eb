"""Passwords, certificates and access rules, against the shipped configuration of Mosquitto."""

import time

import pytest

from support.network.broker import enrol, listening, login, shipped_broker
from support.network.outlets import alerts_of, gateway, is_up, station
from support.night import alert_at
from support.waiting import eventually
from wheezewatch.stream.findings import BedStatus


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    return enrol(tmp_path_factory.mktemp("ours"), "bed", "other", "bedside-4")


@pytest.fixture(scope="module")
def foreign(tmp_path_factory):
    return enrol(tmp_path_factory.mktemp("theirs"), "bed")


def certificate(secrets, user):
    folder = secrets / "users" / user
    return {"certificate_file": folder / "client.crt", "key_file": folder / "client.key"}


async def complaint(folder, peer, beds=("bed",)):
    async with gateway(folder / "home", peer, beds) as service:
        (alert,) = await eventually(lambda: alerts_of(service, "outlet-down"), patience_s=20)
        return alert.text


async def test_a_gateway_and_a_station_work_under_the_shipped_rules(tmp_path, secrets):
    alert = alert_at("bed", time.time())
    with shipped_broker(tmp_path, secrets) as broker:
        async with (
            station(tmp_path / "centre", broker.peer(**login(secrets, "central"))) as (centre, _),
            gateway(tmp_path / "home", broker.peer(**login(secrets, "bed")), commands=True) as home,
        ):
            home.record([alert])
            await eventually(centre.open_alerts)
            await centre.actions.acknowledge(alert.id, "nurse")
            await eventually(lambda: home.open_alerts()[0].state == "acknowledged")


async def test_a_gateway_is_confined_to_its_own_beds(tmp_path, secrets):
    with shipped_broker(tmp_path, secrets) as broker:
        async with (
            listening(broker, **login(secrets, "central")) as (central, at_centre),
            listening(broker, **login(secrets, "other")) as (other, at_other),
        ):
            for bed in ("bed", "other"):
                status = BedStatus(bed=bed, time=0).model_dump_json()
                await other.publish(f"wheezewatch/{bed}/status", status, qos=1)
                await other.publish("wheezewatch/bed/command", "{}", qos=1)
            await eventually(lambda: at_centre.on("+/other/status"))
            assert len(at_centre.messages()) == 1
            for bed in ("bed", "other"):
                await central.publish(f"wheezewatch/{bed}/command", "{}", qos=1)
            await eventually(at_other.messages)
            assert [message.topic.value for message in at_other.messages()] == ["wheezewatch/other/command"]
        text = await complaint(tmp_path, broker.peer(**login(secrets, "other")))
        assert "forbid publishing to wheezewatch/bed/status" in text


async def test_a_client_certificate_names_a_gateway_with_two_beds(tmp_path, secrets):
    with shipped_broker(tmp_path, secrets, client_certificates=True) as broker:
        peer = broker.peer(ca_file=secrets / "ca.crt", **certificate(secrets, "bedside-4"))
        centre_peer = broker.peer(ca_file=secrets / "ca.crt", **certificate(secrets, "central"))
        async with (
            station(tmp_path / "centre", centre_peer) as (centre, _),
            gateway(tmp_path / "home", peer, ["ward-4-bed-1", "ward-4-bed-2"]),
        ):
            await eventually(lambda: len(centre.beds()) == 2)


async def test_discovery_that_is_forbidden_holds_nothing_up(tmp_path, secrets, caplog):
    with shipped_broker(tmp_path, secrets) as broker:
        peer = broker.peer(**login(secrets, "bed"))
        for prefix, forbidden in (("homeassistant", False), ("elsewhere", True)):
            async with gateway(tmp_path / prefix, peer, discovery_prefix=prefix) as service:
                await eventually(lambda: is_up(service))
                await service.actions.discharge("bed", "nurse")
                await eventually(lambda: not service.store.memos("linked/"))
            assert ("Home Assistant cannot be told" in caplog.text) == forbidden


async def test_each_wrong_login_names_its_cause(tmp_path, secrets, foreign):
    right = login(secrets, "bed")
    with shipped_broker(tmp_path, secrets) as broker:
        wrong = {
            "refused the password or the user name 'bed'": login(foreign, "bed")
            | {"ca_file": right["ca_file"]},
            "without a name or password": {"ca_file": right["ca_file"]},
            "is not trusted (self-signed": right | {"ca_file": foreign / "ca.crt"},
            "not valid for 'localhost'": right | {"url": f"mqtts://localhost:{broker.port}"},
            "check the port and TLS": {"url": f"mqtt://127.0.0.1:{broker.port}", "alert_after_s": 0},
        }
        for number, (cause, keys) in enumerate(wrong.items()):
            assert cause in await complaint(tmp_path / str(number), broker.peer(**keys), ())


async def test_a_missing_or_foreign_client_certificate_names_its_cause(tmp_path, secrets, foreign):
    with shipped_broker(tmp_path, secrets, client_certificates=True) as broker:
        missing = broker.peer(ca_file=secrets / "ca.crt")
        assert "asks for a client certificate" in await complaint(tmp_path / "missing", missing)
        strange = broker.peer(ca_file=secrets / "ca.crt", **certificate(foreign, "bed"))
        assert "our client certificate" in await complaint(tmp_path / "strange", strange)
