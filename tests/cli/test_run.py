import errno
import json
import os
import random
import signal
import sqlite3
import subprocess
import sys
import time
import urllib.request
from contextlib import closing, suppress
from pathlib import Path

import pytest
import soundfile
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from support.beds import SOUND_HZ, wheezing
from support.monitors.running import running
from support.night import alert_at
from support.pulse import DEVICE, null_sink  # noqa: F401
from support.waiting import PATIENCE_S, wait_for
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.running.storing import own_store
from wheezewatch.stream.findings import Alert, CasEvent, Stored, parse_message
from wheezewatch.stream.store.history import History

WHEEZY = "lung/sprsound/40976541_2.7_1_p1_3305.flac"
NORMAL = "lung/sprsound/40138127_14.7_0_p3_139.flac"


def test_through_portaudio_only_wheeze_alerts_and_a_vanished_card_is_missed(data, tmp_path, null_sink):  # noqa: F811
    def kinds(state):
        return {alert["kind"] for alert in monitor.items("alerts") if alert["state"] == state}

    with running("run", "--mic", DEVICE, "--data-dir", tmp_path) as monitor:
        wait_for(lambda: monitor.items("beds")[0]["online"])
        null_sink.play(data / NORMAL).wait()
        assert monitor.items("beds")[0]["vitals"]["wheeze_rate"] is not None
        assert "wheeze" not in kinds("active")
        with monitor.live("bed=bed-1") as live:
            null_sink.play(data / WHEEZY)
            wait_for(lambda: isinstance(live.recv(PATIENCE_S), bytes), "a tile")
        wait_for(lambda: "wheeze" in kinds("active"), "the alert")
        assert any(450 < event["mean_hz"] < 550 for event in monitor.items("beds/bed-1/events"))
        null_sink.unplug()
        wait_for(lambda: "sensor-silent" in kinds("active"))
        null_sink.plug_in()
        wait_for(lambda: "sensor-silent" not in kinds("active"))
        assert "wheeze" in kinds("active")
        monitor.process.send_signal(signal.SIGINT)
        assert monitor.process.wait(PATIENCE_S) == 0
        assert "Traceback" not in monitor.log()


def watch_until_killed(url, pid, count, pause_s):
    """All that a client sees, up to the very end, of a monitor that is killed after `count` records."""
    seen = []
    with (
        connect(f"{url.replace('http', 'ws')}api/v1/live", max_queue=None) as live,
        suppress(ConnectionClosed),
    ):
        for text in live:
            if isinstance(text, str) and "id" in json.loads(text):
                seen.append(message := parse_message(text))
                if len(seen) < count and isinstance(message, Alert) and message.state == "active":
                    request = urllib.request.Request(
                        f"{url}api/v1/alerts/{message.id}/acknowledge", method="POST"
                    )
                    urllib.request.urlopen(request).close()
                if len(seen) == count:
                    time.sleep(pause_s)
                    os.kill(pid, signal.SIGKILL)
    return seen


def test_sigkill_at_20_random_moments_loses_nothing_that_a_client_saw(tmp_path):
    soundfile.write(tmp_path / "chest.wav", wheezing()[0], SOUND_HZ)
    replay = '[beds.bed.replay]\nfiles = "chest.wav"\nspeed = 60\nloop = true'
    (tmp_path / "a.toml").write_text(f'http.port = 0\nstore.data_dir = "data"\n{replay}')
    rng, seen = random.Random(0), []
    command = [
        sys.executable,
        Path(__file__).parents[1] / "support" / "monitors" / "forking.py",
        tmp_path / "a.toml",
    ]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1
    ) as starter:
        for _ in range(20):
            starter.stdin.write("\n")
            pid, url = int(starter.stdout.readline()), starter.stdout.readline().split()[1]
            seen += watch_until_killed(url, pid, rng.randint(1, 12), rng.uniform(0, 0.03))
            assert starter.stdout.readline() == "gone\n"
            with History(tmp_path / "data") as history:
                for message in seen:
                    stored = history.get(type(message), message.id)
                    if (
                        isinstance(stored, CasEvent) and not stored.isolated
                    ):  # it may since have begun a series
                        message = message.model_copy(update={"isolated": False})
                    assert stored == message or stored.revision > message.revision
    assert all(isinstance(message, Stored) for message in seen)
    assert "acknowledged" in {message.state for message in seen if isinstance(message, Alert)}
    with closing(sqlite3.connect(history.path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_the_demo_wheezes_says_that_it_is_simulated_and_stops_cleanly():
    with running("demo") as monitor:
        wait_for(lambda: monitor.items("beds/demo/events"))
        assert monitor.items("beds")[0]["simulated"]
        assert monitor.stop() == 0
        assert "Traceback" not in monitor.log()


def test_two_monitors_cannot_share_a_data_folder(tmp_path):
    with (
        own_store(tmp_path),
        pytest.raises(CommandError, match="another monitor is using"),
        own_store(tmp_path),
    ):
        pass


def test_a_disk_that_is_full_at_start_gives_a_stopgap_store(tmp_path, monkeypatch):
    def touch(path, **_):
        if path.parent == tmp_path:
            raise OSError(errno.ENOSPC, "No space left on device")
        path.open("a").close()

    monkeypatch.setattr(Path, "touch", touch)
    with own_store(tmp_path) as store:
        assert store.path.parent != tmp_path
        assert store.save([alert_at("bed", 0)])
    assert not store.path.exists()
