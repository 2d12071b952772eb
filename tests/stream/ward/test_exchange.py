"""A front end's rules for reports, with no server: the reports are made here."""

import numpy as np
import pytest

from support.beds import cut, only, serving
from wheezewatch.stream.findings import Alert, Gap, Vitals
from wheezewatch.stream.monitor.rules.conditions import ADOPTION_S
from wheezewatch.stream.ward.front import dispatch
from wheezewatch.stream.ward.front.dispatch import Dispatch
from wheezewatch.stream.ward.front.exchange import Exchange
from wheezewatch.stream.ward.messages import Report
from wheezewatch.stream.ward.servers import Servers
from wheezewatch.stream.ward.settings import WardSettings

(SECOND,) = cut(np.random.default_rng(0).normal(0, 0.1, 4000), "sound", 1)


class Bench:
    def __init__(self, service, seen):
        service.roster.admit("bed")
        self.service, self.seen = service, seen
        self.exchange = Exchange(service, "bed", Dispatch(Servers(WardSettings(())), "key", "bed"))

    async def report(self, number, place, *findings, epoch=1, ongoing=(), strain_s=0.0):
        self.exchange.take(
            Report(self.exchange.course, number, epoch, findings, ongoing, strain_s, False), place
        )
        self.exchange.tick()
        await self.service.recorder.flush()

    def dropped(self):
        return self.service.metrics.registry.get_sample_value(
            "wheezewatch_frames_dropped_total", {"bed": "bed"}
        )


@pytest.fixture
async def bench(tmp_path):
    async with serving(tmp_path) as served:
        yield Bench(*served)


def gap(name):
    return Gap(id=name, bed="bed", time=1, duration_s=1, cause="samples-lost")


def vitals(start_s):
    unknown = dict.fromkeys(("wheeze_rate", "breathing_rate_per_min", "usable_share"))
    return Vitals(bed="bed", time=1, start_s=start_s, **unknown)


def wheeze(name):
    return Alert(id=name, bed="bed", time=1, kind="wheeze", priority="medium", text="Repeated wheeze")


async def test_a_stale_workers_late_report_is_dropped_even_if_it_differs(bench):
    await bench.report(1, 10, gap("first"), vitals(1), epoch=2)
    await bench.report(1, 11, gap("again"), vitals(1), wheeze("stale"), ongoing=(wheeze("stale"),))
    assert [each.id for each in only(bench.seen, Gap)] == ["first"]
    assert len(only(bench.seen, Vitals)) == 1
    assert not bench.service.open_alerts()


async def test_a_report_that_was_held_up_is_stored_but_not_shown_as_the_present(bench):
    await bench.report(2, 11, vitals(2))
    await bench.report(1, 10, gap("held up"), vitals(1))
    assert [each.id for each in only(bench.seen, Gap)] == ["held up"]
    assert [each.start_s for each in only(bench.seen, Vitals)] == [2]


async def test_the_alerts_are_those_of_the_latest_holder(bench):
    await bench.report(1, 10, wheeze("old"), ongoing=(wheeze("old"),))
    await bench.report(2, 11, epoch=2, ongoing=(wheeze("new"),))
    await bench.report(3, 12, epoch=1, ongoing=(wheeze("old"),))
    assert [alert.id for alert in bench.service.open_alerts()] == ["new"]


async def test_an_alert_that_a_new_monitor_never_heard_of_stays_and_calls_for_one_that_inherits_it(bench):
    await bench.report(1, 10, wheeze("old"), ongoing=(wheeze("old"),))
    await bench.report(2, 11, epoch=2)
    bench.service.clock.skip(ADOPTION_S - 5)
    await bench.report(3, 12, epoch=2)
    assert [alert.id for alert in bench.service.open_alerts()] == ["old"]
    bench.service.clock.skip(6)
    assert not bench.exchange.outdated
    await bench.report(4, 13, epoch=2)
    assert ([alert.id for alert in bench.service.open_alerts()], bench.exchange.outdated) == (["old"], True)


async def test_a_strained_worker_is_asked_for_less_until_it_recovers(bench, monkeypatch):
    monkeypatch.setattr(bench.service.watchdog, "tick", lambda _: None)
    bench.service.watchdog.hear(SECOND)  # a bed that sends nothing is not behind
    for number, (strain_s, effort) in enumerate([(0, "full"), (2.5, "no-tiles"), (5, "thin"), (16, "thin")]):
        await bench.report(number, number, strain_s=strain_s)
        assert bench.service.status("bed").effort == effort
    assert "Analysis is behind" in bench.service.open_alerts()[0].text
    assert bench.service.open_alerts()[0].priority == "medium"
    bench.exchange.put(SECOND, bench.service.clock.arrival())
    assert bench.dropped() == 1

    for number in range(4, 8):
        bench.service.clock.skip(11)
        await bench.report(number, number)
    bench.exchange.put(SECOND, bench.service.clock.arrival())
    assert (bench.service.status("bed").effort, bench.service.open_alerts(), bench.dropped()) == (
        "full",
        [],
        1,
    )


async def test_frames_that_cannot_be_sent_are_bounded_and_counted(bench, monkeypatch):
    monkeypatch.setattr(dispatch, "MAX_QUEUED_BYTES", 3.5 * SECOND.samples.nbytes)
    for _ in range(10):
        bench.exchange.put(SECOND, bench.service.clock.arrival())
    assert bench.dropped() == 7
