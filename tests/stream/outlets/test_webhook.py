import asyncio
import base64
import ssl
import subprocess
import time
from contextlib import asynccontextmanager
from dataclasses import replace
from email.utils import formatdate

import pytest
import standardwebhooks

from support.beds import serving
from support.network.broker import enrol
from support.network.outlets import alerts_of, background, counted, is_up
from support.network.receiver import HANG, receiving
from support.night import alert_at, event_at
from support.waiting import eventually, program
from wheezewatch.cli.config.outlets import WebhookSection
from wheezewatch.stream.outlets.health import OutletError
from wheezewatch.stream.outlets.network import tls_context
from wheezewatch.stream.outlets.webhook import Webhook, try_webhook

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()
ALERT = alert_at("bed ö", round(time.time()))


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
    verified = [verifier.verify(call.body, call.headers) for call in receiver.calls]
    assert [(each["id"], each["state"]) for each in verified] == [
        (ALERT.id, "active"),
        (ALERT.id, "acknowledged"),
    ]
    assert len({call.headers["webhook-id"] for call in receiver.calls}) == 2
    call = receiver.calls[0]
    assert call.path == "/hook?token=hidden"
    with pytest.raises(standardwebhooks.WebhookVerificationError):
        verifier.verify(call.body.replace(b"medium", b"low"), call.headers)


async def test_an_alert_is_tried_under_one_id_across_a_restart_until_it_is_taken(tmp_path, receiver):
    receiver.status = 503
    async with posting(tmp_path, url=receiver.url, alert_after_s=60) as service:
        service.record([ALERT])
        await eventually(lambda: len(receiver.calls) >= 2)
    async with posting(tmp_path, url=receiver.url, alert_after_s=60) as service:
        receiver.status = 200
        await eventually(lambda: counted(service, "outbox_sent", outlet="webhook"))
    assert {each["id"] for each in receiver.taken} == {ALERT.id}
    assert len({call.headers["webhook-id"] for call in receiver.calls}) == 1


@pytest.mark.parametrize(("status", "words"), [(401, "401 Unauthorized"), (307, "307 Temporary Redirect")])
async def test_a_refusal_is_an_alert_that_keeps_the_urls_secret(tmp_path, receiver, caplog, status, words):
    receiver.status, receiver.headers = status, {"Location": "/elsewhere"}
    async with posting(tmp_path, url=receiver.url, alert_after_s=600) as service:
        service.record([ALERT])
        (alert,) = await eventually(lambda: alerts_of(service, "outlet-down"))
        receiver.status = 200
        await eventually(lambda: not alerts_of(service, "outlet-down"))
    assert words in alert.text
    assert "hidden" not in alert.text + caplog.text
    assert {call.path for call in receiver.calls} == {"/hook?token=hidden"}


async def test_the_receivers_certificate_is_checked(tmp_path):
    secrets, context = enrol(tmp_path) / "broker", ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(secrets / "broker.crt", secrets / "broker.key")
    with receiving(context) as receiver:
        async with posting(tmp_path, url=receiver.url) as service:
            service.record([ALERT])
            assert "is not trusted" in (await eventually(lambda: alerts_of(service, "outlet-down")))[0].text
        assert not receiver.calls
        async with posting(tmp_path, url=receiver.url, ca_file=secrets / "ca.crt"):
            await eventually(lambda: ALERT.id in [each["id"] for each in receiver.taken])


@pytest.mark.parametrize("answer", [HANG, 422, 500], ids=["hangs", "refuses", "fails"])
async def test_one_alert_that_is_not_taken_holds_up_no_later_one(tmp_path, receiver, answer):
    low, high = alert_at("bed", ALERT.time, "low"), alert_at("bed", ALERT.time + 1, "high")
    receiver.status = lambda call: answer if call.json["id"] == low.id else 200
    async with posting(tmp_path, url=receiver.url) as service:
        service.record([low])
        await eventually(lambda: receiver.calls)
        service.record([high])
        await eventually(lambda: high.id in [each["id"] for each in receiver.taken], patience_s=10)
        await service.recorder.flush()
        # A stop before the answer is read would rightly send it again.
        await eventually(lambda: not service.store.memos(f"undelivered/webhook/{high.id}"))
    receiver.status = 200
    async with posting(tmp_path, url=receiver.url) as service:
        await eventually(lambda: low.id in [each["id"] for each in receiver.taken])
    assert [each["id"] for each in receiver.taken].count(high.id) == 1


async def test_a_high_alert_passes_a_backlog_on_which_the_receiver_hangs(tmp_path, receiver):
    receiver.status = lambda call: HANG if call.json["priority"] == "low" else 200
    async with posting(tmp_path, url=receiver.url) as service:
        service.record([alert_at("bed", ALERT.time + number, "low") for number in range(40)])
        await eventually(lambda: len(receiver.calls) >= 4)
        service.record([alert_at("bed", ALERT.time - 1, "high")])
        await eventually(lambda: receiver.taken, patience_s=10)
        assert len(receiver.calls) == 5


async def test_a_change_of_an_alert_waits_for_the_one_before(tmp_path, receiver):
    receiver.status = lambda call: HANG if call.json["state"] == "active" else 200
    async with posting(tmp_path, url=receiver.url) as service:
        service.record([ALERT])
        await eventually(lambda: receiver.calls)
        await service.actions.acknowledge(ALERT.id, "nurse")
        service.record([alert_at("other", ALERT.time, ended_time=ALERT.time)])
        await eventually(lambda: receiver.taken)
        assert [each["bed"] for each in receiver.taken] == ["other"]
        receiver.released.set()
        await eventually(lambda: receiver.taken[-1]["state"] == "acknowledged")


async def test_only_what_is_over_and_alone_refused_is_given_up(tmp_path, receiver):
    receiver.status = lambda call: 422 if call.json["id"] == ALERT.id else 200
    async with posting(tmp_path, url=receiver.url) as service:
        service.record([ALERT])
        await eventually(lambda: receiver.taken and len(receiver.calls) > 8)
        assert len(alerts_of(service, "outlet-down")) == len(receiver.taken) == 1
        assert not counted(service, "outbox_dropped", outlet="webhook")
        service.record([ALERT.model_copy(update={"ended_time": ALERT.time + 1})])
        await eventually(lambda: counted(service, "outbox_dropped", outlet="webhook"))
        await eventually(lambda: is_up(service, "webhook") and not service.store.memos("undelivered/"))


async def test_nothing_is_given_up_while_everything_is_refused(tmp_path, receiver):
    receiver.status = 401
    async with posting(tmp_path, url=receiver.url) as service:
        service.record([ALERT.model_copy(update={"ended_time": ALERT.time})])
        await eventually(lambda: sum(call.json["id"] == ALERT.id for call in receiver.calls) > 5)
        receiver.status = 200
        await eventually(lambda: ALERT.id in [each["id"] for each in receiver.taken])


@pytest.mark.parametrize("as_date", [False, True])
async def test_retry_after_is_heeded(tmp_path, receiver, as_date):
    async with posting(tmp_path, url=receiver.url) as service:
        until = int(time.time()) + 2
        receiver.status = lambda _: 200 if receiver.calls else 429
        receiver.headers = {"Retry-After": formatdate(until, usegmt=True) if as_date else "1"}
        service.record([ALERT])
        await eventually(lambda: receiver.taken)
    first, second = receiver.calls
    assert second.time >= (until if as_date else first.time + 1) - 0.01


async def test_a_raw_secret_comes_with_the_form_that_the_standards_library_takes(receiver, monkeypatch):
    assert WebhookSection(url=receiver.url).advice() is None
    raw = "a secret of the old kind, " * 4 + "and long"
    monkeypatch.setenv("WHEEZEWATCH_WEBHOOK_SECRET", raw)
    monkeypatch.setenv("SECRET", raw)
    section, _ = WebhookSection(url=receiver.url), program("openssl")
    await try_webhook(section.receiver(), section.key(), aloud=True)
    assert "old kind" not in section.advice()
    printed = subprocess.check_output(["sh", "-c", section.advice().partition("prints: ")[2]], text=True)  # noqa: ASYNC221
    verifier = standardwebhooks.Webhook(printed.strip())
    assert [verifier.verify(call.body, call.headers)["state"] for call in receiver.calls] == [
        "active",
        "closed",
    ]


def test_an_authority_from_a_plain_openssl_req_is_trusted_under_python_3_13s_defaults(tmp_path, monkeypatch):
    def make(name, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
        command = [program("openssl"), "req", "-x509", *key, "-subj", f"/CN={name}", "-out", f"{name}.crt"]
        subprocess.run([*command, *options], cwd=tmp_path, check=True, capture_output=True)

    def strict_context(**options):
        context = default_context(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    make("ca"), make("other")
    make("server", "-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "subjectAltName=IP:127.0.0.1")
    default_context, ours = ssl.create_default_context, ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    ours.load_cert_chain(tmp_path / "server.crt", tmp_path / "server.key")
    monkeypatch.setattr(ssl, "create_default_context", strict_context)
    with receiving(ours) as receiver:
        peer = WebhookSection(url=receiver.url, ca_file=tmp_path / "ca.crt").receiver()
        assert "with TLS" in asyncio.run(try_webhook(peer, b"", aloud=False))
        for context in (
            strict_context(cafile=tmp_path / "ca.crt"),
            tls_context(peer.address, tmp_path / "other.crt"),
        ):
            with pytest.raises(OutletError, match="is not trusted"):
                asyncio.run(try_webhook(replace(peer, tls=context), b"", aloud=False))


async def test_a_failed_test_counts_until_the_alert_about_it_is_taken(tmp_path, receiver):
    section, receiver.status = WebhookSection(url=receiver.url), 404
    async with serving(tmp_path) as (service, _):
        webhook = Webhook(service, section.receiver(), section.key())
        async with background(webhook.run()):
            with pytest.raises(OutletError):
                await webhook.test()
            assert (webhook.state().tells, webhook.state().delivered_time) == (False, None)
            receiver.status = 200
            await eventually(lambda: webhook.state().tells and webhook.state().delivered_time)
