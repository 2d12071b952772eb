"""A line that goes dead without closing, as a mobile one does."""

import asyncio
import time
from contextlib import suppress

from support.night import alert_at, event_at
from support.outlets import alerts_of, gateway, is_up, station, stored
from support.waiting import eventually
from wheezewatch.stream.findings import CasEvent
from wheezewatch.stream.gateway.mqtt import connection


class Line:
    """Passes bytes between a client and the broker. While `dead`, it swallows them."""

    def __init__(self, port):
        self.port, self.dead, self.ends = port, False, []

    async def carry(self, near_reader, near_writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.port)
        self.ends += [near_writer, far_writer]
        await asyncio.gather(self._copy(near_reader, far_writer), self._copy(far_reader, near_writer))

    async def _copy(self, reader, writer):
        with suppress(ConnectionError):
            while data := await reader.read(65_536):
                if not self.dead:
                    writer.write(data)


async def test_both_ends_notice_and_nothing_is_lost(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(connection, "KEEPALIVE_S", 1)
    line, now = Line(broker.port), time.time()
    events = [event_at("bed", now + second) for second in range(30)]
    async with await asyncio.start_server(line.carry, "127.0.0.1", 0) as server:
        peer = broker.peer(url=f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}", alert_after_s=0)
        async with (
            station(tmp_path / "centre", broker.peer(), quiet_after_s=1) as (centre, _),
            gateway(tmp_path / "home", peer) as home,
        ):
            await eventually(lambda: centre.beds() and is_up(home))
            line.dead = True
            home.record([*events, alert_at("bed", now)])
            await eventually(lambda: alerts_of(home, "outlet-down") and alerts_of(centre, "gateway-quiet"))
            line.dead = False
            await eventually(lambda: stored(centre, CasEvent) == events and alerts_of(centre, "wheeze"))
            await eventually(lambda: not alerts_of(home, "outlet-down"))
        for end in line.ends:
            end.close()
