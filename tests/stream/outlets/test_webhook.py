import base64
import json
import ssl
import threading
import time
from contextlib import asynccontextmanager, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import standardwebhooks

from support.beds import serving
from support.network.broker import enrol
from support.network.outlets import alerts_of, background, counted
from support.night import alert_at, event_at
from support.waiting import eventually
from wheezewatch.cli.config.outlets import WebhookSection
from wheezewatch.stream.outlets.webhook import Webhook

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()
ALERT = alert_at("bed ö", round(time.time()))


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body, status = self.rfile.read(int(self.headers["Content-Length"])), self.server.status
        self.server.calls.append((self.path, dict(self.headers), body))
        if status == 204:
            self.server.taken.append(json.loads(body))
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def receiving(tls=None):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls is not None:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.status, server.calls, server.taken = 204, [], []
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}/hook?token=hidden"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@pytest.fixture
def receiver():
    with receiving() as server:
        yield server


@pytest.fixture(autouse=True)
def secret(monkeypatch):
    monkeypatch.setenv("WHEEZEWATCH_WEBHOOK_SECRET", SECRET)


@asynccontextmanager
async def posting(folder, **keys):
    section = WebhookSection(**keys)
    async with (
        serving(folder) as (service, _),
        background(Webhook(service, section.receiver(), section.key()).run()),
    ):
        yield service


async def test_each_change_of_an_alert_is_posted_and_the_standards_own_library_verifies_it(
    tmp_path, receiver
):
    async with posting(tmp_path, url=receiver.url) as service:
        service.record([event_at("bed", ALERT.time), ALERT])
        await eventually(lambda: receiver.taken)
        await service.actions.acknowledge(ALERT.id, "nurse")
        await eventually(lambda: len(receiver.taken) == 2)
    verifier = standardwebhooks.Webhook(SECRET)
    verified = [verifier.verify(body, headers) for _, headers, body in receiver.calls]
    assert [(each["id"], each["state"]) for each in verified] == [
        (ALERT.id, "active"),
        (ALERT.id, "acknowledged"),
    ]
    assert len({headers["webhook-id"] for _, headers, _ in receiver.calls}) == 2
    path, headers, body = receiver.calls[0]
    assert path == "/hook?token=hidden"
    with pytest.raises(standardwebhooks.WebhookVerificationError):
        verifier.verify(body.replace(b"medium", b"low"), headers)


async def test_an_alert_is_tried_under_one_id_across_a_restart_until_it_is_taken(tmp_path, receiver):
    receiver.status = 503
    async with posting(tmp_path, url=receiver.url, alert_after_s=60) as service:
        service.record([ALERT])
        await eventually(lambda: len(receiver.calls) >= 2)
    async with posting(tmp_path, url=receiver.url, alert_after_s=60) as service:
        receiver.status = 204
        await eventually(lambda: counted(service, "outbox_sent", outlet="webhook"))
    assert {each["id"] for each in receiver.taken} == {ALERT.id}
    assert len({headers["webhook-id"] for _, headers, _ in receiver.calls}) == 1


@pytest.mark.parametrize(("status", "words"), [(401, "401 Unauthorized"), (307, "307 Temporary Redirect")])
async def test_a_refusal_is_an_alert_that_keeps_the_urls_secret(tmp_path, receiver, caplog, status, words):
    receiver.status = status
    async with posting(tmp_path, url=receiver.url, alert_after_s=600) as service:
        service.record([ALERT])
        (alert,) = await eventually(lambda: alerts_of(service, "outlet-down"))
        receiver.status = 204
        await eventually(lambda: not alerts_of(service, "outlet-down"))
    assert words in alert.text
    assert "hidden" not in alert.text + caplog.text
    assert {path for path, *_ in receiver.calls} == {"/hook?token=hidden"}


async def test_the_receivers_certificate_is_checked(tmp_path):
    secrets, context = enrol(tmp_path) / "broker", ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(secrets / "broker.crt", secrets / "broker.key")
    with receiving(context) as receiver:
        async with posting(tmp_path, url=receiver.url) as service:
            service.record([ALERT])
            assert "is not trusted" in (await eventually(lambda: alerts_of(service, "outlet-down")))[0].text
        assert not receiver.calls
        async with posting(tmp_path, url=receiver.url, ca_file=secrets / "ca.crt"):
            assert (await eventually(lambda: receiver.taken))[0]["id"] == ALERT.id
