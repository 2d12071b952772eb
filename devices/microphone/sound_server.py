"""PulseAudio and PipeWire, which move a recording to another microphone when its own is unplugged."""

import os
import re
import subprocess

_ANSWER_S = 5.0


def prefer(source: str) -> None:
    """For the recordings that this process begins from now on."""
    os.environ["PULSE_SOURCE"] = os.environ["PIPEWIRE_NODE"] = source


def own_source() -> str:
    """The name of the microphone that this process is given now, or "" if no server says."""
    for recording in _listing("source-outputs").split("\n\n"):
        ours = f'application.process.id = "{os.getpid()}"' in recording
        if ours and (number := re.search(r"(?m)^\s*Source: (\d+)$", recording)):
            named = re.search(rf"(?m)^{number[1]}\t([^\t]+)", _listing("short", "sources"))
            return named[1] if named else ""
    return ""


def _listing(*what: str) -> str:
    try:
        return subprocess.run(
            ["pactl", "list", *what],
            env=os.environ | {"LC_ALL": "C"},
            capture_output=True,
            timeout=_ANSWER_S,
        ).stdout.decode(errors="replace")
    except (OSError, subprocess.TimeoutExpired):
        return ""
