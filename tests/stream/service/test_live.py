import asyncio
import subprocess

from support.beds import only, serving
from support.waiting import eventually, free_port, program
from wheezewatch.cli.batch import Job
from wheezewatch.devices.files import ChannelChoice, open_recording
from wheezewatch.devices.zeromq.sender import FrameSender
from wheezewatch.devices.zeromq.source import ZeroMqSettings, ZeroMqSource
from wheezewatch.stream.analysis.local import LocalAnalysis
from wheezewatch.stream.findings import CasEvent, Vitals
from wheezewatch.stream.monitor.settings import MonitorSettings


def send(take, endpoint):
    with FrameSender(endpoint, patience_s=60) as sender:
        for frame in open_recording(take, bed="bed-1").frames(0.07):
            sender.send(frame)


async def test_seven_sites_run_live_as_one_bed_and_agree_with_analyze(data, tmp_path):
    take, endpoint = sorted(data.glob("lung/icbhi/107_3p2_*")), f"tcp://127.0.0.1:{free_port()}"
    expected = Job(ChannelChoice(), MonitorSettings()).analyze(take)
    async with serving(tmp_path, LocalAnalysis()) as (service, seen):
        service.clock.stop()
        source = asyncio.create_task(ZeroMqSource(ZeroMqSettings(endpoint)).run(service))
        await asyncio.to_thread(send, take, endpoint)
        frames = len(list(open_recording(take).frames(0.07)))
        taken = service.metrics.registry.get_sample_value
        await eventually(lambda: taken("wheezewatch_frames_total", {"bed": "bed-1"}) == frames)
        source.cancel()
        await eventually(
            lambda: any(each.start_s > expected["duration_s"] - 1.5 for each in only(seen, Vitals))
        )
        assert len(service.vitals("bed-1").channels) == 7
        metrics = service.metrics.render()
    live = {event.id: event.model_dump() for event in only(seen, CasEvent)}
    assert len(live) == len(expected["events"]) > 0
    assert all(event.items() <= live[event["id"]].items() for event in expected["events"])
    assert b'wheezewatch_wheeze_ratio{bed="bed-1"}' in metrics
    subprocess.run([program("promtool", "prometheus"), "check", "metrics"], input=metrics, check=True)  # noqa: ASYNC221
