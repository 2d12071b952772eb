"""A bed's breathing rate and heart rate, from all of its microphones."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.listening.rhythm.envelopes import BANDS, FRAMES, HOP_S
from wheezewatch.dsp.listening.rhythm.microphone import Microphone
from wheezewatch.dsp.listening.rhythm.model import load_model
from wheezewatch.dsp.listening.rhythm.rhythms import BREATHING, HEART, Rhythm

LONGEST_GAP_S = 4.0  # after it, a microphone starts afresh
SURE = {"breathing": 0.8, "heart": 0.8}
NEAR = {"breathing": 4, "heart": 3}


@dataclass(frozen=True)
class Rates:
    """None where the sound leaves it unsure."""

    breathing_per_min: float | None = None
    heart_per_min: float | None = None


class RhythmTracker:
    """Feed it the hops of a bed's microphones in order of time. `model` is a file other than the shipped one.

    >>> tracker = RhythmTracker()
    >>> tracker.feed("chest", 0.32, None)
    >>> tracker.rates(0.32)
    Rates(breathing_per_min=None, heart_per_min=None)
    """

    def __init__(self, model: Path | None = None) -> None:
        self._model = model
        self._microphones: dict[str, Microphone] = {}
        self._heard_s: dict[str, float] = {}

    def feed(self, channel: str, end_s: float, envelopes: Floats | None, *, usable: bool = True) -> None:
        """`envelopes` are `band_envelopes` of the hop that ends at `end_s`."""
        if envelopes is None:
            return
        gap_s = end_s - self._heard_s.get(channel, -np.inf)
        if not 0 < gap_s <= LONGEST_GAP_S:
            self._forget(end_s)
            self._microphones[channel], gap_s = Microphone(), HOP_S
        microphone, self._heard_s[channel] = self._microphones[channel], end_s
        for _ in range(round(gap_s / HOP_S) - 1):
            microphone.add(None)
        microphone.add(envelopes if usable else None)
        if microphone.due:
            microphone.judge(load_model(self._model))

    def rates(self, now_s: float) -> Rates:
        """Asking changes nothing."""
        heard = [
            each for name, each in self._microphones.items() if now_s - self._heard_s[name] <= LONGEST_GAP_S
        ]
        return Rates(_agreed(BREATHING, heard), _agreed(HEART, heard))

    def _forget(self, now_s: float) -> None:
        for name in [name for name, heard_s in self._heard_s.items() if now_s - heard_s > LONGEST_GAP_S]:
            del self._microphones[name], self._heard_s[name]


@kernel
def _peak(chances: Floats, rates_per_min: Floats, near: int) -> tuple[float, float]:
    """The likeliest rate, and the probability that the true one is within `near` candidates of it."""
    top = chances.argmax()
    around = slice(max(top - near, 0), top + near + 1)
    sureness = chances[around].sum()
    return (chances[around] * rates_per_min[around]).sum() / (sureness + 1e-30), sureness


def _agreed(rhythm: Rhythm, microphones: Sequence[Microphone]) -> float | None:
    """A microphone that hears no rhythm abstains; two that are sure of different rates leave none."""
    votes = [each.chances[rhythm.name] for each in microphones if rhythm.name in each.chances]
    if not votes:
        return None
    near = NEAR[rhythm.name]
    says = [_peak(vote, rhythm.rates_per_min, near)[1] ** 4 + 1e-12 for vote in votes]
    rate, sureness = _peak(np.dot(says, votes) / sum(says), rhythm.rates_per_min, near)
    return rate if sureness >= SURE[rhythm.name] else None


def warm_up(model: Path | None = None) -> None:
    """Load the model and compile the tracker's kernels."""
    tracker = RhythmTracker(model)
    for hop in range(12):
        tracker.feed("", hop * HOP_S, np.zeros((BANDS, FRAMES), np.float32))
    tracker.rates(12 * HOP_S)
