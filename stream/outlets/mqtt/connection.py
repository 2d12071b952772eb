"""One connection to the broker: MQTT 5, QoS 1, and a named cause for each way that it can fail."""

import asyncio
import logging
import secrets
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

import aiomqtt
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from wheezewatch.stream.outlets.health import OutletError, first_error
from wheezewatch.stream.outlets.mqtt.topics import Packet
from wheezewatch.stream.outlets.network import Peer, explain

OUTLET = "mqtt"
KEEPALIVE_S = 20
ANSWER_S = 30.0
_UNSUPPORTED_VERSION, _BAD_LOGIN, _NOT_AUTHORIZED, _TAKEN_OVER = 0x84, 0x86, 0x87, 0x8E
_BAD_IDENTIFIER, _BAD_TOPIC, _BAD_PAYLOAD = 0x85, 0x90, 0x99
_MOST_IN_FLIGHT = 20

Result = TypeVar("Result")

log = logging.getLogger(__name__)


class DeniedError(OutletError):
    """The broker refuses a topic or a message, and may well take others."""


class Connection(aiomqtt.Client):
    """Use it through `connect`.

    aiomqtt takes a refused message for a delivered one, waits out its timeout when a handshake is broken
    off, ignores the broker's Receive Maximum, and queues what arrives without limit. The overrides mend that.
    They are of private methods, so the package allows only the minor version that the tests have run with.
    """

    def __init__(self, broker: Peer, receive: Callable[[Packet], None], **options: Any) -> None:
        address, self._receive, self._trail = broker.address, receive, _Trail()
        self._peer = f"the broker at {address}"
        self._denials: list[ReasonCode] = []
        self._room = asyncio.Semaphore(_MOST_IN_FLIGHT)
        super().__init__(
            address.host,
            address.port,
            username=address.username,
            password=address.password,
            tls_context=broker.tls,
            protocol=aiomqtt.ProtocolVersion.V5,
            keepalive=KEEPALIVE_S,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=self._trail,
            **options,
        )

    async def listen(self, filters: Iterable[str], *, mark_retained: bool = False) -> None:
        """With `mark_retained`, a packet keeps its `retain` even if it is sent while we listen."""
        options = SubscribeOptions(qos=1, retainAsPublished=mark_retained)
        answers = await self.subscribe([(topic, options) for topic in filters])
        for answer in answers:
            if isinstance(answer, ReasonCode) and answer.is_failure:
                raise self._denial(answer, "our subscription")

    async def send(self, packets: Sequence[Packet]) -> None:
        """Returns when the broker has taken them all. One call at a time."""
        self._denials.clear()
        async with asyncio.TaskGroup() as group:
            for packet in packets:
                await self._room.acquire()
                group.create_task(self._send_one(packet)).add_done_callback(lambda _: self._room.release())
        if self._denials:
            raise self._denial(self._denials[0], f"publishing to {packets[0].topic}")

    async def watch(self) -> None:
        """Raises when the connection is lost."""
        await asyncio.shield(self._disconnected)
        raise aiomqtt.MqttError("disconnected")

    def hang_up(self, *, with_will: bool) -> None:
        for outcome in (self._connected, self._disconnected):
            if not outcome.cancel() and not outcome.cancelled():
                outcome.exception()  # or asyncio would log it as never looked at
        if self._client.socket() is not None:
            reason = "Disconnect with will message" if with_will else "Normal disconnection"
            with suppress(OSError):
                self._client.disconnect(ReasonCode(PacketTypes.DISCONNECT, reason))
                self._client.loop_write()

    def fault(self, error: BaseException) -> OutletError:
        code = error.rc if isinstance(error, aiomqtt.MqttCodeError) else None
        if code in (_BAD_LOGIN, _NOT_AUTHORIZED):
            user = self._client.username
            what = f"the password or the user name {user!r}" if user else "a login without a name or password"
            return OutletError(f"{self._peer} refused {what}: not authorised", refusal=True)
        if code == _UNSUPPORTED_VERSION:
            return OutletError(f"{self._peer} does not speak MQTT 5", refusal=True)
        if code == _BAD_IDENTIFIER:
            return OutletError(f"{self._peer} refused the client id {self.identifier!r}", refusal=True)
        if code == _TAKEN_OVER:
            return OutletError(f"{self._peer} has another client called {self.identifier!r}", refusal=True)
        for cause in (error, error.__context__, self._trail.failure):
            if isinstance(cause, OSError):
                return explain(cause, self._peer)
        if isinstance(error, aiomqtt.exceptions.MqttConnectError):
            return OutletError(f"{self._peer} refused the connection ({str(code).lower()})")
        return OutletError(f"{self._peer} closed the connection, or went silent")

    def _denial(self, code: ReasonCode, what: str) -> DeniedError:
        if code == _NOT_AUTHORIZED:
            return DeniedError(f"the access rules of {self._peer} forbid {what}", refusal=True)
        lasting = code in (_BAD_TOPIC, _BAD_PAYLOAD)
        return DeniedError(f"{self._peer} refused {what} ({str(code).lower()})", refusal=lasting)

    async def _send_one(self, packet: Packet) -> None:
        await self.publish(packet.topic, packet.payload, 1, packet.retain, _properties(packet))

    async def _wait_for(self, fut: Awaitable[Result], timeout: float | None) -> Result:  # noqa: ASYNC109
        async with asyncio.timeout(ANSWER_S):  # before Python 3.12, `wait_for` can lose a cancellation
            return await fut

    def _on_socket_register_write(self, client: Client, userdata: object, sock: Any) -> None:
        number = sock.fileno()

        def register() -> None:
            if client.socket() is sock and client.want_write():  # a closed socket's number may be another's
                self._loop.add_writer(number, client.loop_write)

        self._loop.call_soon_threadsafe(register)

    def _on_connect(self, *arguments: Any) -> None:
        most = getattr(arguments[4], "ReceiveMaximum", _MOST_IN_FLIGHT)
        self._room = asyncio.Semaphore(min(most, _MOST_IN_FLIGHT))
        super()._on_connect(*arguments)

    def _on_disconnect(self, *arguments: Any) -> None:
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError("disconnected"))
        elif not self._connected.cancelled():
            super()._on_disconnect(*arguments)

    def _on_publish(self, *arguments: Any) -> None:
        if arguments[3].is_failure:
            self._denials.append(arguments[3])
        super()._on_publish(*arguments)

    def _on_message(self, client: object, userdata: object, message: MQTTMessage) -> None:
        """Handled before the next is read, so a backlog stays with the broker."""
        properties = dict(getattr(message.properties, "UserProperty", ()))
        try:
            self._receive(Packet(message.topic, bytes(message.payload), properties, bool(message.retain)))
        except Exception:  # it would end the connection, and come again with the next
            log.exception("a message from the broker could not be handled")


def new_identifier() -> str:
    return f"wheezewatch-{secrets.token_hex(5)}"


@asynccontextmanager
async def connect(
    broker: Peer,
    identifier: str,
    receive: Callable[[Packet], None] = lambda _: None,
    *,
    will: Packet | None = None,
    session_s: int = 0,
) -> AsyncIterator[Connection]:
    """The block is interrupted, with `OutletError`, if the connection is lost.

    The `will` goes out unless the block ends normally. For `session_s`, the broker keeps what we miss.
    """
    session = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    session.SessionExpiryInterval = session_s
    connection = Connection(
        broker,
        receive,
        identifier=identifier,
        will=will and aiomqtt.Will(will.topic, will.payload, 1, will.retain),
        clean_start=not session_s,
        properties=session,
    )
    finished = False
    try:
        async with broker.dialling:
            await connection.__aenter__()
        async with asyncio.TaskGroup() as group:
            watching = group.create_task(connection.watch())
            yield connection
            watching.cancel()
        finished = True
    except* (aiomqtt.MqttError, OSError) as errors:
        raise connection.fault(first_error(errors)) from None
    finally:
        connection.hang_up(with_will=not finished)


class _Trail(logging.Logger):
    """paho tells only its log why a socket failed, which under TLS 1.3 is how a certificate is refused."""

    def __init__(self) -> None:
        super().__init__("paho", logging.ERROR)
        self.failure: OSError | None = None

    def handle(self, record: logging.LogRecord) -> None:
        self.failure = self.failure or next(
            (arg for arg in record.args or () if isinstance(arg, OSError)), None
        )


def _properties(packet: Packet) -> Properties:
    properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
    if packet.properties:
        properties.UserProperty = list(packet.properties.items())
    if packet.expiry_s is not None:
        properties.MessageExpiryInterval = packet.expiry_s
    return properties
