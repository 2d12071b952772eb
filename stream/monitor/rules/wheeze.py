"""When repeated wheeze is enough to tell someone."""

import math
from collections import deque

import numpy as np

from wheezewatch.stream.findings import CasEvent
from wheezewatch.stream.monitor.hearing.repetition import WINDOW_S, Wheeze

QUIET_SHARE, QUIET_S = 0.5, 30.0
# From what is worth least to what is worth a whole wheeze. Chosen on folds 0 and 2.
_SCORES, _CLEAR_S = (0.1, 0.7), 0.2
_SNORE_LIKE_HZ, _SNORE_LIKE_WEIGHT = (130.0, 200.0), 0.5


def _weight(wheeze: Wheeze) -> float:
    """1 for a clear wheeze. One that is doubtful, brief or low must come more often to wake someone."""
    pitch_hz = max(wheeze.events, key=lambda event: event.intensity_db).mean_hz
    by_pitch = np.interp(pitch_hz, _SNORE_LIKE_HZ, (_SNORE_LIKE_WEIGHT, 1))
    by_length = min((wheeze.end_s - wheeze.start_s) / _CLEAR_S, 1)
    return float(np.interp(wheeze.score, _SCORES, (0, 1)) * by_pitch * by_length)


class WheezeRule:
    """Adds up the wheezes of the last `WINDOW_S`, one to a breath. A clear one counts as one.

    It turns active at `breaths`, and inactive after `QUIET_S` of usable sound with under half of that. Time
    in which nothing could be heard never clears it, nor does time in which the breathing is `noisy`.
    """

    def __init__(self, breaths: float) -> None:
        self.breaths = breaths
        self.active = False
        self._wheezes: deque[Wheeze] = deque()
        self._total = self._quiet_s = 0.0
        self._now_s = math.inf

    def add(self, event: CasEvent) -> None:
        """Take an event that is not isolated."""
        Wheeze.gather(self._wheezes, event)
        self._total = sum(map(_weight, self._wheezes))

    def update(self, now_s: float, *, usable: bool = True, noisy: bool = False) -> bool:
        """Move on to `now_s`, and say whether there is repeated wheeze."""
        elapsed_s, self._now_s = min(max(now_s - self._now_s, 0.0), 1.0), now_s
        while self._wheezes and self._wheezes[0].end_s < now_s - WINDOW_S:
            self._wheezes.popleft()
            self._total = sum(map(_weight, self._wheezes))
        if noisy or self._total >= QUIET_SHARE * self.breaths:
            self._quiet_s = 0.0
            self.active = self.active or self._total >= self.breaths
        elif usable and self.active:
            self._quiet_s += elapsed_s
            self.active = self._quiet_s < QUIET_S
        return self.active
