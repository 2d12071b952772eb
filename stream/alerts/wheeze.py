"""Tells repeated wheeze from stray events."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats

CLEAR_WHEEZE_S = 0.25  # a confident wheeze of this length counts as one
MAX_WEIGHT = 1.25  # so that no two events are enough, however long
SCORE_POWER = 10.0
LOW_HZ, LOW_WEIGHT = 200.0, 0.3  # snoring, grunting and secretions lie below this too
# An airway sounds at much the same pitch in each breath, and stray events do not. Evidence adds up by band.
BAND_CENTRES_OCTAVES, BAND_OCTAVES = np.log2(100) + np.arange(16) / 4, 1.0
SAME_SOUND_S = 0.15  # events with less silence between them are one wheeze
SAME_BREATH_S = 0.7  # and so are those that start closer together than an infant's breaths
# Wheeze on most breaths is caught in the short window; on only some, in the long one, which asks for more.
WINDOWS = ((30.0, 1.0), (120.0, 2.5))
QUIET_SHARE = 0.5
QUIET_S = 30.0


@dataclass
class _Wheeze:
    start_s: float
    end_s: float
    weights: Floats  # in each band


class WheezeRule:
    """Weighs the wheezes of separate breaths, however many pitches and microphones each was heard on.

    It turns active when recent wheezes of like pitch add up to `breaths` clear ones, and inactive after
    `QUIET_S` of usable sound with under half of that. Time in which nothing could be heard never clears it.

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
        weight = min((end_s - start_s) / CLEAR_WHEEZE_S, MAX_WEIGHT) * score**SCORE_POWER
        near = np.abs(math.log2(pitch_hz) - BAND_CENTRES_OCTAVES) <= BAND_OCTAVES / 2
        weights = near * weight * (LOW_WEIGHT if pitch_hz < LOW_HZ else 1.0)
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
        while self._wheezes and self._wheezes[0].end_s < now_s - WINDOWS[-1][0]:
            self._wheezes.popleft()
        evidence = max(self._weight_since(now_s - window_s) / needed for window_s, needed in WINDOWS)
        if self._weight_since(now_s - WINDOWS[0][0]) >= QUIET_SHARE * self.breaths:
            self._quiet_s = 0.0
            self.active |= evidence >= self.breaths
        elif usable and self.active:
            self._quiet_s += elapsed_s
            self.active = self._quiet_s < QUIET_S
        return self.active

    def _weight_since(self, time_s: float) -> float:
        return float(np.max(sum(wheeze.weights for wheeze in self._wheezes if wheeze.end_s >= time_s)))
