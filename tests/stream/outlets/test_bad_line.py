"""A line that goes dead without closing, as a mobile one does."""

import time

from support.network.broker import line_to
from support.network.outlets import alerts_of, gateway, is_up, station, stored
from support.night import alert_at, event_at
from support.waiting import eventually
from wheezewatch.stream.findings import CasEvent
from wheezewatch.stream.outlets.mqtt import connection


async def test_both_ends_notice_and_nothing_is_lost(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(connection, "KEEPALIVE_S", 1)
    now = time.time()
    events = [event_at("bed", now + second) for second in range(30)]
    async with line_to(broker) as line:
        peer = broker.peer(url=line.url, alert_after_s=0)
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
