"""Denoising by partial reconstruction: the fastest modes, which hold mostly noise, are left out."""

import numpy as np
from numpy.typing import ArrayLike

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.modes.checks import checked_signal
from wheezewatch.dsp.modes.decomposition import Decomposition

SEGMENT_SAMPLES = 256


def count_noise_modes(x: ArrayLike, decomposition: Decomposition) -> int:
    """How many of the first modes to leave out, to come nearest to `x` without its white noise.

    The noise level is the median of the spectrum. Leaving out modes costs their power, and gains twice the
    noise in the band that they cover (Stein's estimate of the squared error, taking them as a filter).
    """
    from scipy.signal import csd  # slow to import

    signal = checked_signal(x)
    if not len(decomposition.imfs):
        return 0
    removed = np.cumsum(decomposition.imfs, axis=0)
    segment = min(SEGMENT_SAMPLES, len(signal))
    spectrum, *shared = (csd(signal, part, nperseg=segment)[1].real for part in (signal, *removed))
    noise_power = np.median(spectrum) / 2
    band_share = np.clip(np.divide(shared, np.maximum(spectrum, np.finfo(float).tiny)), 0, 1).mean(axis=1)
    return int(np.argmin(np.r_[0, removed.var(axis=1) - 2 * noise_power * band_share]))


def denoise(x: ArrayLike, decomposition: Decomposition) -> Floats:
    """`x` rebuilt without the modes that `count_noise_modes` counts. The trend stays."""
    return decomposition.reconstruct(range(count_noise_modes(x, decomposition), len(decomposition.imfs)))
