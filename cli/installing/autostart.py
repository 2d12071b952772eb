"""The monitor as a service of this user's systemd. That needs no root, and reaches the user's sound."""

import json
import os
import subprocess
import sys
from pathlib import Path

from platformdirs import user_config_path

from wheezewatch.cli.errors import CommandError, writing

NAME = "wheezewatch.service"
_UNIT = """# Written by `wheezewatch setup`.
[Unit]
Description=wheezewatch breathing-sound monitor
Wants={awake}
StartLimitIntervalSec=0

[Service]
Type=notify
ExecStart={command}
Restart=always
RestartSec=2
WatchdogSec=30
# A first start compiles the kernels, which takes minutes on a small board.
TimeoutStartSec=15min
# A core dump would hold sound and tokens.
LimitCORE=0
UMask=0077

[Install]
WantedBy=default.target
"""
_AWAKE_NAME = "wheezewatch-awake.service"
_INHIBIT = ["systemd-inhibit", "--what=sleep", "--who=wheezewatch", "--why=A sleeping computer hears nothing"]
_AWAKE_UNIT = """# Written by `wheezewatch setup`. The monitor runs even if this is refused.
[Unit]
Description=Keeps the computer awake for wheezewatch
StopWhenUnneeded=yes

[Service]
ExecStart={command} sleep infinity
# It may be refused until someone logs in, and a desktop sleeps some 15 minutes after that.
Restart=always
RestartSec=5min
"""


def is_possible() -> bool:
    return _fault("systemctl", "--user", "show-environment") is None


def is_installed(config: Path) -> bool:
    try:
        return _quoted(str(config)) in _unit_file().read_text(encoding="utf-8")
    except OSError:
        return False


def install(config: Path) -> list[str]:
    """Returns once the monitor runs, with whatever would keep it from starting with the computer."""
    # -P, since a service starts in the home folder, where a clone may have the package's name.
    command = " ".join(map(_quoted, [sys.executable, "-P", "-m", "wheezewatch.cli", "run", str(config)]))
    with writing(path := _unit_file()):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(_UNIT.format(command=command, awake=_AWAKE_NAME), encoding="utf-8")
        awake = _AWAKE_UNIT.format(command=" ".join(map(_quoted, _INHIBIT)))
        path.with_name(_AWAKE_NAME).write_text(awake, encoding="utf-8")
    for words in (["daemon-reload"], ["enable", NAME], ["restart", NAME]):
        if (fault := _fault("systemctl", "--user", *words)) is not None:
            raise CommandError(f"the service does not start ({fault}); `wheezewatch doctor` may say why")
    return _obstacles()


def _obstacles() -> list[str]:
    import grp

    found = []
    if _fault("loginctl", "enable-linger") is not None:
        found.append("It runs only while you are logged in, until you run: sudo loginctl enable-linger $USER")
    if _fault(*_INHIBIT, "true") is not None:
        found.append(
            "It may not keep this computer awake. If that sleeps when idle, turn automatic sleep off."
        )
    audio = [group.gr_gid for group in grp.getgrall() if group.gr_name == "audio"]
    if os.getuid() and audio and audio[0] not in os.getgroups():
        found.append("It hears only while you are logged in, until you run: sudo usermod -aG audio $USER")
    return found


def _unit_file() -> Path:
    return user_config_path("systemd") / "user" / NAME


def _quoted(word: str) -> str:
    """As systemd.syntax(7) reads it, with no specifier or variable."""
    return json.dumps(word, ensure_ascii=False).replace("%", "%%").replace("$", "$$")


def _fault(*command: str) -> str | None:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError as error:
        return str(error)
    return done.stderr.strip().partition("\n")[0] if done.returncode else None
