"""Makes the ways out that a configuration names, to run them or to try them."""

import asyncio
import logging
from collections.abc import Awaitable, Iterator
from dataclasses import replace

from wheezewatch.cli.config.outlets import MqttSection, WebhookSection
from wheezewatch.cli.config.sections import Config
from wheezewatch.devices.speaker.speaker import Speaker
from wheezewatch.stream.outlets.alarm import Alarm, try_speaker
from wheezewatch.stream.outlets.heartbeat import Heartbeat, try_heartbeat
from wheezewatch.stream.outlets.notify.notifier import Contact, Notifier, try_target
from wheezewatch.stream.outlets.outlets import Caveat, Outlet, Outlets, Trial, trial
from wheezewatch.stream.outlets.webhook import Webhook, try_webhook
from wheezewatch.stream.service.service import Service

log = logging.getLogger(__name__)


def outlets_of(config: Config, service: Service, pages_url: str | None = None) -> Outlets:
    """`pages_url` is where a phone reaches the pages."""
    outlets: list[Outlet] = []
    if (speaker := config.speaker) is not None:
        outlets.append(Alarm(service, Speaker(speaker.device, speaker.volume), speaker.min_priority))
    outlets += [Notifier(service, contact, pages_url) for contact in _contacts(config)]
    if (webhook := config.webhook) is not None:
        if advice := webhook.advice():
            log.warning("webhook: %s", advice)
        outlets.append(Webhook(service, webhook.receiver(), webhook.key()))
    if config.mqtt is not None:
        outlets.append(_mqtt(config.mqtt, service))
    if (heartbeat := config.heartbeat) is not None:
        outlets.append(Heartbeat(service, heartbeat.receiver(), heartbeat.every_s, outlets))
    return Outlets(outlets)


def try_outlets(config: Config, *, aloud: bool) -> list[Trial]:
    """Safe beside a running monitor. Unless `aloud`, nothing sounds, and no message goes to a person."""

    async def try_all() -> list[Trial]:
        return await asyncio.gather(*_trials(config, aloud))

    # aiomqtt needs the selector loop, which is not the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(try_all())


def _contacts(config: Config) -> list[Contact]:
    """A contact's place in the outbox is kept under its name, so no two may share one."""
    contacts: dict[str, Contact] = {}
    for contact in (section.contact() for section in config.notify):
        for place, target in enumerate(contact.target.recipients(), 1):
            wanted = contact.name if place == 1 else f"{contact.name} ({place})"
            name, number = wanted, 1
            while name in contacts:
                name = f"{wanted} {(number := number + 1)}"
            contacts[name] = replace(contact, name=name, target=target)
    return list(contacts.values())


def _mqtt(mqtt: MqttSection, service: Service) -> Outlet:
    from wheezewatch.stream.central.station import Station
    from wheezewatch.stream.outlets.gateway.gateway import Gateway

    broker = mqtt.broker()
    if mqtt.central:
        log.info("listening for gateways through the broker at %s", broker.address)
        return Station(service, broker, mqtt.quiet_after_s)
    log.info("reporting to the broker at %s%s", broker.address, "" if broker.tls else ", without TLS")
    return Gateway(service, broker, mqtt.gateway_settings())


def _trials(config: Config, aloud: bool) -> Iterator[Awaitable[Trial]]:
    if (speaker := config.speaker) is not None:
        yield trial("speaker", "speaker", try_speaker(Speaker(speaker.device, speaker.volume), aloud=aloud))
    for contact in _contacts(config):
        yield trial(contact.name, "notify", try_target(contact.target, None, aloud=aloud))
    if config.webhook is not None:
        yield trial("webhook", "webhook", _try_webhook(config.webhook, aloud))
    if (mqtt := config.mqtt) is not None:
        from wheezewatch.stream.outlets.mqtt.trial import try_gateway, try_station

        broker = mqtt.broker()
        yield trial("mqtt", "mqtt", try_station(broker) if mqtt.central else try_gateway(broker, config.beds))
    if config.heartbeat is not None:
        yield trial("heartbeat", "heartbeat", try_heartbeat(config.heartbeat.receiver(), aloud=aloud))


async def _try_webhook(webhook: WebhookSection, aloud: bool) -> str:
    text, advice = await try_webhook(webhook.receiver(), webhook.key(), aloud=aloud), webhook.advice()
    return text if advice is None else Caveat(f"{text}; {advice}")
