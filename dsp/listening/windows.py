"""Cuts a stream into overlapping analysis windows that are aligned to the sample index."""

from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import Resampler

HOP = 1000  # 0.32 s at the analysis rate
MARGIN = 140  # thrown away at each end, with the end effects of sifting and of the Hilbert transform
WINDOW = HOP + 2 * MARGIN


@dataclass(frozen=True)
class Window:
    """Hop number `number`, with both margins, in the analysis band.

    Only analysis samples `start` to `stop` are the stream's own: the first and the last hop of a stretch
    are filled up with its mirror image. `raw` holds the same time at the source rate.
    """

    number: int
    start: int
    stop: int
    sound: Floats
    raw: Floats

    @property
    def first_index(self) -> int:
        return self.number * HOP - MARGIN

    @property
    def own(self) -> slice:
        """Where the stream's own samples lie in `sound`."""
        return slice(self.start - self.first_index, self.stop - self.first_index)


class Windower:
    """One gapless stretch of one channel, whose first source sample is `first_index`.

    `start` is the analysis sample that the next window begins with.
    """

    def __init__(self, rate_hz: float, first_index: int) -> None:
        self._resampler = Resampler(rate_hz)
        self.start = self._resampler.to_analysis(first_index)
        self._kept_from = self._end = first_index
        self._kept: list[Floats] = []

    def feed(self, samples: Floats) -> list[Window]:
        self._kept.append(np.array(samples, np.float32))
        self._end += len(samples)
        windows = []
        while self._needs()[1] <= self._end:
            windows.append(self._cut((self.start // HOP + 1) * HOP))
        return windows

    def finish(self) -> list[Window]:
        stop = self._resampler.to_analysis(self._end)
        windows = []
        while self._resampler.to_source(self.start) < self._end:
            windows.append(self._cut(min(stop, (self.start // HOP + 1) * HOP)))
        return windows

    def _needs(self) -> tuple[int, int]:
        first = self.start // HOP * HOP - MARGIN
        return self._resampler.needs(first, first + WINDOW)

    def _cut(self, stop: int) -> Window:
        kept = np.concatenate(self._kept) if len(self._kept) > 1 else self._kept[0]
        start, number = self.start, self.start // HOP
        low, high = (index - self._kept_from for index in self._needs())
        source = kept[max(low, 0) : high]
        if len(source) < high - low:
            source = np.pad(source, (max(-low, 0), max(high - len(kept), 0)), "reflect")
        sound = self._resampler.render(source, number * HOP - MARGIN, (number + 1) * HOP + MARGIN)
        raw = kept[slice(*(self._resampler.to_source(index) - self._kept_from for index in (start, stop)))]

        self.start = stop
        spent = max(self._needs()[0] - self._kept_from, 0)
        self._kept, self._kept_from = [kept[spent:]], self._kept_from + spent
        return Window(number, start, stop, sound, raw)
