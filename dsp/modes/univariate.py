"""Decompositions of one signal. They share their arguments:

- `ensemble`: the number of noisy copies.
- `snr_db`: the signal's level over that of the added noise.
- `max_imfs`: stop after this many modes. Otherwise stop at a trend: fewer than three extrema.
- `sifts`: the number of sifts for each mode, or "rilling" to sift until Rilling's rule is met.
- `seed`: the same seed gives the same noise.
- `noise_cutoff`: limits the noise to this share of the Nyquist frequency.

The signal is never changed. Bad input raises ValueError.
"""

import numpy as np
from numpy.typing import ArrayLike

from wheezewatch.dsp.modes.checks import checked_signal
from wheezewatch.dsp.modes.decomposition import Decomposition
from wheezewatch.dsp.modes.ensemble import average_modes, successive_residues
from wheezewatch.dsp.modes.kernel.noise import Noise
from wheezewatch.dsp.modes.kernel.sifter import Scaled, Sifter, Sifts, check_sifts, mode_limit

ADAPTIVE_SNR_DB = 14.0  # noise at 0.2 of the signal's standard deviation (Colominas 2014, section 4.1)


def emd(x: ArrayLike, *, max_imfs: int | None = None, sifts: Sifts = 10) -> Decomposition:
    """Empirical mode decomposition (Huang 1998). Modes and residue add up to `x`.

    >>> n = np.arange(1000)
    >>> fast, slow = np.sin(n), np.sin(n / 10)
    >>> bool(abs(emd(fast + slow).imfs[0] - fast)[100:900].max() < 0.05)
    True
    """
    signal = checked_signal(x)
    scaled = Scaled.of(signal)
    found = Sifter(len(signal), sifts).plain_modes(scaled.samples, mode_limit(len(signal), max_imfs))
    imfs = scaled.restore(found)
    return Decomposition(imfs, signal - imfs.sum(axis=0))


def eemd(
    x: ArrayLike,
    *,
    ensemble: int = 100,
    snr_db: float = 0.0,
    max_imfs: int | None = None,
    sifts: Sifts = 10,
    seed: int = 0,
    noise_cutoff: float | None = None,
) -> Decomposition:
    """Ensemble EMD (Wu and Huang 2009), with the defaults that Lozano 2016 chose for breath sounds.

    Modes and residue add up to `x` plus the mean of the noise, which falls as 1 / sqrt(`ensemble`).

    >>> eemd(np.sin(np.arange(1000)), max_imfs=4).imfs.shape
    (4, 1000)
    """
    return _averaged(x, Noise(ensemble, snr_db, seed, noise_cutoff), max_imfs, sifts)


def ceemd(
    x: ArrayLike,
    *,
    ensemble: int = 100,
    snr_db: float = 0.0,
    max_imfs: int | None = None,
    sifts: Sifts = 10,
    seed: int = 0,
    noise_cutoff: float | None = None,
) -> Decomposition:
    """Complementary EEMD (Yeh 2010): `ensemble` / 2 pairs of opposite noise, which cancels in the sum."""
    return _averaged(x, Noise(ensemble, snr_db, seed, noise_cutoff, paired=True), max_imfs, sifts)


def ceemdan(
    x: ArrayLike,
    *,
    ensemble: int = 100,
    snr_db: float = ADAPTIVE_SNR_DB,
    max_imfs: int | None = None,
    sifts: Sifts = 10,
    seed: int = 0,
    noise_cutoff: float | None = None,
) -> Decomposition:
    """Complete EEMD with adaptive noise (Torres 2011). Modes and residue add up to `x`."""
    return _complete(x, Noise(ensemble, snr_db, seed, noise_cutoff), max_imfs, sifts, improved=False)


def iceemdan(
    x: ArrayLike,
    *,
    ensemble: int = 100,
    snr_db: float = ADAPTIVE_SNR_DB,
    max_imfs: int | None = None,
    sifts: Sifts = 10,
    seed: int = 0,
    noise_cutoff: float | None = None,
) -> Decomposition:
    """Improved CEEMDAN (Colominas 2014), with less noise in its modes. Modes and residue add up to `x`."""
    return _complete(x, Noise(ensemble, snr_db, seed, noise_cutoff), max_imfs, sifts, improved=True)


def _averaged(x: ArrayLike, noise: Noise, max_imfs: int | None, sifts: Sifts) -> Decomposition:
    scaled = Scaled.of(checked_signal(x))
    imfs, residue = average_modes(scaled.samples, noise, sifts, mode_limit(len(scaled.samples), max_imfs))
    return Decomposition(scaled.restore(imfs), scaled.offset + scaled.restore(residue))


def _complete(
    x: ArrayLike, noise: Noise, max_imfs: int | None, sifts: Sifts, *, improved: bool
) -> Decomposition:
    """Stops at a trend, or at a residue that meets Rilling's rule as it is and so becomes the last mode."""
    signal = checked_signal(x)
    check_sifts(sifts)
    scaled, limit = Scaled.of(signal), mode_limit(len(signal), max_imfs)
    stages = successive_residues(scaled.samples, noise, sifts, improved=improved)
    judge = Sifter(len(signal), sifts)
    residues = [scaled.samples]
    while len(residues) <= limit and (shape := judge.shape_of(residues[-1])) != "trend":
        residues.append(np.zeros_like(scaled.samples) if shape == "mode" else next(stages))
    imfs = -np.diff(scaled.restore(np.array(residues)), axis=0)
    return Decomposition(imfs, signal - imfs.sum(axis=0))
