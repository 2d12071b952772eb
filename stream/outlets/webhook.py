"""Posts each change of an alert to a URL, signed as the Standard Webhooks specification lays down."""

import asyncio
import base64
import hmac
import http.client
import time
from contextlib import closing
from typing import cast
from urllib.parse import quote

from wheezewatch.stream.findings import Alert, stable_id
from wheezewatch.stream.outlets.health import Health, OutletError
from wheezewatch.stream.outlets.network import Peer, explain
from wheezewatch.stream.outlets.outbox import Outbox, first_use
from wheezewatch.stream.service.service import Service

OUTLET = "webhook"
TIMEOUT_S = 10.0
MIN_KEY_BYTES = 16
_BASE64_PREFIX = "whsec_"
_PASSING_STATUSES = (408, 429)


def signing_key(secret: str) -> bytes:
    """A secret is `whsec_` and the key in base64, as receivers' libraries want it, or else the key itself."""
    key = secret.encode()
    if secret.startswith(_BASE64_PREFIX):
        try:
            key = base64.b64decode(secret.removeprefix(_BASE64_PREFIX) + "==")
        except ValueError:
            raise ValueError(f"the secret begins with {_BASE64_PREFIX}, but the rest is not base64") from None
    if len(key) < MIN_KEY_BYTES:
        raise ValueError(f"the secret has {len(key)} bytes; it needs {MIN_KEY_BYTES} or more")
    return key


class Webhook:
    """Alerts go in order, and each is tried until the answer is 2xx. Redirects are not followed."""

    def __init__(self, service: Service, receiver: Peer, key: bytes) -> None:
        self._service, self._receiver, self._key = service, receiver, key
        self._outbox = Outbox(service, OUTLET, {"alert": Alert}, start=first_use(service, OUTLET))
        self._health = Health(service, OUTLET, "Alerts are not passed on", "medium", receiver.alert_after_s)

    async def run(self) -> None:
        self._service.metrics.outlet_up.labels(OUTLET).set(1)
        unsubscribe = self._service.subscribe(self._outbox.notice)
        try:
            while True:
                await self._outbox.stirred.wait()
                self._outbox.stirred.clear()
                await self._health.persist(OUTLET, self._drain)
        finally:
            unsubscribe()

    async def _drain(self) -> None:
        while letters := await self._outbox.take(1):
            await asyncio.to_thread(self._post, cast(Alert, letters[0].record))
            self._outbox.confirm(letters)
            self._health.working(OUTLET)

    def _post(self, alert: Alert) -> None:
        address, tls, body = self._receiver.address, self._receiver.tls, alert.model_dump_json()
        peer = f"the webhook at {address}"
        connection = (
            http.client.HTTPConnection(address.host, address.port, TIMEOUT_S)
            if tls is None
            else http.client.HTTPSConnection(address.host, address.port, timeout=TIMEOUT_S, context=tls)
        )
        target = quote(address.path or "/", safe="%/?:@!$&'()*+,;=")
        try:
            with closing(connection):
                connection.request("POST", target, body.encode(), self._headers(alert, body))
                status = connection.getresponse().status
        except (OSError, http.client.HTTPException) as error:
            raise explain(error, peer) from None
        if not 200 <= status < 300:
            words = f"{status} {http.client.responses.get(status, '')}".strip()
            raise OutletError(
                f"{peer} answers {words}", refusal=status < 500 and status not in _PASSING_STATUSES
            )

    def _headers(self, alert: Alert, body: str) -> dict[str, str]:
        delivery, now = stable_id(alert.id, alert.revision, alert.state), str(int(time.time()))
        signature = hmac.digest(self._key, f"{delivery}.{now}.{body}".encode(), "sha256")
        return {
            "Content-Type": "application/json",
            "User-Agent": "wheezewatch",
            "webhook-id": delivery,
            "webhook-timestamp": now,
            "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
        }
