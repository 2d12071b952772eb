"""When repeated wheeze is enough to tell someone."""

import math
from collections import deque

import numpy as np

from wheezewatch.stream.findings import CasEvent
from wheezewatch.stream.monitor.hearing.repetition import Wheeze

WINDOW_S = 30.0
QUIET_SHARE, QUIET_S = 0.5, 30.0
# What an event is worth, from least to in full. Chosen on folds 0 and 2, and on the hospitals left out.
_SCORES, _CLEAR_S = (0.15, 0.6), 0.15
_SNORE_LIKE_HZ, _SNORE_LIKE_WEIGHTS = (130.0, 200.0), (0.5, 1.0)


def _weight(wheeze: Wheeze) -> float:
    """1 for a clear wheeze. One that is doubtful, brief or low must come more often to wake someone."""
    return max(
        float(
            np.interp(event.score, _SCORES, (0, 1))
            * np.interp(event.mean_hz, _SNORE_LIKE_HZ, _SNORE_LIKE_WEIGHTS)
        )
        * min((event.end_s - event.start_s) / _CLEAR_S, 1)
        for event in wheeze.events
    )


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
