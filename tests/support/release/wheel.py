"""Builds the wheel, and tries an installed one."""

import json
import shutil
import subprocess
import sys
from importlib.metadata import distributions
from pathlib import Path

from support.monitors.running import running
from support.waiting import PATIENCE_S, wait_for

ROOT = Path(__file__).parents[3]
PACKAGES = ("dsp", "devices", "stream", "dashboard", "cli")


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), "--no-deps"], check=True)


def build_wheel(source):
    """Built from a copy in `source`, since a build leaves files beside its source."""
    for package in PACKAGES:
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    # With a recent setuptools at hand nothing is fetched; otherwise pip fetches only that.
    recent = any(int(each.version.partition(".")[0]) >= 77 for each in distributions(name="setuptools"))
    pip("wheel", source, "--wheel-dir", source / "dist", *["--no-build-isolation"] * recent)
    return next((source / "dist").iterdir())


def check_demo(environment):
    with running("demo", program=[environment / "bin" / "wheezewatch"]) as monitor:
        assert json.loads(monitor.text("/healthz")) == {"status": "ready"}
        assert "/static/live/main.js" in monitor.text("/")
        assert "import " in monitor.text("/static/live/main.js")
        assert wait_for(lambda: monitor.items("beds"))[0]["simulated"]
        assert wait_for(lambda: monitor.items("beds/demo/events"), "a wheeze")[0]["mean_hz"] > 0
        with monitor.live() as socket:
            assert json.loads(socket.recv(PATIENCE_S))["type"]
        assert monitor.stop() == 0
