"""The wheel, in an environment of its own, which borrows only the dependencies from this one."""

import json
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
import zipfile
from importlib.metadata import distributions
from pathlib import Path

import pytest

from support.monitors.running import running
from support.waiting import wait_for

ROOT = Path(__file__).parents[2]
PACKAGES = ("dsp", "devices", "stream", "dashboard", "cli")


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), "--no-deps"], check=True)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from a copy, since a build leaves files beside its source."""
    source = tmp_path_factory.mktemp("source")
    for package in PACKAGES:
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    # With a recent setuptools at hand nothing is fetched; otherwise pip fetches only that.
    recent = any(int(each.version.partition(".")[0]) >= 77 for each in distributions(name="setuptools"))
    pip("wheel", source, "--wheel-dir", source / "dist", *["--no-build-isolation"] * recent)
    return next((source / "dist").iterdir())


def test_it_holds_every_file_of_the_packages_under_one_name(wheel):
    source = wheel.parents[1]
    files = [path for package in PACKAGES for path in (source / package).rglob("*") if path.is_file()]
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held == {f"wheezewatch/{path.relative_to(source).as_posix()}" for path in files}


def test_it_runs_the_demo_outside_the_checkout(wheel, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    venv.create(environment := tmp_path / "environment", symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": environment}))
    python = environment / "bin" / "python"
    pip("--python", python, "install", "--no-index", "--no-compile", wheel)
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    where = subprocess.check_output([python, "-c", "import wheezewatch.cli as cli; print(cli.__file__)"])
    assert Path(where.decode()).is_relative_to(environment)

    with running("demo", program=[environment / "bin" / "wheezewatch"]) as monitor:
        assert json.loads(monitor.text("/healthz")) == {"status": "ready"}
        assert "/static/live/main.js" in monitor.text("/")
        assert "import " in monitor.text("/static/live/main.js")
        assert wait_for(lambda: monitor.items("beds"))[0]["simulated"]
        assert wait_for(lambda: monitor.items("beds/demo/events"), "a wheeze")[0]["mean_hz"] > 0
        assert monitor.stop() == 0
