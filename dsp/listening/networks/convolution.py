"""The one kind of layer that the sentry and the judge are made of."""

from functools import lru_cache

import numpy as np

from wheezewatch.dsp.arrays import Floats, Integers
from wheezewatch.dsp.compiled import inlined, kernel
from wheezewatch.dsp.modes.kernel.lanes import LANES, Lanes, aligned, load, splat, store, where

_BLOCK = 2 * LANES  # outputs that are summed together
Pair = tuple[int, int]  # along time, and along frequency


class Convolution:
    """`weights` are outputs x steps x bands x inputs. Nothing is padded."""

    def __init__(self, weights: Floats, bias: Floats) -> None:
        self.outputs, self.steps, self.bands, self.inputs = weights.shape
        if bias.shape != (self.outputs,):
            raise ValueError(f"a layer of {self.outputs} outputs cannot have a bias of shape {bias.shape}")
        spare = -self.outputs % _BLOCK
        blocks = np.pad(weights.reshape(self.outputs, -1), ((0, spare), (0, 0))).reshape(
            -1, _BLOCK, weights[0].size
        )
        self._weights, self._bias = aligned(blocks.transpose(0, 2, 1)), aligned(np.pad(bias, (0, spare)))

    def __call__(self, x: Floats, stride: Pair = (1, 1), gap: int = 1, *, rectify: bool = True) -> Floats:
        """From steps x bands x inputs to steps x bands x outputs. The taps are `gap` steps apart."""
        if x.shape[2] != self.inputs:  # the kernel checks no bounds
            raise ValueError(f"a layer of {self.inputs} inputs was given {x.shape[2]}")
        starts, rows = _places(x.shape, (self.steps, self.bands), stride, gap)
        out = np.empty((*starts.shape, len(self._bias)), np.float32)
        flat, floor = np.ascontiguousarray(x, np.float32).reshape(-1), 0.0 if rectify else -np.inf
        _convolve(flat, starts.reshape(-1), rows, self._weights, self._bias, floor, out)
        return out[..., : self.outputs]


@lru_cache(maxsize=128)
def _places(shape: tuple[int, int, int], taps: Pair, stride: Pair, gap: int) -> tuple[Integers, Integers]:
    """Where each output's taps begin in the flat input, and how far from there each row of them lies."""
    steps, bands, inputs = shape
    first_steps = np.arange(0, steps - (taps[0] - 1) * gap, stride[0])
    first_bands = np.arange(0, bands - taps[1] + 1, stride[1])
    return np.add.outer(first_steps * bands, first_bands) * inputs, np.arange(taps[0]) * gap * bands * inputs


@inlined
def _add(sums: tuple[Lanes, Lanes], x: Floats, at: int, low: Lanes, high: Lanes) -> tuple[Lanes, Lanes]:
    value = splat(x[np.uintp(at)])  # unsigned, or numba would test the index for wrapping around
    return sums[0] + value * low, sums[1] + value * high


@kernel
def _convolve(
    x: Floats, starts: Integers, rows: Integers, weights: Floats, bias: Floats, floor: float, out: Floats
) -> None:
    """Six cells by two vectors of outputs at a time: twelve sums keep the multipliers busy."""
    blocks, run, last, least = len(weights), weights.shape[1] // len(rows), len(starts) - 1, splat(floor)
    for block in range(blocks):
        for cell in range(0, last + 1, 6):
            at_a, at_b, at_c = starts[cell], starts[min(cell + 1, last)], starts[min(cell + 2, last)]
            at_d, at_e = starts[min(cell + 3, last)], starts[min(cell + 4, last)]
            at_f = starts[min(cell + 5, last)]
            a = b = c = d = e = f = load(bias, 2 * block), load(bias, 2 * block + 1)
            tap = 2 * block * weights.shape[1]
            for row in rows:
                for at in range(row, row + run):
                    low, high = load(weights, tap), load(weights, tap + 1)
                    a, b = _add(a, x, at_a + at, low, high), _add(b, x, at_b + at, low, high)
                    c, d = _add(c, x, at_c + at, low, high), _add(d, x, at_d + at, low, high)
                    e, f = _add(e, x, at_e + at, low, high), _add(f, x, at_f + at, low, high)
                    tap += 2
            for offset, sums in enumerate((a, b, c, d, e, f)):
                to = 2 * (min(cell + offset, last) * blocks + block)
                store(out, to, where(sums[0] > least, sums[0], least))
                store(out, to + 1, where(sums[1] > least, sums[1], least))
