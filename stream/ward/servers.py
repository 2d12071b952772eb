"""The connection to a ward's servers, which comes back by itself."""

import asyncio
import logging
import random
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from itertools import product
from typing import TypeVar
from urllib.parse import urlsplit

from nats import errors
from nats.aio.client import Client
from nats.js import JetStreamContext
from nats.js.errors import ServiceUnavailableError
from nats.js.kv import KeyValue

from wheezewatch.stream.ward.layout import MAX_MESSAGE_BYTES, Layout
from wheezewatch.stream.ward.settings import WardError, WardSettings

TIMEOUT_S = 2
RETRY_S = 0.25
RECONNECT_S = 0.5
GIVE_UP_S = 20.0  # on a connection over which something has kept failing; the next one mends the layout
LOG_EVERY_S = 30.0

TROUBLE = (errors.Error, OSError)  # time-outs are among them
_CUT_OFF = (ConnectionError, ssl.SSLError, errors.ConnectionClosedError, errors.StaleConnectionError)

T = TypeVar("T")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Session:
    client: Client
    js: JetStreamContext
    claims: KeyValue
    checkpoints: KeyValue


@dataclass(frozen=True)
class _Address:
    """`tls_name` is what the certificate is for, if not the URL's host."""

    url: str
    tls_name: str | None = None


class Servers:
    """`fault` says what last went wrong."""

    def __init__(self, settings: WardSettings) -> None:
        self.layout = Layout(settings.name)
        self.fault = "no server has answered yet"
        self._settings = settings
        self._addresses = [_Address(url) for url in settings.urls]
        random.shuffle(self._addresses)
        self._session: Session | None = None
        self._up = asyncio.Event()
        self._lost = asyncio.Event()
        self._logged_s = -LOG_EVERY_S

    @property
    def connected(self) -> bool:
        return self._up.is_set()

    @asynccontextmanager
    async def open(self) -> AsyncIterator[None]:
        """Raises `WardError` if the first server to answer refuses us. One that is away is waited for."""
        await self._connect()
        keeper = asyncio.create_task(self._keep_connected())
        try:
            yield
        finally:
            await stop_tasks(keeper)
            if self._session is not None:
                await _close(self._session.client)

    async def persist(self, operation: Callable[[Session], Awaitable[T]]) -> T:
        """Try until it works. A failed attempt may have taken effect, so it must bear repeating."""
        failing_since_s = None
        while True:
            _honour_cancellation()
            await self._up.wait()
            if (session := self._session) is None:
                continue
            try:
                return await operation(session)
            except TROUBLE as error:
                self._note(_explain(error))
            failing_since_s = failing_since_s or time.monotonic()
            if time.monotonic() > failing_since_s + GIVE_UP_S:
                failing_since_s = None
                self._lost.set()
            await asyncio.sleep(RETRY_S)

    async def publish(self, subject: str, data: bytes, message_id: str) -> int:
        """Store a message once, however often it has to be sent, and give its place in the stream."""
        headers = {"Nats-Msg-Id": message_id}
        return (await self.persist(lambda session: session.js.publish(subject, data, headers=headers))).seq

    async def _keep_connected(self) -> None:
        while True:
            if (session := self._session) is not None:
                await self._lost.wait()
                self._up.clear()
                self._session = None
                self._note("the connection was lost")
                self._learn_from(session.client)
                await _close(session.client)
            await asyncio.sleep(RECONNECT_S * random.random())
            try:
                await self._connect()
            except WardError as error:
                self._note(str(error))

    async def _connect(self) -> None:
        for _ in range(len(self._addresses)):
            _honour_cancellation()
            self._addresses.append(address := self._addresses.pop(0))
            client, url = Client(), address.url
            try:
                self._session = await self._begin(client, address)
            except BaseException as error:
                self._learn_from(client)
                await _close(client)
                if not isinstance(error, TROUBLE):
                    raise
                if (refusal := _refusal(error)) is not None:
                    raise WardError(f"the NATS server at {url} {refusal}") from None
                # TLS 1.3 refuses a client after the handshake, and the reset may overtake the reason.
                cut_off = self._settings.tls is not None and isinstance(error, _CUT_OFF)
                hint = "; if it always ends so, check nats.certificate_file" if cut_off else ""
                self._note(f"{url}: {_explain(error)}{hint}")
            else:
                log.info("connected to NATS at %s", url)
                self._up.set()
                return

    async def _begin(self, client: Client, address: _Address) -> Session:
        settings, url, lost = self._settings, address.url, asyncio.Event()

        async def closed() -> None:
            lost.set()

        async def failed(error: Exception) -> None:
            if "permissions violation" in str(error):
                self._note(_explain(error))

        # The client's own reconnection would send late what was published meanwhile, and gives up for good
        # after some errors.
        await client.connect(
            url,
            name="wheezewatch",
            user=settings.user,
            password=settings.password,
            tls=settings.tls,
            tls_hostname=address.tls_name,
            allow_reconnect=False,
            max_reconnect_attempts=1,
            reconnect_time_wait=0,
            connect_timeout=TIMEOUT_S,
            ping_interval=TIMEOUT_S,
            closed_cb=closed,
            error_cb=failed,
        )
        self._lost = lost
        if client.max_payload <= MAX_MESSAGE_BYTES:
            raise WardError(
                f"the NATS server at {url} has a max_payload of {client.max_payload}; it must be 1MB"
            )
        js = client.jetstream(timeout=TIMEOUT_S)
        return Session(client, js, *await self.layout.provide(js))

    def _learn_from(self, client: Client) -> None:
        """Called as a connection ends: under TLS, a server names the others only after the greeting.

        It mostly gives their IP addresses, and a certificate may be for that or for a name we were given.
        """
        names: set[str | None] = {None}
        if self._settings.tls is not None:
            names.update(urlsplit(url).hostname for url in self._settings.urls)
        for other, name in product(client.discovered_servers, names):
            address = _Address(other.geturl(), None if name == other.hostname else name)
            if address not in self._addresses:
                self._addresses.append(address)

    def _note(self, fault: str) -> None:
        self.fault = fault
        if time.monotonic() >= self._logged_s + LOG_EVERY_S:
            self._logged_s = time.monotonic()
            log.warning("trouble with NATS, trying again: %s", fault)


async def stop_tasks(*tasks: asyncio.Task[None]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


def _honour_cancellation() -> None:
    """In Python 3.11, the client's `wait_for` swallows a cancellation that comes together with an answer."""
    if (task := asyncio.current_task()) is not None and task.cancelling():
        raise asyncio.CancelledError


async def _close(client: Client) -> None:
    with suppress(*TROUBLE):
        async with asyncio.timeout(TIMEOUT_S):
            await client.close()


def _refusal(error: Exception) -> str | None:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"has a certificate that cannot be trusted ({error.verify_message}): check nats.ca_file"
    if isinstance(error, errors.SecureConnWantedError):
        return "does not offer TLS"
    if isinstance(error, ssl.SSLError) and "ALERT" in str(error.reason):
        return "refused the TLS handshake: check nats.certificate_file"
    if "authorization violation" in str(error).lower():
        return "refused the user or the password"
    return None


def _explain(error: Exception) -> str:
    if isinstance(error, errors.NoServersError):
        return "nothing answers there"
    if isinstance(error, ServiceUnavailableError) and not error.description:
        return "JetStream does not answer (is it enabled?)"
    return str(getattr(error, "description", None) or error).removeprefix("nats: ") or "timeout"
