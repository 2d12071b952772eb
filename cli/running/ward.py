"""Wires up the two ends of a ward. Only here is the NATS client needed."""

import asyncio
import gc
import logging
import signal
from contextlib import suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING

from wheezewatch.cli.config.sections import Config
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.running.watchdog import tell_systemd
from wheezewatch.cli.warming import get_ready
from wheezewatch.stream.service.service import Analysis
from wheezewatch.stream.ward.settings import WardError, WardSettings

if TYPE_CHECKING:
    from wheezewatch.stream.ward.worker.worker import Worker

log = logging.getLogger(__name__)


def ward_analysis(config: Config) -> Analysis:
    settings = _settings(config)
    from wheezewatch.stream.ward.front.analysis import WardAnalysis

    return WardAnalysis(settings)


def work(config: Config) -> None:
    """Returns after Ctrl-C or SIGTERM, once the beds have been passed on."""
    settings = _settings(config)
    from wheezewatch.stream.ward.worker.worker import Worker

    with suppress(KeyboardInterrupt):
        get_ready([config.monitor_settings().cas])
        gc.freeze()
        worker = Worker(settings)
        log.info(
            "worker %s takes up to %d beds of the ward %r", worker.name, settings.capacity, settings.name
        )
        try:
            asyncio.run(_until_signal(worker))
        except WardError as error:
            raise CommandError(str(error)) from None
    log.info("stopped")


def ward_fault(config: Config) -> str | None:
    """Why the ward cannot be reached now."""

    async def try_servers() -> str | None:
        settings = _settings(config)
        from wheezewatch.stream.ward.servers import Servers

        async with (servers := Servers(settings)).open():
            return None if servers.connected else servers.fault

    try:
        return asyncio.run(try_servers())
    except (CommandError, WardError) as error:
        return str(error)


async def _until_signal(worker: "Worker") -> None:
    loop, task = asyncio.get_running_loop(), asyncio.create_task(worker.run())
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(
            number, lambda *_: task.cancelling() or task.done() or loop.call_soon_threadsafe(task.cancel)
        )
    watchdog = asyncio.create_task(tell_systemd(lambda: worker.ready))
    with suppress(asyncio.CancelledError):
        await task
    watchdog.cancel()


def _settings(config: Config) -> WardSettings:
    if config.nats is None:
        raise CommandError("a worker needs --nats URL, or a configuration with the table [nats]")
    if find_spec("nats") is None:
        raise CommandError("a ward needs the NATS client: install it with pip install 'wheezewatch[ward]'")
    return config.nats.ward_settings()
