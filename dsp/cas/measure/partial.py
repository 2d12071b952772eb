"""One sinusoid of a CAS, as every method of measuring gives it."""

from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats


@dataclass(frozen=True)
class Partial:
    """Pitch and power at rising times, in seconds from the excerpt's start, from one edge to the other."""

    times_s: Floats
    hz: Floats
    power: Floats

    @property
    def start_s(self) -> float:
        return float(self.times_s[0])

    @property
    def end_s(self) -> float:
        return float(self.times_s[-1])

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def mean_hz(self) -> float:
        """Weighted by amplitude (Lozano 2016, §6.1.3)."""
        return float(np.average(self.hz, weights=np.sqrt(self.power) + 1e-20))

    def overlap_s(self, other: "Partial") -> float:
        """Negative across a pause."""
        return min(self.end_s, other.end_s) - max(self.start_s, other.start_s)
