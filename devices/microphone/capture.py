"""Records one card, in a process of its own, to standard output.

PortAudio can hang or abort when a card vanishes, and sees one return only after a restart that would stop
every other card too. A process can simply be ended and started again, and the analysis cannot hold it up.

The output is one line of JSON, then blocks: a `BLOCK_HEADER` and interleaved float32 samples.
"""

import faulthandler
import json
import os
import queue
import struct
import sys
import threading
import time
from typing import Any

from wheezewatch.devices.frame import SourceError
from wheezewatch.devices.microphone import sound_server
from wheezewatch.devices.microphone.cards import (
    AT,
    SERVERS,
    find_microphone,
    list_microphones,
    own_name,
    portaudio,
)

# Samples lost before the block, the Unix time of its first sample, and its size in bytes.
BLOCK_HEADER = struct.Struct("<QdI")
_TICKS_PER_BLOCK = 5
_TICK_RATE_HZ = 100
_QUEUED_BLOCKS = 100
_OPENING_S = 20.0
_SILENT_S = 2.0
_ASK_SERVER_EVERY_S = 1.0


def tick_samples(rate_hz: float) -> int:
    """A block is a whole number of ticks of about 10 ms, so that flow can be averaged over each."""
    return int(rate_hz // _TICK_RATE_HZ)


class Blocks:
    """The callback's end of a queue. When that is full, the newest block is dropped and counted as lost."""

    def __init__(self, rate_hz: float) -> None:
        self.ready: queue.Queue[bytes] = queue.Queue(_QUEUED_BLOCKS)
        self._rate_hz = rate_hz
        self._lost = 0
        self._last_s = time.monotonic()

    def __call__(self, samples: Any, length: int, _timing: Any, status: Any) -> None:
        now_s = time.monotonic()
        if status.input_overflow:
            self._lost += max(1, round((now_s - self._last_s) * self._rate_hz) - length)
        self._last_s = now_s
        header = BLOCK_HEADER.pack(self._lost, time.time() - length / self._rate_hz, len(samples))
        try:
            self.ready.put_nowait(header + bytes(samples))
            self._lost = 0
        except queue.Full:
            self._lost += length


def _say(message: bytes) -> None:
    sys.stdout.buffer.write(message)
    sys.stdout.buffer.flush()


def _report(**fields: object) -> None:
    _say(json.dumps(fields).encode() + b"\n")


def _record(device: str | None, exactly: bool, inputs: int, rate_hz: float | None) -> None:
    lasting = True
    # Unless it is called off, this ends a process that hangs while it opens the card.
    faulthandler.dump_traceback_later(_OPENING_S, exit=True)
    asked, _, place = (device or "").partition(AT)
    if place and asked in SERVERS:
        sound_server.prefer(place)
    try:
        sounddevice = portaudio()
        lasting = False
        card = find_microphone(device, exactly=exactly)
        if card.in_use:
            raise SourceError(f"{card.name!r} is in use by another program, or this user may not open it")
        if lasting := inputs > card.inputs:
            raise SourceError(f"{card.name!r} has {card.inputs} inputs, and {inputs} channels are named")
    except SourceError as error:
        return _report(error=str(error), lasting=lasting)
    rate_hz = rate_hz or card.rate_hz
    blocks = Blocks(rate_hz)
    try:
        stream = sounddevice.RawInputStream(
            rate_hz,
            _TICKS_PER_BLOCK * tick_samples(rate_hz),
            card.number,
            inputs,
            "float32",
            0.2,
            callback=blocks,
        )
        stream.start()
    except sounddevice.PortAudioError as error:
        reason = f"{card.name!r} cannot record {inputs} channels at {rate_hz:g} Hz: {error.args[0]}"
        return _report(error=reason, lasting="Invalid" in error.args[0])
    name = own_name(card, list_microphones())
    if card.through_server:
        source = sound_server.own_source()
        if place not in ("", source):
            offer = f"offers {name + AT + source!r}" if source else "does not say what it records"
            return _report(error=f"in place of {device!r}, the sound server {offer}", lasting=False)
        if source:
            name += AT + source
            threading.Thread(target=_leave_if_moved, args=(source,), daemon=True).start()
    faulthandler.cancel_dump_traceback_later()
    _report(name=name, rate_hz=rate_hz, certain=AT in name or not card.stand_in)
    while True:
        _say(blocks.ready.get(timeout=_SILENT_S))


def _leave_if_moved(source: str) -> None:
    while sound_server.own_source() in (source, ""):
        time.sleep(_ASK_SERVER_EVERY_S)
    os._exit(0)


def main() -> None:
    """Ends when the card falls silent or the reader is gone, and without PortAudio's clean-up."""
    try:
        _record(*json.loads(sys.argv[1]))
    finally:
        os._exit(0)
