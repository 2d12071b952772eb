"""A bed's last half minute of sound, and the half minute around its last alert, in memory."""

import io
import math
from collections import deque
from dataclasses import dataclass

import numpy as np
import soundfile
import soxr

from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.arrays import Floats
from wheezewatch.stream.findings import Alert, CasEvent, Excerpt, Sound

HELD_S, AFTER_ALERT_S = 30.0, 10.0
_CLIP_RATE_HZ = 8000


@dataclass(frozen=True)
class HalfMinute:
    """Of one microphone, in the pieces in which it came."""

    pieces: tuple[Floats, ...]
    rate_hz: float

    def excerpt(self, alert: Alert) -> Excerpt:
        sound = np.concatenate(self.pieces)
        sound = soxr.resample(sound - sound.mean(), self.rate_hz, _CLIP_RATE_HZ, quality="MQ")
        sound *= 0.9 / max(float(np.abs(sound).max(initial=0)), 1e-6)
        soundfile.write(wav := io.BytesIO(), sound, _CLIP_RATE_HZ, "PCM_16", format="WAV")
        return Excerpt(alert.bed, alert.time, alert.id, 0.0, None, wav.getvalue())


class Recent:
    """It gives the microphone that last heard wheeze, or else the first."""

    def __init__(self) -> None:
        self._pieces: dict[str, deque[Floats]] = {}
        self._sizes: dict[str, tuple[int, float]] = {}
        self._channel = ""
        self._voice_time = -math.inf
        self._awaited: Alert | None = None
        self._left_s = 0.0
        self._at_alert: dict[str, HalfMinute] = {}

    def follow(self, finding: object) -> None:
        if isinstance(finding, CasEvent) and not finding.isolated and finding.channel in self._pieces:
            self._channel = finding.channel
        elif isinstance(finding, Sound) and finding.kind == "voice":
            self._voice_time = finding.time + finding.end_s - finding.start_s

    def hold(self, alert: Alert) -> None:
        """Whoever is woken comes a minute or two later, and wants to hear what caused it."""
        if self._awaited is None and self._pieces:
            self._awaited, self._left_s, self._at_alert = alert, AFTER_ALERT_S, {}

    def put(self, frame: Frame, channels: list[str]) -> tuple[Alert, HalfMinute] | None:
        """`channels` are the bed's. Gives an alert's half minute once it is whole, if no voice is in it."""
        for gone in self._pieces.keys() - channels:
            del self._pieces[gone], self._sizes[gone]
        for column, name in enumerate(frame.channels):
            if name in channels:
                self._add(name, frame.samples[:, column], frame.rate_hz)
        self._channel = self._channel if self._channel in self._pieces else next(iter(self._pieces), "")
        self._left_s -= len(frame.samples) / frame.rate_hz * (self._channel in frame.channels)
        if self._awaited is None or self._left_s > 0 or (sound := self.sound()) is None:
            return None
        alert, self._awaited = self._awaited, None
        self._at_alert = {alert.id: sound}
        return (alert, sound) if self._voice_time < alert.time + AFTER_ALERT_S - HELD_S else None

    def sound(self, alert_id: str = "") -> HalfMinute | None:
        """That around the alert, if it is still held, or else the latest."""
        if not (pieces := self._pieces.get(self._channel)):
            return None
        return self._at_alert.get(alert_id) or HalfMinute(tuple(pieces), self._sizes[self._channel][1])

    def _add(self, name: str, samples: Floats, rate_hz: float) -> None:
        length, known_hz = self._sizes.get(name, (0, 0.0))
        if known_hz != rate_hz:
            self._pieces[name], length = deque(), 0
        (pieces := self._pieces[name]).append(samples)
        length += len(samples)
        while length - len(pieces[0]) >= HELD_S * rate_hz:
            length -= len(pieces.popleft())
        self._sizes[name] = length, rate_hz
