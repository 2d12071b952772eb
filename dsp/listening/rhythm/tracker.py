"""A bed's breathing rate and heart rate, from all of its microphones."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.rhythm.envelopes import BANDS, FRAMES, HOP_S
from wheezewatch.dsp.listening.rhythm.loops import NEEDED_FRAMES, is_loop
from wheezewatch.dsp.listening.rhythm.microphone import Microphone
from wheezewatch.dsp.listening.rhythm.model import load_model
from wheezewatch.dsp.listening.rhythm.rhythms import BREATHING, HEART
from wheezewatch.dsp.listening.rhythm.verdicts import agreed

LONGEST_GAP_S = 4.0  # after it, a microphone starts afresh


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
        gap_s = end_s - self._heard_s.get(channel, -math.inf)
        if not 0 < gap_s <= LONGEST_GAP_S:
            self._forget(end_s)
            self._microphones[channel], gap_s = Microphone(), HOP_S
        microphone, self._heard_s[channel] = self._microphones[channel], end_s
        for _ in range(round(gap_s / HOP_S) - 1):
            microphone.add(None)
        microphone.add(envelopes if usable and math.isfinite(envelopes.sum()) else None)
        if microphone.due:
            microphone.judge(load_model(self._model))

    def rates(self, now_s: float) -> Rates:
        """Asking changes nothing."""
        heard = [
            each for name, each in self._microphones.items() if now_s - self._heard_s[name] <= LONGEST_GAP_S
        ]
        breathing, heart = (
            agreed(rhythm, [each.chances[rhythm.name] for each in heard if rhythm.name in each.chances])
            for rhythm in (BREATHING, HEART)
        )
        return Rates(breathing, heart)

    def breathing_since(self, since_s: float) -> bool:
        """Whether breath sounds have plainly gone on as before, from `since_s` to the newest hop.

        False when unsure, and so always for the first 8 s, or a breath and a half. It looks a minute back.
        """
        now_s = max(self._heard_s.values(), default=since_s)
        return self.rates(now_s).breathing_per_min is not None and any(
            now_s - heard_s < 2 * HOP_S and self._microphones[name].breathed_through(heard_s - since_s)
            for name, heard_s in self._heard_s.items()
        )

    def _forget(self, now_s: float) -> None:
        for name in [name for name, heard_s in self._heard_s.items() if now_s - heard_s > LONGEST_GAP_S]:
            del self._microphones[name], self._heard_s[name]


def warm_up(model: Path | None = None) -> None:
    """Load the model and compile the tracker's kernels."""
    tracker = RhythmTracker(model)
    for hop in range(24):
        tracker.feed("", hop * HOP_S, np.zeros((BANDS, FRAMES), np.float32))
    tracker.rates(24 * HOP_S)
    is_loop(np.zeros((NEEDED_FRAMES, BANDS), np.float32), 20.0)  # which silence never asks
