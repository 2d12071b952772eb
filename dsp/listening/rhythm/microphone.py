"""What one microphone has lately heard of each rhythm."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.rhythm.continuity import BreathLog
from wheezewatch.dsp.listening.rhythm.envelopes import BANDS, FRAMES, HOP_S, contrasts
from wheezewatch.dsp.listening.rhythm.loops import NEEDED_FRAMES, is_loop
from wheezewatch.dsp.listening.rhythm.network import REACH, TRACES, Weights, describe, judge, trace
from wheezewatch.dsp.listening.rhythm.rhythms import BREATHING, RHYTHMS, Rhythm
from wheezewatch.dsp.listening.rhythm.verdicts import SURE, likeliest

JUDGED_EVERY = 6  # hops
_FIRST_TRUST = 0.8
_RECENT_HOPS = 24  # of which half must be usable
_NO_CHANCE = np.zeros(BREATHING.candidates)
_NOTHING = np.zeros((FRAMES, BANDS), np.float32)


class Microphone:
    """By a rhythm's name, the probability of each of its rates: the `latest`, and the steadier `chances`."""

    def __init__(self) -> None:
        self.chances: dict[str, Floats] = {}
        self.latest: dict[str, Floats] = {}
        self._log = BreathLog()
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
        self._before, self._fresh, self.chances = frames[-NEEDED_FRAMES:], [], {}
        earlier, self.latest = self.latest, {}
        for rhythm in RHYTHMS:
            weights = model[rhythm.name]
            traces = self._extend(rhythm, frames, fresh // rhythm.frames, weights)
            if 4 * len(traces) < rhythm.steps or 2 * sum(self._usable) < len(self._usable):
                continue
            evidence = describe(traces, rhythm.periods, rhythm.recent, rhythm.lags, rhythm.steps)
            latest = judge(*evidence, *weights[4:])
            if rhythm is BREATHING and self._is_loop(latest):
                latest[:] = 0
            self.latest[rhythm.name] = latest
            # A chance likeness seldom lasts for two judgements.
            self.chances[rhythm.name] = (latest + earlier.get(rhythm.name, _FIRST_TRUST * latest)) / 2
        rate, sureness = likeliest(self.chances.get(BREATHING.name, _NO_CHANCE), BREATHING.rates_per_min)
        traces = self._traces[BREATHING.name][-fresh // BREATHING.frames :]
        self._log.add(traces.copy(), rate if sureness >= SURE else None)

    def breathed_through(self, seconds: float) -> bool:
        """Whether breathing went on as before in the `seconds` up to the last hop."""
        return self._log.went_on(seconds - HOP_S * len(self._fresh))

    def _is_loop(self, chances: Floats) -> bool:
        rate_per_min, sureness = likeliest(chances, BREATHING.rates_per_min)
        return sureness > SURE / 2 and is_loop(self._before, rate_per_min)

    def _extend(self, rhythm: Rhythm, frames: Floats, fresh: int, weights: Weights) -> Floats:
        steps = frames.reshape(-1, rhythm.frames * BANDS)[-fresh - REACH :]
        traces = np.concatenate((self._traces[rhythm.name], trace(steps, *weights[:4])[-fresh:]))
        self._traces[rhythm.name] = traces[-rhythm.steps :]
        return self._traces[rhythm.name]
