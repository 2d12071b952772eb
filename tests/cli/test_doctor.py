import os
import socket
import sqlite3
import threading
import tty
from itertools import count

import pytest
from typer.testing import CliRunner

from support.pulse import DEVICE, null_sink  # noqa: F401
from wheezewatch.cli.checking import inputs, speed
from wheezewatch.cli.checking.checks import run_checks
from wheezewatch.cli.config.loading import load_config
from wheezewatch.cli.main import build_app
from wheezewatch.cli.running.storing import own_store
from wheezewatch.devices.microphone import cards
from wheezewatch.devices.microphone.cards import Microphone


@pytest.fixture(autouse=True)
def _briefly(monkeypatch):
    monkeypatch.setattr(inputs, "LISTEN_S", 2.0)
    monkeypatch.setattr(speed, "TRIAL_S", 2.0)


def first_check(topic, folder, **tables):
    config = load_config(None, {"http": {"port": 0}, "store": {"data_dir": folder}, **tables})
    return next(check for check in run_checks(config) if check.topic == topic)


def test_doctor_names_what_is_wrong(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        lines = [
            f"http.port = {port}",
            "store.min_free_mb = 1e12",
            f'zeromq.endpoint = "tcp://127.0.0.1:{port}"',
        ]
        (tmp_path / "a.toml").write_text("\n".join([*lines, 'beds.a.microphone.device = "no such card"']))
        words = ["doctor", str(tmp_path / "a.toml"), "--data-dir", str(tmp_path / "data")]
        outcome = CliRunner().invoke(build_app(), words, catch_exceptions=False)
    verdicts = [" ".join(line.split()[:2]) for line in outcome.stdout.splitlines()]
    assert verdicts == [
        "FAILED audio",
        "FAILED port",
        "FAILED port",
        "note alerts",
        "FAILED disk",
        "ok speed",
    ]
    assert outcome.exit_code == 1
    assert not (tmp_path / "data").exists()


@pytest.mark.usefixtures("null_sink")
def test_a_silent_microphone_fails(tmp_path):
    check = first_check("audio", tmp_path, beds={"a": {"microphone": [{"device": DEVICE}]}})
    assert (check.verdict, "it is muted" in check.text) == ("FAILED", True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("line", "verdict", "said"),
    [("0.{}\n", "ok", "from 0.00 to 0.40 L/s"), ("0.1\n", "note", "stands at"), ("x\n", "FAILED", "no flow")],
)
def test_a_flow_sensor_is_read(tmp_path, monkeypatch, line, verdict, said):
    def board():
        for number in count():
            if done.wait(0.005):
                return
            os.write(ours, line.format(number % 5).encode())

    monkeypatch.setattr("wheezewatch.devices.serial_flow.source._SILENT_S", 1.0)
    (ours, theirs), done = os.openpty(), threading.Event()
    tty.setraw(theirs)
    (thread := threading.Thread(target=board)).start()
    try:
        sensor = {"port": os.ttyname(theirs), "rate_hz": 25}
        check = first_check("flow", tmp_path, beds={"a": {"serial_flow": [sensor]}})
    finally:
        done.set()
        thread.join()
        os.close(ours)
        os.close(theirs)
    assert (check.verdict, said in check.text) == (verdict, True)


def test_a_running_monitor_keeps_its_card_its_sensor_and_its_endpoint(tmp_path, monkeypatch):
    monkeypatch.setattr(
        cards, "list_microphones", lambda: [Microphone("Chest", 0, 0, False, -1, in_use=True)]
    )
    tables = {
        "zeromq": [{"endpoint": f"ipc://{tmp_path}/s"}],
        "beds": {"a": {"microphone": [{"device": "Chest"}], "serial_flow": [{"port": "/no/such/port"}]}},
    }
    with own_store(tmp_path):
        verdicts = [first_check(topic, tmp_path, **tables).verdict for topic in ("audio", "flow", "port")]
    assert verdicts == ["note"] * 3
    assert not (tmp_path / "s").exists()


def test_an_sqlite_that_is_too_old_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 22, 0))
    check = first_check("disk", tmp_path, zeromq=[{"endpoint": f"ipc://{tmp_path}/s"}])
    assert (check.verdict, "SQLite" in check.text) == ("FAILED", True)
