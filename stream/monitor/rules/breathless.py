"""Notices that a microphone no longer hears breaths, though a heartbeat may still show a body."""

import math

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.stream.monitor.sound import Heard

CLEAR_BREATHS, DOUBTFUL_BREATHS, NO_BREATHS = 0.9, 0.85, 0.6  # chances, smoothed over SMOOTHING_S
SMOOTHING_S = 3.0
FALL_DB = 3.0
BANDS = slice(1, 8)  # 70 to 1,000 Hz
RECENT_HOPS, USUAL_HOPS = 31, 188  # 10 s holds a whole breath, however slow; a minute
LOUD_RANK = 26  # of the recent hops


class BreathWatch:
    """A heart alone leaves the sentry in doubt, as faint breaths do. When they stop, a band falls too."""

    def __init__(self) -> None:
        self.unheard = False
        self._chance = NO_BREATHS
        self._recent_db, self._hops = np.zeros((RECENT_HOPS, BANDS.stop - BANDS.start)), 0
        self._usual_db, self._usual_hops = np.zeros(BANDS.stop - BANDS.start), 0

    @property
    def clear(self) -> bool:
        return self._chance > CLEAR_BREATHS

    def hear(self, heard: Heard) -> None:
        self._chance += (heard.breathing - self._chance) * (heard.end_s - heard.start_s) / SMOOTHING_S
        fell = self._fell(heard.envelopes, usable=heard.quality == "good")
        self.unheard = fell or self._chance < NO_BREATHS

    def _fell(self, envelopes: Floats | None, *, usable: bool) -> bool:
        if envelopes is None or not math.isfinite(envelopes.sum()):
            return False
        # A hop's middle level lies between the heart's thumps.
        self._recent_db[self._hops % RECENT_HOPS] = np.sort(envelopes[BANDS])[:, envelopes.shape[1] // 2]
        self._hops += 1
        if self._hops < RECENT_HOPS:
            return False
        rise_db = np.sort(self._recent_db, axis=0)[LOUD_RANK] - self._usual_db
        if self._usual_hops and self._chance < DOUBTFUL_BREATHS and rise_db.min() < -FALL_DB:
            return True
        if usable:
            self._usual_hops = min(self._usual_hops + 1, USUAL_HOPS)
            self._usual_db += rise_db / self._usual_hops
        return False
