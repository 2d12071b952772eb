"""Loud tones that come and go in the rhythm of breathing. Nothing is learnt, so no model can deafen it."""

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.networks.sentry import STEP_FRAMES, STEP_S
from wheezewatch.dsp.listening.pictures import ridge_loudness_db

WINDOW_STEPS, _FEWEST_STEPS = round(30 / STEP_S), round(10 / STEP_S)
BREATH_STEPS = slice(round(0.9 / STEP_S), round(6.4 / STEP_S) + 1)  # 9 to 67 breaths a minute
# Of the limits that caught every made-up attack but the mild ones, these caught least talk and music.
_LOUD_DB = 18.0
_SHARE, _REGULARITY = 0.25, 0.45


def regularity(trace: Floats, lags: slice = BREATH_STEPS) -> float:
    """The highest autocorrelation at those lags. It must have fallen first, or one long sound would do."""
    centred = trace - trace.mean()
    count = min(lags.stop, len(trace) * 2 // 3)
    if count <= lags.start or not centred.any():
        return 0.0
    sums = np.correlate(np.concatenate([centred, np.zeros(count - 1, centred.dtype)]), centred)
    return float((sums * (np.minimum.accumulate(sums) < 0))[lags].max() / sums[0])


class SafetyNet:
    """Of one microphone: `caught` while such tones go on, and `loud` if the last hop held one."""

    def __init__(self) -> None:
        self.caught = self.loud = False
        self._trace: Floats = np.empty(0, np.float32)

    def hear(self, picture: Floats, *, from_room: bool) -> None:
        frames = (ridge_loudness_db(picture) >= _LOUD_DB).reshape(-1, STEP_FRAMES).sum(axis=1)
        steps = (frames > STEP_FRAMES / 2) & (not from_room)
        trace = self._trace = np.concatenate([self._trace, steps])[-WINDOW_STEPS:]
        self.loud = bool(steps.any())
        self.caught = bool(
            len(trace) >= _FEWEST_STEPS
            and trace.sum() >= _SHARE * len(trace)
            and trace[-BREATH_STEPS.stop :].any()
            and regularity(trace) >= _REGULARITY
        )
