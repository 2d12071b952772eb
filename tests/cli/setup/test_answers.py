import subprocess
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from support.commands import run
from support.waiting import program
from wheezewatch.cli.config.loading import load_config
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.installing import microphone, phone, wizard
from wheezewatch.cli.main import build_app
from wheezewatch.cli.running.storing import own_store
from wheezewatch.devices.microphone import cards
from wheezewatch.devices.microphone.cards import Microphone
from wheezewatch.dsp.listening.presence import Presence

CHEST = Microphone("Chest: USB Audio (hw:1,0)", 0, 0, False, -1, "usb-xhci-1.2", in_use=True)
WEBCAM = Microphone("Webcam: USB Audio (hw:2,0)", 1, 48000, True, 0, "usb-xhci-1.3")
URL, OTHER_URL = "json://127.0.0.1:9/sesame", "json://127.0.0.1:9/other"
FIRST = ("--mic", "Chest", "--age", "infant", "--notify", URL, "--port", 8123)


@pytest.fixture(autouse=True)
def _two_cards(monkeypatch):
    for module in (cards, microphone):
        monkeypatch.setattr(module, "list_microphones", lambda: [CHEST, WEBCAM])
    monkeypatch.setattr(wizard, "ask_speaker", lambda *_: None)


def quietly(*options):
    return run("setup", "--no-questions", *options)


def asked(*answers):
    return CliRunner().invoke(build_app(), ["setup"], "\n".join([*answers, ""]), catch_exceptions=False)


def files(home):
    return {path.name: path.read_bytes() for path in home.config.parent.iterdir()}


def test_without_questions_it_writes_private_files_and_opens_nothing(home):
    printed = quietly(*FIRST)
    config = load_config(home.config)
    assert config.beds["bed-1"].microphone[0].device == "Chest: USB Audio @ usb-xhci-1.2"
    assert (config.beds["bed-1"].alerts.preset, config.notify[0].secret_url()) == ("infant", URL)
    assert (config.http.host, config.http.url) == ("127.0.0.1", None)
    assert f"http://127.0.0.1:8123/sign-in#token={config.http.token('operator')}" in printed
    assert "█" not in printed
    assert not [path for path in home.config.parent.iterdir() if path.stat().st_mode & 0o077]
    assert not home.unit.exists()


def test_the_pages_are_opened_only_when_asked_and_can_be_shut_again(home):
    assert "http://box.local:8123/sign-in#" in quietly(*FIRST, "--address", "box.local")
    quietly("--port", 8124)
    http = load_config(home.config).http
    assert (http.host, http.url) == ("0.0.0.0", "http://box.local:8124")
    quietly("--address", "")
    http = load_config(home.config).http
    assert (http.host, http.url) == ("127.0.0.1", None)


def test_enter_at_every_question_of_a_second_run_changes_nothing(home):
    quietly(*FIRST, "--address", "box.local", "--heartbeat", "http://127.0.0.1:9/ping", "--service")
    before = files(home)
    assert asked(*[""] * 11).exit_code == 0
    assert files(home) == before
    assert home.calls().count("systemctl --user restart wheezewatch.service") == 2


def test_enter_alone_neither_opens_the_pages_nor_chooses_a_service(home):
    outcome = asked("1", "y", "", "2", "", "2", "no such url", "3", "", "", "", "", "n", "n")
    assert outcome.exit_code == 0
    config = load_config(home.config)
    assert (config.http.host, config.http.listen_live, config.notify) == ("127.0.0.1", False, ())
    assert "That will not do: url is not one that Apprise can use" in outcome.stdout
    assert "an alert sounds only on an open page" in outcome.stdout


def test_clips_are_kept_only_when_chosen(home):
    quietly(*FIRST)
    for answer, kept in (("", False), ("y", True), ("", True), ("n", False)):
        outcome = asked("", "y", "", "", "", "", "", "", "", answer, "n", "n")
        assert "around each wheeze" in outcome.stdout
        assert load_config(home.config).beds["bed-1"].analysis.clips == kept


def test_an_ntfy_topic_is_made_up_and_shown(home):
    outcome = asked("1", "y", "2", "1", "n", "", "", "", "", "", "n", "n")
    (contact,) = load_config(home.config).notify
    assert contact.contact().name == "ntfy"
    assert f"    {contact.secret_url().removeprefix('ntfy://')}\n" in outcome.stdout


def test_breaking_off_writes_nothing(home):
    assert asked("1", "y", "2").exit_code == 1
    assert not home.config.parent.exists()


@pytest.mark.parametrize("table", ["[beds.cot.microphone]", "[[beds.cot.microphone]]"])
@pytest.mark.parametrize("contact", ["[notify]", "[[notify]]"])
def test_what_was_added_by_hand_is_kept(home, table, contact):
    home.config.parent.mkdir(parents=True)
    mine = '# as the nurse said\n[beds.cot.alerts]\npreset = "adult"\napnoea_s = 12\n'
    home.config.write_text(
        f'{mine}{contact}\nurl = "{URL}"\n{table}\ndevice = "Chest"\nchannels = ["trachea"]'
    )
    assert asked("", "y", "2", "", "", "y", "2", OTHER_URL, "n", "", "", "", "", "", "n", "n").exit_code == 0
    config = load_config(home.config)
    (bed,) = config.beds.values()
    assert (bed.alerts.preset, bed.alerts.apnoea_s, bed.microphone[0].channels) == ("child", 12, ("trachea",))
    assert [each.secret_url() for each in config.notify] == [URL, OTHER_URL]
    assert "# as the nurse said" in home.config.read_text()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[beds.a.simulator]\n[beds.b.simulator]", "for one bed"),
        ("[alerts]\nhigh_wheeze_rate = 0,35", "not strict TOML"),
        ('[ALERTS]\npreset = "adult"', "is left as it was: alerts is given twice"),
    ],
)
def test_a_file_that_it_cannot_change_is_left_as_it_was(home, text, cause):
    home.config.parent.mkdir(parents=True)
    home.config.write_text(text)
    with pytest.raises(CommandError, match=cause):
        quietly(*FIRST)
    assert home.config.read_text() == text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--age", "child"), "say which microphone"),
        (("--mic", "Chest"), "say how old"),
        (("--mic", "USB", "--age", "child"), "several microphones match"),
        (("--age", "baby"), "--age is 'baby'"),
        (("--notify", "sesame"), "--notify: url is not one"),
        (("--address", "http://box"), "--address is"),
        (("--address", "0.0.0.0"), "--address is"),
        (("--port", 0), "--port is 0"),
    ],
)
def test_a_wrong_option_writes_nothing(home, options, cause):
    with pytest.raises(CommandError, match=cause):
        quietly(*options)
    assert not home.config.parent.exists()


def test_the_service_is_one_that_systemd_accepts_whatever_the_path(home, tmp_path):
    printed = quietly(tmp_path / '100% "$HOME" é' / "a.toml", *FIRST, "--service")
    assert "The monitor is running" in printed
    assert [call.split()[-2:] for call in home.calls()[-4:-1]] == [
        ["enable", "wheezewatch.service"],
        ["restart", "wheezewatch.service"],
        ["loginctl", "enable-linger"],
    ]
    assert f'"run" "{tmp_path}/100%% \\"$$HOME\\" é/a.toml"' in home.unit.read_text()
    units = sorted(home.unit.parent.iterdir())
    verified = subprocess.run([program("systemd-analyze", "systemd"), "verify", *units], capture_output=True)
    assert (verified.returncode, b"wheezewatch" in verified.stderr) == (0, False)


def test_the_service_keeps_the_computer_awake_or_says_that_it_may_not(home):
    assert "awake" not in quietly(*FIRST, "--service")
    assert "Wants=wheezewatch-awake.service" in home.unit.read_text()
    assert '"systemd-inhibit" "--what=sleep"' in home.unit.with_name("wheezewatch-awake.service").read_text()
    home.refuse("--who=wheezewatch")
    assert "turn automatic sleep off" in quietly("--service")


def test_a_telegram_url_without_a_chat_is_not_taken(home):
    with pytest.raises(CommandError, match="CHAT_ID"):
        quietly(*FIRST, "--notify", "tgram://123456789:abcdefg")


def test_a_service_that_fails_is_not_called_running(home):
    home.refuse("restart")
    with pytest.raises(CommandError, match="the service does not start"):
        quietly(*FIRST, "--service")


def test_a_monitor_that_runs_with_the_old_answers_is_mentioned(home):
    quietly(*FIRST)
    with own_store(load_config(home.config).store.data_dir):
        assert "running with the old answers" in quietly("--age", "child")


def test_the_home_networks_address_is_offered(monkeypatch):
    addresses = {"lo": "127.0.0.1", "docker0": "192.168.9.1", "tun0": "10.8.0.2", "wlan0": "192.168.1.20"}
    adapters = [
        SimpleNamespace(nice_name=name, ips=[SimpleNamespace(ip=("fe80::1", 0, 2)), SimpleNamespace(ip=ip)])
        for name, ip in addresses.items()
    ]
    monkeypatch.setattr(phone.ifaddr, "get_adapters", lambda: adapters)
    assert phone.own_address() == "192.168.1.20"


def test_the_meter_outlasts_a_monitors_trust_in_faint_signs_of_a_body():
    presence = Presence()
    for _ in range(microphone.SURE_S - 1):
        presence.hear(1 / 3, 1.0)
    assert not presence.on_body
