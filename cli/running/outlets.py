"""Wires MQTT, the webhook and systemd's watchdog to the service."""

import asyncio
import logging
import os
import socket
from collections.abc import Callable, Coroutine
from contextlib import suppress

from wheezewatch.cli.config.sections import Config
from wheezewatch.stream.outlets.webhook import Webhook
from wheezewatch.stream.service.service import Service

Job = Coroutine[None, None, None]

log = logging.getLogger(__name__)


def outlet_jobs(config: Config, service: Service) -> list[Job]:
    jobs = [tell_systemd(lambda: service.ready)]
    if config.webhook is not None:
        jobs.append(Webhook(service, config.webhook.receiver(), config.webhook.key()).run())
    if (mqtt := config.mqtt) is not None:
        from wheezewatch.stream.central.station import Station
        from wheezewatch.stream.outlets.gateway.gateway import Gateway

        broker = mqtt.broker()
        if mqtt.central:
            log.info("listening for gateways through the broker at %s", broker.address)
            jobs.append(Station(service, broker, mqtt.quiet_after_s).run())
        else:
            log.info("reporting to the broker at %s%s", broker.address, "" if broker.tls else ", without TLS")
            jobs.append(Gateway(service, broker, mqtt.gateway_settings()).run())
    return jobs


async def tell_systemd(is_ready: Callable[[], bool]) -> None:
    """Say that the monitor is ready, and then keep saying that it lives, as sd_notify(3) describes."""
    if not (path := os.environ.get("NOTIFY_SOCKET")):
        return
    every_s = int(os.environ.get("WATCHDOG_USEC", 30_000_000)) / 1e6 / 3
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notices:
        notices.setblocking(False)
        while is_ready():
            with suppress(OSError):
                notices.sendto(b"READY=1\nWATCHDOG=1", "\0" + path[1:] if path.startswith("@") else path)
            await asyncio.sleep(every_s)
