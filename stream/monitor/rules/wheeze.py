"""Tells repeated wheeze from stray events."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats

# Clear wheezes alert within a few breaths. Healthy chests give bursts of doubtful, low or brief events too,
# so those alert only when they go on through every part of a minute.
CLEAR_WINDOWS = ((30.0, 1.0), (120.0, 2.5))  # seconds, and the multiple of `breaths` that they must hold
LASTING_PARTS, PART_S, PART_SHARE, LASTING_SHARE = 4, 15.0, 0.5, 0.9
# An airway sounds at much the same pitch in each breath, and stray events do not. Evidence adds up by band.
BAND_CENTRES_OCTAVES, BAND_OCTAVES = np.log2(100) + np.arange(16) / 4, 1.0
LOW_HZ = (180.0, 300.0)  # snoring, grunting and secretions lie below this too
SAME_SOUND_S = 0.15  # events with less silence between them are one wheeze
SAME_BREATH_S = 0.7  # and so are those that start closer together than an infant's breaths
QUIET_SHARE = 0.5
QUIET_S = 30.0


@dataclass(frozen=True)
class _Scale:
    """How much an event counts. A certain one of `whole_s`, above the low pitches, counts as one."""

    whole_s: float
    most: float
    score_power: float
    low_weight: float

    def weigh(self, duration_s: float, score: float, pitch_hz: float) -> float:
        for_pitch = np.interp(pitch_hz, LOW_HZ, (self.low_weight, 1.0))
        return float(min(duration_s / self.whole_s, self.most) * score**self.score_power * for_pitch)


_CLEAR = _Scale(whole_s=0.25, most=1.25, score_power=10.0, low_weight=0.3)  # no two events are enough
_LASTING = _Scale(whole_s=0.2, most=1.0, score_power=1.0, low_weight=0.6)


@dataclass
class _Wheeze:
    start_s: float
    end_s: float
    weights: Floats  # on the clear and the lasting scale x bands


class WheezeRule:
    """Weighs the wheezes of separate breaths, however many pitches and microphones each was heard on.

    It turns active when recent wheezes of like pitch add up to `breaths` clear ones, or when less clear ones
    keep coming for a minute. It turns inactive after `QUIET_S` of usable sound with under half of `breaths`.
    Time in which nothing could be heard never clears it.

    >>> rule = WheezeRule(breaths=3)
    >>> for start_s in (1.0, 4.0, 7.0):
    ...     rule.add(start_s, start_s + 0.5, score=0.99, pitch_hz=400)
    >>> rule.update(8.0)
    True
    """

    def __init__(self, breaths: float) -> None:
        self.breaths = breaths
        self.active = False
        self._wheezes: deque[_Wheeze] = deque()
        self._quiet_s = 0.0
        self._now_s = math.inf

    def add(self, start_s: float, end_s: float, score: float, pitch_hz: float) -> None:
        near = np.abs(math.log2(pitch_hz) - BAND_CENTRES_OCTAVES) <= BAND_OCTAVES / 2
        weights = np.outer(
            [scale.weigh(end_s - start_s, score, pitch_hz) for scale in (_CLEAR, _LASTING)], near
        )
        for wheeze in reversed(self._wheezes):
            touching = start_s < wheeze.end_s + SAME_SOUND_S and wheeze.start_s < end_s + SAME_SOUND_S
            if touching or abs(start_s - wheeze.start_s) < SAME_BREATH_S:
                # Sound that goes on and on is many breaths' worth, not one.
                if end_s - wheeze.start_s > 3.0 and end_s - wheeze.end_s > 1.0:
                    break
                wheeze.end_s, wheeze.weights = max(wheeze.end_s, end_s), np.maximum(wheeze.weights, weights)
                return
        self._wheezes.append(_Wheeze(start_s, end_s, weights))

    def update(self, now_s: float, *, usable: bool = True) -> bool:
        """Move on to `now_s`, and say whether there is repeated wheeze."""
        elapsed_s, self._now_s = min(max(now_s - self._now_s, 0.0), 1.0), now_s
        while self._wheezes and self._wheezes[0].end_s < now_s - CLEAR_WINDOWS[-1][0]:
            self._wheezes.popleft()
        if self._wheezes and self._weights(CLEAR_WINDOWS[0][0]).max() >= QUIET_SHARE * self.breaths:
            self._quiet_s = 0.0
            self.active = self.active or self._is_clear() or self._is_lasting()
        elif usable and self.active:
            self._quiet_s += elapsed_s
            self.active = self._quiet_s < QUIET_S
        return self.active

    def _is_clear(self) -> bool:
        return any(self._weights(age_s)[0].max() >= times * self.breaths for age_s, times in CLEAR_WINDOWS)

    def _is_lasting(self) -> bool:
        """Each part counts only up to a limit, so that a burst cannot make up for a quiet one."""
        parts = np.diff(
            [self._weights(part * PART_S)[1] for part in range(1, LASTING_PARTS + 1)], axis=0, prepend=0
        )
        filled = np.minimum(parts / (PART_SHARE * self.breaths), 1)
        return bool(filled.mean(axis=0).max() >= LASTING_SHARE)

    def _weights(self, age_s: float) -> Floats:
        """The sum over the wheezes that ended within the last `age_s`."""
        recent = (wheeze.weights for wheeze in self._wheezes if wheeze.end_s >= self._now_s - age_s)
        return sum(recent, np.zeros((2, len(BAND_CENTRES_OCTAVES))))
