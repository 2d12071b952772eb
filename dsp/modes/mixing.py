"""Mode mixing and residual noise, and the EEMD settings that balance them (Lozano 2016, section 4)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.modes.checks import checked_signal
from wheezewatch.dsp.modes.decomposition import Decomposition
from wheezewatch.dsp.modes.kernel.sifter import Sifts
from wheezewatch.dsp.modes.univariate import eemd

# 80 ms at the paper's rate. A mode's scale is a number of samples, so the window suits any rate.
WELCH_SAMPLES, WELCH_POINTS = 250, 1024
OVERLAP_MODES = 4
ACCEPTABLE_PERCENT = 3.0
ENSEMBLES = (16, 36, 64, 100, 225, 400)
SNRS_DB = (-9.0, -6.0, -3.0, 0.0, 3.0, 6.0, 9.0, 15.0, 21.0)


@dataclass(frozen=True)
class Mixing:
    """`fo_percent` is the frequency overlap (FO) of modes 1-2, 2-3 and 3-4; it is 0 where one is missing.

    `psdr_percent` (PSDR) is the error of the reconstruction's power spectrum, and `cc` (CC) its correlation
    with the signal's.
    """

    fo_percent: tuple[float, ...]
    psdr_percent: float
    cc: float

    @property
    def worst_percent(self) -> float:
        return max(*self.fo_percent, self.psdr_percent)

    @classmethod
    def mean(cls, measured: Sequence["Mixing"]) -> "Mixing":
        *fo, psdr, cc = np.mean([(*m.fo_percent, m.psdr_percent, m.cc) for m in measured], axis=0).tolist()
        return cls(tuple(fo), psdr, cc)


@dataclass(frozen=True)
class Trial:
    ensemble: int
    snr_db: float
    mixing: Mixing


def power_spectrum(x: Floats) -> Floats:
    """Welch's estimate along the last axis, from 0 to the Nyquist frequency."""
    from scipy.signal import welch  # slow to import

    power: Floats = welch(x, nperseg=min(WELCH_SAMPLES, x.shape[-1]), nfft=WELCH_POINTS)[1]
    return power


def measure_mixing(x: ArrayLike, decomposition: Decomposition) -> Mixing:
    """Equations 8 to 10, for one signal and its decomposition."""
    signal = checked_signal(x)
    original, rebuilt, *modes = power_spectrum(
        np.vstack([signal, decomposition.reconstruct(), decomposition.imfs[:OVERLAP_MODES]])
    )
    if not np.ptp(signal):
        return Mixing((0.0,) * (OVERLAP_MODES - 1), 0.0, 1.0)
    overlaps = [_overlap(*modes[k : k + 2]) if k + 1 < len(modes) else 0.0 for k in range(OVERLAP_MODES - 1)]
    psdr = 100 * np.abs(rebuilt - original).sum() / original.sum()
    cc = (original / np.linalg.norm(original)) @ (rebuilt / np.linalg.norm(rebuilt))
    return Mixing(tuple(overlaps), float(psdr), float(cc))


def _overlap(one: Floats, other: Floats) -> float:
    """The range that both spectra's middle 60% of energy share, in percent of the narrower."""
    sums = np.cumsum([np.r_[0, one], np.r_[0, other]], axis=1)
    low, high = np.transpose([np.interp([0.2 * s[-1], 0.8 * s[-1]], s, np.arange(len(s))) for s in sums])
    shared = high.min() - low.max()
    return float(100 * shared / (high - low).min()) if shared > 0 else 0.0


def sweep(
    signals: Sequence[ArrayLike],
    *,
    ensembles: Iterable[int] = ENSEMBLES,
    snrs_db: Sequence[float] = SNRS_DB,
    sifts: Sifts = 10,
    seed: int = 0,
) -> list[Trial]:
    """The mean `Mixing` of `eemd` over a list of signals, at every pair of settings."""
    if not len(signals):
        raise ValueError("the sweep needs at least one signal")

    def attempt(ensemble: int, snr_db: float) -> Trial:
        measured = [
            measure_mixing(
                x,
                eemd(x, ensemble=ensemble, snr_db=snr_db, max_imfs=OVERLAP_MODES, sifts=sifts, seed=seed + k),
            )
            for k, x in enumerate(signals)
        ]
        return Trial(ensemble, snr_db, Mixing.mean(measured))

    return [attempt(ensemble, snr_db) for ensemble in ensembles for snr_db in snrs_db]


def best_trial(trials: Sequence[Trial], limit_percent: float = ACCEPTABLE_PERCENT) -> Trial:
    """The smallest ensemble with FO and PSDR within the limit, at its best SNR; else the nearest miss.

    That is the trial whose measures exceed the limit least in all, so that one which no setting can bring
    down does not excuse the others.
    """

    def rank(trial: Trial) -> tuple[float, int, float]:
        mixing = trial.mixing
        excess = sum(max(each - limit_percent, 0) for each in (*mixing.fo_percent, mixing.psdr_percent))
        return excess, trial.ensemble, mixing.worst_percent

    return min(trials, key=rank)
