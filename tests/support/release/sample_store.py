"""Writes a made-up database of the present format, with every kind of row, for later versions to open."""

import asyncio
import io
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

from support.beds import MovableClock, cut
from support.night import alert_at, event_at, night
from wheezewatch.stream.central.ledger import Ledger
from wheezewatch.stream.findings import (
    BedStatus,
    Breath,
    BreathHold,
    BreathIntensity,
    Excerpt,
    Gap,
    Minute,
    Schedule,
    Series,
    SiteIntensity,
    Sound,
)
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.outlets.mqtt.commands import Acknowledge
from wheezewatch.stream.outlets.mqtt.topics import LANES
from wheezewatch.stream.outlets.outbox import Outbox, first_use
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.service.settings import ServiceSettings
from wheezewatch.stream.store.records import Manoeuvre, Memo
from wheezewatch.stream.store.schema import MIGRATIONS
from wheezewatch.stream.store.store import Store
from wheezewatch.stream.tiles import Tile

FOLDER = Path(__file__).parents[2] / "release" / "stores"
START = 1_750_000_200


def service_at(store, time):
    clock = MovableClock()
    clock.stop()
    clock.skip(time - clock.time())
    return Service(store, ServiceSettings(min_free_mb=0), clock=clock)


def _findings(time):
    common = {"bed": "cot", "time": time, "start_s": 10.0, "end_s": 13.0}
    event = event_at(
        "cot", time, id="marked", isolated=True, polyphonic=True, harmonics=1, track=((0, 390), (0.5, 410))
    )
    levels = 200 * np.eye(8, dtype=np.uint8)
    tile = Tile("cot", event.channel, 10.0, time, "good", 0.008, 5.0, levels)
    soundfile.write(wav := io.BytesIO(), 0.5 * np.sin(np.arange(400) * np.pi / 5), 4000, format="WAV")
    site = SiteIntensity(intensity_db=9.5, background_db=-60, background="hold", band_hz=(70, 2000))
    figures = {"peak_flow_l_s": 0.5, "tidal_volume_l": 0.4, "ie_ratio": 0.5, "rate_per_min": 20}
    sites = {"left-base": site, "right-base": site.model_copy(update={"intensity_db": 7.5})}
    return [
        event,
        event_at("cot", time + 3, id="unsent", phase=None),
        Sound(id="cough", channel="trachea", kind="cough", score=0.9, **common),
        Series(id="series", bed="cot", time=time, events=("marked",)),
        Excerpt("cot", time, event.group, 8.0, tile.encode(), wav.getvalue()),
        Breath(id="breath", inspiration_end_s=11.0, **common, **figures),
        BreathIntensity(id="intensity", flow_l_s=0.45, sites=sites, left_right_db={"base": 2.0}, **common),
        BreathHold(id="hold", background_db=dict.fromkeys(sites, -60.0), **common),
        Gap(id="gap", bed="cot", time=time, duration_s=1.5, cause="samples-lost", stream="chest"),
        *[each for each in night("cot", time - 18_000) if isinstance(each, Minute)][300:302],
        alert_at("cot", time, id="closed", ended_time=time + 5),
        alert_at("cot", time, "high", id="latched", kind="apnoea", text="No breath", ended_time=time + 9),
        alert_at("cot", time + 20, id="acknowledged"),
    ]


async def _fill(service):
    actions, who = service.actions, "operator"
    first_use(service, "mqtt")
    for kind in ("sound", "flow"):
        service.put(cut(np.zeros(10), kind, bed="cot")[0])
    await actions.name_patient("cot", "the first", who)
    service.record([event_at("cot", START, id="earlier")])
    service.clock.skip(60)
    await actions.start_period("cot", "Zoë", who)
    service.record(_findings(START + 60))
    service.clock.skip(120)
    await actions.acknowledge("acknowledged", who)
    await actions.set_thresholds("cot", Thresholds(preset="child", apnoea_s=12), who)
    await actions.pause_audio("cot", 600, who)
    await actions.add_note("cot", "Inhaler given", who)
    service.store.mark("marked", "right")
    service.roster.admit("spare")
    await actions.standby("spare", 3600, who)
    await actions.set_schedule("spare", Schedule(on="19:00", off="07:00", zone="UTC"), who)
    service.put(cut(np.zeros(10), "sound", bed="vacated")[0])
    await actions.discharge("vacated", who)
    service.record([BedStatus(bed="home-17", time=START, online=True, period="theirs")], relayed=True)

    outbox = Outbox(service, "mqtt", LANES, start=0, bed="cot")
    while (letters := await outbox.take(1))[0].record.id != "unsent":
        outbox.confirm(letters)
    ledger = Ledger(positions={"alert": 7}, periods={"theirs": service.status("home-17").period})
    ledger.await_confirmation(Acknowledge(alert="far", priority="medium", actor=who))
    service.recorder.add(
        Manoeuvre(id="manoeuvre", bed="cot", time=START + 60, end_time=START + 150),
        Memo("linked/cot", "cot"),
        Memo("station/identity", "wheezewatch-sample"),
        Memo("station/ledger/home-17", ledger.model_dump_json()),
        Memo("ward/station", "0123456789abcdef"),
    )


async def write(path):
    with TemporaryDirectory() as scratch, Store(Path(scratch)) as store:
        async with service_at(store, START) as service:
            await _fill(service)
        with closing(sqlite3.connect(store.path)) as database:
            database.execute("VACUUM INTO ?", (str(path),))


if __name__ == "__main__":
    if (target := FOLDER / f"format-{len(MIGRATIONS)}.sqlite3").exists():
        sys.exit(f"{target} exists, and must stay as it was released")
    asyncio.run(write(target))
