"""Posts each change of an alert to a URL, signed as the Standard Webhooks specification lays down."""

import base64
import hmac
import time

from wheezewatch.stream.findings import Alert, stable_id
from wheezewatch.stream.outlets.calls import reach, request
from wheezewatch.stream.outlets.courier import Courier
from wheezewatch.stream.outlets.deliveries import Deliveries
from wheezewatch.stream.outlets.network import Peer
from wheezewatch.stream.outlets.outlets import OutletState
from wheezewatch.stream.service.service import Service

OUTLET = "webhook"
MIN_KEY_BYTES = 16
_BASE64_PREFIX = "whsec_"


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


def secret_advice(secret: str) -> str | None:
    """The standard's libraries decode any secret as base64, so with a raw one they refuse every message."""
    if secret.startswith(_BASE64_PREFIX):
        return None
    return (
        f"the secret lacks {_BASE64_PREFIX}, so a Standard Webhooks library needs it in another form, which "
        f'this prints: echo "{_BASE64_PREFIX}$(printf %s "$SECRET" | openssl base64 -A)"'
    )


class Webhook:
    def __init__(self, service: Service, receiver: Peer, key: bytes) -> None:
        self._receiver, self._key = receiver, key
        address = f"{receiver.address}{receiver.address.path}"
        self._health = Deliveries(
            service, OUTLET, "Alerts are not passed on", receiver.alert_after_s, address
        )
        self._courier = Courier(service, OUTLET, self._health, self._deliver)

    def state(self) -> OutletState:
        health = self._health
        return OutletState(
            name=OUTLET,
            kind="webhook",
            tells=health.up,
            fault=health.fault,
            delivered_time=health.delivered_time,
        )

    async def run(self) -> None:
        self._health.resume()
        await self._courier.run()

    async def test(self) -> str:
        return await self._health.judge_by(try_webhook(self._receiver, self._key, aloud=True))

    async def _deliver(self, alert: Alert) -> bool:
        await _post(self._receiver, self._key, alert)
        self._health.delivered()
        return True


async def try_webhook(receiver: Peer, key: bytes, *, aloud: bool) -> str:
    """The test is an alert like any other, so that it pages whoever a real one would, and is then closed."""
    if not aloud:
        return await reach(receiver, "the webhook")
    now, text = round(time.time(), 3), "This is a test of the webhook; nothing is wrong"
    alert = Alert(
        id=stable_id("test", now),
        bed="",
        time=now,
        kind="outlet-down",
        priority="medium",
        text=text,
        subject="test",
    )
    for changes in ({"revision": 1}, {"revision": 2, "ended_time": now}):
        await _post(receiver, key, alert.model_copy(update=changes))
    return f"the webhook at {receiver.address} took a test alert"


async def _post(receiver: Peer, key: bytes, alert: Alert) -> None:
    body, now = alert.model_dump_json(), str(int(time.time()))
    delivery = stable_id(alert.id, alert.revision, alert.state, *filter(None, [alert.reminders]))
    signature = hmac.digest(key, f"{delivery}.{now}.{body}".encode(), "sha256")
    headers = {
        "Content-Type": "application/json",
        "webhook-id": delivery,
        "webhook-timestamp": now,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
    await request(receiver, "the webhook", "POST", body.encode(), headers)
