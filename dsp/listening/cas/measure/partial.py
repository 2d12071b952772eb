"""One sinusoid of a CAS, as every method of measuring gives it."""

from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats

STEP_S = 0.008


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

    def between(self, start_s: float, end_s: float) -> "Partial":
        """With other edges. Beyond the old ones, pitch and power hold their last values."""
        times_s = np.linspace(start_s, end_s, round((end_s - start_s) / STEP_S) + 2)
        return Partial(
            times_s, *(np.interp(times_s, self.times_s, values) for values in (self.hz, self.power))
        )
