"""What can be checked of deploy/ without systemd or a container engine. Mosquitto runs in test_access.py."""

import json
import re
import shutil
import subprocess
import sys

import pytest
import yaml

from support.beds import serving
from support.network.broker import DEPLOY, enrol
from support.waiting import program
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


def test_prometheus_accepts_the_rules_and_fires_on_an_outlet_that_stays_down(tmp_path):
    promtool = program("promtool", "prometheus")
    output(promtool, "check", "rules", RULES)
    fired = {
        "exp_labels": {"severity": "critical", "outlet": "mqtt", "instance": "home"},
        "exp_annotations": {"summary": "The mqtt outlet of home is down"},
    }
    series = {"series": 'wheezewatch_outlet_up{outlet="mqtt",instance="home"}', "values": "1 0x10"}
    checks = [
        {"eval_time": time, "alertname": "WheezewatchOutletDown", "exp_alerts": alerts}
        for time, alerts in (("3m", []), ("8m", [fired]))
    ]
    case = {"interval": "1m", "input_series": [series], "alert_rule_test": checks}
    (tmp_path / "test.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": [case]}))
    output(promtool, "test", "rules", tmp_path / "test.yml")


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
