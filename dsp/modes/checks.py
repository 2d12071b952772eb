"""What the decompositions accept."""

from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from wheezewatch.dsp.arrays import Floats

MAX_SAMPLES = 2**22  # sifting takes 384 bytes a sample: 1.6 GB at this length


def checked_signal(x: ArrayLike, *, channels: bool = False) -> Floats:
    """A float64 copy of `x`, which may be channels x samples if `channels`."""
    given = np.asarray(x)
    if given.dtype.kind not in "biuf":
        raise ValueError(f"the signal must hold real numbers, not {given.dtype}")
    if given.ndim not in ((1, 2) if channels else (1,)):
        wanted = "samples, or channels x samples" if channels else "one-dimensional"
        raise ValueError(f"the signal must be {wanted}, but its shape is {given.shape}")
    if not given.size or given.shape[-1] > MAX_SAMPLES:
        raise ValueError(f"the signal must have 1 to {MAX_SAMPLES:,} samples, but its shape is {given.shape}")
    missing = ~np.isfinite(given) | np.ma.getmask(x)
    if missing.any():
        raise ValueError(f"sample {np.argwhere(missing)[0, -1]} of the signal is NaN, infinite or masked")
    return given.astype(np.float64)


def check_count(name: str, value: object, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")


def check_number(name: str, value: object, low: float, high: float) -> None:
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
