"""Runs the detector's networks on a stream. Every layer is causal and remembers its own input."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import inlined, kernel
from wheezewatch.dsp.modes.kernel.lanes import LANES, Lanes, empty_rows, load, splat, store, where

DELAY_STEPS = 4  # the look-ahead: a step is judged this many steps after it was heard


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
        x: Floats = self._apply(weights, 0, GRID_LAYERS[0], features[None]) + weights["place"][:, None]
        for number, layer in enumerate(GRID_LAYERS[1:], 1):
            x = self._apply(weights, number, layer, x)
        x = np.concatenate([x.max(2, keepdims=True), x.mean(2, keepdims=True)], 3)
        for number, layer in enumerate(TIME_LAYERS, len(GRID_LAYERS)):
            x = self._apply(weights, number, layer, x)
        logits: Floats = ((x[:, :, 0] @ weights["out_weights"])[..., 0] + weights["out_bias"]).mean(0)
        return logits

    def _apply(self, weights: Mapping[str, Floats], number: int, layer: Layer, x: Floats) -> Floats:
        taps, bias = weights[f"weights_{number}"], weights[f"bias_{number}"]
        (members, outputs), (steps, bands, channels) = bias.shape, x.shape[1:]
        if taps.shape != (members, layer.steps * layer.bands * channels, outputs) or outputs % LANES:
            raise ValueError(f"layer {number} cannot have weights of shape {taps.shape}")
        padded = np.zeros((members, layer.memory + steps, bands + 2 * layer.band_reach, channels), np.float32)
        if number in self._memories:
            padded[:, : layer.memory] = self._memories[number]
        padded[:, layer.memory :, layer.band_reach : layer.band_reach + bands] = x
        self._memories[number] = padded[:, steps:]

        y = empty_rows(members, steps, bands, outputs // LANES).reshape(members, steps, bands, outputs)
        _convolve(padded, taps, bias, layer.steps, layer.bands, layer.step_gap, layer.band_gap, y)
        if layer.residual:
            y += x
        return np.maximum(y[:, :, 0::2], y[:, :, 1::2]) if layer.halves_bands else y


@inlined
def _add(sums: tuple[Lanes, Lanes], value: float, low: Lanes, high: Lanes) -> tuple[Lanes, Lanes]:
    return sums[0] + splat(value) * low, sums[1] + splat(value) * high


@inlined
def _rectify(out: Floats, row: int, next_row: int, sums: tuple[Lanes, Lanes]) -> None:
    zero = splat(0)
    store(out, row, where(sums[0] > zero, sums[0], zero))
    store(out, next_row, where(sums[1] > zero, sums[1], zero))


@kernel
def _convolve(
    padded: Floats,
    taps: Floats,
    bias: Floats,
    steps: int,
    bands: int,
    step_gap: int,
    band_gap: int,
    out: Floats,
) -> None:
    """Four cells by two vectors of outputs at a time: eight sums keep the multipliers busy."""
    width, channels = padded.shape[2:]
    out_bands, vectors = out.shape[2], out.shape[3] // LANES
    cells = out.shape[1] * out_bands
    starts = np.minimum(np.arange(cells + 3), cells - 1)
    rows, starts = starts * vectors, (starts // out_bands * width + starts % out_bands) * channels
    for member in range(len(out)):
        x, weights, y = padded[member].reshape(-1), taps[member], out[member]
        for low in range(0, vectors, 2):
            high = min(low + 1, vectors - 1)
            for cell in range(0, cells, 4):
                a = b = c = d = load(bias[member], low), load(bias[member], high)
                for tap in range(steps * bands):
                    shift = (tap // bands * step_gap * width + tap % bands * band_gap) * channels
                    for channel in range(channels):
                        row, at = (tap * channels + channel) * vectors, shift + channel
                        first, second = load(weights, row + low), load(weights, row + high)
                        # Unsigned, or numba would test each index for wrapping around.
                        a = _add(a, x[np.uintp(starts[cell] + at)], first, second)
                        b = _add(b, x[np.uintp(starts[cell + 1] + at)], first, second)
                        c = _add(c, x[np.uintp(starts[cell + 2] + at)], first, second)
                        d = _add(d, x[np.uintp(starts[cell + 3] + at)], first, second)
                for offset, sums in enumerate((a, b, c, d)):
                    _rectify(y, rows[cell + offset] + low, rows[cell + offset] + high, sums)
