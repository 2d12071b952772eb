import asyncio
import threading

import numpy as np
import pytest

from support.beds import SOUND_HZ, cut, serving
from support.network.outlets import alerts_of, background
from support.network.receiver import HANG, receiving
from support.waiting import eventually
from wheezewatch.cli.config.outlets import HeartbeatSection, NotifySection
from wheezewatch.stream.analysis.local import LocalAnalysis
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.outlets import calls
from wheezewatch.stream.outlets.health import OutletError
from wheezewatch.stream.outlets.heartbeat import Heartbeat
from wheezewatch.stream.outlets.notify.notifier import Notifier
from wheezewatch.stream.outlets.outlets import Outlets, OutletState, nobody_is_reached

CHECK = "/ping/01234567-89ab-cdef-0123-456789abcdef"


async def test_a_hung_analysis_stops_the_heartbeat_within_30_s_and_it_returns_with_it(
    tmp_path, receiver, monkeypatch
):
    free, feed = threading.Event(), BedMonitor.feed
    monkeypatch.setattr(BedMonitor, "feed", lambda *given, **named: free.wait() and feed(*given, **named))
    frames = iter(cut(np.random.default_rng(1).normal(0, 0.01, 200 * SOUND_HZ), "sound", 0.5))

    async def pass_time(seconds):
        for _ in range(round(2 * seconds)):
            service.put(next(frames))
            service.clock.skip(0.5)
            await asyncio.sleep(0.11)  # a tick of the service

    async with serving(tmp_path, LocalAnalysis(1)) as (service, _):
        service.clock.stop()
        heartbeat = Heartbeat(service, HeartbeatSection(url=receiver.url).receiver(), every_s=0.05)
        async with background(heartbeat.run()):
            try:
                await eventually(lambda: receiver.calls)
                hung_s = service.clock.steady_s()
                while service.analysing:
                    await pass_time(0.5)
                    assert service.clock.steady_s() - hung_s < 30
                beats = len(receiver.calls)
                await pass_time(3)
                assert len(receiver.calls) <= beats + 1  # one may have been on its way
                with pytest.raises(OutletError, match="nothing is being analysed"):
                    await heartbeat.test()
            finally:
                free.set()
            await eventually(lambda: len(receiver.calls) > beats + 3)
    assert {call.path for call in receiver.calls} == {"/hook?token=hidden"}


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (404, "404 Not Found"),
        (HANG, "does not answer"),
        (b"OK (not found)", "no such check"),
        (b"OK (rate limited)", "ignored a beat"),
    ],
)
async def test_a_heartbeat_that_is_not_taken_is_a_low_alert(tmp_path, receiver, monkeypatch, answer, words):
    monkeypatch.setattr(calls, "ANSWER_S", 0.2 if answer is HANG else 30)
    receiver.status, receiver.body = (200, answer) if isinstance(answer, bytes) else (answer, b"")
    peer = HeartbeatSection(url=receiver.url, alert_after_s=0).receiver()
    async with serving(tmp_path) as (service, _), background(Heartbeat(service, peer, 0.05).run()):
        (alert,) = await eventually(lambda: alerts_of(service, "outlet-down"))
        receiver.status, receiver.body = 200, b"OK"
        await eventually(lambda: not alerts_of(service, "outlet-down"))
    assert (alert.priority, words in alert.text, "hidden" in alert.text) == ("low", True, False)


@pytest.mark.parametrize(("path", "failure"), [(CHECK, [f"{CHECK}/fail?rid=1"]), ("/api/push/token", [])])
async def test_the_heartbeat_fails_while_no_phone_can_be_reached(tmp_path, receiver, path, failure):
    peer = HeartbeatSection(url=f"http://127.0.0.1:{receiver.server_port}{path}?rid=1").receiver()
    with receiving() as ntfy:
        async with serving(tmp_path) as (service, _):
            service.clock.stop()
            phone = Notifier(service, NotifySection(url=ntfy.ntfy_url).contact())
            heartbeat, ntfy.status = Heartbeat(service, peer, 0.02, [phone]), 503
            await Outlets([phone]).test()
            async with background(heartbeat.run()):
                for skip_s in (0, 29):
                    service.clock.skip(skip_s)
                    with pytest.raises(OutletError, match="nobody can be told"):
                        await heartbeat.test()
                assert not receiver.calls
                service.clock.skip(2)
                await eventually(lambda: len(receiver.calls) >= 2 * len(failure))
                assert list({call.path for call in receiver.calls}) == failure
                ntfy.status = 200
                await phone.test()
                await eventually(lambda: receiver.calls and receiver.calls[-1].path == f"{path}?rid=1")


@pytest.mark.parametrize(
    ("ways", "nobody"),
    [
        ("", False),
        ("notify! speaker mqtt", True),
        ("notify! second", False),
        ("notify speaker! webhook!", False),
        ("webhook! mqtt", False),
        ("webhook! station speaker", True),
        ("speaker!", True),
    ],
)
def test_the_ways_that_reach_furthest_decide_whether_anybody_is_reached(ways, nobody):
    special = {"second": {"kind": "notify", "after_s": 300}, "station": {"kind": "mqtt"}}

    def state(word):
        fault = "down" if word.endswith("!") else None
        fields = special.get(word, {"kind": word.rstrip("!")})
        return OutletState(name=word, tells=not (fault or word in special), fault=fault, **fields)

    assert nobody_is_reached([state(word) for word in ways.split()]) == nobody
