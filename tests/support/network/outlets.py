"""Gateways, stations and webhooks in the test's own event loop."""

import asyncio
from contextlib import asynccontextmanager, suppress

from support.beds import serving
from wheezewatch.stream.central.station import Station
from wheezewatch.stream.findings import ChannelVitals, Vitals
from wheezewatch.stream.outlets.gateway.gateway import Gateway
from wheezewatch.stream.outlets.gateway.settings import GatewaySettings
from wheezewatch.stream.store.records import Span


@asynccontextmanager
async def background(job):
    task = asyncio.create_task(job)
    try:
        yield task
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


@asynccontextmanager
async def gateway(folder, peer, beds=("bed",), **settings):
    async with serving(folder) as (service, _):
        for bed in beds:
            service.roster.admit(bed)
        async with background(Gateway(service, peer, GatewaySettings(**settings)).run()):
            yield service


@asynccontextmanager
async def station(folder, peer, **options):
    """The service, and all that it has published."""
    async with serving(folder) as (service, seen), background(Station(service, peer, **options).run()):
        yield service, seen


def is_up(service, outlet="mqtt"):
    return service.metrics.registry.get_sample_value("wheezewatch_outlet_up", {"outlet": outlet}) == 1


def counted(service, name, **labels):
    return service.metrics.registry.get_sample_value(f"wheezewatch_{name}_total", labels) or 0


def stored(service, model, **span):
    return list(service.store.each(model, Span(**span)))


def alerts_of(service, kind):
    return [alert for alert in service.open_alerts() if alert.kind == kind]


def vitals_of(bed="bed", quality="good", **changes):
    channel = ChannelVitals(channel="chest", quality=quality, level_db=-40, wheeze_rate=0.125)
    fields = {"wheeze_rate": 0.125, "breathing_rate_per_min": 22, "usable_share": 0.9} | changes
    return Vitals(bed=bed, time=0, start_s=0, channels=(channel,), **fields)
