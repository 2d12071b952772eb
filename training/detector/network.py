"""The trainable twin of `wheezewatch.dsp.listening.cas.learned.network`."""

import numpy as np
import torch
from torch import Tensor, nn

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.cas.learned.features import BINS, PLANES
from wheezewatch.dsp.listening.cas.learned.network import DELAY_STEPS, GRID_LAYERS, TIME_LAYERS, Layer

GRID_WIDTH, TIME_WIDTH = 32, 48


class CausalLayer(nn.Module):
    """A convolution over (batch, channels, steps, bands) that sees no later step."""

    def __init__(self, layer: Layer, inputs: int, outputs: int) -> None:
        super().__init__()
        self.layer = layer
        self.convolve = nn.Conv2d(
            inputs,
            outputs,
            (layer.steps, layer.bands),
            padding=(0, layer.band_reach),
            dilation=(layer.step_gap, layer.band_gap),
            bias=False,
        )
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        y = self.norm(self.convolve(nn.functional.pad(x, (0, 0, self.layer.memory, 0)))).relu_()
        if self.layer.residual:
            y = y + x
        return nn.functional.max_pool2d(y, (1, 2)) if self.layer.halves_bands else y

    def fold(self) -> tuple[Tensor, Tensor]:
        """Weights (taps and inputs x outputs) and bias, with the normalisation folded in."""
        scale = self.norm.weight / (self.norm.running_var + self.norm.eps).sqrt()
        weights = self.convolve.weight.permute(2, 3, 1, 0) * scale
        return weights.flatten(0, 2), self.norm.bias - self.norm.running_mean * scale


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        grid_inputs = [4 * PLANES] + [GRID_WIDTH] * (len(GRID_LAYERS) - 1)
        time_inputs = [2 * GRID_WIDTH] + [TIME_WIDTH] * (len(TIME_LAYERS) - 1)
        self.grid = nn.ModuleList(
            CausalLayer(*pair, GRID_WIDTH) for pair in zip(GRID_LAYERS, grid_inputs, strict=True)
        )
        self.time = nn.ModuleList(
            CausalLayer(*pair, TIME_WIDTH) for pair in zip(TIME_LAYERS, time_inputs, strict=True)
        )
        # Convolutions are blind to where in the spectrum they are; this tells them.
        place = torch.linspace(0, 1, BINS // 2).sqrt() - 0.5
        self.place = nn.Parameter(0.5 * torch.randn(GRID_WIDTH, 1, 1) * place)
        self.dropout = nn.Dropout(0.1)
        self.out = nn.Linear(TIME_WIDTH, 1)
        nn.init.constant_(self.out.bias, -3.0)

    def forward(self, features: Tensor) -> Tensor:
        """Logits (batch, steps) from features (batch, steps, bands, channels)."""
        x = nn.functional.pad(features, (0, 0, 0, 0, 0, DELAY_STEPS)).permute(0, 3, 1, 2)
        x = self.grid[0](x)
        x = x + self.place.to(x.dtype)
        for layer in self.grid[1:]:
            x = layer(x)
        x = self.dropout(
            torch.cat([nn.functional.max_pool2d(x, (1, x.shape[3])), x.mean(3, keepdim=True)], 1)
        )
        for layer in self.time:
            x = layer(x)
        with torch.autocast("cpu", enabled=False):
            return self.out(x[:, :, DELAY_STEPS:, 0].transpose(1, 2).float())[..., 0]

    @torch.no_grad()
    def arrays(self) -> dict[str, Floats]:
        tensors = {"place": self.place[:, 0].T, "out_weights": self.out.weight.T, "out_bias": self.out.bias}
        for number, layer in enumerate([*self.grid, *self.time]):
            tensors[f"weights_{number}"], tensors[f"bias_{number}"] = layer.fold()
        return {name: np.ascontiguousarray(tensor.detach().numpy()) for name, tensor in tensors.items()}
