"""The real command wakes someone, with no page open."""

import time
from itertools import pairwise

import numpy as np
import soundfile

from support.monitors.running import running
from support.network.broker import Mosquitto
from support.network.receiver import HANG, ntfy_url, receiving
from support.pulse import DEVICE, null_sink  # noqa: F401
from support.waiting import free_port, wait_for
from wheezewatch.cli.config.loading import load_config
from wheezewatch.cli.running.outlets import try_outlets
from wheezewatch.devices.speaker.bursts import BURSTS

WHEEZY = "lung/sprsound/40976541_2.7_1_p1_3305.flac"


def awaiting(monitor):
    return [alert for alert in monitor.items("alerts?limit=100") if alert["state"] in ("active", "latched")]


def test_real_wheeze_sounds_the_speaker_and_the_phone_until_it_is_acknowledged(tmp_path, data, null_sink):  # noqa: F811
    """The microphone and the speaker share the sink, so the monitor hears its own alarm throughout."""
    sound, rate_hz = soundfile.read(data / WHEEZY)
    soundfile.write(tmp_path / "night.wav", np.tile(0.02 * sound / sound.std(), 20), rate_hz)
    null_sink.play(tmp_path / "night.wav")
    ear = null_sink.listen()
    with receiving() as phone:
        (tmp_path / "c.toml").write_text(f"[[notify]]\nurl = '{phone.ntfy_url}'\nrepeat_s = 1\n")
        options = "--mic", DEVICE, "--speaker", DEVICE, "--data-dir", tmp_path
        with running("run", tmp_path / "c.toml", *options) as monitor:
            first = wait_for(lambda: phone.told("wheeze"), "the notification")[0]
            (alert,) = (each for each in awaiting(monitor) if each["kind"] == "wheeze")
            raised = [each for each in monitor.items("audit?limit=100") if each["alert"] == alert["id"]][-1]
            assert raised["action"] == "raised"
            assert first.time - raised["time"] < 2

            def bursts():
                beeps = [0, *(beep for beep in ear.beeps if beep > raised["time"])]
                return sum(later - earlier > 2 for earlier, later in pairwise(beeps))

            wait_for(lambda: bursts() >= 2 and len(phone.told("wheeze")) >= 3, "the repeats")

            def has_been_silent():
                for each in awaiting(monitor):  # it may yet rise, and ask again
                    monitor.text(f"/api/v1/alerts/{each['id']}/acknowledge", "POST")
                silent_s = min(ear.quiet_s, time.time() - phone.calls[-1].time)
                return silent_s > BURSTS["medium"].every_s

            wait_for(has_been_silent, "silence")
            assert not next(each for each in monitor.items("alerts") if each["id"] == alert["id"])[
                "ended_time"
            ]
            assert monitor.stop() == 0
            assert phone.told("has stopped")
            assert "hidden" not in monitor.log()


def test_an_alert_outlives_a_kill_while_the_receiver_is_down_and_one_that_hangs_delays_nobody(tmp_path):
    port = free_port()
    with receiving() as hung, receiving() as well:
        hung.status = HANG
        urls = (hung.ntfy_url, ntfy_url(port), well.ntfy_url)
        command = ["run", "--data-dir", tmp_path, *(word for url in urls for word in ("--notify", url))]
        (tmp_path / "c.toml").write_text(f"[[beds.cot.serial_flow]]\nport = '{tmp_path}/unplugged'\n")
        with running(*command, tmp_path / "c.toml") as monitor:
            call = wait_for(lambda: hung.calls and well.told("cot: No flow arrives"))[0]
            assert call.time - awaiting(monitor)[0]["time"] < 2
        # Without that sensor, so that nothing raises the alert anew.
        with receiving(port=port) as returned, running(*command, "--zmq", f"ipc://{tmp_path}/z") as monitor:
            wait_for(lambda: returned.told("No flow arrives"))
            assert monitor.stop() == 0  # though a call still hangs


def test_trying_the_outlets_tells_nobody_unless_aloud(tmp_path, monkeypatch):
    monkeypatch.setenv("WHEEZEWATCH_WEBHOOK_SECRET", "a raw secret, long enough")
    with receiving() as receiver, Mosquitto(tmp_path) as broker:
        notify = [{"url": receiver.ntfy_url}, {"url": ntfy_url(free_port())}]
        tables = {key: {"url": receiver.url} for key in ("webhook", "heartbeat")}
        config = load_config(None, tables | {"notify": notify, "mqtt": {"url": broker.url}})
        quiet = try_outlets(config, aloud=False)
        assert not receiver.calls
        aloud = try_outlets(config, aloud=True)
    verdicts = {"ntfy": "ok", "ntfy 2": "ok", "webhook": "note", "mqtt": "note", "heartbeat": "ok"}
    assert {trial.name: trial.verdict for trial in quiet} == verdicts
    assert {trial.name: trial.verdict for trial in aloud} == verdicts | {"ntfy 2": "failed"}
    assert len(receiver.calls) == 4
    assert "hidden" not in str(quiet + aloud)
    assert {trial.name for trial in try_outlets(config, aloud=False) if trial.verdict == "failed"} == {
        "webhook",
        "mqtt",
        "heartbeat",
    }
