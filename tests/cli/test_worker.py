"""`worker`, `run --nats` and the files of deploy/ward."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.monitors.running import running
from support.network.ward import machines  # noqa: F401
from support.waiting import free_port, program, wait_for
from wheezewatch.cli.config.loading import load_config
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.running.ward import ward_fault

EXAMPLES = Path(__file__).parents[2] / "deploy" / "ward"


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """server.pem and client.pem, each with its key and each its own authority."""
    folder = tmp_path_factory.mktemp("certificates")
    for name in ("server", "client"):
        request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}"
        request += f" -addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.pem"
        subprocess.run([program("openssl"), *request.split()], cwd=folder, check=True, capture_output=True)
    return folder


def configured(**nats):
    return load_config(None, {"nats": nats})


def test_the_example_ward_finds_wheeze_over_tls(machines, certificates, tmp_path, monkeypatch):  # noqa: F811
    for name in ("server.pem", "server.key"):
        shutil.copy(certificates / name, tmp_path)
    shutil.copy(certificates / "server.pem", tmp_path / "ca.pem")
    (tmp_path / "station-password").write_text("station-secret\n")
    monkeypatch.setenv("STATION_PASSWORD", "station-secret")
    monkeypatch.setenv("WORKER_PASSWORD", "worker-secret")
    route_ports, servers = [free_port() for _ in range(3)], []
    for port in route_ports:
        text = (EXAMPLES / "nats.conf").read_text().replace("0.0.0.0:6222", f"127.0.0.1:{port}")
        text = re.sub(r"nats-(\d):6222", lambda found: f"127.0.0.1:{route_ports[int(found[1]) - 1]}", text)
        text = text.replace("0.0.0.0", "127.0.0.1").replace("/etc/nats", str(tmp_path))
        text = text.replace("client_advertise: $NATS_NAME", 'client_advertise: "127.0.0.1"')
        (tmp_path / f"{port}.conf").write_text(re.sub(r"store_dir: .*", "", text))
        monkeypatch.setenv("NATS_NAME", f"nats-{port}")
        servers.append(machines.server("--config", tmp_path / f"{port}.conf"))
    urls = ",".join(f"tls://127.0.0.1:{server.port}" for server in servers)
    shutil.copy(EXAMPLES / "worker.toml", tmp_path)
    station = (EXAMPLES / "front.toml").read_text().replace("5555", str(free_port()))
    (tmp_path / "station.toml").write_text(
        station + "[beds.bed.simulator]\nepisodes = false\nrate_hz = 4000\n"
    )

    secret = os.environ | {"WHEEZEWATCH_NATS_PASSWORD": "worker-secret"}
    worker = machines.worker(tmp_path / "worker.toml", "--nats", urls, environment=secret)
    with running(
        "run", tmp_path / "station.toml", "--nats", urls, "--data-dir", tmp_path / "data"
    ) as monitor:
        wait_for(lambda: monitor.items("beds/bed/events"), "a wheeze")
        assert worker.beds == {"bed"}
        worker.process.terminate()
        assert worker.process.wait() == monitor.stop() == 0
        assert "passed on" in worker.log()
        assert "secret" not in worker.log() + monitor.log()
    assert not any("Violation" in server.log() for server in servers)


def test_a_refusal_names_its_cause(machines, certificates, monkeypatch):  # noqa: F811
    pem, key = certificates / "server.pem", certificates / "server.key"
    own = {"certificate_file": certificates / "client.pem", "key_file": certificates / "client.key"}
    tls = ["--tlsverify", "--tlscert", pem, "--tlskey", key, "--tlscacert", own["certificate_file"]]
    strict, plain = machines.server(*tls, "--user", "worker", "--pass", "right"), machines.server()
    good = {"url": f"tls://127.0.0.1:{strict.port}", "username": "worker", "ca_file": pem} | own

    monkeypatch.setenv("WHEEZEWATCH_NATS_PASSWORD", "right")
    assert ward_fault(configured(**good)) is None
    assert "cannot be trusted" in ward_fault(configured(**good | {"ca_file": own["certificate_file"]}))
    assert "certificate_file" in ward_fault(configured(**good | dict.fromkeys(own)))
    assert "does not offer TLS" in ward_fault(configured(**good | {"url": f"tls://127.0.0.1:{plain.port}"}))
    plain.kill()
    assert "nothing answers" in ward_fault(configured(**good | {"url": f"tls://127.0.0.1:{plain.port}"}))
    monkeypatch.setenv("WHEEZEWATCH_NATS_PASSWORD", "wrong")
    assert "refused the user or the password" in ward_fault(configured(**good))


@pytest.mark.parametrize(
    "command", [["worker"], ["run", "--port", "0", "--data-dir", ".", "--zmq", "ipc://frames"]]
)
def test_a_command_that_is_refused_ends_in_one_sentence(machines, tmp_path, command):  # noqa: F811
    server = machines.server("--user", "worker", "--pass", "right")
    arguments = [sys.executable, "-m", "wheezewatch.cli", *command, "--nats", server.url]
    ended = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert ended.returncode == 1
    assert ended.stderr.endswith(
        f"wheezewatch: the NATS server at {server.url} refused the user or the password\n"
    )
    assert "Traceback" not in ended.stderr


@pytest.mark.parametrize(
    ("nats", "complaint"),
    [
        ({"url": "nats://ward.invalid"}, "unencrypted"),
        ({"url": "http://user:secret@127.0.0.1"}, "must be tls://HOST"),
        ({"url": "nats://127.0.0.1:port"}, "must be tls://HOST"),
        ({"url": "nats://127.0.0.1,tls://127.0.0.1"}, "mixes"),
        ({"url": "nats://127.0.0.1", "username": "worker"}, "password"),
        ({"url": "nats://127.0.0.1", "ward": "a.b"}, "nats.ward"),
        ({"url": "nats://127.0.0.1", "capacity": 0}, "capacity is 0"),
    ],
)
def test_a_bad_table_is_refused(nats, complaint):
    with pytest.raises(CommandError, match=complaint) as refusal:
        configured(**nats)
    assert "secret" not in str(refusal.value)


def test_without_the_extra_everything_loads_and_the_message_says_what_to_install():
    start = "import sys; sys.modules['nats'] = None; from wheezewatch.cli.main import main; main()"
    arguments = [sys.executable, "-c", start, "worker", "--nats", f"nats://127.0.0.1:{free_port()}"]
    ended = subprocess.run(arguments, capture_output=True, text=True, check=False)
    assert (ended.returncode, ended.stderr.count("\n")) == (1, 1)
    assert "pip install 'wheezewatch[ward]'" in ended.stderr


def test_systemd_accepts_the_workers_unit(tmp_path):
    unit = tmp_path / "wheezewatch-worker@1.service"
    text = (EXAMPLES / "wheezewatch-worker@.service").read_text()
    unit.write_text(text.replace("/opt/wheezewatch/bin/wheezewatch", sys.executable))
    checked = subprocess.run(
        [program("systemd-analyze", "systemd"), "verify", unit], capture_output=True, text=True
    )
    assert checked.returncode == 0
    assert unit.name not in checked.stderr
