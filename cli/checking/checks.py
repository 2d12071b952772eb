"""All the checks in their order. None of them disturbs a monitor that is running."""

import asyncio
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

from wheezewatch.cli.checking.inputs import check_inputs
from wheezewatch.cli.checking.speed import check_speed
from wheezewatch.cli.checking.verdict import Check
from wheezewatch.cli.config.sections import Config, StoreSection
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.running.outlets import try_outlets
from wheezewatch.cli.running.serving import listen
from wheezewatch.cli.running.storing import is_in_use
from wheezewatch.cli.running.ward import ward_fault
from wheezewatch.devices.frame import Source, SourceError
from wheezewatch.devices.zeromq.source import ZeroMqSource
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.service.settings import ServiceSettings
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.schema import FILE_NAME, StoreError, check_sqlite
from wheezewatch.stream.store.store import Store


def run_checks(config: Config) -> Iterator[Check]:
    running = is_in_use(config.store.data_dir)
    yield from check_inputs(config, running=running)
    if running:
        yield Check("note", "port", f"a monitor is running on {config.store.data_dir}, so no port is tried")
    else:
        yield from _ports(config)
    yield from _outlets(config, running)
    yield _disk(config.store)
    yield check_speed(config) if config.nats is None else _ward(config)


def _ports(config: Config) -> Iterator[Check]:
    try:
        listen(config.http).close()
        yield Check("ok", "port", f"{config.http.host}:{config.http.port} is free for the pages")
    except CommandError as error:
        yield Check("FAILED", "port", str(error))
    for settings in config.zeromq:
        try:
            # pyzmq needs the selector loop, which is not the default on Windows.
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(_try_source(ZeroMqSource(settings)))
            yield Check("ok", "port", f"{settings.endpoint} can be used for frames")
        except (SourceError, StoreError) as error:
            yield Check("FAILED", "port", str(error))


async def _try_source(source: Source) -> None:
    with TemporaryDirectory() as scratch, Store(Path(scratch)) as store:
        task = asyncio.create_task(source.run(Service(store, ServiceSettings())))
        await asyncio.wait([task], timeout=0.1)
        if not task.cancel():
            await task


def _outlets(config: Config, running: bool) -> Iterator[Check]:
    for trial in try_outlets(config, aloud=False):
        if trial.verdict != "failed":
            yield Check(trial.verdict, trial.kind, trial.text)
        elif running and trial.kind == "speaker":
            yield Check("note", trial.kind, f"{trial.text}; the running monitor may hold it")
        else:
            yield Check("FAILED", trial.kind, trial.text)
    if not (config.notify or config.speaker or config.webhook or config.mqtt):
        yield Check("note", "alerts", "only an open page would sound: add [[notify]] or [speaker]")


def _disk(store: StoreSection) -> Check:
    folder = store.data_dir.absolute()
    nearest = next(place for place in (folder, *folder.parents) if os.path.lexists(place))
    try:
        check_sqlite()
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
