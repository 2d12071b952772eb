"""Takes the messages of many gateways into one service, and carries its operators' actions back."""

import asyncio
import logging

from wheezewatch.stream.central.intake import LEAVES, read_message
from wheezewatch.stream.central.ledger import Ledger
from wheezewatch.stream.central.presence import QUIET_AFTER_S, Presence
from wheezewatch.stream.findings import Alert, BedStatus, Stored, Vitals
from wheezewatch.stream.outlets.health import Health
from wheezewatch.stream.outlets.mqtt import topics
from wheezewatch.stream.outlets.mqtt.commands import Acknowledge, Command, Standby, one_line
from wheezewatch.stream.outlets.mqtt.connection import (
    OUTLET,
    Connection,
    DeniedError,
    connect,
    new_identifier,
)
from wheezewatch.stream.outlets.mqtt.topics import Packet, split_topic, topic_of
from wheezewatch.stream.outlets.mqtt.trial import try_station
from wheezewatch.stream.outlets.network import Peer
from wheezewatch.stream.outlets.outlets import OutletState
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.store.records import Late, Memo

SESSION_S = 7 * 86_400
TICK_S = 0.5
STANDBY_ANSWER_S = 5
MAX_OUTGOING = 10_000  # more are dropped: a gateway's next status brings them up again
_IDENTITY, _LEDGERS = "station/identity", "station/ledger/"

log = logging.getLogger(__name__)


class Station:
    """It is the service's `Uplink`."""

    def __init__(self, service: Service, broker: Peer, quiet_after_s: float = QUIET_AFTER_S) -> None:
        self._service, self._broker = service, broker
        self._health = Health(service, OUTLET, "No gateway can be heard", "high", broker.alert_after_s)
        self._presence = Presence(service, quiet_after_s)
        self._ledgers = {
            key.removeprefix(_LEDGERS): Ledger.model_validate_json(saved)
            for key, saved in service.store.memos(_LEDGERS).items()
        }
        self._unsaved: set[str] = set()
        self._lanes = list(topics.LANES)
        self._outgoing: asyncio.Queue[Packet] = asyncio.Queue(MAX_OUTGOING)
        self._status_came = asyncio.Event()
        # It stays with the data, so that the broker keeps this station's messages apart from another's.
        self._identity = service.store.memos(_IDENTITY).get(_IDENTITY, new_identifier())
        service.recorder.add(Memo(_IDENTITY, self._identity))
        service.actions.uplink = self

    def state(self) -> OutletState:
        """Here MQTT is the way in, and tells nobody."""
        return OutletState(name=OUTLET, kind="mqtt", tells=False, fault=self._health.fault)

    async def test(self) -> str:
        return await try_station(self._broker)

    async def run(self) -> None:
        await self._health.persist("", self._listen)

    async def acknowledge(self, alert: Alert, actor: str) -> None:
        """Repeated until the gateway has it. If that takes no commands, it holds at the station only."""
        ledger = self._ledgers.get(alert.bed)
        if ledger is not None and ledger.takes_commands and alert.acknowledged_time is None:
            command = Acknowledge(
                alert=alert.id, priority=alert.priority, reminders=alert.reminders, actor=actor
            )
            ledger.await_confirmation(command)
            self._command(alert.bed, command)
            self._unsaved.add(alert.bed)
            self._save_ledgers()

    async def standby(self, bed: str, seconds: float, actor: str) -> None:
        """Never kept for later: alerts must not go off at a moment that nobody chose."""
        if not self._ledgers.get(bed, Ledger()).takes_commands:
            raise ValueError(f"the gateway of bed {bed!r} takes no commands; set the standby at the bedside")
        before = self._service.status(bed).standby_until
        if not self._health.up:
            raise ValueError("the broker cannot be reached")
        self._command(bed, Standby(duration_s=seconds, actor=actor))
        try:
            async with asyncio.timeout(STANDBY_ANSWER_S):
                while (seconds or before) and self._service.status(bed).standby_until == before:
                    self._status_came.clear()
                    await self._status_came.wait()
        except TimeoutError:
            raise ValueError(f"the gateway of bed {bed!r} did not answer in {STANDBY_ANSWER_S} s") from None

    async def _listen(self) -> None:
        self._outgoing = asyncio.Queue(MAX_OUTGOING)
        try:
            async with connect(
                self._broker, self._identity, self._receive, session_s=SESSION_S
            ) as connection:
                await self._subscribe(connection)
                self._health.working("")
                async with asyncio.TaskGroup() as group:
                    group.create_task(self._send_commands(connection))
                    while True:
                        await asyncio.sleep(TICK_S)
                        self._presence.tick(TICK_S)
                        self._save_ledgers()
        finally:
            self._presence.go_deaf()
            self._save_ledgers()

    async def _subscribe(self, connection: Connection) -> None:
        """The later lanes first, since a status that comes with the others may show that they have a hole."""
        self._lanes = list(topics.LANES)
        try:
            await connection.listen(f"{topics.ROOT}/+/{lane}" for lane in topics.LATER_LANES)
        except DeniedError as error:
            log.warning("messages of type %s will not arrive: %s", " and ".join(topics.LATER_LANES), error)
            self._lanes = [lane for lane in topics.LANES if lane not in topics.LATER_LANES]
        await connection.listen(
            f"{topics.ROOT}/+/{leaf}" for leaf in LEAVES if leaf not in topics.LATER_LANES
        )

    async def _send_commands(self, connection: Connection) -> None:
        while True:
            try:
                await connection.send([await self._outgoing.get()])
            except DeniedError as error:
                self._service.refuse("command", str(error))

    def _receive(self, packet: Packet) -> None:
        if not packet.payload:
            return  # someone has cleared a retained status
        try:
            bed, leaf = split_topic(packet.topic)
            message = read_message(bed, leaf, packet.payload)
        except ValueError as error:
            self._service.refuse("malformed", f"a message on {packet.topic!r:.120}: {one_line(error)}")
            return
        if isinstance(message, BedStatus):
            self._take_status(message, packet)
        elif self._service.roster.admit(bed, remote=True) is None:
            return
        elif isinstance(message, Vitals):
            self._presence.hear(bed)
            self._service.record([message], relayed=True)
        else:
            self._presence.hear(bed)
            self._take_record(message, packet.properties.get(topics.ENDED_PERIOD))
            self._command(bed, *self._ledger(bed).count(leaf, packet))

    def _take_status(self, status: BedStatus, packet: Packet) -> None:
        service, bed = self._service, status.bed
        is_will = not (status.online or status.discharged or packet.properties)
        known = service.roster.beds.get(bed)
        if known is None and (packet.retain or is_will) and service.store.periods(bed):
            return  # discharged here, and this is no sign of life
        if is_will and known is not None and known.remote is not None:
            status = known.remote.model_copy(update={"online": False})
        elif packet.retain and self._presence.is_quiet(bed):
            status = status.model_copy(update={"online": False})
        if status.discharged and known is not None and known.remote is not None:
            self._presence.hear(bed)
        service.record([status], relayed=True)
        self._status_came.set()
        if (known := service.roster.beds.get(bed)) is None or known.remote is None:
            return
        if is_will:
            self._presence.lose(bed)
        else:
            self._catch_up(status, known.period.id, packet)

    def _catch_up(self, status: BedStatus, our_period: str, packet: Packet) -> None:
        bed, ledger = status.bed, self._ledger(status.bed)
        if not packet.retain:
            self._presence.hear(bed)
        if status.period is not None:
            if ledger.has_left(status.period):
                self._presence.clash(bed)
            ledger.match_period(status.period, our_period)
        self._command(bed, *ledger.compare(packet, self._lanes))

    def _take_record(self, record: Stored, ended_period: str | None) -> None:
        """What a gateway held back about its previous patient must not be shown as the present one's."""
        service, ledger = self._service, self._ledger(record.bed)
        remote = service.roster.beds[record.bed].remote
        present = ended_period is None or (remote is not None and ended_period == remote.period)
        if isinstance(record, Alert):
            ledger.settle(record)
            present = present or service.recorder.recall(record.id) is not None
        if present:
            service.record([record], relayed=True)
        elif ended_period in ledger.periods:
            service.recorder.add(Late(record, ledger.periods[ended_period]))
        else:
            service.refuse("unknown-period", f"a record of an earlier patient of bed {record.bed!r}")

    def _ledger(self, bed: str) -> Ledger:
        self._unsaved.add(bed)
        if bed not in self._ledgers:
            self._ledgers[bed] = Ledger()
        return self._ledgers[bed]

    def _save_ledgers(self) -> None:
        """They are written after the records that they count, so they never claim too much."""
        if self._unsaved and self._service.recorder.fault is None:
            memos = [Memo(_LEDGERS + bed, self._ledgers[bed].model_dump_json()) for bed in self._unsaved]
            self._service.recorder.add(*memos)
            self._unsaved.clear()

    def _command(self, bed: str, *commands: Command) -> None:
        for command in commands:
            if not self._outgoing.full():
                payload = command.model_dump_json().encode()
                self._outgoing.put_nowait(
                    Packet(topic_of(bed, topics.COMMAND_LEAF), payload, expiry_s=STANDBY_ANSWER_S)
                )
