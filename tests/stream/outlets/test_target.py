"""The rules of the notification services, with real Apprise and receivers on loopback."""

import asyncio

import pytest
from apprise.plugins.pushover import NotifyPushover
from apprise.plugins.telegram import NotifyTelegram

from support.beds import serving
from support.network.outlets import background
from support.network.receiver import HANG, receiving
from support.night import alert_at
from support.waiting import eventually
from wheezewatch.cli.config.loading import load_config
from wheezewatch.cli.running.outlets import outlets_of
from wheezewatch.stream.outlets.health import OutletError
from wheezewatch.stream.outlets.notify import target
from wheezewatch.stream.outlets.notify.target import Target
from wheezewatch.stream.outlets.notify.wording import Notice

NOTICE = Notice("title", "body", "medium")


async def fault_of(phone):
    with pytest.raises(OutletError) as raised:
        await phone.send(NOTICE)
    return raised.value


@pytest.mark.parametrize("status", [301, 302, 308])
async def test_a_redirect_counts_only_if_it_takes_the_message_along(receiver, status):
    with receiving() as moved:
        receiver.status, receiver.headers = status, {"Location": moved.url}
        if status == 308:
            await Target(receiver.ntfy_url).send(NOTICE)
            assert moved.told("title")
        else:
            assert f"answers {status}" in str(await fault_of(Target(receiver.ntfy_url)))


async def test_a_url_cannot_make_a_failure_pass(receiver):
    receiver.status = 500
    assert "500" in str(await fault_of(Target(f"{receiver.ntfy_url}&optional=yes")))


@pytest.mark.parametrize("status", [403, 429])
async def test_each_refusal_in_a_row_doubles_the_wait(receiver, monkeypatch, status):
    monkeypatch.setattr(target, "REFUSED_WAIT_S", 15)
    phone, receiver.status = Target(receiver.ntfy_url), status
    assert [(await fault_of(phone)).wait_s for _ in range(7)] == [15, 30, 60, 120, 240, 300, 300]
    receiver.status = 200
    await phone.send(NOTICE)
    receiver.status, receiver.body = 429, b'{"code": 42908}'
    fault = await fault_of(phone)
    assert (fault.wait_s, "in a day" in str(fault)) == (15, True)


async def test_pushover_gets_two_calls_at_a_time_and_five_seconds_before_a_retry(receiver, monkeypatch):
    monkeypatch.setattr(NotifyPushover, "notify_url", receiver.url)
    monkeypatch.setattr(target, "_PUSHOVER_TURN_S", 0.01)
    receiver.status = HANG
    hung = asyncio.gather(*(Target(f"pover://{user}@token").send(NOTICE) for user in ("mum", "dad")))
    await eventually(lambda: len(receiver.calls) == 2)
    receiver.status = 500
    await fault_of(phone := Target("pover://gran@token?sound=bike"))
    assert len(receiver.calls) == 2
    receiver.released.set()
    await hung
    assert (await fault_of(phone)).wait_s == 5
    assert b"sound=bike" in receiver.calls[-1].body


async def test_a_recipient_that_fails_is_named_and_brings_the_others_no_repeats(tmp_path, receiver):
    receiver.status = lambda call: 503 if call.json["topic"] == "dad" else 200
    url = f"ntfy://127.0.0.1:{receiver.server_port}/mum/dad?mode=private"
    async with serving(tmp_path) as (service, _):
        outlets = outlets_of(load_config(None, {"notify": [{"url": url}]}), service)
        async with background(outlets.run()):
            service.record([alert_at("cot", service.clock.time())])
            await eventually(lambda: len(receiver.calls) > 4 and receiver.told("cot"))
            assert [(each.name, each.tells) for each in outlets.states()] == [
                ("ntfy", True),
                ("ntfy (2)", False),
            ]
    assert len(receiver.told("cot")) == 1


@pytest.mark.parametrize(
    ("url", "count"),
    [
        ("mailto://me:secret@example.org?to=a@example.org,b@example.org", 2),
        ("tgram://123456789:abcdefg/42/43", 2),
        ("pover://user@token/phone/tablet", 1),
        ("json://127.0.0.1/a/b", 1),
    ],
)
def test_recipients_are_apart_where_each_takes_a_call(url, count):
    assert len({each.address for each in Target(url).recipients()}) == count


async def test_telegram_without_a_chat_fails_its_test_and_is_still_tried(tmp_path, receiver, monkeypatch):
    monkeypatch.setattr(NotifyTelegram, "notify_url", f"http://127.0.0.1:{receiver.server_port}/bot")
    receiver.body = b'{"ok": true, "result": [{"message": {"from": {"id": 42}}}]}'
    async with serving(tmp_path) as (service, _):
        outlets = outlets_of(load_config(None, {"notify": [{"url": "tgram://123456789:abcdefg"}]}), service)
        async with background(outlets.run()):
            (trial,) = await outlets.test()
            assert (trial.verdict, "CHAT_ID" in trial.text) == ("failed", True)
            service.record([alert_at("cot", service.clock.time())])
            await eventually(lambda: any(b"cot" in call.body for call in receiver.calls))
            assert not outlets.states()[0].tells
