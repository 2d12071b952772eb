"""`run --mqtt` and `run --central`, as processes of their own."""

import json
from collections import Counter

import pytest

from support.beds import cut, wheezing
from support.monitors.running import running
from support.network.broker import Mosquitto, enrol, shipped_broker, write_config
from support.waiting import PATIENCE_S, free_port, wait_for
from wheezewatch.cli.checking.checks import run_checks
from wheezewatch.cli.config.loading import load_config
from wheezewatch.cli.errors import CommandError
from wheezewatch.devices.zeromq.sender import FrameSender


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    return enrol(tmp_path_factory.mktemp("ours"), "bed")


def wheeze_at(monitor, endpoint):
    """Play an episode, and wait until it has been found."""
    before = len(events_of(monitor)) if monitor.items("beds") else 0
    with FrameSender(endpoint) as sender:
        for frame in cut(wheezing()[0], "sound", 0.5):
            sender.send(frame)
    wait_for(lambda: alerts_of(monitor, "wheeze") and len(events_of(monitor)) >= before + 3, "the episode")


def alerts_of(monitor, kind=None):
    return [alert for alert in monitor.items("alerts?limit=1000") if kind in (None, alert["kind"])]


def events_of(monitor):
    return monitor.items("beds/bed/events?limit=1000")


def findings_of(monitor):
    """The station puts a gateway's own alerts down to its bed, and has some of its own."""
    own = ("No gateway can be heard", "Nothing arrives from this bed's gateway")
    alerts = [alert | {"bed": "bed"} for alert in alerts_of(monitor) if not alert["text"].startswith(own)]
    return sorted(alerts + events_of(monitor), key=lambda finding: finding["id"])


def test_an_outage_and_a_kill_lose_nothing_and_double_nothing(tmp_path):
    endpoint, config = f"tcp://127.0.0.1:{free_port()}", tmp_path / "home.toml"
    config.write_text("[mqtt]\ncommands = true\nalert_after_s = 0\n")
    with (
        Mosquitto(tmp_path) as broker,
        running("run", "--central", "--mqtt", broker.url, "--data-dir", tmp_path / "centre") as centre,
        centre.live("types=cas,alert") as feed,
    ):
        home = ("run", config, "--zmq", endpoint, "--mqtt", broker.url, "--data-dir", tmp_path / "home")
        with running(*home) as gateway:
            broker.kill()
            wheeze_at(gateway, endpoint)
            before_the_kill = {finding["id"] for finding in findings_of(gateway)}
        with running(*home) as gateway:
            wheeze_at(gateway, endpoint)
            assert not centre.items("beds")
            broker.start()
            wait_for(lambda: centre.items("beds") and findings_of(centre) == findings_of(gateway))
            assert before_the_kill < {finding["id"] for finding in findings_of(centre)}
            assert alerts_of(gateway, "outlet-down")

            alert = alerts_of(centre, "wheeze")[0]
            centre.text(f"/api/v1/alerts/{alert['id']}/acknowledge", "POST")
            wait_for(lambda: alerts_of(gateway, "wheeze")[0]["acknowledged_by"], "the acknowledgement")
            assert gateway.stop() == 0
            assert "Traceback" not in gateway.log() + centre.log()

        wanted, shown = {finding["id"] for finding in findings_of(centre)}, Counter()
        while not wanted <= {id for id, *_ in shown}:
            if "id" in (message := json.loads(feed.recv(PATIENCE_S))):
                shown[message["id"], message.get("revision"), message.get("state")] += 1
        assert set(shown.values()) == {1}


@pytest.mark.parametrize(
    ("trusts_the_broker", "cause"),
    [(True, "refused the password or the user name 'bed'"), (False, "is not trusted")],
)
def test_a_wrong_password_or_certificate_is_named_and_monitoring_goes_on(
    tmp_path, secrets, monkeypatch, trusts_the_broker, cause
):
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    authority = (secrets if trusts_the_broker else enrol(tmp_path)) / "ca.crt"
    config = write_config(tmp_path / "home.toml", username="bed", ca_file=authority)
    monkeypatch.setenv("WHEEZEWATCH_MQTT_PASSWORD", "sesame-street")
    with (
        shipped_broker(tmp_path, secrets) as broker,
        running("run", config, "--zmq", endpoint, "--mqtt", broker.url, "--data-dir", tmp_path) as gateway,
    ):
        assert cause in wait_for(lambda: alerts_of(gateway, "outlet-down"))[0]["text"]
        wheeze_at(gateway, endpoint)
        assert cause in gateway.log()
        assert "sesame" not in gateway.log() + str(alerts_of(gateway)) + gateway.text("/metrics")
        checks = run_checks(load_config(config, {"mqtt": {"url": broker.url}, "http": {"port": 0}}))
        check = next(check for check in checks if check.topic == "mqtt")
        assert check.verdict == "FAILED"
        assert cause in check.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[mqtt]\ncentral = true", "mqtt.url is missing"),
        ("[mqtt]\nurl = 'http://me:sesame@host'", "url must be mqtts://HOST"),
        ("[mqtt]\nurl = 'mqtt://me:sesame@host:99999'", "url must be mqtts://HOST"),
        ("[mqtt]\nurl = 'mqtt://me:ses/ame@host'", "url must be mqtts://HOST"),
        ("[mqtt]\nurl = 'mqtt://:sesame@host'", "a password needs a user"),
        ("[mqtt]\nurl = 'mqtt://host'\npassword = 'sesame'", "did you mean password_file"),
        ("[mqtt]\nurl = 'mqtt://host'\nca_file = 'c.toml'", "without TLS"),
        ("[mqtt]\nurl = 'mqtts://host'\nca_file = 'c.toml'", "must hold a PEM certificate"),
        ("[mqtt]\nurl = 'mqtts://host'\ncertificate_file = 'c.toml'", "certificate and its key"),
        ("[webhook]\nurl = 'https://host/sesame'", "WHEEZEWATCH_WEBHOOK_SECRET"),
        ("[webhook]\nurl = 'https://host'\nsecret_file = 'short'", "needs 16 or more"),
        ("[[notify]]\nurl = 'sesame'", "not one that Apprise can use"),
        ("[[notify]]\nurl = 'pover://sesame'", "not one that Apprise can use"),
        ("[[notify]]\nurl = 'ntfy://127.0.0.1/sesame!'", "not one that Apprise can use"),
        ('[[notify]]\nurl = "json://127.0.0.1/sesame\\njson://127.0.0.1/2"', "not one that Apprise can use"),
        ("[[notify]]\nname = 'Mum'", "either url or url_file"),
        ("[[notify]]\nurl_file = 'short'", "not one that Apprise can use"),
        ("[heartbeat]\nurl = 'sesame'", "url must be https://HOST"),
        ("[webhook]\nurl = 'file:///sesame'", "url must be https://HOST"),
    ],
)
def test_a_wrong_setting_is_named_without_its_secret(tmp_path, text, cause):
    (tmp_path / "c.toml").write_text(text)
    (tmp_path / "short").write_text("sesame")
    with pytest.raises(CommandError, match=cause) as raised:
        load_config(tmp_path / "c.toml")
    assert "sesame" not in str(raised.value)


def test_a_password_may_come_in_the_url_and_the_environment_wins(monkeypatch):
    options = {"mqtt": {"url": "mqtts://me:ses%40me@[::1]"}}
    config = load_config(None, options)
    address = config.mqtt.broker().address
    assert (str(address), address.username, address.password) == ("[::1]:8883", "me", "ses@me")
    assert "ses" not in repr(config.mqtt) + repr(address).removeprefix("Address")
    monkeypatch.setenv("WHEEZEWATCH_MQTT_PASSWORD", "other")
    assert load_config(None, options).mqtt.broker().address.password == "other"
