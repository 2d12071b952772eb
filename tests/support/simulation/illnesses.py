"""A patient for each kind of alert, and a stand-in for the listening, so that the real rules can judge them.

The flow is real. The "sound" is each microphone's level in dB, with `_TONE` added during a wheeze,
and `_NOISY` taken off while the breathing is noisy.
"""

import zlib
from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.intensity.power import SEGMENT_RATE_HZ, Powers
from wheezewatch.dsp.listening.cas.results import Cas, Component
from wheezewatch.stream.monitor import bed
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.sound import Found, Heard
from wheezewatch.stream.monitor.thresholds import Thresholds

RATE_HZ, HOP = 200, 64
CHANNELS = {"sound": ("left-neck", "right-neck"), "flow": ("flow",)}
SETTINGS = MonitorSettings(thresholds=Thresholds(asymmetry_alert=True))
RECOVERY_S = 90  # of health, after which no alert about the patient goes on
_TONE, _NOISY = 200, 1000


@dataclass(frozen=True)
class State:
    """`wheeze` is 1 on breathing in and -1 on breathing out. With no breaths, the heart still moves air.

    A `noisy` patient's breaths are caught by the safety net.
    """

    per_min: float = 15
    level_db: float = -40
    apart_db: float = 0
    wheeze: int = 0
    noisy: bool = False

    def samples(self, kind, times_s):
        breath = np.sin(2 * np.pi * self.per_min / 60 * times_s)
        if kind == "flow":
            noise = np.random.default_rng(zlib.crc32(times_s.tobytes())).normal(0, 0.002, len(times_s))
            return (0.5 * breath + 0.03 * np.sin(2 * np.pi * 1.1 * times_s) + noise)[:, None]
        level_db = (
            self.level_db + 20 * np.log10(np.abs(breath) + 0.05) + _TONE * (self.wheeze * breath > 0.85)
        )
        apart_db = np.array([-0.5, 0.5]) * self.apart_db
        return level_db[:, None] + apart_db - _NOISY * self.noisy


@dataclass(frozen=True)
class Illness:
    """`before` leads up to `state`, in which the alert is due after `within_s`."""

    state: State
    within_s: int
    before: tuple[tuple[int, State], ...] = ((25, State()),)


WELL = State()
ILLNESSES = {
    "wheeze": Illness(State(wheeze=-1), 20),
    "stridor": Illness(State(wheeze=1), 25),
    "silent-chest": Illness(State(level_db=-60), 55, ((46, WELL), (16, State(wheeze=-1)))),
    "apnoea": Illness(State(per_min=0, level_db=-16), 35),  # with a heart as loud as the breaths were
    "fast-breathing": Illness(State(per_min=45), 50),
    "slow-breathing": Illness(State(per_min=6), 80),
    "asymmetry": Illness(State(apart_db=12), 70),
    "noisy-breathing": Illness(State(noisy=True), 25),
}


def kinds_with(kind):
    """The alerts that its illness may raise."""
    return {kind, "wheeze"} if kind in ("stridor", "silent-chest") else {kind}


class SoundStretch:
    """To be patched into the bed's module, whose name it takes so that a checkpoint may hold it."""

    __module__ = bed.__name__

    def __init__(self, frame, settings, labels):
        self.channels, self._labels = list(frame.channels), labels
        self._index, self._waiting = frame.index, frame.samples[:0]
        self._tone_since_s = None

    def feed(self, frame, offset_s, work, spread):
        self._waiting, results = np.concatenate([self._waiting, frame.samples]), []
        while len(self._waiting) >= HOP:
            hop, self._waiting = self._waiting[:HOP], self._waiting[HOP:]
            results += self._hear(hop, self._index / RATE_HZ, offset_s)
            self._index += HOP
        return results

    def finish(self, offset_s):
        return []

    def _hear(self, hop, start_s, offset_s):
        noisy = bool(hop.min() < -_NOISY / 2)
        hop = hop + _NOISY * (hop < -_NOISY / 2)
        tone, end_s = hop > 0, start_s + HOP / RATE_HZ
        powers = 10 ** ((hop - tone * (_TONE - 15)) / 10)
        for name, power in zip(self.channels, powers.T, strict=True):
            segments = Powers(start_s + offset_s, values=tuple(power[:: RATE_HZ // SEGMENT_RATE_HZ].tolist()))
            level_db = float(10 * np.log10(power.mean()))
            yield Heard(
                name, start_s + offset_s, end_s + offset_s, "good", level_db, powers=segments, noisy=noisy
            )
        if len(at := np.flatnonzero(tone[:, -1])):
            self._tone_since_s = self._tone_since_s or start_s + int(at[0]) / RATE_HZ
        if self._tone_since_s is not None and not tone[-1, -1]:
            part = Component(self._tone_since_s, start_s + int(at.max(initial=0)) / RATE_HZ, 500, 15, 0, ())
            group, self._tone_since_s = self._labels.event_id(start_s + offset_s), None
            yield Found(self.channels[-1], end_s + offset_s, offset_s, group, Cas((part,), 0.99, False))
