"""Real PortAudio, playing into PulseAudio's null sink."""

import asyncio
import subprocess
import time
from contextlib import asynccontextmanager

import pytest

from support.beds import serving
from support.network.outlets import alerts_of, background, is_up
from support.night import alert_at
from support.pulse import DEVICE, null_sink  # noqa: F401
from support.waiting import eventually
from wheezewatch.devices.speaker.speaker import Speaker
from wheezewatch.stream.outlets import alarm as alarm_module
from wheezewatch.stream.outlets.alarm import Alarm, try_speaker
from wheezewatch.stream.outlets.health import OutletError

NOW = round(time.time())
HIGH = alert_at("bed", NOW, "high")


@pytest.fixture
def sink(null_sink):  # noqa: F811
    return null_sink


@asynccontextmanager
async def sounding(folder):
    async with serving(folder) as (service, _):
        alarm = Alarm(service, Speaker(DEVICE))
        async with background(alarm.run()):
            await eventually(lambda: is_up(service, "speaker"))
            yield service, alarm


async def test_the_alarm_is_heard_breaks_off_when_acknowledged_and_announces_a_stop(tmp_path, sink):
    ear = sink.listen()
    async with sounding(tmp_path) as (service, _):
        service.record([HIGH])
        await eventually(lambda: ear.beeps)
        await service.actions.acknowledge(HIGH.id, "mum")
        await eventually(lambda: ear.quiet_s > 1.1)  # longer than any rest within a burst
        heard = len(ear.beeps)
        assert heard < 10
    await eventually(lambda: len(ear.beeps) >= heard + 3)


async def test_what_sounds_obeys_acknowledge_pause_standby_and_off(tmp_path):
    async with serving(tmp_path) as (service, _):
        alarm, actions = Alarm(service, Speaker()), service.actions
        service.record([alert_at("cot", NOW, "low")])
        await service.recorder.flush()
        assert alarm.loudest() is None
        service.record([HIGH, alert_at("cot", NOW + 1)])
        for silence, restore in (
            (lambda: actions.pause_audio("bed", 120, "mum"), lambda: actions.pause_audio("bed", 0, "mum")),
            (lambda: actions.standby("bed", 120, "mum"), lambda: actions.standby("bed", 0, "mum")),
            (lambda: actions.acknowledge(HIGH.id, "mum"), lambda: asyncio.sleep(0, service.clock.skip(301))),
        ):
            await silence()
            assert alarm.loudest() == "medium"
            await restore()
            await eventually(lambda: alarm.loudest() == "high")
        await actions.switch("bed", False, "mum")
        assert alarm.loudest() == "medium"
        service.set_condition("disk", "Findings are not being saved", subject="test", priority="high")
        await eventually(lambda: alarm.loudest() == "high")
        await actions.pause_audio("cot", 120, "mum")
        assert alarm.loudest() is None


async def test_a_speaker_that_vanishes_is_an_alert_and_sounds_again_when_it_is_back(
    tmp_path, sink, monkeypatch
):
    monkeypatch.setattr(alarm_module, "ALERT_AFTER_S", 0)
    async with sounding(tmp_path) as (service, alarm):
        sink.unplug()
        (alert,) = await eventually(lambda: alerts_of(service, "outlet-down"))
        assert alert.text.startswith("The speaker cannot sound alerts")
        assert not alarm.state().tells
        with pytest.raises(OutletError):
            await alarm.test()
        service.record([HIGH])
        sink.plug_in()
        ear = sink.listen()
        await eventually(lambda: ear.beeps and not alerts_of(service, "outlet-down"))
        assert alarm.state().tells
        sink.unplug()


async def test_a_trial_is_silent_unless_asked_and_names_a_missing_speaker(sink):
    ear = sink.listen()
    assert "can be opened" in await try_speaker(Speaker(DEVICE), aloud=False)
    with pytest.raises(OutletError, match=r"no speaker named 'nursery'.*'pulse'"):
        await try_speaker(Speaker("nursery"), aloud=True)
    assert not ear.beeps
    await try_speaker(Speaker("PULS"), aloud=True)
    await eventually(lambda: ear.beeps)


async def test_a_sound_server_cannot_hide_a_speaker_that_is_muted_or_gone(tmp_path, sink, monkeypatch):
    def pactl(*words):
        return subprocess.run(["pactl", *words], capture_output=True, text=True, check=True).stdout.strip()

    async def comes_to(words):
        await eventually(lambda: words in (alarm.state().fault or "well"), words)

    monkeypatch.setattr(alarm_module, "_ASK_SERVER_EVERY_S", 0.1)
    pactl("load-module", "module-always-sink")
    async with sounding(tmp_path) as (_, alarm):
        for command, off, on in (("set-sink-mute", "1", "0"), ("set-sink-volume", "0", "100%")):
            pactl(command, "bed", off)
            await comes_to("muted")
            pactl(command, "bed", on)
            await comes_to("well")
        pactl("unload-module", "module-null-sink")
        await comes_to("no output left")
        with pytest.raises(OutletError, match="no output left"):
            await try_speaker(Speaker(DEVICE), aloud=False)
        pactl("load-module", "module-null-sink", "sink_name=screen", "norewinds=1")
        await comes_to("'bed' has gone")
        await alarm.test()
        await comes_to("well")
        sink.unplug()
