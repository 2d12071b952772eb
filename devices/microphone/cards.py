"""The sound inputs of this machine."""

import re
from dataclasses import dataclass
from typing import Any

from wheezewatch.devices.frame import SourceError
from wheezewatch.devices.microphone import alsa

AT = " @ "  # between a name and a place: a card's socket, or a sound server's microphone

# ALSA's card number, which changes when cards are plugged in another order.
_CARD_NUMBER = re.compile(r" \(hw:(\d+),\d+\)$")
SERVERS = {"default", "pulse", "pipewire"}
_STAND_INS = {*SERVERS, "sysdefault", "dsnoop", "Microsoft Sound Mapper - Input"}


@dataclass(frozen=True)
class Microphone:
    """`number` is PortAudio's, and holds only within this process. A card that is `in_use` has none."""

    name: str
    inputs: int
    rate_hz: float
    default: bool
    number: int
    socket: str = ""
    in_use: bool = False
    usual_system: bool = True

    @property
    def lasting_name(self) -> str:
        return _CARD_NUMBER.sub("", self.name)

    @property
    def placed_name(self) -> str:
        """Tells it from another card of the same model."""
        return self.lasting_name + AT + self.socket if self.socket else self.lasting_name

    @property
    def through_server(self) -> bool:
        return self.name in SERVERS

    @property
    def stand_in(self) -> bool:
        """It is no card, but whichever one the system has chosen."""
        return self.name in _STAND_INS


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
    found: list[Microphone] = []
    systems: dict[str, int] = {}
    # Windows lists each card once for each of its sound systems. The first is the default one.
    for card in sounddevice.query_devices():
        name, number, inputs = card["name"], card["index"], card["max_input_channels"]
        if inputs and systems.setdefault(name, card["hostapi"]) == card["hostapi"]:
            usual = card["hostapi"] == next(iter(systems.values()))
            rate_hz = card["default_samplerate"]
            found.append(
                Microphone(name, inputs, rate_hz, number == default, number, _socket(name), False, usual)
            )
    free = {_address(each.name) for each in found}
    busy = (name for name in alsa.input_names() if _address(name) not in free)
    return found + [Microphone(name, 0, 0.0, False, -1, _socket(name), in_use=True) for name in busy]


def find_microphone(name: str | None, *, exactly: bool = False) -> Microphone:
    """The input with this name, or unless `exactly`, with it in its name. None asks for the default.

    `NAME @ PLACE` also says where the card is plugged in, or which of a sound server's microphones it is.
    """
    known = list_microphones()
    found = [each for each in known if each.default] if name is None else _matches(known, name, exactly)
    if len(found) == 1:
        return found[0]
    listed = ", ".join(repr(own_name(each, known)) for each in found or known if each.usual_system)
    if found:
        raise SourceError(f"several microphones match {name!r}: {listed}; give more of the name")
    wanted = "default microphone" if name is None else f"microphone named {name!r}"
    raise SourceError(f"there is no {wanted}; this machine has {listed or 'none'}")


def own_name(card: Microphone, known: list[Microphone]) -> str:
    """The name that finds this card and no other."""
    alike = sum(each.placed_name == card.placed_name for each in known)
    return card.placed_name if alike == 1 else card.name


def _matches(known: list[Microphone], wanted: str, exactly: bool) -> list[Microphone]:
    if found := [each for each in known if wanted in (each.name, each.lasting_name, each.placed_name)]:
        return found
    name, _, place = wanted.partition(AT)
    if place and (servers := [each for each in known if each.through_server and each.name == name]):
        return servers
    if exactly:
        return []
    found = [each for each in known if name.casefold() in each.name.casefold() and place in ("", each.socket)]
    return [each for each in found if each.usual_system] or found


def _address(name: str) -> str:
    return numbered[0] if (numbered := _CARD_NUMBER.search(name)) else ""


def _socket(name: str) -> str:
    return alsa.socket_of(int(numbered[1])) if (numbered := _CARD_NUMBER.search(name)) else ""
