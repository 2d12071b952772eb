"""Real Apprise, against receivers on loopback. The service's clock is moved to let minutes pass."""

import asyncio
import io
import logging
import time
from contextlib import asynccontextmanager
from urllib.parse import parse_qsl

import pytest
from apprise.plugins.ntfy import NotifyNtfy
from apprise.plugins.pushover import NotifyPushover
from apprise.plugins.telegram import NotifyTelegram

from support.beds import serving
from support.network.outlets import alerts_of, background
from support.network.receiver import HANG, ntfy_url, receiving
from support.night import alert_at
from support.waiting import eventually, free_port
from wheezewatch.cli.config.outlets import NotifySection
from wheezewatch.stream.outlets.notify import notifier
from wheezewatch.stream.outlets.notify.notifier import Notifier
from wheezewatch.stream.outlets.notify.target import Target
from wheezewatch.stream.outlets.notify.wording import Notice, about_alert
from wheezewatch.stream.outlets.outlets import Outlets

PAGES = "https://box.example:8000"
NOW = round(time.time())
ALERT = alert_at("bed", NOW)
WHEEZE = "bed: Repeated wheeze"


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(notifier, "_TICK_S", 0.01)
    monkeypatch.setattr(notifier, "FAREWELL_S", 1.0)


@pytest.fixture
def second():
    with receiving() as server:
        yield server


@asynccontextmanager
async def notifying(folder, *sections):
    async with serving(folder) as (service, _):
        contacts = [NotifySection(name=f"phone {at}", **keys).contact() for at, keys in enumerate(sections)]
        outlets = Outlets([Notifier(service, contact, PAGES) for contact in contacts])
        async with background(outlets.run()):
            yield service, outlets


async def settle(service, receiver, skip_s=0):
    """Let time pass, and wait for an alert that is raised after whatever that makes due."""
    service.clock.skip(skip_s)
    await asyncio.sleep(3 * notifier._TICK_S)
    marker = f"marker {len(receiver.calls)}."
    service.record([alert_at("other", time.time(), "low", text=marker)])
    await eventually(lambda: receiver.told(marker) and not service.store.memos("undelivered/notify/phone 0"))


@pytest.mark.parametrize(
    ("bed", "kind", "advice"),
    [
        ("cot", "sensor-detached", "Go and look"),
        ("cot", "cannot-hear", "Go and look"),
        ("", "disk", "equipment"),
    ],
)
def test_a_chest_that_is_not_heard_is_not_put_down_to_the_equipment(bed, kind, advice):
    assert advice in about_alert(alert_at(bed, NOW, kind=kind), None, None).body


async def test_an_alert_says_what_and_where_in_plain_words_and_names_no_patient(tmp_path, receiver, second):
    async with notifying(tmp_path, {"url": receiver.ntfy_url}, {"url": second.ntfy_url, "patient": True}) as (
        service,
        _,
    ):
        service.roster.admit("bed")
        await service.actions.name_patient("bed", "Ada", "nurse")
        service.record([ALERT])
        (call,) = await eventually(lambda: receiver.told(WHEEZE))
        await eventually(lambda: second.told("bed (Ada): Repeated wheeze"))
    since = time.strftime("%H:%M", time.localtime(NOW))
    assert call.json["message"].split("\n") == [
        f"Since {since}. Go and look, then acknowledge it on the page.",
        f"{PAGES}/?bed=bed",
    ]
    assert call.headers["X-Click"] == f"{PAGES}/?bed=bed"
    assert "X-Icon" not in call.headers
    assert "Ada" not in str(receiver.calls)


async def test_a_beds_name_stays_text_where_the_service_reads_html(tmp_path, receiver, monkeypatch):
    monkeypatch.setattr(NotifyTelegram, "notify_url", f"http://127.0.0.1:{receiver.server_port}/bot")
    async with notifying(tmp_path, {"url": "tgram://123456789:abcdefg/42"}) as (service, _):
        service.record([alert_at("<i>ö & #1", NOW)])
        text = (await eventually(lambda: receiver.taken))[0]["text"]
    assert "&lt;i&gt;ö &amp; #1" in text
    assert "?bed=%3Ci%3E%C3%B6%20%26%20%231" in text


@pytest.mark.parametrize(
    ("priority", "ntfy", "pushover"),
    [
        ("low", "low", {"priority": "-1"}),
        ("medium", "max", {"priority": "1", "sound": "persistent"}),
        ("high", "max", {"priority": "2", "retry": "30", "expire": "60"}),
    ],
)
async def test_medium_and_high_break_through_and_low_is_quiet(
    receiver, monkeypatch, priority, ntfy, pushover
):
    monkeypatch.setattr(NotifyPushover, "notify_url", receiver.url)
    for url in (receiver.ntfy_url, "pover://user@token", f"{receiver.ntfy_url}&priority=high"):
        await Target(url).send(Notice("title", "body", priority, PAGES))
    assert [call.headers.get("X-Priority") for call in receiver.calls] == [ntfy, None, "high"]
    assert (pushover | {"url": PAGES}).items() <= dict(parse_qsl(receiver.calls[1].body.decode())).items()


async def test_an_alert_repeats_each_minute_until_acknowledged_and_comes_back_as_a_reminder(
    tmp_path, receiver
):
    async with notifying(tmp_path, {"url": receiver.ntfy_url}) as (service, _):
        service.clock.stop()
        service.record([ALERT])
        await settle(service, receiver)
        for skip_s, count in ((59, 1), (2, 2), (58, 2), (3, 3)):
            await settle(service, receiver, skip_s)
            assert len(receiver.told(WHEEZE)) == count
        await service.actions.acknowledge(ALERT.id, "mum")
        await settle(service, receiver, 600)
        assert len(receiver.told(WHEEZE)) == 3
        assert len(receiver.told("marker")) == 6  # low ones go once
        service.clock.skip(301)
        reminder = (await eventually(lambda: receiver.told(WHEEZE)[3:]))[0]
        assert reminder.json["message"].startswith("Still going on")
        assert reminder.headers["X-Priority"] == "max"


async def test_an_alert_that_rises_is_sent_at_once_and_repeats_even_when_it_has_ended(tmp_path, receiver):
    async with notifying(tmp_path, {"url": receiver.ntfy_url}) as (service, _):
        service.record([ALERT])
        await eventually(lambda: receiver.told(WHEEZE))
        service.record([alert_at("bed", NOW, "high")])
        await eventually(lambda: receiver.told("URGENT"), patience_s=20)
        service.record([alert_at("bed", NOW, "high", ended_time=NOW + 5)])
        await settle(service, receiver)
        assert len(receiver.told("URGENT")) == 1
        await settle(service, receiver, 61)
        assert receiver.told("URGENT")[1].json["message"].startswith("From ")


@pytest.mark.parametrize("how", ["standby", "off", "ended"])
async def test_standby_off_and_the_end_stop_the_repeats(tmp_path, receiver, how):
    async with notifying(tmp_path, {"url": receiver.ntfy_url}) as (service, _):
        service.record([ALERT])
        await settle(service, receiver)
        if how == "standby":
            await service.actions.standby("bed", 3600, "mum")
        elif how == "off":
            await service.actions.switch("bed", False, "mum")
        else:
            service.record([alert_at("bed", NOW, ended_time=NOW + 5)])
            await service.recorder.flush()
        await settle(service, receiver, 120)
        assert len(receiver.told("wheeze")) == 1


async def test_a_second_contact_is_told_only_of_what_nobody_answers(tmp_path, receiver, second):
    contacts = {"url": receiver.ntfy_url}, {"url": second.ntfy_url, "after_s": 300}
    async with notifying(tmp_path, *contacts) as (service, outlets):
        assert [(state.tells, state.after_s) for state in outlets.states()] == [(True, 0), (False, 300)]
        service.clock.stop()
        answered = alert_at("cot", NOW)
        service.record([ALERT, answered])
        await settle(service, receiver)
        await settle(service, receiver, 299)
        await service.actions.acknowledge(answered.id, "mum")
        assert not second.calls
        await settle(service, receiver, 2)
        await eventually(lambda: second.calls)
    assert [message["title"] for message in second.taken] == [WHEEZE]


@pytest.mark.parametrize("behind_s", [100, 3 * 86_400])
async def test_a_second_contact_is_told_after_a_start_with_the_clock_behind(
    tmp_path, receiver, second, behind_s
):
    async with serving(tmp_path) as (service, _):
        service.record([alert_at("bed", time.time() + behind_s)])
    contacts = {"url": receiver.ntfy_url}, {"url": second.ntfy_url, "after_s": 300}
    async with notifying(tmp_path, *contacts) as (service, _):
        await settle(service, receiver, 300)
        await eventually(lambda: second.told(WHEEZE), patience_s=20)


@pytest.mark.parametrize("answer", [HANG, 400], ids=["hangs", "refuses"])
async def test_a_message_that_fails_delays_no_other_contact_and_no_later_alert(
    tmp_path, receiver, second, answer
):
    receiver.status = lambda call: answer if call.json["title"] == WHEEZE else 200
    async with notifying(tmp_path, {"url": receiver.ntfy_url}, {"url": second.ntfy_url}) as (service, _):
        service.record([ALERT])
        await eventually(lambda: receiver.calls and second.told(WHEEZE), patience_s=10)
        service.record([alert_at("cot", NOW)])
        await eventually(lambda: receiver.told("cot") and second.told("cot"), patience_s=10)
        assert len(receiver.told("held up")) <= 1


async def test_an_alert_that_ended_in_an_outage_arrives_quietly_after_a_restart(tmp_path, receiver):
    told = alert_at("cot", NOW)
    async with notifying(tmp_path, {"url": receiver.ntfy_url}) as (service, _):
        receiver.status = lambda call: 200 if "cot" in call.json["title"] else 503
        service.record([ALERT, told])
        await eventually(lambda: service.store.memos("told/") and len(receiver.calls) >= 2)
    receiver.status = 200
    async with serving(tmp_path) as (service, _):
        service.record([each.model_copy(update={"ended_time": NOW + 60}) for each in (ALERT, told)])
    async with notifying(tmp_path, {"url": receiver.ntfy_url}) as (service, _):
        await settle(service, receiver)
        assert not [key for key in service.store.memos("told/") if "other" not in key]
    (late,) = receiver.told("now over")
    assert (late.json["title"], late.headers["X-Priority"]) == ("bed, now over: Repeated wheeze", "low")


async def test_an_outage_is_an_alert_that_shows_no_secret_and_ends_by_itself(
    tmp_path, second, caplog, monkeypatch
):
    caplog.set_level(logging.DEBUG)
    # As the command logs. pytest's own handler also reaches into loggers that pass nothing on.
    monkeypatch.setattr(logging.root, "handlers", [logging.StreamHandler(log := io.StringIO())])
    port = free_port()
    contacts = {"url": ntfy_url(port), "alert_after_s": 0}, {"url": second.ntfy_url}
    async with notifying(tmp_path, *contacts) as (service, outlets):
        service.record([ALERT])
        await eventually(
            lambda: second.told("Notifications to phone 0 do not get through: ntfy cannot be reached")
        )
        assert [state.tells for state in outlets.states()] == [False, True]
        await service.actions.acknowledge(ALERT.id, "mum")
        trials = await outlets.test()
        assert [trial.verdict for trial in trials] == ["failed", "ok"]
        with receiving(port=port) as receiver:
            receiver.status = 403
            await eventually(lambda: "403 Forbidden" in str(outlets.states()[0].fault))
            shown = f"{outlets.states()}{trials}{service.open_alerts()}{service.metrics.render()}"
            receiver.status = 200
            await eventually(lambda: outlets.states()[0].tells and not alerts_of(service, "outlet-down"))
            assert {call.headers["X-Priority"] for call in receiver.told("")} == {"low"}
        assert "403" in log.getvalue()
        assert "hidden" not in shown + log.getvalue() + str(service.store.memos(""))


@pytest.mark.parametrize(("on", "priority"), [(True, "max"), (False, "low")])
async def test_a_stop_is_announced_and_so_is_the_return(tmp_path, receiver, on, priority):
    async with notifying(tmp_path, {"url": receiver.ntfy_url}) as (service, _):
        service.roster.admit("bed")
        await settle(service, receiver)
        for bed in ("bed", "other"):
            await service.actions.switch(bed, on, "mum")
        assert not receiver.told("running again")
    assert receiver.told("has stopped")[0].headers["X-Priority"] == priority
    async with notifying(tmp_path, {"url": receiver.ntfy_url}):
        assert (await eventually(lambda: receiver.told("running again")))[0].headers["X-Priority"] == "low"


async def test_the_return_is_announced_once_the_network_is_up_even_after_another_start(tmp_path, receiver):
    async with notifying(tmp_path, {"url": receiver.ntfy_url}) as (service, _):
        await settle(service, receiver)
    receiver.status = 503
    async with notifying(tmp_path, {"url": receiver.ntfy_url}) as (_, outlets):
        await eventually(lambda: outlets.states()[0].fault)
    tried = len(receiver.calls)
    async with notifying(tmp_path, {"url": receiver.ntfy_url}) as (service, outlets):
        await eventually(lambda: len(receiver.calls) > tried + 1)
        receiver.status = 200
        await eventually(lambda: outlets.states()[0].tells and not service.store.memos("stopped/"))
    assert len(receiver.told("running again")) == 1


async def test_a_failed_test_counts_until_a_message_gets_through_even_after_a_restart(tmp_path, receiver):
    async with notifying(tmp_path, {"url": receiver.ntfy_url}) as (_, outlets):
        assert outlets.states()[0].delivered_time is None
        await outlets.test()
        delivered_time = outlets.states()[0].delivered_time
        receiver.status = 503
        await outlets.test()
        assert not outlets.states()[0].tells
    async with notifying(tmp_path, {"url": receiver.ntfy_url, "alert_after_s": 0}) as (service, outlets):
        await eventually(lambda: alerts_of(service, "outlet-down"))
        (state,) = outlets.states()
        assert (state.tells, "503" in state.fault, state.delivered_time) == (False, True, delivered_time)
        receiver.status = 200
        await eventually(lambda: outlets.states()[0].tells)
        assert outlets.states()[0].delivered_time > delivered_time
    async with serving(tmp_path) as (service, _):
        other = NotifySection(name="phone 0", url=ntfy_url(9)).contact()
        assert Notifier(service, other).state().delivered_time is None


async def test_an_unanswered_night_leaves_most_of_the_ration_and_a_rise_is_prompt_again(
    tmp_path, receiver, monkeypatch
):
    monkeypatch.setattr(NotifyNtfy, "cloud_notify_url", receiver.url)
    monkeypatch.setattr(NotifyNtfy, "request_rate_per_sec", 0)
    async with serving(tmp_path) as (service, _):
        service.clock.stop()
        phone = Notifier(service, NotifySection(url="ntfy://topic?mode=cloud").contact())

        async def minutes_told(alert, minutes):
            told = []
            for minute in range(minutes):
                told += [minute] * await phone._deliver(alert)
                service.clock.skip(60.01)
            return told

        told = await minutes_told(ALERT, 12 * 60)
        assert (told[:16], 40 < len(told) <= 50, told[-1] - told[-2]) == (list(range(16)), True, 30)
        risen = ALERT.model_copy(update={"priority": "high", "revision": 2})
        assert await minutes_told(risen, 3) == [0, 1, 2]
