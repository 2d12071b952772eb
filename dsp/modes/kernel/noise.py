"""The ensemble's noise: a function of seed, member and sample position, and of nothing else."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wheezewatch.dsp.arrays import Floats, Integers
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.modes.checks import check_count, check_number
from wheezewatch.dsp.modes.kernel.lanes import LANES, empty_rows, load, normal, splat, store

SINC_LOBES = 8  # on each side of the low-pass filter's centre
MAX_ENSEMBLE = 10_000
_BLOCK = 256  # samples filtered at a time, which stay in the first-level cache


@dataclass(frozen=True, eq=False)
class Batch:
    """The members that are sifted together. Spare lanes repeat other members, with a weight of 0."""

    keys: Integers
    signs: Floats
    weights: Floats


@dataclass(frozen=True)
class Noise:
    """`paired` members come in twos, with opposite noise. `cutoff` is a share of the Nyquist frequency."""

    ensemble: int
    snr_db: float
    seed: int
    cutoff: float | None = None
    paired: bool = False
    first_index: int = 0

    def __post_init__(self) -> None:
        check_count("ensemble", self.ensemble, 1, MAX_ENSEMBLE)
        check_number("snr_db", self.snr_db, -20, 100)
        check_count("seed", self.seed, 0, 2**64 - 1)
        if self.cutoff is not None:
            check_number("noise_cutoff", self.cutoff, 0.01, 1)
        if self.paired and self.ensemble % 2:
            raise ValueError(f"ceemd adds noise in pairs, so ensemble must be even, not {self.ensemble}")

    @property
    def batches(self) -> tuple[Batch, ...]:
        return _batches(self.ensemble, self.seed, self.paired)

    def level(self, signal: Floats) -> np.float32:
        """The standard deviation of the noise for `signal`."""
        return np.float32(signal.std() * 10 ** (-self.snr_db / 20))

    def members(self, samples: int) -> Floats:
        """The noise itself, as members x samples."""
        rows = np.hstack([self.fill(batch, empty_rows(samples)) * batch.signs for batch in self.batches])
        used: Floats = rows.T[np.hstack([batch.weights for batch in self.batches]) > 0]
        return used

    def fill(self, batch: Batch, out: Floats) -> Floats:
        """Fill `out` (samples x LANES) with the batch's noise, of variance 1 and without its signs."""
        taps = _low_pass(self.cutoff)
        _fill(batch.keys, self.first_index, taps, empty_rows(len(taps) + _BLOCK + 2), out)
        return out


@lru_cache(maxsize=16)
def _batches(ensemble: int, seed: int, paired: bool) -> tuple[Batch, ...]:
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
def _low_pass(cutoff: float | None) -> Floats:
    """Taps that limit white noise to `cutoff`, a share of the Nyquist frequency, and keep its variance."""
    if cutoff is None or cutoff == 1:
        return np.ones(1, np.float32)
    reach = math.ceil(SINC_LOBES / cutoff)
    taps = np.sinc(cutoff * np.arange(-reach, reach + 1)) * np.hamming(2 * reach + 1)
    unit: Floats = (taps / np.linalg.norm(taps)).astype(np.float32)
    return unit


@kernel
def _fill(keys: Integers, first_index: int, taps: Floats, white: Floats, out: Floats) -> None:
    if len(taps) == 1:
        for n in range(len(out)):
            store(out, n, normal(keys, first_index + n))
        return
    for start in range(0, len(out), _BLOCK):
        count = min(_BLOCK, len(out) - start)
        for n in range(count + len(taps) + 2):
            store(white, n, normal(keys, first_index + start + n))
        # Four sums at a time need not wait for each other. Those beyond the end are overwritten.
        for n in range(0, count, 4):
            a = b = c = d = splat(0)
            for k in range(len(taps)):
                tap = splat(taps[k])
                a, b = a + tap * load(white, n + k), b + tap * load(white, n + k + 1)
                c, d = c + tap * load(white, n + k + 2), d + tap * load(white, n + k + 3)
            store(out, start + min(n + 3, count - 1), d)
            store(out, start + min(n + 2, count - 1), c)
            store(out, start + min(n + 1, count - 1), b)
            store(out, start + n, a)


@kernel
def add_noise(signal: Floats, noise: Floats, gains: Floats, out: Floats) -> None:
    """Each lane of `out` becomes `signal` plus that lane of `noise` times its gain."""
    for n in range(len(signal)):
        store(out, n, splat(signal[n]) + load(gains, 0) * load(noise, n))
