"""Runs the detector's networks on a stream. Every layer is causal and remembers its own input."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import inlined, kernel
from wheezewatch.dsp.modes.kernel.lanes import LANES, Lanes, load, splat, store, where

DELAY_STEPS = 4  # the look-ahead: a step is judged this many steps after it was heard

Reach = tuple[int, int, int, int]  # a layer's steps, bands, step_gap and band_gap


@dataclass(frozen=True)
class Layer:
    """A convolution with `steps` x `bands` taps, spaced by the two gaps, and a rectifier."""

    steps: int = 3
    bands: int = 1
    step_gap: int = 1
    band_gap: int = 1
    residual: bool = False
    halves_bands: bool = False

    @property
    def memory(self) -> int:
        return (self.steps - 1) * self.step_gap

    @property
    def band_reach(self) -> int:
        return self.bands // 2 * self.band_gap


# Ridges and their harmonics are found on the time-frequency grid. What is left after pooling over
# frequency is then weighed against the last seconds.
GRID_LAYERS = (
    Layer(bands=3),
    Layer(bands=3, halves_bands=True),
    Layer(bands=3, step_gap=2),
    Layer(bands=3, step_gap=4, band_gap=3, residual=True),
)
TIME_LAYERS = (Layer(steps=5), *(Layer(step_gap=gap, residual=True) for gap in (3, 9, 27)))


class StreamingNetwork:
    """The state of an ensemble of networks. Each array of weights has the member as its first axis."""

    def __init__(self) -> None:
        self._memories: dict[int, Floats] = {}

    def feed(self, weights: Mapping[str, Floats], features: Floats) -> Floats:
        """The members' mean logit for each step of `features` (steps x bands x channels), delayed."""
        x = self._apply(weights, 0, GRID_LAYERS[0], np.ascontiguousarray(features[None], np.float32))
        x += weights["place"][:, None]
        for number, layer in enumerate(GRID_LAYERS[1:], 1):
            x = self._apply(weights, number, layer, x)
        pooled = np.empty((*x.shape[:2], 1, 2 * x.shape[3]), np.float32)
        _pool_bands(x, pooled)
        x = pooled
        for number, layer in enumerate(TIME_LAYERS, len(GRID_LAYERS)):
            x = self._apply(weights, number, layer, x)
        logits: Floats = ((x[:, :, 0] @ weights["out_weights"])[..., 0] + weights["out_bias"]).mean(0)
        return logits

    def _apply(self, weights: Mapping[str, Floats], number: int, layer: Layer, x: Floats) -> Floats:
        taps, bias = weights[f"weights_{number}"], weights[f"bias_{number}"]
        (members, outputs), (steps, bands, channels) = bias.shape, x.shape[1:]
        width = bands + 2 * layer.band_reach
        if number not in self._memories:
            self._memories[number] = np.zeros((len(x), layer.memory, width, channels), np.float32)
        # The kernel checks no bounds.
        fits = taps.shape == (members, layer.steps * layer.bands * channels, outputs) and not outputs % LANES
        if not fits or self._memories[number].shape != (len(x), layer.memory, width, channels):
            raise ValueError(f"layer {number} cannot have weights of shape {taps.shape}")
        padded = np.zeros((layer.memory + steps, width, channels), np.float32)
        y = np.empty((members, steps, bands, outputs), np.float32)
        reach = layer.steps, layer.bands, layer.step_gap, layer.band_gap
        _run_layer(x, self._memories[number], padded, taps, bias, reach, y)
        if layer.residual:
            y += x
        return np.maximum(y[:, :, 0::2], y[:, :, 1::2]) if layer.halves_bands else y


@kernel
def _pool_bands(x: Floats, out: Floats) -> None:
    """Each channel's largest value over the bands, and then each one's mean."""
    bands, vectors = x.shape[2], x.shape[3] // LANES
    for cell in range(x.shape[0] * x.shape[1]):
        for vector in range(vectors):
            largest = total = load(x, cell * bands * vectors + vector)
            for band in range(1, bands):
                here = load(x, (cell * bands + band) * vectors + vector)
                largest, total = where(here > largest, here, largest), total + here
            store(out, 2 * cell * vectors + vector, largest)
            store(out, (2 * cell + 1) * vectors + vector, total / splat(bands))


@inlined
def _copy(source: Floats, first: int, target: Floats, to: int, count: int) -> None:
    for n in range(count):
        target[np.uintp(to + n)] = source[np.uintp(first + n)]


@inlined
def _add(sums: tuple[Lanes, Lanes], value: float, low: Lanes, high: Lanes) -> tuple[Lanes, Lanes]:
    return sums[0] + splat(value) * low, sums[1] + splat(value) * high


@inlined
def _rectify(out: Floats, row: int, next_row: int, sums: tuple[Lanes, Lanes]) -> None:
    zero = splat(0)
    store(out, row, where(sums[0] > zero, sums[0], zero))
    store(out, next_row, where(sums[1] > zero, sums[1], zero))


@inlined
def _convolve(padded: Floats, weights: Floats, bias: Floats, reach: Reach, out: Floats) -> None:
    """Four cells by two vectors of outputs at a time: eight sums keep the multipliers busy."""
    (steps, bands, step_gap, band_gap), (width, channels) = reach, padded.shape[1:]
    x, out_bands, vectors = padded.reshape(-1), out.shape[1], out.shape[2] // LANES
    last = len(out) * out_bands - 1
    for low in range(0, vectors, 2):
        high = min(low + 1, vectors - 1)
        for cell in range(0, last + 1, 4):
            cells = cell, min(cell + 1, last), min(cell + 2, last), min(cell + 3, last)
            at_a, at_b = _start(cells[0], out_bands, padded), _start(cells[1], out_bands, padded)
            at_c, at_d = _start(cells[2], out_bands, padded), _start(cells[3], out_bands, padded)
            a = b = c = d = load(bias, low), load(bias, high)
            for step in range(steps):
                for band in range(bands):
                    shift = (step * step_gap * width + band * band_gap) * channels
                    for channel in range(channels):
                        row, at = ((step * bands + band) * channels + channel) * vectors, shift + channel
                        first, second = load(weights, row + low), load(weights, row + high)
                        # Unsigned, or numba would test each index for wrapping around.
                        a = _add(a, x[np.uintp(at_a + at)], first, second)
                        b = _add(b, x[np.uintp(at_b + at)], first, second)
                        c = _add(c, x[np.uintp(at_c + at)], first, second)
                        d = _add(d, x[np.uintp(at_d + at)], first, second)
            for offset, sums in enumerate((a, b, c, d)):
                _rectify(out, cells[offset] * vectors + low, cells[offset] * vectors + high, sums)


@inlined
def _start(cell: int, bands: int, padded: Floats) -> int:
    return int((cell // bands * padded.shape[1] + cell % bands) * padded.shape[2])


@kernel
def _run_layer(
    x: Floats, memory: Floats, padded: Floats, taps: Floats, bias: Floats, reach: Reach, out: Floats
) -> None:
    """Convolve each member's `x` behind its `memory`, which moves on. Members may share one `x`."""
    flat, steps, row, wide_row = padded.reshape(-1), x.shape[1], x[0, 0].size, padded[0].size
    for member in range(len(out)):
        if member < len(x):
            earlier, now = memory[member].reshape(-1), x[member].reshape(-1)
            _copy(earlier, 0, flat, 0, len(earlier))
            for step in range(steps):
                _copy(now, step * row, flat, len(earlier) + step * wide_row + (wide_row - row) // 2, row)
            _copy(flat, steps * wide_row, earlier, 0, len(earlier))
        _convolve(padded, taps[member], bias[member], reach, out[member])
