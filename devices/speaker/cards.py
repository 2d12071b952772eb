"""The sound outputs of this machine."""

import re
from typing import Any

from wheezewatch.devices.frame import SourceError
from wheezewatch.devices.microphone.cards import portaudio

Card = dict[str, Any]  # as sounddevice describes it


def lasting_name(card: Card) -> str:
    """Without ALSA's card number, which changes when cards are plugged in another order."""
    return re.sub(r" \(hw:\d+,\d+\)$", "", card["name"])


def list_speakers() -> list[str]:
    """As they were when this process first asked. Raises `SourceError` without PortAudio."""
    return [card["name"] for card in _outputs()]


def find_speaker(name: str | None, *, exactly: bool) -> Card:
    """The output with this name or, unless `exactly`, with it in its name. None is the system's default."""
    known = _outputs()
    if name is None:
        found = [card for card in known if card["index"] == portaudio().default.device[1]]
    else:
        found = [card for card in known if name in (card["name"], lasting_name(card))]
        if not (found or exactly):
            found = [card for card in known if name.casefold() in card["name"].casefold()]
    if len(found) == 1:
        return found[0]
    listed = ", ".join(repr(card["name"]) for card in found or known) or "none"
    if found:
        raise SourceError(f"several speakers match {name!r}: {listed}; give more of the name")
    wanted = "default speaker" if name is None else f"speaker named {name!r}"
    raise SourceError(f"there is no {wanted}, or another program holds it; this machine has {listed}")


def _outputs() -> list[Card]:
    found: dict[str, Card] = {}
    # Windows lists each card once for each of its sound systems. The first is the default one.
    for card in portaudio().query_devices():
        if card["max_output_channels"]:
            found.setdefault(card["name"], card)
    return list(found.values())
