"""The ensemble's noise: a function of seed, member and sample position, and of nothing else."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wheezewatch.dsp.arrays import Floats, Integers
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.modes.lanes import LANES, load, normal, splat, store

SINC_LOBES = 8  # on each side of the low-pass filter's centre


@dataclass(frozen=True, eq=False)
class Batch:
    """The members that are sifted together. Spare lanes repeat other members, with a weight of 0."""

    keys: Integers
    signs: Floats
    weights: Floats


@lru_cache(maxsize=16)
def batches(ensemble: int, seed: int, paired: bool) -> tuple[Batch, ...]:
    """Share out the members. If `paired`, the upper half of the lanes has the lower half's noise, negated."""
    copies = 2 if paired else 1
    width = LANES // copies
    keys = np.random.SeedSequence(seed).generate_state(ensemble // copies, np.uint64)
    signs = np.repeat(np.array([1, -1], np.float32)[:copies], width)
    return tuple(
        Batch(
            np.tile(np.resize(some, width), copies),
            signs,
            np.tile((np.arange(width) < len(some)) / ensemble, copies).astype(np.float32),
        )
        for some in np.split(keys, range(width, len(keys), width))
    )


@lru_cache(maxsize=16)
def low_pass(cutoff: float | None) -> Floats:
    """Taps that limit white noise to `cutoff`, a share of the Nyquist frequency, and keep its variance."""
    if cutoff is None or cutoff == 1:
        return np.ones(1, np.float32)
    reach = math.ceil(SINC_LOBES / cutoff)
    taps = np.sinc(cutoff * np.arange(-reach, reach + 1)) * np.hamming(2 * reach + 1)
    unit: Floats = (taps / np.linalg.norm(taps)).astype(np.float32)
    return unit


@kernel
def fill_noise(keys: Integers, first_index: int, taps: Floats, white: Floats, out: Floats) -> None:
    """Fill `out` (samples x LANES) with noise of variance 1. `white` needs `len(taps) - 1` rows more."""
    for n in range(len(out) + len(taps) - 1):
        store(white, n, normal(keys, first_index + n))
    for n in range(len(out)):
        total = splat(0)
        for k in range(len(taps)):
            total = total + splat(taps[k]) * load(white, n + k)
        store(out, n, total)


@kernel
def add_noise(signal: Floats, noise: Floats, gains: Floats, out: Floats) -> None:
    """Each lane of `out` becomes `signal` plus that lane of `noise` times its gain."""
    for n in range(len(signal)):
        store(out, n, splat(signal[n]) + load(gains, 0) * load(noise, n))
