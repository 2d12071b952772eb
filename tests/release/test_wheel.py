"""The wheel, in an environment of its own, which borrows only the dependencies from this one."""

import site
import subprocess
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from support.release.wheel import PACKAGES, build_wheel, check_demo, pip


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return build_wheel(tmp_path_factory.mktemp("source"))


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

    check_demo(environment)
