"""IA and IF from the Teager energy operator, without an analytic signal."""

import numpy as np

from wheezewatch.dsp.arrays import Floats


def _energy(x: Floats) -> Floats:
    return x[..., 1:-1] ** 2 - x[..., :-2] * x[..., 2:]


def teager(imfs: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Amplitude and frequency in Hz by the energy separation algorithm DESA-1 (Maragos 1993).

    It reads five samples, so it follows fast changes and noise alike. Both are 0 where it has no solution,
    and on the first and last two samples.

    >>> amplitude, frequency_hz = teager(2 * np.sin(2 * np.pi * 400 * np.arange(100) / 4000), 4000)
    >>> round(float(amplitude[50])), round(float(frequency_hz[50]))
    (2, 400)
    """
    x = np.asarray(imfs, np.float64)
    energy, step_energy = _energy(x)[..., 1:-1], _energy(np.diff(x))
    amplitude, frequency_hz = np.zeros((2, *x.shape), np.float32)
    with np.errstate(all="ignore"):
        cosine = 1 - (step_energy[..., :-1] + step_energy[..., 1:]) / (4 * energy)
        solved = (energy > 0) & (np.abs(cosine) < 1)
        amplitude[..., 2:-2] = np.where(solved, np.sqrt(energy / (1 - cosine**2)), 0)
        frequency_hz[..., 2:-2] = np.where(solved, np.arccos(cosine) * rate_hz / (2 * np.pi), 0)
    return amplitude, frequency_hz
