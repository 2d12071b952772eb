import os
from types import SimpleNamespace

import pytest


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """A new user's folders, and stand-ins for systemd's commands, which note their calls."""
    (tools := tmp_path / "bin").mkdir()
    for name in ("systemctl", "loginctl", "systemd-inhibit"):
        script = f'#!/bin/sh\necho {name} "$@" >>"{tools}/calls"\n! grep -qsF -e "$2" "{tools}/refused"\n'
        (tools / name).write_text(script)
        (tools / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tools}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    return SimpleNamespace(
        config=tmp_path / "config" / "wheezewatch" / "wheezewatch.toml",
        unit=tmp_path / "config" / "systemd" / "user" / "wheezewatch.service",
        calls=lambda: (tools / "calls").read_text().splitlines(),
        refuse=(tools / "refused").write_text,
    )
