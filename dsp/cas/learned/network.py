"""Runs the detector's networks on a stream, in NumPy. Every layer is causal and remembers its own input."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats

DELAY_STEPS = 6  # the look-ahead: a step is judged this many steps after it was heard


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
        x = self._apply(weights, 0, GRID_LAYERS[0], features[None]) + weights["place"][:, None]
        for number, layer in enumerate(GRID_LAYERS[1:], 1):
            x = self._apply(weights, number, layer, x)
        x = np.concatenate([x.max(2, keepdims=True), x.mean(2, keepdims=True)], 3)
        for number, layer in enumerate(TIME_LAYERS, len(GRID_LAYERS)):
            x = self._apply(weights, number, layer, x)
        logits: Floats = ((x[:, :, 0] @ weights["out_weights"])[..., 0] + weights["out_bias"]).mean(0)
        return logits

    def _apply(self, weights: Mapping[str, Floats], number: int, layer: Layer, x: Floats) -> Floats:
        members, steps, bands, channels = x.shape
        padded = np.zeros((members, layer.memory + steps, bands + 2 * layer.band_reach, channels), np.float32)
        if number in self._memories:
            padded[:, : layer.memory] = self._memories[number]
        padded[:, layer.memory :, layer.band_reach : layer.band_reach + bands] = x
        self._memories[number] = padded[:, steps:]

        member, step, band, channel = padded.strides
        taps: Floats = np.ndarray(
            (members, steps, bands, layer.steps, layer.bands, channels),
            np.float32,
            padded,
            strides=(member, step, band, step * layer.step_gap, band * layer.band_gap, channel),
        )
        y = taps.reshape(members, steps * bands, -1) @ weights[f"weights_{number}"]
        y += weights[f"bias_{number}"][:, None]
        y = np.maximum(y, 0, out=y).reshape(len(y), steps, bands, -1)
        if layer.residual:
            y += x
        return np.maximum(y[:, :, 0::2], y[:, :, 1::2]) if layer.halves_bands else y
