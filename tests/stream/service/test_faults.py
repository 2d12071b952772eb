import asyncio
import multiprocessing
import threading
import time

import numpy as np
import pytest

from support.beds import cut, only, serving, steady_flow, wheezing
from support.night import alert_at, event_at
from support.waiting import eventually
from wheezewatch.dsp.listening.analyzer import warm_up
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.stream.analysis import hosts, inbox, local
from wheezewatch.stream.analysis.local import LocalAnalysis
from wheezewatch.stream.analysis.overload import CALM_S
from wheezewatch.stream.findings import (
    Alert,
    BedStatus,
    Breath,
    CasEvent,
    FlowTrace,
    Gap,
    Minute,
    Series,
    Tally,
)
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.service import recorder, upkeep
from wheezewatch.stream.store.records import Memo, Span


@pytest.fixture(scope="module", autouse=True)
def compiled():
    """As `run` does at its start, so that no wait includes the compiler's time."""
    warm_up(CasSettings())


@pytest.fixture
async def hub(tmp_path, monkeypatch):
    monkeypatch.setattr(upkeep, "TICK_S", 0.005)
    monkeypatch.setattr(recorder, "RETRY_S", 0.05)
    async with serving(tmp_path, LocalAnalysis(1), max_beds=2) as running:
        running[0].clock.stop()
        yield running


def open_kinds(service):
    return {alert.kind for alert in service.open_alerts()}


def count(service, name, **labels):
    return service.metrics.registry.get_sample_value(f"wheezewatch_{name}", labels)


async def test_a_silent_sensor_is_an_alert_within_3_s_that_ends_when_it_returns(hub):
    service, seen = hub
    frames = cut(steady_flow(2), "flow")
    service.put(frames[0])
    for _ in range(29):
        service.watchdog.tick(0.1)
    await service.recorder.flush()
    assert (open_kinds(service), service.status("bed").online) == ({"sensor-silent"}, False)
    service.put(frames[-1])
    await eventually(lambda: only(seen, Gap) and not service.open_alerts())


async def test_a_sensor_that_never_delivers_is_missed_once_it_has_had_time_to_start(hub):
    service, _ = hub
    service.expect("bed", "chest", "sound")
    service.watchdog.tick(9)
    await service.recorder.flush()
    assert not service.open_alerts()
    service.watchdog.tick(1)
    await eventually(lambda: open_kinds(service) == {"sensor-silent"})


async def test_after_a_restart_a_senders_bed_is_missed_and_a_removed_source_is_not(tmp_path):
    async with serving(tmp_path) as (service, _):
        service.put(cut(steady_flow(1), "flow", bed="sent")[0])
        service.expect("wired", "chest", "sound")
    async with serving(tmp_path) as (service, _):
        service.watchdog.tick(10)
        await service.recorder.flush()
        assert [(alert.bed, alert.kind) for alert in service.open_alerts()] == [("sent", "sensor-silent")]
        await service.actions.discharge("sent", "Ada")
        assert ([bed.bed for bed in service.beds()], service.open_alerts()) == (["wired"], [])


async def test_a_sender_stuck_on_one_frame_does_not_pass_for_a_calm_patient(hub):
    service, _ = hub
    for _ in range(15):
        service.put(cut(steady_flow(1), "flow")[3])
        service.watchdog.tick(1)
    await eventually(
        lambda: (
            "unanalysed" in open_kinds(service) and count(service, "frames_refused_total", cause="repeated")
        )
    )


async def test_input_past_the_limits_is_refused_counted_and_logged(hub, caplog):
    service, _ = hub
    for bed in "abc":
        service.put(cut(np.zeros((10, 8)), "sound", bed=bed, channels=tuple("12345678"))[0])
    service.put(cut(np.zeros(10), "sound", bed="a", stream="more", channels=("9",))[0])
    service.put(cut(np.zeros(10), "sound", bed="b", stream="twin", channels=("1",))[0])
    for cause in ("too-many-beds", "too-many-channels", "clash"):
        assert count(service, "frames_refused_total", cause=cause) == 1
        assert cause in caplog.text
    assert [(bed.bed, len(bed.streams)) for bed in service.beds()] == [("a", 1), ("b", 1)]


async def test_on_a_full_disk_monitoring_goes_on_says_so_and_saves_it_all_later(hub):
    service, seen = hub
    database, now = service.store._writer, service.clock.time()
    await service.recorder.flush()
    with service.store._lock:
        database.execute("PRAGMA max_page_count = 1")
    service.record([*(event_at("bed", now + number) for number in range(200)), alert_at("bed", now)])
    await eventually(lambda: open_kinds(service) == {"wheeze", "disk"})
    assert "disk is full" in next(alert.text for alert in service.open_alerts() if alert.kind == "disk")
    await service.actions.acknowledge(alert_at("bed", now).id, "Ada")
    assert len(only(seen, CasEvent)) == 200
    assert not service.store.page(CasEvent, Span()).items
    with service.store._lock:
        database.execute("PRAGMA max_page_count = 1000000")
    await eventually(lambda: open_kinds(service) == {"wheeze"})
    assert list(service.store.each(CasEvent, Span())) == only(seen, CasEvent)
    assert [alert.state for alert in service.store.unclosed_alerts()] == ["acknowledged"]


async def test_a_record_that_cannot_be_stored_takes_no_other_with_it(hub):
    service, seen = hub
    absurd = Minute(id="absurd", bed="bed", time=1e300, monitored_s=60, total=Tally())
    service.record([absurd, alert_at("bed", service.clock.time())])
    await service.recorder.flush()
    assert (len(service.store.unclosed_alerts()), only(seen, Minute), service.ready) == (1, [], True)


async def test_a_disk_that_hangs_does_not_hold_an_alert_back(hub, monkeypatch):
    service, _ = hub
    monkeypatch.setattr(recorder, "MAX_WRITE_S", 0.1)
    with service.store._lock:
        service.record([alert_at("bed", service.clock.time())])
        await eventually(lambda: open_kinds(service) == {"wheeze", "disk"})
    await eventually(lambda: open_kinds(service) == {"wheeze"})


async def test_a_disk_that_is_nearly_full_is_a_low_alert(tmp_path):
    async with serving(tmp_path, min_free_mb=1e12) as (service, _):
        (alert,) = await eventually(service.open_alerts)
    assert (alert.kind, alert.priority, alert.bed) == ("disk", "low", "")


@pytest.mark.parametrize(("last_aged_days_ago", "kept"), [(0, 0), (400, 1)])
async def test_old_records_go_but_not_because_the_date_leapt(tmp_path, last_aged_days_ago, kept):
    async with serving(tmp_path) as (service, _):
        await eventually(lambda: service.store.memos("service/aged"))
        service.recorder.add(Memo("service/aged", str(time.time() - last_aged_days_ago * 86400)))
        service.record([event_at("bed", time.time() - days * 86400) for days in (401, 1000)])
    async with serving(tmp_path) as (service, _):
        await eventually(lambda: len(service.store.page(CasEvent, Span()).items) == kept)


async def test_overload_degrades_says_so_and_recovers(hub, monkeypatch):
    service, seen = hub
    loop, efforts, feed = asyncio.get_running_loop(), [], BedMonitor.feed
    frames = iter(cut(np.tile(wheezing()[0], 8), "sound", 1))

    def slow_feed(monitor, frame, arrival, *, effort, watched):
        """Until frames are dropped, two seconds of signal arrive while one is analysed."""
        if not count(service, "frames_dropped_total", bed="bed"):
            efforts.append(effort)
            service.clock.skip(2)
            for _ in range(2):
                loop.call_soon_threadsafe(service.put, next(frames))
        return feed(monitor, frame, arrival, effort=effort, watched=watched)

    monkeypatch.setattr(BedMonitor, "feed", slow_feed)
    monkeypatch.setattr(service.watchdog, "tick", lambda _: None)
    service.put(next(frames))
    await eventually(lambda: any("skipped" in alert.text for alert in service.open_alerts()))
    assert list(dict.fromkeys(efforts)) == ["full", "no-tiles", "thin"]
    while "analysis-behind" in open_kinds(service):
        await service.analysis._beds["bed"].task
        service.clock.skip(CALM_S / 2)
        service.put(next(frames))
        await service.recorder.flush()
    told = [
        (alert.kind, alert.priority, alert.state)
        for alert in only(seen, Alert)
        if alert.category == "technical"
    ]
    steps = [
        ("low", "active"),
        ("medium", "active"),
        ("medium", "closed"),
        ("low", "active"),
        ("low", "closed"),
    ]
    assert told == [("analysis-behind", *step) for step in steps]
    assert only(seen, Gap)[0].cause == "samples-lost"
    assert "thin" in [status.effort for status in only(seen, BedStatus)]


async def test_a_flood_is_bounded_in_memory(hub, monkeypatch):
    service, seen = hub
    monkeypatch.setattr(inbox, "MAX_QUEUED_BYTES", 50_000)
    for frame in cut(steady_flow(100), "flow"):
        service.put(frame)
    assert count(service, "frames_dropped_total", bed="bed") > 940
    await eventually(lambda: only(seen, FlowTrace) and "analysis-behind" in open_kinds(service))


async def test_a_monitor_that_fails_is_replaced_with_an_alert(hub, monkeypatch):
    service, seen = hub
    frames = cut(steady_flow(20), "flow", 1)
    with monkeypatch.context() as patch:
        patch.setattr(BedMonitor, "feed", lambda *_, **__: 1 / 0)
        service.put(frames[0])
        await eventually(lambda: "analysis-failed" in open_kinds(service))
    for frame in frames[1:]:
        service.put(frame)
    await eventually(lambda: only(seen, Breath))


async def test_many_beds_move_to_other_processes_unchanged_and_outlive_one_that_dies(tmp_path, monkeypatch):
    monkeypatch.setattr(hosts, "BEDS_PER_PROCESS", 1)
    beds = [cut(steady_flow(4000), "flow", 1, bed=name) for name in "ab"]
    pairs, analysis = zip(*beds, strict=True), LocalAnalysis(2)

    async def feed(until):
        while not until():
            for frame in next(pairs):
                service.put(frame)
            await asyncio.sleep(0.03)

    def breaths(bed):
        return [breath.start_s for breath in only(seen, Breath) if breath.bed == bed]

    async with serving(tmp_path, analysis) as (service, seen):
        service.clock.stop()
        await feed(
            lambda: len({bed.host for bed in analysis._beds.values()} - {None, analysis._hosts.thread}) == 2
        )
        moved = len(breaths("a"))
        await feed(lambda: len(breaths("a")) > moved + 2)
        assert np.diff(breaths("a")) == pytest.approx(4, abs=0.1)
        multiprocessing.active_children()[0].kill()
        await feed(lambda: "analysis-failed" in open_kinds(service))
        (failed,) = [alert.bed for alert in service.open_alerts() if alert.kind == "analysis-failed"]
        before = len(breaths(failed))
        await feed(lambda: len(breaths(failed)) > before + 1)


async def test_a_replay_has_the_same_ids_in_a_fresh_store_and_is_not_lost_in_a_used_one(tmp_path):
    async def play(folder):
        async with serving(tmp_path / folder, LocalAnalysis(1)) as (service, seen):
            service.clock.stop()
            service.put(cut(wheezing()[0], "sound", 3)[0])
            service.put(cut(wheezing()[0], "sound", 3)[1])
            await eventually(lambda: only(seen, CasEvent))
        return [event.id for event in only(seen, CasEvent)]

    first, elsewhere, again = [await play(folder) for folder in "aba"]
    assert first == elsewhere
    assert len(set(first + again)) == 2 * len(first)


async def test_a_hung_analysis_is_not_analysing_until_it_answers(hub, monkeypatch):
    service, _ = hub
    released, feed = threading.Event(), BedMonitor.feed
    monkeypatch.setattr(BedMonitor, "feed", lambda *given, **how: released.wait(60) and feed(*given, **how))
    try:
        for frame in cut(steady_flow(15), "flow", 1):
            assert service.analysing or frame.index >= 1300
            service.put(frame)
            service.watchdog.tick(1)
            await asyncio.sleep(0)
        assert (service.ready, service.analysing) == (True, False)
    finally:
        released.set()
    await eventually(lambda: service.analysing)


async def test_a_hung_analysis_does_not_keep_the_service_from_stopping(tmp_path, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(BedMonitor, "feed", lambda *_, **__: [] if released.wait(120) else 1 / 0)
    monkeypatch.setattr(local, "DRAIN_S", 0.01)
    monkeypatch.setattr(local, "FINISH_S", 0.01)
    try:
        async with asyncio.timeout(60), serving(tmp_path, LocalAnalysis(1)) as (service, seen):
            service.put(cut(steady_flow(1), "flow")[0])
            await asyncio.sleep(0.1)
            service.record([event_at("bed", service.clock.time())])
    finally:
        released.set()
    assert only(seen, CasEvent)


async def test_an_overloaded_computer_is_one_alert_and_none_outlasts_its_beds(hub):
    service, _ = hub
    for bed in "ab":
        service.watchdog.hear(cut(steady_flow(1), "flow", bed=bed)[0])
        service.watchdog.set_pace(bed, "thin", "Analysis is behind", "low")
    service.watchdog.note_failure("a", "The analysis failed")
    await service.recorder.flush()
    assert [(alert.bed, alert.kind) for alert in service.open_alerts()] == [
        ("a", "analysis-failed"),
        ("", "analysis-behind"),
    ]
    service.clock.skip(31)
    service.watchdog.tick(31)
    await service.recorder.flush()
    assert open_kinds(service) == {"sensor-silent"}


async def test_a_bed_whose_sender_is_stuck_is_no_longer_behind(hub):
    service, _ = hub
    service.watchdog.hear(frame := cut(steady_flow(1), "flow")[3])
    service.watchdog.set_pace("bed", "thin", "Analysis is behind", "low")
    for _ in range(2):
        service.watchdog.hear(frame)
        service.watchdog.tick(1)
    await service.recorder.flush()
    assert "analysis-behind" not in open_kinds(service)


async def test_counters_start_at_zero_and_isolated_events_count_only_in_a_series(hub):
    service, _ = hub
    now = service.clock.time()
    service.metrics.outlet_up.labels("pager").set(1)
    service.record([event_at("bed", now, id=name, isolated=True) for name in ("joins", "stays")])
    await service.recorder.flush()
    service.metrics.render()
    assert count(service, "outbox_dropped_total", outlet="pager") == 0
    assert count(service, "frames_dropped_total", bed="bed") == 0
    assert count(service, "events_total", bed="bed", kind="wheeze") == 0
    service.record([Series(id="series", bed="bed", time=now, events=("joins",)), event_at("bed", now)])
    await service.recorder.flush()
    assert count(service, "events_total", bed="bed", kind="wheeze") == 2
