"""The ways to average over noisy copies of a signal. Signals are float32, scaled as `Scaled` does."""

from collections.abc import Iterator

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.modes.kernel.lanes import empty_rows
from wheezewatch.dsp.modes.kernel.noise import Noise, add_noise
from wheezewatch.dsp.modes.kernel.sifter import Sifter, Sifts


def average_modes(signal: Floats, noise: Noise, sifts: Sifts, limit: int) -> tuple[Floats, Floats]:
    """The mean modes and the mean residue of copies that are each decomposed on their own."""
    sifter, level = Sifter(len(signal), sifts), noise.level(signal)
    totals, residue = np.zeros((limit, len(signal)), np.float32), np.zeros(len(signal), np.float32)
    count = 0
    for batch in noise.batches:
        add_noise(signal, noise.fill(batch, sifter.rest), batch.signs * level, sifter.rest)
        count = max(count, sifter.take(sifter.rest, batch.weights, totals))
        residue += sifter.rest @ batch.weights
    return totals[:count], residue


def successive_residues(signal: Floats, noise: Noise, sifts: Sifts, *, improved: bool) -> Iterator[Floats]:
    """What is left after each mode of CEEMDAN (Colominas 2014, section 2) or its improved form (section 3.3).

    The original adds white noise and then its modes, always at the same SNR, and averages first modes. The
    improved form starts with the noise's first mode, lets later ones fade as they do in EEMD, and averages
    local means. There is no end: the caller stops.
    """
    sifter = Sifter(len(signal), sifts)
    noise_rests = [noise.fill(batch, empty_rows(len(signal))) for batch in noise.batches]
    residue, first, unused = signal, True, np.zeros((1, len(signal)), np.float32)
    while True:
        mean_mode, local_mean = np.zeros_like(unused), np.zeros_like(signal)
        level = noise.level(residue)
        for batch, added in zip(noise.batches, noise_rests, strict=True):
            if improved or not first:
                sifter.take(added, batch.weights, unused)
                added = sifter.mode
            gains = level * (batch.signs if improved and not first else _inverse_deviation(added))
            add_noise(residue, added, gains, sifter.rest)
            sifter.take(sifter.rest, batch.weights, mean_mode)
            local_mean += sifter.rest @ batch.weights
        residue, first = local_mean if improved else residue - mean_mode[0], False
        yield residue


def _inverse_deviation(rows: Floats) -> Floats:
    """For each lane; 0 where the noise has run out of modes."""
    deviation = np.sqrt(np.einsum("nl,nl->l", rows, rows) / len(rows))
    inverse: Floats = np.divide(1, deviation, out=np.zeros_like(deviation), where=deviation > 0)
    return inverse
