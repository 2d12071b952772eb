"""The small network that hears every hop. Each layer is causal, and remembers its own input."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.networks.convolution import Convolution, Pair
from wheezewatch.dsp.listening.pictures import FRAME
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

STEP_FRAMES = 4
STEP = STEP_FRAMES * FRAME  # 64 ms
STEP_S = STEP / ANALYSIS_RATE_HZ
DELAY_STEPS = 3  # the look-ahead: a step is scored this many steps after it was heard
# What it gives a logit for. A voice is a `tone` too, a cry is a `voice`, and `room` is whatever comes through
# the air. `airway`, a tone that is wheeze, is only learnt: as a cue it did worse on a new device.
# Models of format 2 lack the last three.
KINDS = (
    *("tone", "cough", "crackles", "voice", "snore", "body", "breath", "murmur", "rubbing"),
    *("airway", "cry", "room"),
)
TONE, COUGH, CRACKLES, VOICE, SNORE, BODY, BREATH, MURMUR, RUBBING, AIRWAY, CRY, ROOM = range(len(KINDS))


@dataclass(frozen=True)
class Layer:
    outputs: int
    taps: Pair
    stride: Pair = (1, 1)
    gap: int = 1
    residual: bool = False

    @property
    def memory(self) -> int:
        return (self.taps[0] - 1) * self.gap + 1 - self.stride[0]

    @property
    def band_margin(self) -> int:
        return (self.taps[1] - self.stride[1] + 1) // 2


# Ridges and clicks are found on the time-frequency grid. What is left after pooling over frequency is then
# weighed against the last six seconds.
GRID_LAYERS = (Layer(32, (4, 6), (2, 4)), Layer(64, (4, 3), (2, 2)), Layer(64, (3, 3), residual=True))
TIME_LAYERS = (Layer(96, (3, 1)), *(Layer(96, (3, 1), gap=gap, residual=True) for gap in (2, 4, 8, 16, 16)))


@lru_cache(maxsize=8)
def _places(layer: Convolution) -> Floats:
    """What tells each band where in the spectrum it lies."""
    return layer(np.eye(layer.inputs, dtype=np.float32)[None], rectify=False)


class Sentry:
    """The state of one channel. The weights are given at each call, so that it stays plain data."""

    def __init__(self) -> None:
        self._inputs: dict[int, Floats] = {}

    def feed(self, layers: Mapping[str, Convolution], picture: Floats) -> Floats:
        """Logits (steps x kinds) for the picture of one hop, `DELAY_STEPS` late."""
        x = picture
        for number, layer in enumerate(GRID_LAYERS + TIME_LAYERS):
            if number == len(GRID_LAYERS):
                x = np.concatenate([x.max(1), x.sum(1) / x.shape[1]], axis=1)[:, None]
            y = layers[f"sentry.{number}"](self._behind_memory(number, layer, x), layer.stride, layer.gap)
            x = y + x if layer.residual else y
            if number == 0:
                x += _places(layers["sentry.place"])
        return layers["sentry.out"](x, rectify=False)[:, 0]

    def _behind_memory(self, number: int, layer: Layer, x: Floats) -> Floats:
        (steps, bands, channels), memory, margin = x.shape, layer.memory, layer.band_margin
        if (held := self._inputs.get(number)) is None:
            held = self._inputs[number] = np.zeros((memory + steps, bands + 2 * margin, channels), np.float32)
        held[:memory] = held[steps:]
        held[memory:, margin : margin + bands] = x
        return held
