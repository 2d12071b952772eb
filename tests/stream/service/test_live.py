import asyncio
import subprocess
from functools import partial

from support.beds import cut, only, serving, wheezing
from support.waiting import eventually, free_port, program
from wheezewatch.cli.batch import Job
from wheezewatch.devices import ChannelChoice, open_recording
from wheezewatch.devices.zeromq.sender import FrameSender
from wheezewatch.devices.zeromq.source import ZeroMqSettings, ZeroMqSource
from wheezewatch.dsp.listening.analyzer import warm_up
from wheezewatch.stream.analysis.local import LocalAnalysis
from wheezewatch.stream.findings import CasEvent, Series, Vitals
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.tiles import Tile


async def send(frames, endpoint, service):
    """Each frame goes out once the last has come in, so that a busy machine cannot time the link out."""
    source = asyncio.create_task(ZeroMqSource(ZeroMqSettings(endpoint)).run(service))
    taken = partial(service.metrics.registry.get_sample_value, "wheezewatch_frames_total", {"bed": "bed-1"})
    with FrameSender(endpoint, patience_s=60) as sender:
        for count, frame in enumerate(frames, 1):
            await asyncio.to_thread(sender.send, frame)
            await eventually(lambda count=count: taken() == count)
    source.cancel()


async def test_tiles_are_made_only_of_beds_that_someone_looks_at(tmp_path):
    warm_up(MonitorSettings().cas)
    async with serving(tmp_path, LocalAnalysis(1)) as (service, seen):
        service.clock.stop()
        service.is_watched = lambda bed: bed == "watched"
        for bed in ("unwatched", "watched"):
            service.put(cut(wheezing()[0], "sound", 3, bed=bed)[0])
        await eventually(lambda: only(seen, Tile))
    assert {tile.bed for tile in only(seen, Tile)} == {"watched"}
    assert {vitals.bed for vitals in only(seen, Vitals)} == {"watched", "unwatched"}


async def test_seven_sites_run_live_as_one_bed_and_agree_with_analyze(data, tmp_path):
    take, endpoint = sorted(data.glob("lung/icbhi/107_3p2_*")), f"tcp://127.0.0.1:{free_port()}"
    expected = Job(ChannelChoice(), MonitorSettings()).analyze(take)
    async with serving(tmp_path, LocalAnalysis()) as (service, seen):
        service.clock.stop()
        await send(open_recording(take, bed="bed-1").frames(0.45), endpoint, service)
        await eventually(
            lambda: any(each.start_s > expected["duration_s"] - 1.5 for each in only(seen, Vitals))
        )
        assert len(service.vitals("bed-1").channels) == 7
        metrics = service.metrics.render()
    live = {event.id: event.model_dump() for event in only(seen, CasEvent)}
    for joined in (each for series in only(seen, Series) for each in series.events):
        live[joined]["isolated"] = False
    assert len(live) == len(expected["events"]) > 0
    for event in expected["events"]:
        assert event == {key: live[event["id"]][key] for key in event}
    assert b'wheezewatch_wheeze_ratio{bed="bed-1"}' in metrics
    subprocess.run([program("promtool", "prometheus"), "check", "metrics"], input=metrics, check=True)  # noqa: ASYNC221
