"""One card's inputs as a bed's sound, and perhaps its flow."""

import json
import logging
import math
import subprocess
import sys
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from wheezewatch.devices.blocking import BlockingSource, DeviceLostError
from wheezewatch.devices.frame import Frame, Sink, SourceError
from wheezewatch.devices.limits import MAX_FLOW_L_S, MAX_SOUND, check_channels, check_name, check_rate
from wheezewatch.devices.microphone import capture
from wheezewatch.devices.microphone.memory import CardMemory
from wheezewatch.dsp.arrays import Floats

# -P keeps the working directory off the child's import path.
_CAPTURE = [sys.executable, "-P", "-c", f"from {capture.__name__} import main; main()"]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class MicrophoneSettings:
    """`channels` names the card's inputs in order, with "" for one that is not used.

    The one named by `flow_channel` is a DC-coupled flow sensor, at `flow_full_scale_l_s` when the input is
    at full scale. Without `rate_hz`, the card runs at its own rate. A second card needs its own `stream`.
    """

    bed: str
    device: str | None = None
    channels: tuple[str, ...] = ("chest",)
    rate_hz: float | None = None
    flow_channel: str | None = None
    flow_full_scale_l_s: float = 1.0
    invert_flow: bool = False
    stream: str = "chest"

    def __post_init__(self) -> None:
        check_name(self.bed, "bed")
        check_name(self.stream, "stream")
        if (
            self.flow_channel is not None
            and self.channels.count(check_name(self.flow_channel, "flow_channel")) != 1
        ):
            raise ValueError(
                f"flow_channel is {self.flow_channel!r}; it must be one of {list(self.channels)}"
            )
        if self.sound_channels or self.flow_channel is None:
            check_channels(self.sound_channels)
        if self.rate_hz is not None:
            check_rate(self.rate_hz, "sound")
        if not 0 < self.flow_full_scale_l_s <= MAX_FLOW_L_S:
            raise ValueError(
                f"flow_full_scale_l_s is {self.flow_full_scale_l_s}; it must be in (0, {MAX_FLOW_L_S}]"
            )

    @property
    def sound_channels(self) -> tuple[str, ...]:
        return tuple(name for name in self.channels if name and name != self.flow_channel)


class MicrophoneSource(BlockingSource):
    """Waits for a card that is absent. Whatever is lost, by overflow or absence, is a jump in `index`.

    Once it has had a `card`, it takes no other: a part of a name may fit a webcam too, or the next bed's.
    """

    def __init__(self, settings: MicrophoneSettings, memory: CardMemory | None = None) -> None:
        super().__init__(f"the microphone of {settings.bed}")
        self._settings = settings
        self._memory = memory or CardMemory()
        self._rate_hz = settings.rate_hz
        self._process: subprocess.Popen[bytes] | None = None
        self._index = 0
        self._last_block_s: float | None = None

    @property
    def card(self) -> str | None:
        return self._memory.recall(self._settings.bed, self._settings.stream, self._settings.device)

    def _announce(self, sink: Sink) -> None:
        if self._settings.sound_channels:
            sink.expect(self._settings.bed, self._settings.stream, "sound")
        if self._settings.flow_channel:
            sink.expect(self._settings.bed, "flow", "flow")

    def _interrupt(self) -> None:
        super()._interrupt()
        if self._process:
            self._process.kill()

    def _frames(self) -> Generator[Frame, None, None]:
        device, exactly = self.card or self._settings.device, self.card is not None
        request = json.dumps([device, exactly, len(self._settings.channels), self._rate_hz])
        # In a session of its own, so that Ctrl-C reaches only us.
        with subprocess.Popen(
            [*_CAPTURE, request], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True
        ) as process:
            self._process = process
            assert process.stdout is not None
            try:
                if not self._stopping.is_set():
                    yield from self._read_blocks(process.stdout, self._read_greeting(process.stdout))
            finally:
                process.kill()
        raise DeviceLostError("it has stopped delivering sound")

    def _read_greeting(self, pipe: IO[bytes]) -> float:
        greeting = json.loads(pipe.readline() or '{"error": "PortAudio failed to open it", "lasting": false}')
        if "error" in greeting:
            hopeless = greeting["lasting"] and self._last_block_s is None
            raise (SourceError if hopeless else DeviceLostError)(greeting["error"])
        settings = self._settings
        if self._last_block_s is None:
            log.info("%r listens through %r", settings.bed, greeting["name"])
            if not greeting["certain"]:
                log.warning("%r may turn to another microphone unnoticed: name the card", greeting["name"])
        self._memory.keep(settings.bed, settings.stream, settings.device, greeting["name"])
        self._rate_hz = rate_hz = float(greeting["rate_hz"])
        return rate_hz

    def _read_blocks(self, pipe: IO[bytes], rate_hz: float) -> Iterator[Frame]:
        tick = capture.tick_samples(rate_hz)
        absent_since_s = self._last_block_s
        while len(header := pipe.read(capture.BLOCK_HEADER.size)) == capture.BLOCK_HEADER.size:
            lost, first_time, size = capture.BLOCK_HEADER.unpack(header)
            if len(payload := pipe.read(size)) < size:
                return
            block = np.frombuffer(payload, np.float32).reshape(-1, len(self._settings.channels))
            self._last_block_s = time.monotonic()
            if absent_since_s is not None:
                lost, absent_since_s = (
                    max(1, (self._last_block_s - absent_since_s) * rate_hz - len(block)),
                    None,
                )
            index = self._index + math.ceil(lost / tick) * tick
            self._index = index + len(block)
            if np.abs(block).max() <= MAX_SOUND:
                yield from self._split(block, index, rate_hz, first_time)

    def _split(self, block: Floats, index: int, rate_hz: float, first_time: float) -> Iterator[Frame]:
        settings, tick = self._settings, capture.tick_samples(rate_hz)
        if settings.flow_channel:
            gain = -settings.flow_full_scale_l_s if settings.invert_flow else settings.flow_full_scale_l_s
            ticks = block[:, settings.channels.index(settings.flow_channel)].reshape(-1, tick)
            flow = gain * ticks.mean(axis=1, keepdims=True)
            yield Frame(
                settings.bed, "flow", "flow", rate_hz / tick, ("flow",), index // tick, flow, first_time
            )
        if names := settings.sound_channels:
            sound = block[:, [settings.channels.index(name) for name in names]]
            yield Frame(settings.bed, settings.stream, "sound", rate_hz, names, index, sound, first_time)
