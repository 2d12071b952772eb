"""The Hilbert spectrum: each mode's amplitude, placed at its frequency (Lozano 2016, section 5)."""

import math
from dataclasses import dataclass

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from wheezewatch.dsp.arrays import Floats, Integers
from wheezewatch.dsp.compiled import kernel


@dataclass(frozen=True, eq=False)
class HilbertSpectrum:
    """The cells that hold anything, sorted by column and then by row.

    Column `c` begins `c * step_s` after the first sample; row `r` begins at `r * step_hz`.
    """

    step_s: float
    step_hz: float
    shape: tuple[int, int]
    column: Integers
    row: Integers
    amplitude: Floats

    def dense(self) -> Floats:
        """All cells, as columns x rows."""
        cells = np.zeros(self.shape, np.float32)
        cells[self.column, self.row] = self.amplitude
        return cells


def hilbert_spectrum(
    amplitude: Floats, frequency_hz: Floats, rate_hz: float, *, step_s: float, step_hz: float, max_hz: float
) -> HilbertSpectrum:
    """Gather `amplitude` and `frequency_hz` (both modes x samples) into cells of `step_s` by `step_hz`.

    A cell holds the mean over its column's samples, so a steady tone of amplitude 1 reads 1 at any step.
    Frequencies below 0 or from `max_hz` up are left out.
    """
    amplitude, frequency_hz = np.atleast_2d(amplitude, frequency_hz)
    if amplitude.shape != frequency_hz.shape:
        raise ValueError(f"amplitude has shape {amplitude.shape}, but frequency_hz has {frequency_hz.shape}")
    if not (step_s * rate_hz > 1 - 1e-9 and step_hz > 0 and max_hz > 0):
        raise ValueError(
            f"step_s must be at least one sample, and step_hz and max_hz above 0; got {step_s} s "
            f"at {rate_hz} Hz, {step_hz} Hz and {max_hz} Hz"
        )
    modes, samples = amplitude.shape
    samples_in = _samples_in_columns(samples, float(step_s * rate_hz))
    sums = np.zeros(math.ceil(max_hz / step_hz))
    cells, means = np.empty((2, modes * samples), np.int32), np.empty(modes * samples, np.float32)
    both = np.array([amplitude, frequency_hz], np.float32)
    count = _gather(both, samples_in, float(step_hz), float(max_hz), sums, cells, means)
    column, row = cells[:, :count].copy()
    return HilbertSpectrum(step_s, step_hz, (len(samples_in), len(sums)), column, row, means[:count].copy())


@kernel
def _samples_in_columns(samples: int, column_samples: float) -> Integers:
    # The nudge keeps a sample on a column's edge from being rounded into the column before.
    counts = np.zeros(int((samples - 1 + 1e-6) / column_samples) + 1 if samples else 0, np.int64)
    for n in range(samples):
        counts[int((n + 1e-6) / column_samples)] += 1
    return counts


@kernel
def _gather(
    both: Floats,
    samples_in: Integers,
    step_hz: float,
    max_hz: float,
    sums: Floats,
    cells: Integers,
    means: Floats,
) -> int:
    """Fill `cells` and `means` from the amplitudes and frequencies in `both`, and count the cells."""
    count = first = 0
    # One bit for each row that holds anything, so that the many empty ones need not be visited.
    filled, one = np.zeros(len(sums) // 64 + 1, np.uint64), np.uint64(1)
    for column in range(len(samples_in)):
        for mode in range(both.shape[1]):
            for n in range(np.uintp(first), np.uintp(first + samples_in[column])):
                if 0 <= both[1, mode, n] < max_hz and both[0, mode, n] > 0:
                    row = np.uint64(min(int(both[1, mode, n] / step_hz), len(sums) - 1))
                    sums[row] += both[0, mode, n]
                    filled[row >> np.uint64(6)] |= one << (row & np.uint64(63))
        for word in range(len(filled)):
            bits, filled[word] = filled[word], 0
            while bits:
                row = np.uint64(64 * word) + trailing_zeros(bits)
                cells[0, count], cells[1, count], means[count] = column, row, sums[row] / samples_in[column]
                sums[row], bits = 0, bits & (bits - one)
                count += 1
        first += samples_in[column]
    return count
