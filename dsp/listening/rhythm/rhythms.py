"""The two rhythms of a chest, and the periods that are tried for each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.rhythm.envelopes import FRAME_S

# A period is judged by the autocorrelation at these multiples of it. The fractions tell a whole breath from
# one of its two phases, and a beat from two beats.
MULTIPLES = np.array([1 / 4, 1 / 3, 1 / 2, 2 / 3, 0.88, 1, 1.12, 3 / 2, 2, 3], np.float32)


@dataclass(frozen=True)
class Rhythm:
    """Time goes in steps of `frames` envelope frames. The last `steps` are judged, at `lags` lags.

    To be given, a rate and the `near` candidates to either side must hold the share `lead` of all rates'
    probability.
    """

    name: str
    frames: int
    steps: int
    lags: int
    slowest_per_min: float
    fastest_per_min: float
    candidates: int
    near: int
    lead: float

    @property
    def step_s(self) -> float:
        return self.frames * FRAME_S

    @property
    def recent(self) -> int:
        """The newest steps, which are also judged by themselves to notice a change or a stop."""
        return self.steps // 6 * 2

    @cached_property
    def rates_per_min(self) -> Floats:
        return np.geomspace(self.slowest_per_min, self.fastest_per_min, self.candidates)

    @cached_property
    def octave(self) -> int:
        """In candidates."""
        return round(1 / float(np.log2(self.rates_per_min[1] / self.rates_per_min[0])))

    @cached_property
    def periods(self) -> Floats:
        """In steps."""
        return (60 / self.step_s / self.rates_per_min).astype(np.float32)


BREATHING = Rhythm(
    "breathing", 4, 384, 200, slowest_per_min=5, fastest_per_min=100, candidates=96, near=4, lead=0.7
)
HEART = Rhythm(
    "heart", 2, 256, 100, slowest_per_min=32, fastest_per_min=230, candidates=72, near=2, lead=0.93
)
RHYTHMS = (BREATHING, HEART)
