"""Where a signal's energy lies: by frequency, by mode and by band (Lin and Zhu's review of biomedical uses).

Energies are in the signal's unit squared, times seconds.
"""

from collections.abc import Sequence

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.hilbert.spectrum import HilbertSpectrum


def marginal_spectrum(spectrum: HilbertSpectrum) -> Floats:
    """The mean over time of each row. A tone of amplitude 1 that lasts half the time reads 0.5."""
    columns, rows = spectrum.shape
    return np.bincount(spectrum.row, spectrum.amplitude, rows) / columns


def spectral_entropy(marginal: Floats) -> float:
    """Shannon's entropy of a marginal spectrum, from 0 for one line (or silence) to 1 for a flat spectrum.

    >>> spectral_entropy(np.array([1.0, 1.0, 0.0, 0.0]))
    0.5
    """
    filled = marginal[marginal > 0]
    if len(filled) < 2:
        return 0.0
    shares = filled / filled.sum()
    return float(-(shares * np.log(shares)).sum() / np.log(len(marginal)))


def mode_energies(imfs: Floats, rate_hz: float) -> Floats:
    """One energy for each mode. Modes are not quite orthogonal, so the sum is only near the signal's."""
    energies: Floats = np.square(imfs, dtype=np.float64).sum(axis=-1) / rate_hz
    return energies


def band_energies(
    amplitude: Floats, frequency_hz: Floats, rate_hz: float, edges_hz: Sequence[float]
) -> Floats:
    """Modes x bands: the energy of the samples whose IF lies between each edge and the next."""
    if len(edges_hz) < 2 or not np.all(np.diff(edges_hz) > 0):
        raise ValueError(f"bands need two or more rising edges, not {list(edges_hz)}")
    energy = np.square(np.atleast_2d(amplitude), dtype=np.float64) / (2 * rate_hz)
    modes = zip(np.atleast_2d(frequency_hz), energy, strict=True)
    sums = [np.histogram(frequencies, edges_hz, weights=weights)[0] for frequencies, weights in modes]
    return np.reshape(sums, (len(energy), len(edges_hz) - 1))
