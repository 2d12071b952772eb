"""Candidate CAS segments of a stream, with the six features of Lozano's thesis.

The thesis relates everything to one inspiration that was cut out beforehand. Here the last 2.56 s stand in.
"""

from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.hilbert.instantaneous import Demodulated, dispersion
from wheezewatch.dsp.listening.cas.published.segments import MERGE_STEPS, STEP, STEP_S, Segment, find_segments
from wheezewatch.dsp.listening.windows import HOP, Window
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

MODES = 4
_REFERENCE_STEPS = 8 * HOP // STEP
_LONGEST_STEPS = _REFERENCE_STEPS - HOP // STEP  # a longer segment is cut, before its start is forgotten
_TINY = 1e-30


@dataclass(frozen=True)
class Candidate:
    """`features` are the logarithms of ER1, ER2, ETR, DR and Q, and the mode's number from 1."""

    start_s: float
    end_s: float
    features: Floats


def dispersion_and_energy(window: Window, modulation: Demodulated) -> Floats:
    """Both for each step of the window's own time: 2 x modes x steps."""
    own = window.own
    steps = slice(own.start + -window.start % STEP, own.stop, STEP)
    spread_hz = dispersion(modulation.lspd_hz[:MODES], ANALYSIS_RATE_HZ)[:, steps]
    return np.stack((spread_hz, np.square(modulation.amplitude[:MODES, steps], dtype=float))) + _TINY


class CandidateFinder:
    """`start` is the stretch's first analysis sample."""

    def __init__(self, start: int) -> None:
        self._now = -(-start // STEP)
        self._open_from = [self._now] * MODES
        self._recent = np.empty((3, MODES, 0))  # dispersion, energy, and dispersion over the Th1 of its time

    @property
    def settled_s(self) -> float:
        return min(self._open_from) * STEP_S

    def feed(self, steps: Floats) -> list[Candidate]:
        """Takes what `dispersion_and_energy` gives, and returns the candidates that can grow no more."""
        count = steps.shape[-1]
        if not count:
            return []
        self._now += count
        self._recent = np.dstack((self._recent, np.vstack((steps, steps[:1]))))[..., -_REFERENCE_STEPS:]
        self._recent[2, :, -count:] /= self._recent[0].mean(axis=1, keepdims=True)
        return self._close(self._now - MERGE_STEPS - 1)

    def finish(self) -> list[Candidate]:
        return self._close(self._now)

    def _close(self, ended_by: int) -> list[Candidate]:
        candidates = []
        oldest = self._now - self._recent.shape[-1]
        for mode, first in enumerate(self._open_from):
            self._open_from[mode] = self._now
            for segment in find_segments(self._recent[2, mode, first - oldest :]):
                if first + segment.stop > ended_by and self._now - first - segment.start <= _LONGEST_STEPS:
                    self._open_from[mode] = first + segment.start
                    break
                if segment.candidate:
                    candidates.append(self._describe(segment, mode, first, oldest))
        return candidates

    def _describe(self, segment: Segment, mode: int, first: int, oldest: int) -> Candidate:
        """The thesis names what goes into each feature; the formulas are ours."""
        start, stop = first + segment.start, first + segment.stop
        spread_hz, energy, relative = self._recent[:, mode, start - oldest : stop - oldest]
        er1 = energy.sum() / self._recent[1, mode].sum()
        er2 = energy.sum() / self._recent[1].sum()
        etr = er1 / (len(energy) / self._recent.shape[-1])
        q = len(energy) * STEP_S / max(spread_hz.mean(), 0.1)
        features = np.append(np.log([er1, er2, etr, relative.mean(), q]), mode + 1)
        return Candidate(start * STEP_S, stop * STEP_S, features)
