"""Admission, discharge, replays, and senders that do not belong."""

import numpy as np
import pytest

from support.beds import cut, only, serving
from support.night import event_at
from wheezewatch.stream.findings import BedStatus, CasEvent, Schedule
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.service import recorder
from wheezewatch.stream.service.beds.watchdog import FORGET_EMPTY_S, REFUSED_UNTIL_S
from wheezewatch.stream.service.service import Analysis
from wheezewatch.stream.store.records import AuditEntry, Span


class Keeping(Analysis):
    def __init__(self):
        self.frames = []

    def put(self, frame, arrival):
        self.frames.append(frame)


def seconds(count, level=0.0, **changes):
    return cut(np.full(4000 * count, level), "sound", 1, **changes)


async def play(service, *senders):
    """A second at a time."""
    for frames in zip(*senders, strict=True):
        for frame in frames:
            service.put(frame)
        service.watchdog.tick(1)
    await service.recorder.flush()


def told(service):
    return [(alert.bed, alert.kind, alert.subject) for alert in service.open_alerts()]


@pytest.fixture
async def service(tmp_path):
    async with serving(tmp_path, Keeping(), max_beds=2) as (service, _):
        service.clock.stop()
        yield service


async def test_a_discharge_holds_while_the_microphone_sends_and_over_a_restart(tmp_path):
    async with serving(tmp_path) as (service, seen):
        await play(service, seconds(1))
        await service.actions.start_period("bed", "No. 1", "Ada", "infant")
        await service.actions.discharge("bed", "Ada")
        await play(service, seconds(20))
        assert (service.beds(), service.open_alerts(), only(seen, BedStatus)[-1].empty) == ([], [], True)
    async with serving(tmp_path, analysis := Keeping()) as (service, _):
        service.expect("bed", "chest", "sound")
        service.watchdog.tick(2 * FORGET_EMPTY_S)
        await play(service, seconds(2))
        assert ([bed.bed for bed in service.empty_beds()], analysis.frames) == (["bed"], [])
        assert "No. 1" not in service.store.memos("bed/")["bed/bed"]
        await service.actions.start_period("bed", "No. 2", "Ada")
        service.watchdog.tick(10)
        await service.recorder.flush()
        assert told(service) == [("bed", "sensor-silent", "chest")]
        await play(service, seconds(1))
        assert (len(analysis.frames), service.status("bed").age, service.empty_beds()) == (1, "infant", [])


async def test_an_empty_bed_whose_sender_has_gone_is_monitored_when_one_returns(service):
    await play(service, seconds(1))
    await service.actions.start_period("bed", "No. 1", "Ada", "infant")
    await service.actions.discharge("bed", "Ada")
    service.watchdog.tick(FORGET_EMPTY_S)
    assert service.empty_beds() == []
    await play(service, seconds(1))
    assert (service.status("bed").online, service.status("bed").age) == (True, "infant")
    trail = service.store.each(AuditEntry, Span(period=service.period("bed").id))
    assert [(entry.action, entry.actor) for entry in trail] == [("period-started", None)]


async def test_a_bed_that_is_discharged_after_its_sender_stopped_waits_for_an_admission(service):
    frames = seconds(3)
    await play(service, frames[:1])
    await service.actions.start_period("bed", "No. 1", "Ada", "infant")
    service.watchdog.tick(5)
    await service.actions.discharge("bed", "Ada")
    service.watchdog.tick(15)
    await play(service, frames[1:2])
    assert (service.beds(), [(bed.bed, bed.age) for bed in service.empty_beds()]) == ([], [("bed", "infant")])
    await service.actions.start_period("bed", "No. 2", "Ada")
    await play(service, frames[2:])
    assert service.analysis.frames == frames[::2]


@pytest.mark.parametrize("replayed", [True, False])
async def test_a_recording_is_told_from_a_simulated_patient(service, replayed):
    service.expect("bed", "chest", "sound", simulated=True, replayed=replayed)
    assert (service.status("bed").simulated, service.status("bed").replayed) == (True, replayed)


async def test_an_age_group_sets_its_own_limits_and_outlasts_other_changes_of_configuration(tmp_path):
    def configured(**limits):
        return serving(tmp_path, monitor=MonitorSettings(thresholds=Thresholds(**limits)))

    async with configured(wheeze_breaths=5, apnoea_s=30) as (service, _):
        service.roster.admit("bed")
        await service.actions.start_period("bed", None, "Ada", "infant")
        assert service.thresholds("bed") == Thresholds(preset="infant", wheeze_breaths=5)
        with pytest.raises(ValueError, match="one of adult, child, infant"):
            await service.actions.start_period("bed", None, "Ada", "teenager")
    async with configured(wheeze_breaths=4) as (service, _):
        assert service.thresholds("bed") == Thresholds(preset="infant", wheeze_breaths=4)
    async with configured(preset="child") as (service, _):
        assert service.thresholds("bed") == Thresholds(preset="child")


async def test_a_replay_has_a_marked_period_of_its_own_and_the_patients_care_goes_on_after_it(tmp_path):
    limits, always = Thresholds(preset="child", apnoea_s=12), Schedule(on="00:00", off="23:59")
    for run, simulated in enumerate([False, True, True, False]):
        async with serving(tmp_path) as (service, _):
            if simulated:
                service.expect("bed", "chest", "sound", simulated=True)
            await play(service, seconds(1))
            if run == 0:
                await service.actions.name_patient("bed", "Zoë", "Ada")
                await service.actions.set_thresholds("bed", limits, "Ada")
                await service.actions.set_schedule("bed", always, "Ada")
            service.record([event_at("bed", service.clock.time(), id=str(run))])
            await service.recorder.flush()
            assert service.status("bed").simulated == simulated
            care = service.thresholds("bed"), service.status("bed").schedule
            history = [
                (
                    each.patient,
                    each.simulated,
                    [e.id for e in service.store.each(CasEvent, Span(period=each.id))],
                )
                for each in service.store.periods()
            ]
    assert history == [("Zoë", False, ["3"]), (None, True, ["1", "2"]), ("Zoë", False, ["0"])]
    assert care == (limits, always)


@pytest.mark.parametrize(
    "intruder", [{}, {"first_index": 12_000}, {"first_index": 10**7}, {"stream": "other"}], ids=str
)
async def test_a_second_sender_is_an_alert_and_does_not_take_the_bed_over(service, intruder):
    own = seconds(40)
    await play(service, own[:3])
    await play(service, own[3:10], seconds(7, 0.5, **intruder))
    assert told(service) == [("bed", "unanalysed", "clash")]
    assert sum(frame.samples.any() for frame in service.analysis.frames) <= 1
    assert [frame for frame in service.analysis.frames if not frame.samples.any()] == own[:10]
    service.watchdog.tick(REFUSED_UNTIL_S)
    await service.recorder.flush()
    assert ("bed", "unanalysed", "clash") not in told(service)


async def test_a_stuck_sender_and_a_second_one_stay_an_alert(service):
    own, second = seconds(3, first_index=10**7), seconds(40, 0.5)
    await play(service, own)
    await play(service, own[-1:] * 40, second)
    assert ("bed", "unanalysed", "clash") in told(service)
    assert service.analysis.frames[-20:] == second[-20:]


async def test_a_sender_that_sticks_at_its_first_frame_is_noticed_beside_a_working_one(service):
    for frame in cut(np.zeros(1500), "flow", 1):
        service.roster.admit("bed").unanalysed_s = 0.0  # as the flow's vitals would make it
        await play(service, seconds(1), [frame])
    assert told(service) == [("bed", "unanalysed", "")]


async def test_a_sender_that_restarts_or_loses_frames_is_no_second_one(service):
    frames = [*seconds(3), *seconds(20, 0.1)[::2], *seconds(8, 0.2, first_index=10**7)]
    for frame in frames:
        await play(service, [frame])
    assert service.analysis.frames == frames


async def test_a_bed_beyond_the_limit_is_an_alert_that_names_it(service):
    await play(service, *(seconds(6, bed=name) for name in ("one", "two", "three")))
    assert told(service) == [("", "unanalysed", "too-many-beds")]
    assert "three" in service.open_alerts()[0].text


async def test_a_gateway_that_is_turned_away_is_an_alert_too(service):
    service.expect("bed", "chest", "sound")
    for _ in range(6):
        service.record([BedStatus(bed="bed", time=0, online=True)], relayed=True)
        await play(service, [seconds(1)[0]])
    assert told(service) == [("", "unanalysed", "clash")]


async def test_a_patient_admitted_after_a_replay_is_not_taken_for_it(tmp_path):
    async with serving(tmp_path) as (service, _):
        service.expect("bed", "chest", "sound", simulated=True)
        await service.actions.discharge("bed", "Ada")
    async with serving(tmp_path) as (service, _):
        period = await service.actions.start_period("bed", "Zoë", "Ada")
        await play(service, seconds(1))
        assert (service.period("bed"), period.simulated) == (period, False)


async def test_a_stuck_sender_gives_the_next_patient_nothing_and_is_no_hung_analysis(service):
    stuck = seconds(2)[1]
    await play(service, [stuck])
    await service.actions.start_period("bed", "No. 2", "Ada")
    await play(service, [stuck] * 20)
    assert (service.analysis.frames, service.analysing) == ([stuck], True)
    assert told(service) == [("bed", "unanalysed", "")]


async def test_a_long_failure_of_the_disk_does_not_lose_a_change_of_patient(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "MAX_UNSAVED", 5)
    monkeypatch.setattr(recorder, "MAX_WRITE_S", 0.01)
    async with serving(tmp_path) as (service, _):
        service.roster.admit("bed")
        await service.recorder.flush()
        with service.store._lock:
            period = await service.actions.start_period("bed", "No. 2", "Ada")
            for _ in range(10):
                await service.actions.add_note("bed", "Inhaler given", "Ada")
            service.record([event_at("bed", period.time)])
        monkeypatch.undo()
        await service.recorder._writing
    async with serving(tmp_path) as (service, _):
        assert len(service.store.page(CasEvent, Span(period=period.id)).items) == 1


@pytest.mark.parametrize("offset_s", [-2 * 86_400, 2 * 86_400, -1.7e9, float("nan")])
async def test_a_note_must_be_dated_near_its_period(service, offset_s):
    service.roster.admit("bed")
    await service.actions.add_note("bed", "Inhaler given at home", "Ada", service.clock.time() - 3600)
    with pytest.raises(ValueError, match="note's time"):
        await service.actions.add_note("bed", "Inhaler given", "Ada", service.clock.time() + offset_s)
