"""Multivariate EMD (Rehman and Mandic 2010), with one direction of projection to a SIMD lane."""

import numpy as np
from numpy.typing import ArrayLike

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.modes.checks import check_count, checked_signal
from wheezewatch.dsp.modes.decomposition import Decomposition
from wheezewatch.dsp.modes.kernel.lanes import LANES
from wheezewatch.dsp.modes.kernel.noise import Noise
from wheezewatch.dsp.modes.kernel.sifter import MAX_SIFTS, Scaled, Sifter, Sifts, mode_limit
from wheezewatch.dsp.modes.kernel.sifting import FEW_SAMPLES, FLAT, LARGE_SHARE, SMALL_SHARE, add_local_means

MAX_CHANNELS = 256
MAX_DIRECTIONS = 4096


def memd(
    x: ArrayLike, *, directions: int = 64, max_imfs: int | None = None, sifts: Sifts = 10
) -> Decomposition:
    """Decompose channels x samples together, so that a mode has the same time scale in every channel.

    Use at least twice as many `directions` as channels. Louder channels weigh more, so give them one unit.
    Modes and residue add up to `x`.

    >>> n = np.arange(500)
    >>> memd([np.sin(n) + np.sin(n / 9), np.cos(n / 9)], max_imfs=2).imfs.shape
    (2, 2, 500)
    """
    return _decompose(checked_signal(x, channels=True), None, directions, max_imfs, sifts)


def na_memd(
    x: ArrayLike,
    *,
    noise_channels: int = 2,
    directions: int = 64,
    snr_db: float = 0.0,
    max_imfs: int | None = None,
    sifts: Sifts = 10,
    seed: int = 0,
) -> Decomposition:
    """Noise-assisted `memd` (Rehman and Mandic 2011) of one signal, or of channels x samples.

    The noise has channels of its own, which are left out of the result. Modes and residue add up to `x`.
    """
    check_count("noise_channels", noise_channels, 1, MAX_CHANNELS)
    noise = Noise(noise_channels, snr_db, seed)
    return _decompose(checked_signal(x, channels=True), noise, directions, max_imfs, sifts)


def _decompose(
    x: Floats, noise: Noise | None, directions: int, max_imfs: int | None, sifts: Sifts
) -> Decomposition:
    scaled = Scaled.of(np.atleast_2d(x))
    rest, (channels, samples) = scaled.samples, scaled.samples.shape
    check_count("the number of channels (the first axis)", channels, 1, MAX_CHANNELS)
    check_count("directions", directions, 2, MAX_DIRECTIONS)
    if noise:
        rest = np.vstack([rest, noise.level(rest) * noise.members(samples)]).copy(order="C")
    projector = _Projector(len(rest), samples, directions, sifts)
    found: list[Floats] = []
    limit = mode_limit(samples, max_imfs)
    while len(found) < limit and (mode := projector.first_mode(rest)) is not None:
        found.append(mode[:channels])
        rest = rest - mode
    imfs = scaled.restore(np.array(found)).reshape(-1, *x.shape)
    return Decomposition(imfs, x - imfs.sum(axis=0))


def _spread_directions(channels: int, count: int) -> Floats:
    """Unit vectors (count x channels) that cover the sphere evenly, from a low-discrepancy sequence."""
    from scipy import special, stats  # slow to import

    points = special.ndtri(stats.qmc.Halton(channels, seed=0).random(count))
    unit: Floats = (points / np.linalg.norm(points, axis=1, keepdims=True)).astype(np.float32)
    return unit


class _Projector:
    def __init__(self, channels: int, samples: int, directions: int, sifts: Sifts) -> None:
        self._sifts, self._memory = sifts, Sifter(samples, sifts)
        spare = -directions % LANES
        vectors = np.pad(_spread_directions(channels, directions), ((0, spare), (0, 0)), "edge")
        self._vectors = vectors.reshape(-1, LANES, channels)
        self._weights = np.pad(np.ones(directions, np.float32), (0, spare)).reshape(-1, LANES)

    def first_mode(self, rest: Floats) -> Floats | None:
        """None if `rest` is a trend in every direction."""
        mode = rest
        for sift in range(MAX_SIFTS if self._sifts == "rilling" else self._sifts):
            if (envelopes := self._envelopes(mode)) is None:
                return mode if sift else None
            if self._sifts == "rilling" and _meets_rule(*envelopes):
                break
            mode = mode - envelopes[0]
        return mode

    def _envelopes(self, channels: Floats) -> tuple[Floats, Floats] | None:
        """The local mean of each channel, and the envelopes' half-distance, both averaged over directions."""
        guide, scratch, work = self._memory.rest, self._memory.mode, self._memory.work
        means, size, used = np.zeros_like(channels), np.zeros_like(channels[0]), 0.0
        for vectors, weights in zip(self._vectors, self._weights, strict=True):
            np.matmul(channels.T, vectors.T, out=guide)
            squares = np.zeros_like(guide)
            used += add_local_means(channels, guide, scratch, work, weights, means, squares)
            size += np.sqrt(squares) @ weights
        return (means / used, size / used) if used else None


def _meets_rule(means: Floats, size: Floats) -> bool:
    """Rilling's rule, without the count of zero crossings, which several channels do not have."""
    distance = np.linalg.norm(means, axis=0) - FLAT
    return bool(
        np.mean(distance > SMALL_SHARE * size) <= FEW_SAMPLES and np.all(distance <= LARGE_SHARE * size)
    )
