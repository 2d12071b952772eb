"""Whatever dies, the findings are those of a single process."""

import asyncio
import shutil
import signal
import threading

import nats
import pytest

from support.network.front_end import front_end_at, settings_of, working
from support.waiting import PATIENCE_S, eventually
from wheezewatch.stream.findings import Breath, CasEvent, Gap, Vitals, stable_id
from wheezewatch.stream.ward.claims import Claim
from wheezewatch.stream.ward.front import analysis
from wheezewatch.stream.ward.layout import Layout
from wheezewatch.stream.ward.worker import checkpoints, worker
from wheezewatch.stream.ward.worker.progress import Progress

pytestmark = pytest.mark.usefixtures("full_effort")


async def past_a_checkpoint(ward, bed="bed"):
    async with await nats.connect(ward.urls[0]) as client, asyncio.timeout(PATIENCE_S):
        claims = await client.jetstream().key_value(Layout(ward.name).claims)
        async for entry in await claims.watch(f"bed.*.{stable_id(bed)}"):
            if entry is not None and Claim.model_validate_json(entry.value).checkpoint:
                return


async def test_a_new_worker_takes_a_share_and_each_survives_the_other(machines, server, ward, tmp_path):
    """One story, because a worker's process takes seconds to start."""
    beds = {"a", "b"}
    first = machines.worker("--nats", server.url)
    await eventually(lambda: first.connected)
    async with front_end_at(tmp_path, ward) as front:
        front.admit(*beds, speed=1.5)
        await eventually(lambda: first.beds == beds, "the only worker to hold both beds")

        second = machines.worker("--nats", server.url)
        await eventually(lambda: len(second.beds) == 1 and first.beds == beds - second.beds, "a share each")
        await past_a_checkpoint(ward, *first.beds)

        (stopped_with,) = first.beds
        first.process.send_signal(signal.SIGSTOP)
        await eventually(lambda: second.beds == beds, "the beds of the stopped worker to move")
        await front.finds_more(stopped_with)
        first.process.send_signal(signal.SIGCONT)
        await eventually(lambda: "no longer ours" in first.log(), "the stale worker to notice")
        await eventually(lambda: len(first.beds) == 1 and second.beds == beds - first.beds, "a share again")

        (killed_with,) = second.beds
        await front.finds_more(killed_with)
        second.kill()
        await eventually(lambda: first.beds == beds, "the beds of the killed worker to move")
        await front.finds_more(killed_with)

        await front.assert_same_as_alone(*beds)
    first.process.terminate()
    await eventually(lambda: first.process.poll() is not None)
    assert first.process.returncode == 0
    assert "afresh" not in first.log() + second.log()


async def test_nothing_is_lost_with_the_leading_server_of_three(machines, tmp_path):
    servers = machines.cluster()
    ward = settings_of(*servers)
    async with front_end_at(tmp_path, ward) as front, working(ward):
        front.admit("bed", speed=1.5)
        await front.finds_more()
        await past_a_checkpoint(ward)
        async with await nats.connect(servers[0].url) as client:
            info = await client.jetstream().stream_info(Layout(ward.name).frames)
        assert info.config.num_replicas == 3

        next(server for server in servers if server.name == info.cluster.leader).kill()
        await front.finds_more()

        # Vitals that are held up are not shown after newer ones.
        await front.assert_same_as_alone("bed", models=(CasEvent, Breath, Gap))


async def test_the_only_server_may_restart(server, ward, tmp_path, monkeypatch):
    monkeypatch.setattr(analysis, "DOWN_S", 0.5)
    async with front_end_at(tmp_path, ward) as front, working(ward):
        front.admit("bed")
        await front.finds_more()
        server.process.terminate()
        await eventually(lambda: "outlet-down" in front.alerts() and server.process.poll() is not None)
        server.start()
        await front.finds_more()
        await eventually(lambda: "outlet-down" not in front.alerts())
        await front.assert_same_as_alone("bed", models=(CasEvent, Breath, Gap))


async def test_the_ward_comes_back_on_a_server_that_lost_its_disk(server, ward, tmp_path):
    async with front_end_at(tmp_path, ward) as front, working(ward):
        front.admit("bed")
        await front.finds_more()
        await past_a_checkpoint(ward)
        server.kill()
        shutil.rmtree(server.folder / "jetstream")
        server.start()
        await front.finds_more()


async def test_a_worker_whose_analysis_hangs_loses_its_beds(ward, tmp_path, monkeypatch):
    take, release, hanging = Progress.take, threading.Event(), threading.Event()

    def hang_once(progress, batch):
        if not hanging.is_set():
            hanging.set()
            release.wait()
        return take(progress, batch)

    monkeypatch.setattr(worker, "HUNG_S", 1.0)
    async with front_end_at(tmp_path, ward) as front, working(ward):
        front.admit("bed")
        await front.finds_more()
        await past_a_checkpoint(ward)
        monkeypatch.setattr(Progress, "take", hang_once)
        try:
            await eventually(hanging.is_set)
            async with working(ward):
                await front.finds_more()
                release.set()
                await front.assert_same_as_alone("bed")
        finally:
            release.set()


async def test_a_checkpoint_of_another_release_starts_a_new_monitor(ward, tmp_path, monkeypatch, caplog):
    async with front_end_at(tmp_path, ward) as front:
        front.admit("bed", speed=6)
        async with working(ward):
            await eventually(lambda: "wheeze" in front.alerts())
        monkeypatch.setattr(checkpoints, "RELEASE", "99.0")
        async with working(ward):
            await front.finds_more()
    assert "starts afresh" in caplog.text
    assert [alert.kind for alert in front.service.open_alerts()].count("wheeze") == 1
    times = [vitals.start_s for vitals in front.found(Vitals)]
    assert times == sorted(times)


async def test_frames_that_expired_unread_become_a_gap(ward, tmp_path):
    async with front_end_at(tmp_path, ward) as front, await nats.connect(ward.urls[0]) as client:
        front.admit("bed", speed=6)
        async with working(ward):
            await front.finds_more()
        js, frames = client.jetstream(), Layout(ward.name).frames
        left_s = front.sent_s["bed"]
        await eventually(lambda: front.sent_s["bed"] > left_s + 3)
        await js.purge_stream(frames)
        async with working(ward):
            await eventually(lambda: front.found(Gap))
    assert {gap.cause for gap in front.found(Gap)} == {"samples-lost"}
