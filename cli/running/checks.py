"""What `doctor` checks."""

import asyncio
import os
import shutil
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Literal

from wheezewatch.cli.config.sections import BedSection, Config, StoreSection
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.running.serving import listen
from wheezewatch.cli.running.ward import ward_fault
from wheezewatch.cli.warming import get_ready
from wheezewatch.devices.frame import Source, SourceError
from wheezewatch.devices.microphone.cards import find_microphone, list_microphones
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import SITES, PatientSettings
from wheezewatch.devices.zeromq.source import ZeroMqSource
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames
from wheezewatch.stream.outlets.health import OutletError
from wheezewatch.stream.outlets.mqtt.connection import connect, new_identifier
from wheezewatch.stream.outlets.network import Peer
from wheezewatch.stream.processes import usable_cores
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.service.settings import ServiceSettings
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.schema import FILE_NAME, StoreError
from wheezewatch.stream.store.store import Store

TRIAL_S = 10.0
COMFORTABLE_LOAD = 0.6
SOUND_CARD_RATE_HZ = 48_000


@dataclass(frozen=True)
class Check:
    verdict: Literal["ok", "note", "FAILED"]
    topic: str
    text: str


def run_checks(config: Config) -> Iterator[Check]:
    if not any(bed.microphone for bed in config.beds.values()):
        yield _any_audio()
    for bed in config.beds.values():
        yield from _inputs(bed)
    yield from _ports(config)
    if config.mqtt is not None:
        yield asyncio.run(_broker(config.mqtt.broker()))
    yield _disk(config.store)
    yield _speed(config) if config.nats is None else _ward(config)


def _any_audio() -> Check:
    try:
        count = len(list_microphones())
    except SourceError as error:
        return Check("note", "audio", f"{error} (no microphone is configured)")
    return Check(
        "ok" if count else "note", "audio", f"{count} input(s) found; `wheezewatch devices` lists them"
    )


def _inputs(bed: BedSection) -> Iterator[Check]:
    for settings in bed.microphone:
        try:
            card = find_microphone(settings.device)
        except SourceError as error:
            yield Check("FAILED", "audio", str(error))
            continue
        text = (
            f"{card.name} has {card.inputs} input(s), and bed {settings.bed!r} uses {len(settings.channels)}"
        )
        yield Check("ok" if card.inputs >= len(settings.channels) else "FAILED", "audio", text)
    for sensor in bed.serial_flow:
        # A name such as COM3 or a URL is no file, and opening a port resets many boards.
        if Path(sensor.port).is_absolute():
            usable = os.access(sensor.port, os.R_OK | os.W_OK)
            state = "can be opened" if usable else "is missing, or this user may not open it"
            yield Check("ok" if usable else "FAILED", "flow", f"{sensor.port} {state}")
    for replay in bed.replay:
        try:
            yield Check(
                "ok", "replay", f"{replay.open().duration_s:.0f} s of recording for bed {replay.bed!r}"
            )
        except SourceError as error:
            yield Check("FAILED", "replay", str(error))


def _ports(config: Config) -> Iterator[Check]:
    try:
        listen(config.http).close()
        yield Check("ok", "port", f"{config.http.host}:{config.http.port} is free for the pages")
    except CommandError as error:
        yield Check("FAILED", "port", str(error))
    for settings in config.zeromq:
        try:
            asyncio.run(_try_source(ZeroMqSource(settings)))
            yield Check("ok", "port", f"{settings.endpoint} can be used for frames")
        except SourceError as error:
            yield Check("FAILED", "port", str(error))


async def _try_source(source: Source) -> None:
    with TemporaryDirectory() as scratch, Store(Path(scratch)) as store:
        task = asyncio.create_task(source.run(Service(store, ServiceSettings())))
        await asyncio.wait([task], timeout=0.1)
        if not task.cancel():
            await task


async def _broker(broker: Peer) -> Check:
    try:
        async with connect(broker, new_identifier()):
            text = f"the broker at {broker.address} accepts us, {'with' if broker.tls else 'without'} TLS"
    except OutletError as error:
        return Check("FAILED", "mqtt", str(error))
    return Check("ok" if broker.tls else "note", "mqtt", text)


def _disk(store: StoreSection) -> Check:
    folder = store.data_dir.absolute()
    nearest = next(place for place in (folder, *folder.parents) if os.path.lexists(place))
    try:
        TemporaryFile(dir=nearest).close()
        if (folder / FILE_NAME).exists():
            History(folder).close()
    except OSError as error:
        return Check("FAILED", "disk", f"cannot write to {nearest}: {error.strerror}")
    except StoreError as error:
        return Check("FAILED", "disk", str(error))
    free_mb = shutil.disk_usage(nearest).free / 1e6
    text = f"{free_mb:,.0f} MB free for {folder}, which may grow to {store.max_mb:,.0f} MB"
    if free_mb < store.min_free_mb:
        return Check("FAILED", "disk", f"{text}; min_free_mb is {store.min_free_mb:,.0f}")
    return Check("ok" if free_mb > store.max_mb else "note", "disk", text)


def _ward(config: Config) -> Check:
    fault = ward_fault(config)
    return Check("FAILED" if fault else "ok", "ward", fault or "the NATS servers answer")


def _speed(config: Config) -> Check:
    """A bed whose sound comes over ZeroMQ is not known in advance, so it counts as five microphones."""
    beds = [(bed.analysis.cas_settings(), *_microphones(bed)) for bed in config.beds.values()]
    beds = beds or [(config.analysis.cas_settings(), len(SITES), PatientSettings.rate_hz)]
    get_ready(settings for settings, *_ in beds)
    needed = sum(count * _cores_per_microphone(settings, rate_hz) for settings, count, rate_hz in beds)
    microphones = sum(count for _, count, _ in beds)
    cores = min(config.cores or usable_cores(), usable_cores())
    load = needed / min(cores, len(beds))  # a bed has one core at most
    text = f"{microphones} microphone(s) take {needed:.0%} of one core, and there are {cores}"
    if load <= COMFORTABLE_LOAD:
        return Check(
            "ok", "speed", f"{text}: room for about {microphones * COMFORTABLE_LOAD * cores / needed:.0f}"
        )
    return Check("note" if load < 1 else "FAILED", "speed", f'{text}: try preset = "light" in [analysis]')


def _microphones(bed: BedSection) -> tuple[int, float]:
    if count := sum(
        bool(name) and name != card.flow_channel for card in bed.microphone for name in card.channels
    ):
        return count, max(card.rate_hz or SOUND_CARD_RATE_HZ for card in bed.microphone)
    return len(SITES), PatientSettings.rate_hz


@cache
def _cores_per_microphone(settings: CasSettings, rate_hz: float) -> float:
    frames = list(SimulatedPatient(PatientSettings(rate_hz=rate_hz, episodes=False)).frames(TRIAL_S))
    started_s = time.process_time()
    for _ in monitor_frames(frames, MonitorSettings(cas=settings), tiles=True):
        pass
    return (time.process_time() - started_s) / TRIAL_S / len(SITES)
