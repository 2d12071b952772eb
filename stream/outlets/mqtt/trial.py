"""Tries what a gateway or a central station does, under an id like its own that does not throw it off."""

import json
from collections.abc import Collection

from wheezewatch.stream.outlets.health import OutletError, first_error
from wheezewatch.stream.outlets.mqtt import topics
from wheezewatch.stream.outlets.mqtt.connection import connect, new_identifier
from wheezewatch.stream.outlets.mqtt.topics import Packet, topic_of
from wheezewatch.stream.outlets.network import Peer
from wheezewatch.stream.outlets.outlets import Caveat


async def try_gateway(broker: Peer, beds: Collection[str]) -> str:
    if not beds:
        await _try(broker, new_identifier(), [], [])
        return _passed(broker, "accepts us")
    for bed in beds:
        test = Packet(topic_of(bed, topics.TEST_LEAF), json.dumps({"type": "test", "bed": bed}).encode())
        await _try(broker, f"{topics.client_id(bed)}-test", [topic_of(bed, topics.COMMAND_LEAF)], [test])
    return _passed(broker, "takes our subscriptions and messages")


async def try_station(broker: Peer) -> str:
    await _try(broker, new_identifier(), [f"{topics.ROOT}/+/{leaf}" for leaf in ("status", "alert")], [])
    return _passed(broker, "takes our subscriptions")


async def _try(broker: Peer, identifier: str, filters: list[str], packets: list[Packet]) -> None:
    try:
        async with connect(broker, identifier) as connection:
            if filters:
                await connection.listen(filters)
            await connection.send(packets)
    except* OutletError as errors:
        raise first_error(errors) from None


def _passed(broker: Peer, what: str) -> str:
    text = f"the broker at {broker.address} {what}"
    return f"{text}, with TLS" if broker.tls else Caveat(f"{text}, without TLS")
