"""The last hops of a channel, kept until nothing can be found in them any more."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Flags, Floats
from wheezewatch.dsp.hilbert.instantaneous import Demodulated
from wheezewatch.dsp.listening.windows import Window
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ


@dataclass(frozen=True)
class Excerpt:
    """Analysis samples from `start` on. `ambient` is silent where there is no room microphone."""

    start: int
    sound: Floats
    ambient: Floats
    amplitude: Floats
    frequency_hz: Floats
    usable: Flags

    @property
    def start_s(self) -> float:
        return self.start / ANALYSIS_RATE_HZ

    def between(self, start_s: float, end_s: float) -> slice:
        first, last = (round(time_s * ANALYSIS_RATE_HZ) - self.start for time_s in (start_s, end_s))
        return slice(max(first, 0), max(last, 0))


class History:
    def __init__(self) -> None:
        self._hops: deque[Excerpt] = deque()

    def add(self, window: Window, ambient: Floats | None, modulation: Demodulated, *, usable: bool) -> None:
        sound = window.sound[window.own]
        self._hops.append(
            Excerpt(
                window.start,
                sound,
                np.zeros_like(sound) if ambient is None else ambient,
                modulation.amplitude[:, window.own],
                modulation.kay_hz[:, window.own],
                np.full(len(sound), usable),
            )
        )

    def forget_before(self, time_s: float) -> None:
        while len(self._hops) > 1 and self._hops[1].start_s <= time_s:
            self._hops.popleft()

    def excerpt(self, start_s: float, end_s: float) -> Excerpt:
        """As much of that time as there is."""
        where = self._hops[0].between(start_s, end_s)

        def joined(name: str) -> np.ndarray:
            return np.concatenate([getattr(hop, name) for hop in self._hops], axis=-1)[..., where]

        arrays = map(joined, ("sound", "ambient", "amplitude", "frequency_hz", "usable"))
        return Excerpt(self._hops[0].start + where.start, *arrays)
