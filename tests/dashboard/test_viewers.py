import json
import socket
import time

import numpy as np
import pytest
from websockets.client import ClientProtocol
from websockets.sync.client import connect
from websockets.uri import parse_uri

from support.night import alert_at, event_at
from support.waiting import wait_for
from wheezewatch.dashboard.routes import live
from wheezewatch.dashboard.viewers import MAX_ALERTS, MAX_TRACES, FellBehindError, Interest, Viewers
from wheezewatch.stream.findings import BedStatus, Series
from wheezewatch.stream.service.metrics import Metrics
from wheezewatch.stream.tiles import Tile


def tile_at(bed, start_s):
    return Tile(bed, "chest", start_s, 1e9, "good", 0.008, 5.0, np.ones((40, 250), np.uint8))


@pytest.fixture
def viewers():
    return Viewers(Metrics(lambda: ([], [])))


async def drain(viewer):
    """Each waiting message: a tile as its start, and anything else as its type."""
    taken = []
    while payload := await viewer.get(0):
        taken.append(
            Tile.decode(payload).start_s if isinstance(payload, bytes) else json.loads(payload)["type"]
        )
    return taken


async def test_a_full_queue_drops_its_oldest_tiles_and_sends_the_alert_first(viewers):
    viewer = viewers.join(Interest("a"))
    for number in range(MAX_TRACES + 10):
        viewers.publish(tile_at("a", number))
    viewers.publish(alert_at("a", 1))
    assert await drain(viewer) == ["alert", *range(10, MAX_TRACES + 10)]
    assert viewer.dropped == 10


async def test_a_viewer_is_cut_off_rather_than_miss_an_alert(viewers):
    viewer = viewers.join(Interest())
    for number in range(MAX_ALERTS + 1):
        viewers.publish(alert_at("a", number))
    with pytest.raises(FellBehindError):
        await viewer.get(0)


@pytest.mark.parametrize(
    ("interest", "expected"),
    [
        (Interest("a"), ["alert", "cas", 0]),
        (Interest("a", all_alerts=True), ["alert", "alert", "cas", 0]),
        (Interest("a", frozenset(["tile"])), [0]),
        (Interest(), ["alert", "alert", "cas", "cas"]),
    ],
)
async def test_a_viewer_gets_what_it_asked_for(viewers, interest, expected):
    viewer = viewers.join(interest)
    for item in (tile_at("a", 0), event_at("a", 1), event_at("b", 1), alert_at("b", 1), alert_at("", 1)):
        viewers.publish(item)
    assert await drain(viewer) == expected


async def test_the_backlog_is_short_and_belongs_to_the_present_patient(viewers):
    for start_s in range(100):
        viewers.publish(tile_at("a", start_s))
    assert await drain(viewers.join(Interest("a"))) == []
    assert await drain(viewers.join(Interest("a"), backlog=True)) == list(range(75, 100))
    viewers.publish(BedStatus(bed="a", time=1, period="the next"))
    assert await drain(viewers.join(Interest("a"), backlog=True)) == []


async def test_a_page_that_opens_after_a_series_gets_its_events_as_counted(viewers):
    events = [event_at("a", time, isolated=True) for time in (1, 2)]
    for item in (*events, Series(id="series", bed="a", time=3, events=[events[1].id])):
        viewers.publish(item)
    viewer = viewers.join(Interest("a"), backlog=True)
    assert [json.loads(await viewer.get(0))["isolated"] for _ in events] == [True, False]


def test_tiles_are_wanted_only_while_a_viewer_would_get_them(viewers):
    for interest in (Interest(), Interest("b", ward=True), Interest("a", frozenset(["alert"]))):
        viewers.join(interest)
    assert not viewers.wants_tiles("a")
    viewer = viewers.join(Interest("a"))
    assert viewers.wants_tiles("a")
    viewers.leave(viewer)
    assert not viewers.wants_tiles("a")


def test_a_socket_opens_with_the_present_state(monitor):
    monitor.record(alert_at(monitor.new_bed("open"), 1e9))
    with connect(f"{monitor.live_url}?bed=open") as viewer:
        assert [json.loads(viewer.recv())["type"] for _ in range(4)] == [
            "hello",
            "status",
            "alert",
            "heartbeat",
        ]


def test_a_viewer_that_never_reads_holds_nobody_up_and_is_let_go(monitor, monkeypatch, caplog):
    monkeypatch.setattr(live, "STALL_S", 3)
    url, viewers = f"{monitor.live_url}?bed={monitor.new_bed('flood')}", monitor.app.state.viewers
    wait_for(lambda: not viewers, "earlier viewers to leave")
    with socket.create_connection(("127.0.0.1", monitor.port)) as stuck, connect(url) as reader:
        stuck.sendall(ClientProtocol(parse_uri(url)).connect().serialize())
        wait_for(lambda: len(viewers) == 2, "both viewers")
        # Far more than the sockets' buffers and the queue together hold.
        monitor.record(*(tile_at("flood", number) for number in range(3000)), alert_at("flood", time.time()))
        assert next(
            message for message in reader if isinstance(message, str) and "Repeated wheeze" in message
        )
        assert next(
            message
            for message in reader
            if isinstance(message, bytes) and Tile.decode(message).start_s == 2999
        )
        wait_for(lambda: "did not keep up" in caplog.text, "the stuck viewer to be let go")
        metrics = monitor.http.get("/metrics").text
    assert 'wheezewatch_viewer_drops_total{type="tile"}' in metrics
    assert "wheezewatch_viewers 1.0" in metrics
