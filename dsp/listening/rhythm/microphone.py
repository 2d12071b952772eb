"""What one microphone has lately heard of each rhythm."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.rhythm.envelopes import BANDS, FRAMES, contrasts
from wheezewatch.dsp.listening.rhythm.network import REACH, TRACES, Weights, describe, judge, trace
from wheezewatch.dsp.listening.rhythm.rhythms import RHYTHMS, Rhythm

JUDGED_EVERY = 6  # hops
_KEPT_FRAMES = REACH * max(rhythm.frames for rhythm in RHYTHMS)
_RECENT_HOPS = 24  # of which half must be usable
_NOTHING = np.zeros((FRAMES, BANDS), np.float32)


class Microphone:
    """`chances` holds, by a rhythm's name, the probability of each of its rates, where it was judged."""

    def __init__(self) -> None:
        self.chances: dict[str, Floats] = {}
        self._usual_db, self._seen = np.zeros(BANDS), 0
        self._usable: deque[bool] = deque(maxlen=_RECENT_HOPS)
        self._before: Floats = _NOTHING[:0]
        self._fresh: list[Floats] = []
        self._traces: dict[str, Floats] = {each.name: np.empty((0, TRACES), np.float32) for each in RHYTHMS}

    @property
    def due(self) -> bool:
        return len(self._fresh) >= JUDGED_EVERY

    def add(self, envelopes: Floats | None) -> None:
        """None is a hop that was lost or cannot be used."""
        self._usable.append(envelopes is not None)
        if envelopes is None:
            self._fresh.append(_NOTHING)
        else:
            self._fresh.append(contrasts(envelopes, self._usual_db, self._seen))
            self._seen += FRAMES

    def judge(self, model: Mapping[str, Weights]) -> None:
        frames, fresh = np.concatenate([self._before, *self._fresh]), FRAMES * len(self._fresh)
        self._before, self._fresh, self.chances = frames[-_KEPT_FRAMES:], [], {}
        for rhythm in RHYTHMS:
            weights = model[rhythm.name]
            traces = self._extend(rhythm, frames, fresh // rhythm.frames, weights)
            if 4 * len(traces) >= rhythm.steps and 2 * sum(self._usable) >= len(self._usable):
                evidence = describe(traces, rhythm.periods, rhythm.recent, rhythm.lags, rhythm.steps)
                self.chances[rhythm.name] = judge(*evidence, *weights[4:])

    def _extend(self, rhythm: Rhythm, frames: Floats, fresh: int, weights: Weights) -> Floats:
        steps = frames.reshape(-1, rhythm.frames * BANDS)[-fresh - REACH :]
        traces = np.concatenate((self._traces[rhythm.name], trace(steps, *weights[:4])[-fresh:]))
        self._traces[rhythm.name] = traces[-rhythm.steps :]
        return self._traces[rhythm.name]
