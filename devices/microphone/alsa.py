"""What Linux knows of its sound cards, and PortAudio does not say. Elsewhere nothing is found."""

import re
from collections.abc import Iterator
from pathlib import Path

SYS, PROC = Path("/sys/class/sound"), Path("/proc/asound")

_USB = re.compile(r"/(?P<controller>[^/]+)/usb\d+/.*\d+-(?P<sockets>[\d.]+):[\d.]+$")
_CARD = re.compile(r"(?m)^ *(\d+) \[.*?\]: .*? - (.*)$")
_INPUT = re.compile(r"(?m)^(\d+)-(\d+): .*? : (.*?)(?: : playback \d+)? : capture \d+$")


def socket_of(card: int) -> str:
    """Where the card is plugged in, which outlasts a restart as its number does not."""
    link = SYS / f"card{card}" / "device"
    if not link.exists():
        return ""
    usb = _USB.search(link.resolve().as_posix())
    return f"usb-{usb['controller']}-{usb['sockets']}" if usb else link.resolve().name


def input_names() -> Iterator[str]:
    """As PortAudio would name them. It leaves out a card that some program is recording from."""
    try:
        cards, streams = ((PROC / name).read_text(errors="replace") for name in ("cards", "pcm"))
    except OSError:
        return
    names = {int(number): name for number, name in _CARD.findall(cards)}
    for card, device, name in _INPUT.findall(streams):
        if card_name := names.get(int(card)):
            own_name = name.removeprefix(card_name).lstrip() or "-"
            yield f"{card_name}: {own_name} (hw:{int(card)},{int(device)})"
