"""Keeps a link for each bed that is monitored here."""

import asyncio

from wheezewatch.stream.findings import BedStatus, Message
from wheezewatch.stream.outlets.gateway.link import Link
from wheezewatch.stream.outlets.gateway.settings import GatewaySettings
from wheezewatch.stream.outlets.health import Health
from wheezewatch.stream.outlets.mqtt.connection import OUTLET, connect, new_identifier
from wheezewatch.stream.outlets.mqtt.trial import try_gateway
from wheezewatch.stream.outlets.network import Peer
from wheezewatch.stream.outlets.outbox import first_use
from wheezewatch.stream.outlets.outlets import OutletState
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.store.records import Memo
from wheezewatch.stream.tiles import Tile

_MEMO_PREFIX = "linked/"  # outlasts a bed's discharge until the broker has been told


class Gateway:
    def __init__(self, service: Service, broker: Peer, settings: GatewaySettings) -> None:
        self._service, self._broker, self._settings = service, broker, settings
        self._health = Health(service, OUTLET, "Reports are held back", "low", broker.alert_after_s)
        self._start = first_use(service, OUTLET)
        self._links: dict[str, Link] = {}
        self._group = asyncio.TaskGroup()
        self._linked = asyncio.Event()

    def state(self) -> OutletState:
        return OutletState(name=OUTLET, kind="mqtt", tells=self._health.up, fault=self._health.fault)

    async def test(self) -> str:
        return await try_gateway(self._broker, list(self._links))

    async def run(self) -> None:
        service = self._service
        async with self._group:
            own = [status.bed for status in service.beds() if not status.remote]
            for bed in {*own, *service.store.memos(_MEMO_PREFIX).values()}:
                self._open(bed)
            unsubscribe = service.subscribe(self._notice)
            try:
                if not self._links:
                    probing = self._group.create_task(self._health.persist("", self._probe))
                    await self._linked.wait()
                    probing.cancel()
                await asyncio.Future()
            finally:
                unsubscribe()

    def _notice(self, message: Message | Tile) -> None:
        if not message.bed:
            for link in self._links.values():
                link.notice(message)
        elif message.bed in self._links:
            self._links[message.bed].notice(message)
        elif isinstance(message, BedStatus) and not (message.remote or message.discharged):
            self._open(message.bed)

    def _open(self, bed: str) -> None:
        self._links[bed] = Link(self._service, bed, self._broker, self._settings, self._health, self._start)
        self._service.recorder.add(Memo(_MEMO_PREFIX + bed, bed))
        self._group.create_task(self._keep(bed))
        self._linked.set()

    async def _keep(self, bed: str) -> None:
        link = self._links[bed]
        await link.run()
        while not link.discharged:  # it came back during the farewell
            await link.run()
        del self._links[bed]
        self._service.recorder.add(Memo(_MEMO_PREFIX + bed, None))

    async def _probe(self) -> None:
        """Before the first bed appears, a wrong password or a broker that is down should show too."""
        async with connect(self._broker, new_identifier()):
            self._health.working("")
            await asyncio.Future()
