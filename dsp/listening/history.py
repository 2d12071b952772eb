"""The last hops of a channel, kept until nothing can be found in them any more."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wheezewatch.dsp.arrays import Flags, Floats
from wheezewatch.dsp.hilbert.instantaneous import Demodulated, demodulate
from wheezewatch.dsp.hilbert.spectrum import HilbertSpectrum, hilbert_spectrum
from wheezewatch.dsp.listening.pictures import BINS, FRAMES, PLANES, concentration
from wheezewatch.dsp.listening.windows import Window
from wheezewatch.dsp.modes.window import ModeSettings, decompose_window
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ


@dataclass
class Moment:
    """One hop. Sifting costs more than all the rest, so it waits until something asks for the modes."""

    window: Window
    ambient: Floats | None
    picture: Floats
    modes: ModeSettings
    usable: bool

    @property
    def start_s(self) -> float:
        return self.window.start / ANALYSIS_RATE_HZ

    @property
    def end_s(self) -> float:
        return self.window.stop / ANALYSIS_RATE_HZ

    @cached_property
    def modulation(self) -> Demodulated:
        return demodulate(
            decompose_window(self.window.sound, self.window.first_index, self.modes), ANALYSIS_RATE_HZ
        )

    @cached_property
    def concentration(self) -> Floats:
        return concentration(self.modulation)

    @cached_property
    def spectrum(self) -> HilbertSpectrum:
        amplitude, hz = (
            each[:, self.window.own] for each in (self.modulation.amplitude, self.modulation.kay_hz)
        )
        return hilbert_spectrum(amplitude, hz, ANALYSIS_RATE_HZ, step_s=0.008, step_hz=5.0, max_hz=1250.0)


@dataclass(frozen=True)
class Excerpt:
    """Analysis samples from `start` on. `ambient` is silent where there is no room microphone."""

    start: int
    sound: Floats
    ambient: Floats
    amplitude: Floats
    frequency_hz: Floats
    lspd_hz: Floats
    usable: Flags

    @property
    def start_s(self) -> float:
        return self.start / ANALYSIS_RATE_HZ

    def between(self, start_s: float, end_s: float) -> slice:
        return _between(self.start, start_s, end_s)


def _between(start: int, start_s: float, end_s: float) -> slice:
    first, last = (round(time_s * ANALYSIS_RATE_HZ) - start for time_s in (start_s, end_s))
    return slice(max(first, 0), max(last, 0))


def _own_parts(moment: Moment) -> tuple[Floats, Floats, Floats, Floats, Floats, Flags]:
    own, modulation = moment.window.own, moment.modulation
    sound = moment.window.sound[own]
    ambient = np.zeros_like(sound) if moment.ambient is None else moment.ambient
    return (
        sound,
        ambient,
        modulation.amplitude[:, own],
        modulation.kay_hz[:, own],
        modulation.lspd_hz[:, own],
        np.full(len(sound), moment.usable),
    )


class History:
    def __init__(self) -> None:
        self._moments: deque[Moment] = deque()

    def add(self, moment: Moment) -> None:
        self._moments.append(moment)

    def forget_before(self, time_s: float) -> None:
        while len(self._moments) > 1 and self._moments[1].start_s <= time_s:
            self._moments.popleft()

    def during(self, start_s: float, end_s: float) -> list[Moment]:
        return [moment for moment in self._moments if moment.end_s > start_s and moment.start_s < end_s]

    def excerpt(self, start_s: float, end_s: float) -> Excerpt:
        """As much of that time as there is."""
        moments = self.during(start_s, end_s)
        start = moments[0].window.start
        where = _between(start, start_s, end_s)
        parts = zip(*map(_own_parts, moments), strict=True)
        return Excerpt(start + where.start, *(np.concatenate(part, axis=-1)[..., where] for part in parts))

    def picture(self, first: int, stop: int) -> Floats:
        """Those frames with the modes' concentration as a last plane. It is blank where there is no sound."""
        seen = np.zeros((stop - first, BINS, PLANES + 1), np.float32)
        for moment in self._moments:
            at = moment.window.number * FRAMES - first
            if (low := max(at, 0)) < (high := min(at + FRAMES, len(seen))):
                seen[low:high, :, :PLANES] = moment.picture[low - at : high - at]
                seen[low:high, :, PLANES] = moment.concentration[low - at : high - at]
        return seen
