"""The trainable twin of `wheezewatch.dsp.listening.networks.sentry`."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.networks.sentry import (
    DELAY_STEPS,
    GRID_LAYERS,
    KINDS,
    STEP_FRAMES,
    TIME_LAYERS,
    Layer,
)
from wheezewatch.dsp.listening.pictures import BINS, PLANES


class Normalised(nn.Module):
    """A convolution over (batch, channels, steps, bands), with its batch normalisation."""

    def __init__(self, layer: Layer, inputs: int) -> None:
        super().__init__()
        self.convolve = nn.Conv2d(
            inputs,
            layer.outputs,
            layer.taps,
            layer.stride,
            (0, layer.band_margin),
            (layer.gap, 1),
            bias=False,
        )
        self.norm = nn.BatchNorm2d(layer.outputs)

    def forward(self, x: Tensor) -> Tensor:
        return self.norm(self.convolve(x))

    def along_steps(self, x: Tensor, gap: int) -> Tensor:
        """The same, causal, on (batch, steps, channels): as one product it is several times faster."""
        weights, steps = self.convolve.weight[..., 0].transpose(1, 2), x.shape[1]
        padded = functional.pad(x, (0, 0, (weights.shape[1] - 1) * gap, 0))
        taps = torch.cat([padded[:, tap * gap : tap * gap + steps] for tap in range(weights.shape[1])], 2)
        y = functional.linear(taps, weights.flatten(1))
        return self.norm(y.flatten(0, 1)[..., None, None]).reshape(y.shape)

    def fold(self) -> tuple[Tensor, Tensor]:
        mean, variance = self.norm.get_buffer("running_mean"), self.norm.get_buffer("running_var")
        scale = self.norm.weight / (variance + self.norm.eps).sqrt()
        weights = self.convolve.weight * scale[:, None, None, None]
        return weights.permute(0, 2, 3, 1), self.norm.bias - mean * scale


class SentryNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        inputs = [PLANES, *(layer.outputs for layer in GRID_LAYERS + TIME_LAYERS)]
        inputs[len(GRID_LAYERS)] *= 2
        self.layers = list(map(Normalised, GRID_LAYERS + TIME_LAYERS, inputs))
        self.registered = nn.ModuleList(self.layers)
        # Convolutions are blind to where in the spectrum they are; this tells them.
        place = torch.linspace(0, 1, BINS // GRID_LAYERS[0].stride[1]).sqrt() - 0.5
        self.place = nn.Parameter(0.5 * torch.randn(GRID_LAYERS[0].outputs) * place[:, None])
        self.out = nn.Linear(inputs[-1], len(KINDS))
        nn.init.normal_(self.out.weight, std=0.01)
        nn.init.constant_(self.out.bias, -2.0)

    def forward(self, pictures: Tensor) -> Tensor:
        """Logits (batch, steps, kinds) from pictures (batch, frames, bins, planes), with no delay."""
        x = pictures
        for number, layer in enumerate(GRID_LAYERS):
            later = DELAY_STEPS * STEP_FRAMES * (number == 0)
            padded = functional.pad(x, (0, 0, 0, 0, layer.memory, later)).permute(0, 3, 1, 2)
            y = self.layers[number](padded).permute(0, 2, 3, 1).relu()
            x = y + x if layer.residual else y + self.place.to(y.dtype) if number == 0 else y
        x = functional.dropout(torch.cat([x.amax(2), x.mean(2)], 2), 0.1, self.training)
        for layer, module in zip(TIME_LAYERS, self.layers[len(GRID_LAYERS) :], strict=True):
            y = module.along_steps(x, layer.gap).relu()
            x = y + x if layer.residual else y
        return self.out(x[:, DELAY_STEPS:])

    def arrays(self) -> dict[str, Floats]:
        layers = {str(number): module.fold() for number, module in enumerate(self.layers)}
        layers["place"] = self.place.T[:, None, None], torch.zeros(self.place.shape[1])
        layers["out"] = self.out.weight[:, None, None], self.out.bias
        return {
            f"sentry.{name}.{part}": np.ascontiguousarray(tensor.detach().numpy())
            for name, pair in layers.items()
            for part, tensor in zip(("weights", "bias"), pair, strict=True)
        }
