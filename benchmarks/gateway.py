"""One central station against many gateways, and a gateway's traffic, over TLS through the shipped Mosquitto.

python -m benchmarks.gateway [station | traffic] [--gateways 500] [--seconds 120]
"""

import argparse
import asyncio
import gc
import json
import logging
import random
import resource
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from prometheus_client.parser import text_string_to_metric_families
from websockets.asyncio.client import connect

from benchmarks.common import cpu_name
from training.common import print_table
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import PatientSettings
from wheezewatch.stream.findings import Alert, CasEvent, Minute, Vitals
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames
from wheezewatch.stream.outlets.gateway.gateway import Gateway
from wheezewatch.stream.outlets.gateway.settings import GatewaySettings

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # the tests' broker and processes

from support.beds import serving
from support.monitors.running import Monitor, running
from support.network.broker import enrol, line_to, login, shipped_broker, write_config
from support.network.outlets import background

SCRIPT_S = 60
TICKS_A_SECOND = 10
WHEEZING_EVERY = 10  # one patient in ten wheezes throughout
ALERTS_A_SECOND = 5
OUTAGE_S = 30
HEADER_BYTES = 52  # IPv4 and TCP with timestamps
PATIENTS = {
    "No wheeze": ("wheeze_amount = 0", 5),
    "No wheeze, `vitals_every_s = 60`": ("wheeze_amount = 0", 60),
    "Wheeze in every breath": ("episodes = false", 5),
}


class Fleet:
    """Real gateway links, each with its own connection and outbox, fed what a monitor found in a minute."""

    def __init__(self, service, count: int) -> None:
        self.service, self.beds = service, [f"home-{number}" for number in range(count)]
        self.raised_s: dict[str, float] = {}
        self.events = 0
        self._script = defaultdict(list)
        frames = SimulatedPatient(PatientSettings(episodes=False)).frames(SCRIPT_S)
        for found in monitor_frames(frames, MonitorSettings()):
            if isinstance(found, Vitals | CasEvent | Minute):
                self._script[int(getattr(found, "start_s", 0)) % SCRIPT_S].append(found)

    async def play(self, seconds: int, *, alerts: bool) -> None:
        began_s = time.monotonic()
        for tick in range(seconds * TICKS_A_SECOND):
            await asyncio.sleep(began_s + tick / TICKS_A_SECOND - time.monotonic())
            second, part = divmod(tick, TICKS_A_SECOND)
            for number in range(part, len(self.beds), TICKS_A_SECOND):
                self._play_second(number, second)
            if alerts and random.random() < ALERTS_A_SECOND / TICKS_A_SECOND:
                self._raise_alert(random.choice(self.beds))

    def _play_second(self, number: int, second: int) -> None:
        bed, now = self.beds[number], time.time()
        wheezing = number // TICKS_A_SECOND % WHEEZING_EVERY == number % WHEEZING_EVERY
        for index, found in enumerate(self._script[(second + number) % SCRIPT_S]):
            if wheezing or not isinstance(found, CasEvent):
                self.events += isinstance(found, CasEvent)
                anew = {} if isinstance(found, Vitals) else {"id": f"{bed} {now} {index}"}
                self.service.record([found.model_copy(update={"bed": bed, "time": now} | anew)])

    def _raise_alert(self, bed: str) -> None:
        now = time.time()
        self.raised_s[str(now)] = time.monotonic()
        self.service.record(
            [Alert(id=str(now), bed=bed, time=now, kind="wheeze", priority="medium", text="Repeated wheeze")]
        )


async def metrics_of(station: Monitor) -> Counter:
    sums = Counter()
    for family in text_string_to_metric_families(await asyncio.to_thread(station.text, "/metrics")):
        for sample in family.samples:
            sums[sample.name.removeprefix("wheezewatch_")] += sample.value
    return sums


async def caught_up(station: Monitor, fleet: Fleet) -> float:
    """How long it takes until the station has every event, and every bed is heard."""
    began_s = time.monotonic()
    while (sums := await metrics_of(station))["events_total"] < fleet.events or not sums["outlet_up"]:
        if time.monotonic() - began_s > 300:
            sys.exit(f"the station has {sums['events_total']:.0f} of {fleet.events} events")
        await asyncio.sleep(1)
    return time.monotonic() - began_s


async def time_alerts(station: Monitor, fleet: Fleet, delays_s: dict[str, float]) -> None:
    """As the ward page does, it takes every bed's vitals too."""
    async with connect(f"{station.url.replace('http', 'ws')}/api/v1/live?types=alert,vitals,status") as feed:
        async for text in feed:
            if (id := json.loads(text).get("id")) in fleet.raised_s:
                delays_s.setdefault(id, time.monotonic() - fleet.raised_s[id])


async def station_load(folder: Path, broker, secrets: Path, count: int, seconds: int) -> None:
    config = write_config(folder / "central.toml", url=broker.url, **login(secrets, "central"))
    delays_s: dict[str, float] = {}
    with running("run", config, "--central", "--data-dir", folder / "centre") as station:
        async with serving(folder / "homes", max_beds=count) as (service, seen):
            fleet, peer = Fleet(service, count), broker.peer(alert_after_s=3600, **login(secrets, "fleet"))
            for bed in fleet.beds:
                service.roster.admit(bed)
            gc.freeze()
            async with (
                background(Gateway(service, peer, GatewaySettings()).run()),
                background(time_alerts(station, fleet, delays_s)),
            ):
                while len(await asyncio.to_thread(station.items, "beds")) < count:  # noqa: ASYNC110
                    await asyncio.sleep(1)
                before, events = await metrics_of(station), fleet.events
                await fleet.play(seconds, alerts=True)
                after, events = await metrics_of(station), fleet.events - events
                behind_s = await caught_up(station, fleet)
                seen.clear()
                broker.kill()
                await fleet.play(OUTAGE_S, alerts=False)
                broker.start()
                recovery_s = await caught_up(station, fleet)
                doubled = (await metrics_of(station))["events_total"] - fleet.events
    median, p99, most = np.percentile(list(delays_s.values()), [50, 99, 100]) * 1000
    cpu_s = after["process_cpu_seconds_total"] - before["process_cpu_seconds_total"]
    rows = {
        "Events a second": f"{events / seconds:.0f}",
        "Alerts that reached the WebSocket": f"{len(delays_s)} of {len(fleet.raised_s)}",
        "From the gateway to the WebSocket: median, 99th percentile, longest": (
            f"{median:.0f}, {p99:.0f}, {most:.0f} ms"
        ),
        "Every event stored, after the last": f"within {behind_s:.1f} s",
        "The station's CPU and memory": (
            f"{cpu_s / seconds:.0%} of a core, {after['process_resident_memory_bytes'] / 1e6:.0f} MB"
        ),
        f"Broker killed for {OUTAGE_S} s: every event stored, after its return": (
            f"{recovery_s:.0f} s, {doubled:.0f} doubled"
        ),
    }
    print_table([f"{count} gateways for {seconds} s", ""], rows.items())


async def traffic(folder: Path, broker, secrets: Path, seconds: int, name: str) -> tuple[str, str, str]:
    """A whole monitor of five microphones and flow, with bytes counted in both directions."""
    (patient, vitals_every_s), bed = PATIENTS[name], f"home-{list(PATIENTS).index(name)}"
    async with line_to(broker) as line:
        keys = {"url": line.url, "vitals_every_s": vitals_every_s, **login(secrets, "fleet")}
        config = write_config(folder / f"{bed}.toml", f"[[beds.{bed}.simulator]]\n{patient}", **keys)
        with running("run", config, "--data-dir", folder / bed):
            await asyncio.sleep(30)  # past the handshake and the first alert
            line.bytes = line.pieces = 0
            await asyncio.sleep(seconds)
    # At worst, each piece has a header, and a bare acknowledgement of its own.
    sizes = (line.bytes, line.bytes + 2 * HEADER_BYTES * line.pieces)
    return name, *(f"{size * 86_400 / seconds / 1e6:.0f} MB" for size in sizes)


async def main(options: argparse.Namespace, folder: Path) -> None:
    secrets = enrol(folder, "fleet")
    rules = "user fleet\ntopic write wheezewatch/+/+\ntopic read wheezewatch/+/command\n"
    with shipped_broker(folder, secrets, more_rules=rules) as broker:
        if options.part != "station":
            rows = await asyncio.gather(
                *(traffic(folder, broker, secrets, options.seconds, name) for name in PATIENTS)
            )
            print_table(["A gateway's day", "MQTT in TLS", "With TCP/IP, at most"], rows)
            print()
        if options.part != "traffic":
            await station_load(folder, broker, secrets, options.gateways, options.seconds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", nargs="?", choices=["station", "traffic"])
    parser.add_argument("--gateways", type=int, default=500)
    parser.add_argument("--seconds", type=int, default=120)
    logging.disable(logging.WARNING)
    resource.setrlimit(resource.RLIMIT_NOFILE, [resource.getrlimit(resource.RLIMIT_NOFILE)[1]] * 2)
    print(cpu_name(), end="\n\n")
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(parser.parse_args(), Path(scratch)))
