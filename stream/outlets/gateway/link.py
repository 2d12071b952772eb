"""One bed's line to the broker. A connection has one last will, so each bed has its own."""

import asyncio
import logging
import math
import time
from contextlib import suppress

from wheezewatch.stream.findings import Alert, BedStatus, Record, Vitals
from wheezewatch.stream.outlets.gateway import home_assistant
from wheezewatch.stream.outlets.gateway.orders import Orders
from wheezewatch.stream.outlets.gateway.settings import STATUS_EVERY_S, GatewaySettings
from wheezewatch.stream.outlets.health import Health
from wheezewatch.stream.outlets.mqtt import topics
from wheezewatch.stream.outlets.mqtt.connection import OUTLET, Connection, DeniedError, connect
from wheezewatch.stream.outlets.mqtt.topics import LANES, Packet, topic_of
from wheezewatch.stream.outlets.network import Peer
from wheezewatch.stream.outlets.outbox import Letter, Outbox
from wheezewatch.stream.service.service import Service

BATCH = 20  # an alert waits for at most this many events
VITALS_EXPIRY_S = 15

log = logging.getLogger(__name__)


class Link:
    """Sends the status first, then alerts and vitals, then the rest of the outbox."""

    def __init__(
        self, service: Service, bed: str, broker: Peer, settings: GatewaySettings, health: Health, start: int
    ) -> None:
        self._service, self._bed, self._broker = service, bed, broker
        self._settings, self._health = settings, health
        self._outbox = Outbox(service, OUTLET, LANES, start=start, bed=bed, backlog=settings.backlog)
        self._orders = Orders(service, bed, self._outbox, enabled=settings.commands)
        self._vitals: Vitals | None = None
        self._status_due_s = self._vitals_due_s = -math.inf

    @property
    def discharged(self) -> bool:
        return self._bed not in self._service.roster.beds

    def notice(self, message: object) -> None:
        self._outbox.notice(message)
        if isinstance(message, BedStatus):
            self._status_due_s = -math.inf
            self._outbox.stirred.set()
        elif isinstance(message, Alert):
            self._vitals_due_s = -math.inf  # whoever is alerted wants the figures of this moment
        elif isinstance(message, Vitals) and time.monotonic() >= self._vitals_due_s:
            self._vitals = message
            self._outbox.stirred.set()

    async def run(self) -> None:
        """Returns when the bed has been discharged, and all that it left has been delivered."""
        async with asyncio.TaskGroup() as group:
            obeying = group.create_task(self._orders.run())
            await self._health.persist(self._bed, self._report)
            obeying.cancel()

    async def _report(self) -> None:
        gone = BedStatus(bed=self._bed, time=self._service.clock.time())
        will, name = self._packet("status", gone, retain=True), topics.client_id(self._bed)
        async with connect(self._broker, name, self._orders.receive, will=will) as connection:
            await connection.listen([topic_of(self._bed, topics.COMMAND_LEAF)], mark_retained=True)
            self._vitals = None
            self._outbox.review()
            await self._send_status(connection)
            self._health.connected(self._bed)
            await self._service.recorder.flush()  # so that the outage's own alert arrives as over
            await self._drain(connection)
            await self._send_discovery(connection)
            self._health.working(self._bed)
            # Now its numbers show a station that came late what it has missed.
            self._status_due_s = -math.inf
            while not self.discharged:
                with suppress(TimeoutError):
                    async with asyncio.timeout(max(0, self._status_due_s - time.monotonic())):
                        await self._outbox.stirred.wait()
                await self._drain(connection)
            await self._service.recorder.flush()
            await self._drain(connection)
            if self.discharged:
                farewell = gone.model_copy(update={"time": self._service.clock.time(), "discharged": True})
                await connection.send([self._packet("status", farewell, retain=True)])
                await self._send_discovery(connection, withdrawn=True)

    async def _drain(self, connection: Connection) -> None:
        while True:
            self._outbox.stirred.clear()
            letters = await self._outbox.take(BATCH)
            # After the reading, so that no record goes ahead of the news of its period.
            if time.monotonic() >= self._status_due_s:
                await self._send_status(connection)
            if letters:
                await self._send_letters(connection, letters)
            await self._send_vitals(connection)
            if not letters:
                return

    async def _send_letters(self, connection: Connection, letters: list[Letter]) -> None:
        lane = letters[0].lane
        try:
            await connection.send([self._envelop(letter) for letter in letters])
        except DeniedError as error:
            if lane not in topics.LATER_LANES or not error.refusal:
                raise
            log.warning("messages of type %s are held back: %s", lane, error)
            self._outbox.set_aside(lane)
            return
        self._outbox.confirm(letters)
        self._service.metrics.sent.labels(OUTLET).inc(len(letters))
        if lane == "alert":  # so that a lost one is missed at once
            self._status_due_s = -math.inf

    async def _send_status(self, connection: Connection) -> None:
        self._status_due_s = time.monotonic() + STATUS_EVERY_S
        if not self.discharged:
            properties = {lane: str(position) for lane, position in self._outbox.positions.items()}
            properties[topics.COMMANDS] = "on" if self._settings.commands else "off"
            payload = self._service.status(self._bed).model_dump_json().encode()
            status = Packet(topic_of(self._bed, "status"), payload, properties, retain=True)
            # Home Assistant must hear of alerts even when there are no vitals, as from a dead sensor.
            await connection.send([status, *self._for_home_assistant(self._service.vitals(self._bed))])

    async def _send_vitals(self, connection: Connection) -> None:
        vitals, self._vitals = self._vitals, None
        if vitals is None or self.discharged:
            return
        # They come once a second, a little early or late.
        self._vitals_due_s = time.monotonic() + self._settings.vitals_every_s - 0.5
        packet = self._packet("vitals", vitals, expiry_s=VITALS_EXPIRY_S)
        await connection.send([packet, *self._for_home_assistant(vitals)])

    def _for_home_assistant(self, vitals: Vitals | None) -> list[Packet]:
        if self._settings.discovery_prefix is None:
            return []
        status, alerts = self._service.status(self._bed), self._service.open_alerts(self._bed)
        state = home_assistant.state_of(status, vitals, alerts)
        return [self._packet(home_assistant.LEAF, state, expiry_s=VITALS_EXPIRY_S)]

    async def _send_discovery(self, connection: Connection, *, withdrawn: bool = False) -> None:
        if (prefix := self._settings.discovery_prefix) is not None:
            try:
                await connection.send(home_assistant.discovery(self._bed, prefix, withdrawn=withdrawn))
            except DeniedError as error:
                log.warning("Home Assistant cannot be told of bed %r: %s", self._bed, error)

    def _envelop(self, letter: Letter) -> Packet:
        properties = {}
        if letter.lane is not None:
            properties = {topics.SEQUENCE: str(letter.sequence), topics.PREVIOUS: str(letter.previous)}
        if letter.ended_period is not None:
            properties[topics.ENDED_PERIOD] = letter.ended_period
        payload = letter.record.model_dump_json().encode()
        return Packet(topic_of(self._bed, letter.lane or "alert"), payload, properties)

    def _packet(
        self, leaf: str, message: Record, *, retain: bool = False, expiry_s: int | None = None
    ) -> Packet:
        return Packet(topic_of(self._bed, leaf), message.model_dump_json().encode(), {}, retain, expiry_s)
