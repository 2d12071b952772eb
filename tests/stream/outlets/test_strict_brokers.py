"""Brokers that are stricter than Mosquitto, which a relay in front of one stands in for."""

import asyncio
import inspect
import re
import time
from contextlib import asynccontextmanager, suppress

import aiomqtt
import pytest

from support.network.broker import OPEN, Mosquitto, listening
from support.network.outlets import alerts_of, gateway, is_up
from support.night import alert_at, event_at
from support.waiting import eventually
from wheezewatch.stream.findings import Sound
from wheezewatch.stream.outlets.health import OutletError
from wheezewatch.stream.outlets.mqtt.connection import Connection
from wheezewatch.stream.outlets.mqtt.trial import try_gateway, try_station

NOW = round(time.time())
CONNECT, PUBLISH, PUBACK, SUBACK = 1, 3, 4, 9
QUOTA_EXCEEDED, NOT_AUTHORIZED = b"\x97", b"\x87"


async def packets(reader):
    """The type, the fixed header and the rest of each."""
    with suppress(asyncio.IncompleteReadError, ConnectionError):
        while True:
            header = await reader.readexactly(2)
            while header[-1] & 0x80:
                header += await reader.readexactly(1)
            size = sum((byte & 0x7F) << 7 * at for at, byte in enumerate(header[1:]))
            yield header[0] >> 4, header, await reader.readexactly(size)


class Relay:
    """Hangs up on a client with more than `most` unacknowledged messages. `answers` replace reason codes."""

    def __init__(self, port, most):
        self.port, self.most, self.url, self.answers, self.logins = port, most, None, {}, []

    async def carry(self, near_reader, near):
        far_reader, far = await asyncio.open_connection("127.0.0.1", self.port)
        in_flight = []
        back = asyncio.create_task(self._answer(far_reader, near, in_flight))
        with suppress(asyncio.CancelledError):
            async for kind, header, rest in packets(near_reader):
                self.logins += [rest] * (kind == CONNECT)
                in_flight += [rest] * (kind == PUBLISH)
                if len(in_flight) > self.most:
                    break
                far.write(header + rest)
        back.cancel(), near.close(), far.close()

    async def _answer(self, far_reader, near, in_flight):
        async for kind, header, rest in packets(far_reader):
            if kind == PUBACK:
                await asyncio.sleep(0.002)
                in_flight.pop()
            if kind in self.answers:
                rest = rest[:2] + (
                    self.answers[kind] if kind == PUBACK else b"\0" + self.answers[kind] * (len(rest) - 3)
                )
                header = bytes([header[0], len(rest)])
            near.write(header + rest)


@asynccontextmanager
async def relay_to(broker, most=1000):
    relay = Relay(broker.port, most)
    async with await asyncio.start_server(relay.carry, "127.0.0.1", 0) as server:
        relay.url = f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        yield relay


async def test_a_backlog_drains_in_order_within_the_brokers_receive_maximum(tmp_path):
    events = [event_at("bed", NOW + second) for second in range(100)]
    with Mosquitto(tmp_path, OPEN + "max_inflight_messages 10\n") as broker:
        async with (
            listening(broker) as (_, heard),
            relay_to(broker, most=10) as relay,
            gateway(tmp_path, broker.peer(url=relay.url), discovery_prefix="homeassistant") as service,
        ):
            service.record(events)
            await eventually(lambda: len(heard.on("+/bed/event")) >= len(events), patience_s=20)
    assert [event["id"] for event in heard.on("+/bed/event")] == [event.id for event in events]
    assert len(relay.logins) == 1


@pytest.mark.parametrize("bed", ["bed-1", "ward 4/ö+#"])
async def test_client_ids_are_plain_and_a_trial_throws_no_gateway_off(tmp_path, broker, bed):
    async with (
        relay_to(broker) as relay,
        gateway(tmp_path, peer := broker.peer(url=relay.url), [bed]) as service,
    ):
        await eventually(lambda: is_up(service))
        await try_gateway(peer, [bed])
        service.record([alert_at(bed, NOW)])
        await eventually(lambda: service.store.memos("outbox/"))
    at = [login.index(b"wheezewatch") for login in relay.logins]
    own, trial = (
        login[start : start + login[start - 1]] for login, start in zip(relay.logins, at, strict=True)
    )
    assert re.fullmatch(rb"[\w-]+", own)
    assert trial == own + b"-test"


@pytest.mark.parametrize(
    ("kind", "code", "words", "lasting"),
    [
        (PUBACK, QUOTA_EXCEEDED, r"refused publishing to wheezewatch/bed/test \(quota exceeded\)", False),
        (PUBACK, NOT_AUTHORIZED, "access rules .* forbid publishing", True),
        (SUBACK, NOT_AUTHORIZED, "access rules .* forbid our subscription", True),
    ],
)
async def test_a_trial_names_what_the_broker_refused(broker, kind, code, words, lasting):
    async with relay_to(broker) as relay:
        assert "takes our subscriptions" in await try_station(broker.peer(url=relay.url))
        relay.answers[kind] = code
        with pytest.raises(OutletError, match=words) as raised:
            await try_gateway(broker.peer(url=relay.url), ["bed"])
    assert raised.value.refusal == lasting


async def test_rules_that_name_only_the_first_releases_topics_hold_nothing_else_up(tmp_path, caplog):
    leaves = ("status", "alert", "event", "minute", "gap", "vitals", "command")
    (tmp_path / "acl").write_text("".join(f"topic wheezewatch/+/{leaf}\n" for leaf in leaves))
    cough = Sound(id="1", bed="bed", time=NOW, channel="chest", kind="cough", start_s=0, end_s=1, score=1)
    with Mosquitto(tmp_path, OPEN + f"acl_file {tmp_path}/acl\n") as broker:
        async with listening(broker) as (_, heard), gateway(tmp_path, broker.peer()) as service:
            service.record([cough])
            await eventually(lambda: "type sound are held back" in caplog.text)
            service.record([cough.model_copy(update={"id": "2"}), event_at("bed", NOW)])
            await eventually(lambda: heard.on("+/bed/event") and is_up(service))
            assert not alerts_of(service, "outlet-down")
    assert caplog.text.count("held back") == 1


def test_every_private_method_that_we_override_is_still_aiomqtts():
    overrides = [name for name in vars(Connection) if name.startswith(("_on_", "_wait_"))]
    assert len(overrides) == 6
    assert all(inspect.isfunction(getattr(aiomqtt.Client, name, None)) for name in overrides)
