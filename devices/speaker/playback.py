"""Plays to one card, in a process of its own, for the reasons that the microphones' capture gives.

It prints one line of JSON, and then reads lines: the name of a burst to repeat, or nothing for silence.
Silence is played too, so that a card that vanishes is noticed before it is needed. When the input ends, the
monitor has stopped or died, and one last burst says so.
"""

import faulthandler
import json
import os
import signal
import sys
import threading
from collections.abc import Iterator

import numpy as np

from wheezewatch.devices.frame import SourceError
from wheezewatch.devices.microphone.cards import portaudio
from wheezewatch.devices.speaker.bursts import BURSTS, rest
from wheezewatch.devices.speaker.cards import find_speaker, lasting_name
from wheezewatch.dsp.arrays import Floats

LATENCY_S = 0.2
_OPENING_S, _STUCK_S = 20.0, 5.0


class _Orders(threading.Thread):
    """`burst` is the latest line, or None after the last."""

    burst: str | None = ""

    def run(self) -> None:
        for line in sys.stdin:
            self.burst = line.strip()
        self.burst = None


def _pieces(orders: _Orders, rate_hz: float) -> Iterator[Floats]:
    while (name := orders.burst) is not None:
        for piece in BURSTS[name].pieces(rate_hz, BURSTS[name].every_s) if name else [rest(rate_hz)]:
            yield piece
            if orders.burst != name:
                break
    yield from BURSTS["medium"].pieces(rate_hz, BURSTS["medium"].duration_s + 2 * LATENCY_S)


def _play(device: str | None, exactly: bool, volume: float) -> None:
    # Unless it is put off, this ends a process that hangs on the card.
    faulthandler.dump_traceback_later(_OPENING_S, exit=True)
    try:
        sounddevice, card = portaudio(), find_speaker(device, exactly=exactly)
    except SourceError as error:
        return print(json.dumps({"error": str(error)}), flush=True)
    rate_hz, outputs = card["default_samplerate"], min(2, card["max_output_channels"])
    try:
        stream = sounddevice.OutputStream(rate_hz, 0, card["index"], outputs, "float32", LATENCY_S)
        stream.start()
    except sounddevice.PortAudioError as error:
        return print(json.dumps({"error": f"{card['name']!r} cannot play: {error.args[0]}"}), flush=True)
    print(json.dumps({"name": lasting_name(card)}), flush=True)
    (orders := _Orders(daemon=True)).start()
    for piece in _pieces(orders, rate_hz):
        faulthandler.dump_traceback_later(_STUCK_S, exit=True)
        stream.write(np.repeat(volume * piece[:, None], outputs, axis=1))
    return None


def main() -> None:
    """Ends without PortAudio's clean-up, which can hang."""
    # systemd sends it to all of the monitor's processes, and this one has yet to announce the stop.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    try:
        _play(*json.loads(sys.argv[1]))
    finally:
        os._exit(0)
