"""Cuts a signal into overlapping frames."""

import numpy as np

from wheezewatch.dsp.arrays import Floats


def framed(signal: Floats, length: int, step: int) -> Floats:
    """A view of every whole frame. NumPy's `sliding_window_view` takes as long as the FFT that follows.

    >>> framed(np.arange(6), 3, 2).tolist()
    [[0, 1, 2], [2, 3, 4]]
    """
    signal = np.ascontiguousarray(signal)
    shape = (len(signal) - length) // step + 1, length
    return np.ndarray(shape, signal.dtype, signal, strides=(step * signal.itemsize, signal.itemsize))
