"""What can be checked of deploy/ without systemd or a container engine. Mosquitto runs in test_access.py."""

import getpass
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from support.beds import serving
from support.network.broker import DEPLOY, enrol
from support.waiting import free_port, program
from wheezewatch.cli.config.loading import load_config

UNIT, RULES = DEPLOY / "systemd" / "wheezewatch.service", DEPLOY / "prometheus" / "rules.yml"


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    return enrol(tmp_path_factory.mktemp("enrolled"), "home-17")


def output(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize(
    ("name", "user", "beds"), [("home", "home-17", 1), ("bedside", "home-17", 2), ("central", "central", 0)]
)
def test_an_example_loads_beside_the_folder_that_enrolling_made(tmp_path, secrets, name, user, beds):
    shutil.copytree(secrets / "users" / user, tmp_path / "secrets")
    (tmp_path / "secrets" / "webhook.secret").write_text("0123456789abcdef\n")
    shutil.copy(DEPLOY / "examples" / f"{name}.toml", tmp_path)
    config = load_config(tmp_path / f"{name}.toml")
    assert (len(config.beds), config.central) == (beds, not beds)
    assert config.mqtt.broker().tls is not None
    assert (config.service_settings().max_beds >= 500) == config.central


def test_enrolling_again_keeps_what_exists_and_shuts_out_a_deleted_user(tmp_path):
    secrets = enrol(tmp_path, "stays", "goes")
    kept = {path: path.read_bytes() for path in (secrets / "users" / "stays").iterdir()}
    shutil.rmtree(secrets / "users" / "goes")
    passwords = (enrol(tmp_path, "new") / "broker" / "passwords").read_text()
    assert all(path.read_bytes() == content for path, content in kept.items())
    assert re.findall(r"(?m)^(.*):\$7\$", passwords) == ["central", "new", "stays"]
    assert secrets.stat().st_mode & 0o077 == 0
    with pytest.raises(subprocess.CalledProcessError):
        enrol(tmp_path, "two words")


def test_systemd_accepts_the_unit_and_rates_it_as_hardened(tmp_path):
    analyze, copy = program("systemd-analyze", "systemd"), tmp_path / UNIT.name
    copy.write_text(UNIT.read_text().replace("/opt/wheezewatch/bin/wheezewatch", sys.executable))
    assert UNIT.name not in output(analyze, "verify", copy)
    assert " OK " in output(analyze, "security", "--offline=true", "--threshold=25", copy).splitlines()[-1]


@pytest.mark.parametrize(
    ("alert", "series", "firing"),
    [
        ("OutletDown", {"outlet_up": "1 0x30"}, [8, 25]),
        ("NotAnalysing", {"analysing": "1x4 0x5 1x20"}, [8]),
        ("LosingRecords", {"outbox_dropped_total": "_x5 3x25"}, [8]),
        ("LosingRecords", {"outbox_dropped_total": "0x5 3x25"}, [8]),
        ("BedOffline", {"bed_online": "0x30", "bed_off": "1x10 0x20"}, [25]),
    ],
)
def test_a_prometheus_rule_fires_in_the_minutes_that_it_should(tmp_path, alert, series, firing):
    query = f'count(ALERTS{{alertname="Wheezewatch{alert}",alertstate="firing"}})'
    checks = [
        {"expr": query, "eval_time": f"{at}m", "exp_samples": [{"labels": "{}", "value": 1}] * (at in firing)}
        for at in (3, 8, 25)
    ]
    given = [
        {"series": f'wheezewatch_{name}{{instance="a"}}', "values": each} for name, each in series.items()
    ]
    case = {"interval": "1m", "input_series": given, "promql_expr_test": checks}
    (tmp_path / "test.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": [case]}))
    output(program("promtool", "prometheus"), "test", "rules", tmp_path / "test.yml")


async def test_the_rules_name_only_metrics_that_exist(tmp_path):
    async with serving(tmp_path) as (service, _):
        served = set(re.findall(r"# TYPE (\w+)", service.metrics.render().decode()))
    named = set(re.findall(r"\b(?:wheezewatch|process)_\w+", RULES.read_text()))
    assert named
    assert named <= served


def test_the_compose_file_mounts_only_what_is_shipped_or_enrolled(secrets):
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    sources = [volume.split(":")[0] for service in services.values() for volume in service["volumes"]]
    paths = [(secrets.parent if "secrets" in each else DEPLOY) / each for each in sources if "/" in each]
    build = services["station"]["build"]
    assert len(paths) == 4
    assert all(path.exists() for path in [*paths, DEPLOY / build["context"] / build["dockerfile"]])


def test_the_broker_runs_on_private_copies_which_a_hangup_renews(tmp_path, secrets):
    given, own = tmp_path / "given", tmp_path / "own"
    shutil.copytree(secrets / "broker", given / "secrets")
    shutil.copytree(DEPLOY / "mosquitto", given / "config")
    lines = [f"user {getpass.getuser()}", f"listener {free_port()} 127.0.0.1", "log_dest stderr"]
    (given / "config" / "mosquitto.conf").write_text("\n".join([*lines, f"acl_file {own}/config/acl\n"]))
    path = {"PATH": f"{Path(program('mosquitto')).parent}:{os.environ['PATH']}"}
    command = [DEPLOY / "mosquitto" / "start.sh", given, own]
    with subprocess.Popen(command, env=path, stderr=subprocess.PIPE, text=True) as broker:
        try:
            assert any("running" in line for line in broker.stderr)
            (given / "config" / "acl").write_text("user new\n")
            broker.send_signal(signal.SIGHUP)
            assert any("Reloading" in line for line in broker.stderr)
        finally:
            broker.terminate()
    assert broker.returncode == 0
    assert (own / "config" / "acl").read_text() == "user new\n"
    assert not [path for path in own.rglob("*") if path.stat().st_mode & 0o077]
