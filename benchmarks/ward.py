"""A ward of real processes on loopback: what a bed costs, how long failures last, and sizes that follow.

    python -m benchmarks.ward [--beds 6] [--seconds 20]

It needs Linux, nats-server and the extra `test`. Each bed is a wheezing patient with five 16-bit microphones
at 12,500 Hz and airflow, in real time. The three servers, the workers and the front end share this machine.
"""

import argparse
import asyncio
import logging
import math
import os
import signal
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

import nats
import numpy as np

from benchmarks.common import cpu_name
from training.common import print_table
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import PatientSettings
from wheezewatch.stream.findings import Breath, CasEvent, Gap
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.ward.layout import CLUSTER_REPLICAS, KEEP_FRAMES_S, Layout
from wheezewatch.stream.ward.packing import pack
from wheezewatch.stream.ward.worker.shift import CHECKPOINT_EVERY_S

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # the tests' servers, workers and front end

from support.network.front_end import front_end_at, settings_of
from support.network.ward import Machines
from support.waiting import eventually

TAKE_S = 30
LOAD = 0.6  # that a core is planned for
SPARE = 0.1  # share of workers beyond those needed, and at least one
BEDS_PER_WARD = 250  # a planning figure: each of a ward's streams is written by one leader
LIVE_S = 2.0  # vitals come once a second, and trail the sound by most of another


@dataclass
class Costs:
    """What one bed adds. Processor time is in cores, and the servers' is that of all three."""

    alone: float = 0.0
    packing: float = 0.0
    checkpoint_mb: float = 0.0
    worker: float = 0.0
    front: float = 0.0
    servers: float = 0.0
    frames_mb_s: float = 0.0
    reports_mb_s: float = 0.0
    worker_mb: float = 0.0

    @property
    def written_mb_s(self):
        return self.frames_mb_s + self.reports_mb_s + self.checkpoint_mb / CHECKPOINT_EVERY_S


def sixteen_bit_take():
    frames = SimulatedPatient(PatientSettings(episodes=False)).frames(TAKE_S)
    return [
        replace(frame, samples=np.rint(frame.samples * 32768).astype(np.int16) / np.float32(32768))
        if frame.kind == "sound"
        else frame
        for frame in frames
    ]


def single_process(take):
    for _ in range(2):  # the first loads the kernels
        monitor, began_s = BedMonitor(MonitorSettings()), time.process_time()
        found = [monitor.feed(frame) for frame in take]
    alone, began_s = (time.process_time() - began_s) / TAKE_S, time.process_time()
    checkpoint = pack(monitor)
    packing = (time.process_time() - began_s) / CHECKPOINT_EVERY_S
    return Costs(alone, packing, len(checkpoint) / 1e6, reports_mb_s=len(pack(found)) / 1e6 / TAKE_S)


def used_s(*processes):
    stats = (
        Path(f"/proc/{each.process.pid}/stat").read_text().rpartition(")")[2].split() for each in processes
    )
    return sum(int(stat[11]) + int(stat[12]) for stat in stats) / os.sysconf("SC_CLK_TCK")


def resident_mb(process):
    pages = int(Path(f"/proc/{process.process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


async def frames_stream(ward):
    async with await nats.connect(list(ward.urls)) as client:
        return await client.jetstream().stream_info(Layout(ward.name).frames)


async def rates(ward, servers, worker, seconds):
    """Cores of the worker, the front end and the servers, and megabytes of frames a second."""

    async def meters():
        stored_mb = (await frames_stream(ward)).state.bytes / 1e6
        return np.array([time.monotonic(), used_s(worker), time.process_time(), used_s(*servers), stored_mb])

    before = await meters()
    await asyncio.sleep(seconds)
    elapsed_s, *used = await meters() - before
    return np.array(used) / elapsed_s


async def live(front, beds):
    await eventually(
        lambda: all(front.analysed_s(bed) > max(front.sent_s.get(bed, 0) - LIVE_S, 0) for bed in beds)
    )


async def outage(front, beds, cause):
    """The time until all these beds have findings from after the failure, and until they are live."""
    await live(front, beds)
    await asyncio.sleep(0.9 * CHECKPOINT_EVERY_S)  # a bed that has just moved then has the most to replay
    began_s, sent_s = time.monotonic(), dict(front.sent_s)
    cause()
    await eventually(lambda: all(front.analysed_s(bed) > sent_s[bed] for bed in beds))
    resumed_s = time.monotonic() - began_s
    await live(front, beds)
    return f"{resumed_s:.1f} s", f"{time.monotonic() - began_s:.1f} s"


async def run_ward(folder, take, costs, count, seconds):
    beds, rows = {f"bed-{number}" for number in range(count)}, []
    with Machines(folder) as machines:
        servers = machines.cluster()
        ward = settings_of(*servers)
        options = ("--nats", ",".join(ward.urls), "--capacity", count)
        first = machines.worker(*options)
        await eventually(lambda: first.connected)
        async with front_end_at(folder, ward) as front:

            async def shared():
                await eventually(
                    lambda: len(second.beds) >= count // 2 <= len(first.beds) <= count - count // 2
                )

            idle = await rates(ward, servers, first, seconds / 4)
            front.admit(*beds, speed=1, take=take)
            await live(front, beds)
            added = await rates(ward, servers, first, seconds) - idle
            costs.worker, costs.front, costs.servers, costs.frames_mb_s = added / count
            costs.worker_mb = resident_mb(first)

            second = machines.worker(*options)
            await eventually(lambda: second.connected)
            began_s = time.monotonic()
            await shared()
            rows.append(
                ("A second worker connects, and takes half", f"{time.monotonic() - began_s:.1f} s", "")
            )
            stop = lambda: first.process.send_signal(signal.SIGSTOP)  # noqa: E731
            rows.append(("A worker is stopped, and later continued", *await outage(front, first.beds, stop)))
            first.process.send_signal(signal.SIGCONT)
            await eventually(lambda: "no longer ours" in first.log())
            await shared()
            rows.append(("A worker is killed", *await outage(front, second.beds, second.kill)))
            leading = (await frames_stream(ward)).cluster.leader
            leader = next(server for server in servers if server.name == leading)
            rows.append(("The leading server of three is killed", *await outage(front, beds, leader.kill)))
            await front.assert_same_as_alone(*beds, models=(CasEvent, Breath, Gap))
            return rows, sum(len(front.found(CasEvent, bed)) for bed in beds)


def sizing(costs, beds):
    needed = math.ceil(beds / max(math.floor(LOAD / costs.worker), 1))
    stored_mb = costs.frames_mb_s * KEEP_FRAMES_S + 2 * costs.checkpoint_mb
    return (
        f"{beds:,}",
        math.ceil(beds / BEDS_PER_WARD),
        f"{needed + math.ceil(SPARE * needed):,}",
        math.ceil(beds * costs.front / LOAD),
        math.ceil(beds * costs.servers / LOAD),
        f"{beds * costs.written_mb_s:,.0f}",
        f"{beds * stored_mb * CLUSTER_REPLICAS / 1000:,.1f}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--beds", type=int, default=6)
    parser.add_argument("--seconds", type=float, default=20)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    costs = single_process(take := sixteen_bit_take())
    with tempfile.TemporaryDirectory() as folder:
        rows, events = asyncio.run(run_ward(Path(folder), take, costs, arguments.beds, arguments.seconds))

    print(f"{cpu_name()}; {arguments.beds} beds\n")
    print_table(["What happens", "Analysis resumes", "Live again"], rows)
    print(f"\nAll {events} events, and all breaths and alerts, were those of a single process.\n")
    print_table(
        ["One bed, measured", "Cost"],
        [
            ("The monitor alone", f"{costs.alone:.1%} of a core"),
            ("In a worker", f"{costs.worker:.1%} of a core, {costs.worker / costs.alone:.2f}x the monitor"),
            ("Of that, packing checkpoints", f"{costs.packing:.1%} of a core"),
            ("In the front end", f"{costs.front:.1%} of a core"),
            ("In the three servers together", f"{costs.servers:.1%} of a core"),
            ("Frames; reports", f"{costs.frames_mb_s * 1000:.0f} kB/s; {costs.reports_mb_s * 1000:.0f} kB/s"),
            ("A checkpoint", f"{costs.checkpoint_mb:.1f} MB"),
            (f"Memory of a worker with {arguments.beds} beds", f"{costs.worker_mb:.0f} MB"),
        ],
    )
    print()
    print_table(
        [
            "Beds (extrapolated)",
            "Wards",
            "Workers",
            "Front ends",
            "Server cores",
            "Written, MB/s",
            "Stored, GB",
        ],
        [sizing(costs, beds) for beds in (10, 100, 1000, 10_000)],
    )


if __name__ == "__main__":
    main()
