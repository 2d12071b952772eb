"""Takes frames from any number of senders, or from one device that publishes them."""

import asyncio
import logging
import socket as sockets
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import zmq
import zmq.asyncio
from zmq.auth.asyncio import AsyncioAuthenticator
from zmq.utils.monitor import parse_monitor_message

from wheezewatch.devices.frame import Sink, SourceError
from wheezewatch.devices.zeromq.keys import KnownSenders, read_public_key, use_own_key
from wheezewatch.devices.zeromq.links import check_endpoint, is_local, prepare
from wheezewatch.devices.zeromq.wire import MAX_PAYLOAD_BYTES, FrameError, decode_frame

log = logging.getLogger(__name__)

# ZeroMQ cuts the link over a longer part without saying why. Up to here, we can name the cause.
CUT_OFF_BYTES = 32 * MAX_PAYLOAD_BYTES
# This counts messages for each sender. Beyond it, the sender has to wait.
_QUEUED_MESSAGES = 8
_RETRY_MS = 1000
_FAILED_HANDSHAKES = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)


@dataclass(frozen=True)
class ZeroMqSettings:
    """Binds a PULL socket, or with `subscribe` connects to a device's PUB.

    With `secret_key_file` the link is encrypted. A PULL socket then admits the public keys in the folder
    `sender_keys_dir`, and a subscriber trusts the one in `device_key_file`.
    """

    endpoint: str
    subscribe: bool = False
    secret_key_file: Path | None = None
    sender_keys_dir: Path | None = None
    device_key_file: Path | None = None
    allow_unencrypted: bool = False

    def __post_init__(self) -> None:
        check_endpoint(self.endpoint)
        needed, unused = "sender_keys_dir", "device_key_file"
        if self.subscribe:
            needed, unused = unused, needed
        if getattr(self, unused):
            raise ValueError(
                f"{unused} has no use when subscribe is {str(self.subscribe).lower()}; set {needed}"
            )
        if bool(self.secret_key_file) != bool(getattr(self, needed)):
            raise ValueError(f"secret_key_file and {needed} must be set together")
        if not (self.secret_key_file or self.allow_unencrypted or is_local(self.endpoint)):
            raise ValueError(
                f"{self.endpoint} reaches beyond this machine, so it needs CURVE keys: set secret_key_file "
                f"and {needed} in a configuration file, or opt out there with allow_unencrypted = true"
            )


def _check_vacant(path: Path) -> None:
    """ZeroMQ deletes whatever stands at the path, even another monitor's socket."""
    if not path.exists():
        return
    if not path.is_socket():
        raise SourceError(f"cannot listen at ipc://{path}: that would replace the file {path}")
    with sockets.socket(sockets.AF_UNIX) as probe:
        probe.settimeout(1)
        try:
            probe.connect(str(path))
        except ConnectionRefusedError:  # left behind by a monitor that was killed
            return
        except OSError:
            pass
    raise SourceError(f"cannot use ipc://{path}: address already in use")


class ZeroMqSource:
    def __init__(self, settings: ZeroMqSettings) -> None:
        self._settings = settings

    async def run(self, sink: Sink) -> None:
        with ExitStack() as cleanup:
            context = zmq.asyncio.Context()
            cleanup.callback(context.destroy, linger=0)
            socket = context.socket(zmq.SUB if self._settings.subscribe else zmq.PULL)
            socket.maxmsgsize, socket.rcvhwm = CUT_OFF_BYTES, _QUEUED_MESSAGES
            address = prepare(socket, self._settings.endpoint)
            events = socket.get_monitor_socket(
                _FAILED_HANDSHAKES | zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED
            )
            cleanup.callback(socket.disable_monitor)
            self._secure(socket, cleanup)
            self._attach(socket, address)
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._watch(events, socket, address, sink))
                tasks.create_task(self._receive(socket, sink))

    def _secure(self, socket: zmq.asyncio.Socket, cleanup: ExitStack) -> None:
        settings = self._settings
        if settings.secret_key_file:
            use_own_key(socket, settings.secret_key_file)
        if settings.device_key_file:
            socket.curve_serverkey = read_public_key(settings.device_key_file)
        if settings.sender_keys_dir:
            authenticator = AsyncioAuthenticator(socket.context)
            authenticator.configure_curve_callback(
                credentials_provider=KnownSenders(settings.sender_keys_dir)
            )
            authenticator.start()
            cleanup.callback(authenticator.stop)
            socket.curve_server = True

    def _attach(self, socket: zmq.asyncio.Socket, address: str) -> None:
        try:
            if self._settings.subscribe:
                socket.subscribe(b"")
                socket.connect(address)
                return
            if address.startswith("ipc://"):
                _check_vacant(Path(address.removeprefix("ipc://")))
            socket.bind(address)
        except zmq.ZMQError as error:
            raise SourceError(f"cannot use {address}: {zmq.strerror(error.errno or 0).lower()}") from None

    async def _receive(self, socket: zmq.asyncio.Socket, sink: Sink) -> None:
        while True:
            parts = await socket.recv_multipart()
            try:
                frame = decode_frame(parts)
            except FrameError as error:
                sink.refuse(error.cause, str(error))
            else:
                sink.put(frame)
            # A message that is already there is received without a turn for the other tasks.
            await asyncio.sleep(0)

    async def _watch(
        self, events: zmq.asyncio.Socket, socket: zmq.asyncio.Socket, address: str, sink: Sink
    ) -> None:
        shook_hands = True
        while True:
            event = parse_monitor_message(await events.recv_multipart())["event"]
            if event & _FAILED_HANDSHAKES:
                shook_hands = False
                sink.refuse("handshake", f"a peer at {address} has no known key, or does not speak ZeroMQ")
            elif event == zmq.EVENT_DISCONNECTED:
                if shook_hands:
                    log.info("a link at %s ended", address)
                # ZeroMQ tries again after any end of a link, except one that it blames on the device.
                if self._settings.subscribe and not await events.poll(_RETRY_MS):
                    if shook_hands:
                        sink.refuse("oversize", f"{address} sent a part of over {CUT_OFF_BYTES} bytes")
                    socket.disconnect(address)
                    socket.connect(address)
                shook_hands = True
