"""PulseAudio and PipeWire, which go on taking sound when the speaker is muted or unplugged."""

import os
import re
import subprocess

_NO_OUTPUT = "auto_null"
_ANSWER_S = 5.0


class Output:
    """Where the server sends our sound. It may be moved, but not because its output has gone."""

    def __init__(self) -> None:
        self._name: str | None = None

    def forget(self) -> None:
        """Take the next output for the right one."""
        self._name = None

    def fault(self, process_id: int) -> str | None:
        """Why that process cannot be heard, if a server says so. It blocks."""
        ours = f'application.process.id = "{process_id}"'
        if not (stream := next((each for each in _listing("sink-inputs") if ours in each), None)):
            return None
        sinks = {_field(each, "Name"): each for each in _listing("sinks")}
        heading = f"Sink #{_field(stream, 'Sink')}\n"
        name = next((name for name, each in sinks.items() if each.startswith(heading)), None)
        if name is None:
            return None
        if name == _NO_OUTPUT:
            return "the sound server has no output left"
        if self._name is not None and self._name not in sinks:
            return f"its output {self._name!r} has gone; plug it in, or test the one that took its place"
        self._name = name
        return "it is muted, or its volume is 0" if _is_silent(stream) or _is_silent(sinks[name]) else None


def _is_silent(entry: str) -> bool:
    return _field(entry, "Mute") == "yes" or set(re.findall(r"(\d+)%", _field(entry, "Volume"))) == {"0"}


def _field(entry: str, name: str) -> str:
    found = re.search(rf"(?m)^\s*{name}: (.*)$", entry)
    return found[1] if found else ""


def _listing(what: str) -> list[str]:
    try:
        done = subprocess.run(
            ["pactl", "list", what], env=os.environ | {"LC_ALL": "C"}, capture_output=True, timeout=_ANSWER_S
        )
    except (OSError, subprocess.TimeoutExpired):
        return []
    return done.stdout.decode(errors="replace").split("\n\n")
