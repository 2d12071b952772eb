import subprocess
import sys
from pathlib import Path

import pytest

from wheezewatch.devices import SourceError
from wheezewatch.devices.lsl import LslSettings, LslSource

APART = ["unshare", "--map-root-user", "--net"]


def test_real_outlets_on_a_network_of_their_own():
    """An outlet listens on every address that there is, so these tests are given none but loopback."""
    if sys.platform != "linux" or subprocess.run([*APART, "true"], check=False).returncode:
        pytest.skip("needs unshare, of util-linux, and network namespaces")
    command = [*APART, sys.executable, "-m", "pytest", "-q", Path(__file__).with_name("with_outlets.py")]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(SourceError, match=r"install wheezewatch\[lsl\]"):
        next(LslSource(LslSettings("bed", "Chest")).read_once())


def test_pylsl_without_its_own_library_is_told_apart(monkeypatch, tmp_path):
    """As on ARM, where pylsl comes without liblsl."""
    monkeypatch.delitem(sys.modules, "pylsl", raising=False)
    (tmp_path / "pylsl.py").write_text("raise RuntimeError('LSL binary library file was not found.')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(SourceError, match=r"needs liblsl .*PYLSL_LIB"):
        next(LslSource(LslSettings("bed", "Chest")).read_once())


@pytest.mark.parametrize(
    "keys", [{"name": ""}, {"channels": ("",)}, {"flow_channel": "x"}, {"flow_unit": "V"}, {"full_scale": 0}]
)
def test_a_wrong_setting_is_named(keys):
    with pytest.raises(ValueError, match=f"^{next(iter(keys))} "):
        LslSettings(**{"bed": "bed", "name": "Chest"} | keys)
