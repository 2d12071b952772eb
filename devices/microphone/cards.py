"""The sound inputs of this machine."""

import re
from dataclasses import dataclass
from typing import Any

from wheezewatch.devices.frame import SourceError

# ALSA's card number, which changes when cards are plugged in another order.
_CARD_NUMBER = re.compile(r" \(hw:\d+,\d+\)$")


@dataclass(frozen=True)
class Microphone:
    """`number` is PortAudio's, and holds only within this process."""

    name: str
    inputs: int
    rate_hz: float
    default: bool
    number: int

    @property
    def lasting_name(self) -> str:
        return _CARD_NUMBER.sub("", self.name)


def portaudio() -> Any:
    try:
        import sounddevice
    except Exception as error:  # OSError without the library, and its own error if that cannot start.
        raise SourceError(
            f"microphones need PortAudio ({error}); on Debian or Ubuntu, install the package libportaudio2"
        ) from None
    return sounddevice


def list_microphones() -> list[Microphone]:
    """As they were when this process first asked."""
    sounddevice = portaudio()
    default = sounddevice.default.device[0]
    found: dict[str, Microphone] = {}
    # Windows lists each card once for each of its sound systems. The first is the default one.
    for card in sounddevice.query_devices():
        if inputs := card["max_input_channels"]:
            name, number = card["name"], card["index"]
            found.setdefault(
                name, Microphone(name, inputs, card["default_samplerate"], number == default, number)
            )
    return list(found.values())


def find_microphone(name: str | None) -> Microphone:
    """The input with this name, or with it in its name. None asks for the system's default."""
    known = list_microphones()
    if name is None:
        found = [each for each in known if each.default]
    else:
        found = [each for each in known if name in (each.name, each.lasting_name)]
        found = found or [each for each in known if name.casefold() in each.name.casefold()]
    if len(found) == 1:
        return found[0]
    listed = ", ".join(repr(each.name) for each in found or known) or "none"
    if found:
        raise SourceError(f"several microphones match {name!r}: {listed}; give more of the name")
    wanted = "default microphone" if name is None else f"microphone named {name!r}"
    raise SourceError(f"there is no {wanted}; this machine has {listed}")
