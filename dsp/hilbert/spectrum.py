"""The Hilbert spectrum: each mode's amplitude, placed at its frequency (Lozano 2016, section 5)."""

import math
from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats, Integers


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
    # The nudge keeps a sample on a column's edge from being rounded into the column before.
    column_of = ((np.arange(amplitude.shape[1]) + 1e-6) / (step_s * rate_hz)).astype(np.int64)
    samples_in = np.bincount(column_of)
    rows = math.ceil(max_hz / step_hz)
    shown = (frequency_hz >= 0) & (frequency_hz < max_hz) & (amplitude > 0)
    row_of = np.minimum(frequency_hz[shown] / step_hz, rows - 1).astype(np.int64)
    cell_of = np.broadcast_to(column_of * rows, shown.shape)[shown] + row_of
    cells, index = np.unique(cell_of, return_inverse=True)
    column, row = np.divmod(cells, rows)
    mean = np.bincount(index, amplitude[shown], len(cells)) / samples_in[column]
    shape = (len(samples_in), rows)
    return HilbertSpectrum(
        step_s, step_hz, shape, column.astype(np.int32), row.astype(np.int32), mean.astype(np.float32)
    )
