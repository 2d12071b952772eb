"""Calls to other machines that block, and may hang."""

import asyncio
import http.client
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import closing
from email.utils import parsedate_to_datetime
from typing import TypeVar
from urllib.parse import quote

from wheezewatch.stream.outlets.health import OutletError
from wheezewatch.stream.outlets.network import Peer, explain

ANSWER_S = 30.0  # the longest that Standard Webhooks advises
MAX_WAIT_S = 300.0
_PASSING_STATUSES = (408, 429)

Result = TypeVar("Result")


async def call(function: Callable[[], Result], peer: str) -> Result:
    """On a thread of its own, so that a hung call holds up neither another nor the end of the process."""
    outcome: Future[Result] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(function())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="outlet", daemon=True).start()
    try:
        async with asyncio.timeout(ANSWER_S):
            return await asyncio.wrap_future(outcome)
    except (OSError, http.client.HTTPException) as error:
        raise explain(error, peer) from None


async def request(
    receiver: Peer,
    what: str,
    method: str,
    body: bytes | None = None,
    headers: Mapping[str, str] | None = None,
    *,
    read: int = 0,
) -> bytes:
    """The answer's first `read` bytes. Raises `OutletError` unless it is 2xx, and follows no redirect."""
    peer, target = (
        f"{what} at {receiver.address}",
        quote(receiver.address.path or "/", safe="%/?:@!$&'()*+,;="),
    )

    def exchange() -> tuple[http.client.HTTPResponse, bytes]:
        with closing(_connection(receiver)) as connection:
            connection.request(method, target, body, {"User-Agent": "wheezewatch", **(headers or {})})
            with connection.getresponse() as response:
                return response, response.read(read) if read else b""

    response, answer = await call(exchange, peer)
    if not 200 <= response.status < 300:
        raise status_error(peer, response.status, _asked_wait_s(response.getheader("Retry-After", "")))
    return answer


async def reach(receiver: Peer, what: str) -> str:
    """Connect, and check the certificate, but ask for nothing."""

    def connect() -> None:
        with closing(_connection(receiver)) as connection:
            connection.connect()

    await call(connect, peer := f"{what} at {receiver.address}")
    return f"{peer} can be reached, {'with' if receiver.tls else 'without'} TLS"


def status_error(peer: str, status: int, wait_s: float = 0.0) -> OutletError:
    words = f"{status} {http.client.responses.get(status, '')}".strip()
    refusal = status < 500 and status not in _PASSING_STATUSES
    return OutletError(f"{peer} answers {words}", refusal=refusal, wait_s=wait_s)


def _connection(receiver: Peer) -> http.client.HTTPConnection:
    host, port = receiver.address.host, receiver.address.port
    if receiver.tls is None:
        return http.client.HTTPConnection(host, port, ANSWER_S)
    return http.client.HTTPSConnection(host, port, timeout=ANSWER_S, context=receiver.tls)


def _asked_wait_s(header: str) -> float:
    """Retry-After holds seconds or a date."""
    try:
        wait_s = (
            float(header) if header.isdecimal() else parsedate_to_datetime(header).timestamp() - time.time()
        )
    except (ValueError, OverflowError):
        return 0.0
    return min(max(wait_s, 0.0), MAX_WAIT_S)
