"""What one microphone has lately heard of each rhythm."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.rhythm.continuity import BreathLog
from wheezewatch.dsp.listening.rhythm.envelopes import BANDS, FRAMES, HOP_S, contrasts
from wheezewatch.dsp.listening.rhythm.loops import NEEDED_FRAMES, is_loop
from wheezewatch.dsp.listening.rhythm.network import REACH, TRACES, Weights, describe, judge, trace
from wheezewatch.dsp.listening.rhythm.rhythms import BREATHING, HEART, RHYTHMS, Rhythm
from wheezewatch.dsp.listening.rhythm.verdicts import SURE, chance_of_half, likeliest

JUDGED_EVERY = 6  # hops
_FIRST_TRUST = 0.8
_FADE = 0.9  # of a past probability, at each judgement
_MAY_BE_HALF, _MAY_BE_HEART = 0.2, 0.3  # probabilities
_SAME_RATE = 0.08
_PLAIN = 0.8  # surer than a rate need be, since it can hold back an apnoea alert
_RECENT_HOPS = 24  # of which half must be usable
_NO_CHANCE = np.zeros(BREATHING.candidates)
_NOTHING = np.zeros((FRAMES, BANDS), np.float32)


class Microphone:
    """By a rhythm's name, the probability of each of its rates: the `latest`, and the steadier `chances`."""

    def __init__(self) -> None:
        self.chances: dict[str, Floats] = {}
        self.latest: dict[str, Floats] = {}
        self._log = BreathLog()
        self._lately: Floats = _NO_CHANCE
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
        chances = self.chances.get(BREATHING.name, _NO_CHANCE)
        self._lately = np.maximum(chances, _FADE * self._lately)
        rate, sureness = likeliest(BREATHING, chances)
        if self._may_be_double(chances) or self._may_be_murmur(rate):
            self.chances[BREATHING.name], sureness = _NO_CHANCE, 0.0
        traces = self._traces[BREATHING.name][-fresh // BREATHING.frames :]
        self._log.add(traces.copy(), rate if sureness >= _PLAIN else None)

    def breathed_through(self, seconds: float) -> bool:
        """Whether breathing went on as before in the `seconds` up to the last hop."""
        return self._log.went_on(seconds - HOP_S * len(self._fresh))

    def _may_be_double(self, chances: Floats) -> bool:
        """A breath's two phases can pass for two breaths, so doubt a rate whose half was lately likely."""
        return chance_of_half(BREATHING, chances, self._lately) >= _MAY_BE_HALF

    def _may_be_murmur(self, rate_per_min: float) -> bool:
        """A murmur swells and fades like a fast breath, but with every beat."""
        if HEART.name not in self.chances:
            return False
        heart_per_min, sureness = likeliest(HEART, self.chances[HEART.name])
        return sureness >= _MAY_BE_HEART and abs(rate_per_min - heart_per_min) < _SAME_RATE * heart_per_min

    def _is_loop(self, chances: Floats) -> bool:
        rate_per_min, sureness = likeliest(BREATHING, chances)
        return sureness > SURE / 2 and is_loop(self._before, rate_per_min)

    def _extend(self, rhythm: Rhythm, frames: Floats, fresh: int, weights: Weights) -> Floats:
        steps = frames.reshape(-1, rhythm.frames * BANDS)[-fresh - REACH :]
        traces = np.concatenate((self._traces[rhythm.name], trace(steps, *weights[:4])[-fresh:]))
        self._traces[rhythm.name] = traces[-rhythm.steps :]
        return self._traces[rhythm.name]
