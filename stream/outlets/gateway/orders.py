"""Carries out the commands that reach a bed."""

import asyncio
import logging

from wheezewatch.stream.findings import URGENCY
from wheezewatch.stream.outlets.mqtt.commands import Acknowledge, Resend, Standby, one_line, parse_command
from wheezewatch.stream.outlets.mqtt.topics import MAX_PAYLOAD_BYTES, Packet
from wheezewatch.stream.outlets.outbox import Outbox
from wheezewatch.stream.service.service import Service

MAX_WAITING = 64  # more are refused, and counted

log = logging.getLogger(__name__)


class Orders:
    def __init__(self, service: Service, bed: str, outbox: Outbox, *, enabled: bool) -> None:
        self._service, self._bed, self._outbox, self._enabled = service, bed, outbox, enabled
        self._waiting: asyncio.Queue[Acknowledge | Standby] = asyncio.Queue(MAX_WAITING)

    def receive(self, packet: Packet) -> None:
        try:
            self._accept(packet)
        except ValueError as error:
            self._refuse(one_line(error))

    async def run(self) -> None:
        while True:
            try:
                await self._obey(await self._waiting.get())
            except KeyError:
                self._refuse("there is no such alert or bed")

    def _accept(self, packet: Packet) -> None:
        if packet.retain:
            raise ValueError("it is retained, and would come again with every connection")
        if len(packet.payload) > MAX_PAYLOAD_BYTES:
            raise ValueError(f"it has {len(packet.payload)} bytes; the limit is {MAX_PAYLOAD_BYTES}")
        command = parse_command(packet.payload)
        if isinstance(command, Resend):
            self._outbox.rewind(command.lane, command.after)
        elif not self._enabled:
            raise ValueError("commands are off; `commands = true` in [mqtt] turns them on")
        elif self._waiting.full():
            raise ValueError(f"{MAX_WAITING} others are waiting")
        else:
            self._waiting.put_nowait(command)

    async def _obey(self, command: Acknowledge | Standby) -> None:
        actions, actor = self._service.actions, f"{command.actor} (MQTT)"
        if isinstance(command, Standby):
            await actions.standby(self._bed, command.duration_s, actor)
            return
        alert = self._service.recorder.recall(command.alert)
        if alert is None or alert.bed not in (self._bed, ""):
            raise KeyError(command.alert)
        if URGENCY[alert.priority] > URGENCY[command.priority or alert.priority]:
            self._refuse(f"the alert has since risen to {alert.priority} priority")
        elif command.reminders is not None and alert.reminders > command.reminders:
            self._refuse("the alert has since come back as a reminder")
        else:
            await actions.acknowledge(alert.id, actor)

    def _refuse(self, cause: str) -> None:
        self._service.refuse("command", f"a command for bed {self._bed!r}: {cause}")
