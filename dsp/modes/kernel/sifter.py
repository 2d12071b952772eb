"""The sifting kernel's memory and stopping rule, and the scale that it works at."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.modes.checks import check_count
from wheezewatch.dsp.modes.kernel.lanes import LANES, empty_rows
from wheezewatch.dsp.modes.kernel.sifting import WORK_ROWS, settle_modes, sift_modes

Sifts = int | Literal["rilling"]
MAX_SIFTS = 1000
MAX_IMFS = 64
_FIRST_LANE = np.eye(LANES, dtype=np.float32)[0]


def check_sifts(sifts: Sifts) -> None:
    if sifts != "rilling":
        check_count('sifts, unless it is "rilling",', sifts, 1, MAX_SIFTS)


def mode_limit(samples: int, max_imfs: int | None) -> int:
    """Each mode has about half the extrema of the one before, so twice log2 is ample."""
    if max_imfs is not None:
        check_count("max_imfs", max_imfs, 1, MAX_IMFS)
    return min(max_imfs or MAX_IMFS, 2 * samples.bit_length())


@dataclass(frozen=True, eq=False)
class Scaled:
    """A signal as `offset + scale * samples`, with float32 `samples` of mean 0 and peak 1, or all 0."""

    samples: Floats
    offset: Floats
    scale: float

    @classmethod
    def of(cls, x: Floats) -> "Scaled":
        largest = float(np.abs(x).max()) or 1.0  # dividing first keeps the sum from overflowing
        unit = x / largest
        mean = unit.mean(axis=-1, keepdims=True)
        unit -= mean
        peak = float(np.abs(unit).max()) or 1.0
        return cls((unit / peak).astype(np.float32, order="C"), mean * largest, peak * largest)

    def restore(self, part: Floats) -> Floats:
        """A mode in the signal's unit."""
        return self.scale * part.astype(np.float64)


class Sifter:
    """Takes modes out of LANES signals of one length at a time."""

    def __init__(self, samples: int, sifts: Sifts) -> None:
        check_sifts(sifts)
        self._kernel, self._sifts = (
            (settle_modes, MAX_SIFTS) if sifts == "rilling" else (sift_modes, int(sifts))
        )
        rows = empty_rows((2 + WORK_ROWS) * samples)
        self.rest, self.mode, self.work = rows[:samples], rows[samples : 2 * samples], rows[2 * samples :]

    def take(self, rest: Floats, weights: Floats, totals: Floats) -> int:
        """Add the weighted modes of `rest` to `totals` and count them. `mode` keeps the last one."""
        return self._kernel(rest, self.mode, self.work, self._sifts, weights, totals)

    def plain_modes(self, signal: Floats, limit: int) -> Floats:
        """EMD of one signal."""
        totals = np.zeros((limit, len(signal)), np.float32)
        self.rest[:] = signal[:, None]
        return totals[: self.take(self.rest, _FIRST_LANE, totals)]

    def shape_of(self, signal: Floats) -> Literal["trend", "mode", "mixture"]:
        """A "mode" meets Rilling's rule without being sifted."""
        totals = np.zeros((1, len(signal)), np.float32)
        self.rest[:] = signal[:, None]
        if not settle_modes(self.rest, self.mode, self.work, 1, _FIRST_LANE, totals):
            return "trend"
        return "mode" if np.array_equal(totals[0], signal) else "mixture"
