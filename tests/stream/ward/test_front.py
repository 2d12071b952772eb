"""What a front end's people do and see."""

from dataclasses import replace

import numpy as np
import pytest

from support.beds import cut
from support.network.front_end import front_end_at, working
from support.waiting import eventually
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.stream.findings import Alert, CasEvent, Vitals
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.service.beds import watchdog
from wheezewatch.stream.tiles import Tile
from wheezewatch.stream.ward.front import analysis

pytestmark = pytest.mark.usefixtures("full_effort")


async def test_a_bed_beyond_the_capacity_is_an_alert_until_a_worker_comes(ward, tmp_path, monkeypatch):
    monkeypatch.setattr(watchdog, "UNANALYSED_S", 2.0)
    async with front_end_at(tmp_path, ward) as front, working(ward, capacity=1):
        front.admit("first")
        await eventually(lambda: front.found(Vitals, "first"))
        front.admit("bed")
        await eventually(lambda: "unanalysed" in front.alerts())
        assert not front.found(Vitals)
        async with working(ward, capacity=1):
            await eventually(lambda: "unanalysed" not in front.alerts())
            await front.finds_more()
            await front.assert_same_as_alone("bed")


async def test_thresholds_standby_and_a_new_patient_reach_the_worker(ward, tmp_path):
    async with front_end_at(tmp_path, ward) as front, working(ward):
        actions = front.service.actions
        front.admit("bed", speed=12)
        await eventually(lambda: "wheeze" in front.alerts())
        assert "fast-breathing" not in front.alerts()
        await actions.set_thresholds("bed", Thresholds(min_rate_per_min=5, max_rate_per_min=10), "nurse")
        await eventually(lambda: "fast-breathing" in front.alerts())

        await actions.standby("bed", 600, "nurse")
        await front.finds_more()
        assert not front.alerts()
        await actions.standby("bed", 0, "nurse")
        assert {"wheeze", "fast-breathing"} <= front.alerts()

        earlier = {alert.id for alert in front.found(Alert)}
        await actions.start_period("bed", None, "nurse")
        assert not front.alerts()
        await eventually(lambda: "wheeze" in front.alerts())
        assert "fast-breathing" not in front.alerts()
        assert not earlier & {alert.id for alert in front.service.open_alerts()}


async def test_a_worker_makes_tiles_only_once_someone_looks(ward, tmp_path):
    async with front_end_at(tmp_path, ward) as front, working(ward):
        front.service.is_watched = lambda bed: False
        front.admit("bed")
        await eventually(lambda: front.analysed_s("bed") > 2)
        assert not front.found(Tile)
        front.service.is_watched = lambda bed: True
        await eventually(lambda: front.found(Tile))


async def test_a_discharged_bed_makes_room(ward, tmp_path):
    async with front_end_at(tmp_path, ward) as front, working(ward, capacity=1):
        front.admit("gone")
        await eventually(lambda: front.found(Vitals, "gone"))
        await front.stop_patients()
        await front.service.actions.discharge("gone", "nurse")
        front.admit("bed")
        await eventually(lambda: front.found(Vitals))
        assert [status.bed for status in front.service.beds()] == ["bed"]


async def test_front_ends_may_use_the_same_name_and_any_text_for_a_bed(ward, tmp_path):
    name = "Zoë's bed *.>"
    async with (
        front_end_at(tmp_path / "one", ward) as one,
        front_end_at(tmp_path / "two", ward) as two,
        working(ward),
    ):
        for front in (one, two):
            front.admit(name, speed=6)
        await eventually(lambda: all(len(front.found(CasEvent, name)) >= 2 for front in (one, two)))
        for front in (one, two):
            await front.assert_same_as_alone(name)


async def test_what_is_found_while_a_front_end_is_down_is_stored_when_it_returns(ward, tmp_path, monkeypatch):
    monkeypatch.setattr(analysis, "DRAIN_S", 1.0)
    async with front_end_at(tmp_path, ward) as before:
        before.admit("bed", speed=50)
        await eventually(lambda: before.sent_s.get("bed", 0) > 10)
    expected = {each.id for each in before.service.analysis.alone("bed") if isinstance(each, CasEvent)}
    async with front_end_at(tmp_path, ward) as after, working(ward):
        await eventually(lambda: expected <= {event.id for event in after.found(CasEvent)})
    assert expected
    assert not after.found(Vitals)


async def test_a_frame_larger_than_a_message_is_analysed(ward, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.01, (3 * 96_000, 2))
    (frame,) = cut(noise, "sound", 3, rate_hz=96_000, channels=("left", "right"))
    async with front_end_at(tmp_path, ward) as front, working(ward):
        front.service.put(frame)
        await eventually(lambda: any(vitals.start_s >= 2 for vitals in front.found(Vitals)))


async def test_a_model_that_the_worker_lacks_is_an_alert(ward, tmp_path, caplog):
    monitor = replace(MonitorSettings(), cas=CasSettings(model=tmp_path / "absent.npz"))
    async with front_end_at(tmp_path, ward, beds={"bed": monitor}) as front, working(ward):
        front.admit("bed", "other")
        await eventually(lambda: "analysis-failed" in front.alerts() and front.found(Vitals, "other"))
    assert "absent.npz" in caplog.text
