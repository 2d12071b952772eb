"""The trainable twins of the networks in `wheezewatch.dsp.listening.networks`."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.networks.judge import BLOCKS, CANDIDATE_STEPS
from wheezewatch.dsp.listening.networks.sentry import (
    DELAY_STEPS,
    GRID_LAYERS,
    KINDS,
    STEP_FRAMES,
    TIME_LAYERS,
    Layer,
)
from wheezewatch.dsp.listening.pictures import BINS, PLANES

PRETRAINED = "timm/resnet18.a1_in1k"
# How the planes start out as the red, green and blue that the ResNet knows.
_COLOURS = [[0.6, 0.2, 0.0, 0.8, 0.0, 0.0], [0.3, 0.5, 0.0, 0.0, 0.0, 0.4], [0.0, 0.0, 0.7, 0.0, 0.3, 0.0]]


class Normalised(nn.Module):
    """A convolution over (batch, channels, steps, bands), with its batch normalisation."""

    def __init__(self, inputs: int, outputs: int, taps: tuple[int, int] | int, **options: object) -> None:
        super().__init__()
        self.convolve = nn.Conv2d(inputs, outputs, taps, bias=False, **options)
        self.norm = nn.BatchNorm2d(outputs)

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
        scale = self.norm.weight / (self.norm.running_var + self.norm.eps).sqrt()
        weights = self.convolve.weight * scale[:, None, None, None]
        return weights.permute(0, 2, 3, 1), self.norm.bias - self.norm.running_mean * scale


def _arrays(network: str, layers: dict[str, tuple[Tensor, Tensor]]) -> dict[str, Floats]:
    return {
        f"{network}.{name}.{part}": np.ascontiguousarray(tensor.detach().numpy())
        for name, pair in layers.items()
        for part, tensor in zip(("weights", "bias"), pair, strict=True)
    }


def _output_layer(inputs: int) -> nn.Linear:
    layer = nn.Linear(inputs, len(KINDS))
    nn.init.normal_(layer.weight, std=0.01)
    nn.init.constant_(layer.bias, -2.0)
    return layer


def _causal(layer: Layer, inputs: int) -> Normalised:
    return Normalised(
        inputs,
        layer.outputs,
        layer.taps,
        stride=layer.stride,
        dilation=(layer.gap, 1),
        padding=(0, layer.band_margin),
    )


class SentryNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        inputs = [PLANES, *(layer.outputs for layer in GRID_LAYERS + TIME_LAYERS)]
        inputs[len(GRID_LAYERS)] *= 2
        self.layers = nn.ModuleList(map(_causal, GRID_LAYERS + TIME_LAYERS, inputs))
        # Convolutions are blind to where in the spectrum they are; this tells them.
        place = torch.linspace(0, 1, BINS // GRID_LAYERS[0].stride[1]).sqrt() - 0.5
        self.place = nn.Parameter(0.5 * torch.randn(GRID_LAYERS[0].outputs) * place[:, None])
        self.out = _output_layer(inputs[-1])

    def forward(self, pictures: Tensor) -> Tensor:
        """Logits (batch, steps, kinds) from pictures (batch, frames, bins, planes), with no delay."""
        x = pictures
        for number, layer in enumerate(GRID_LAYERS):
            later = DELAY_STEPS * STEP_FRAMES * (number == 0)
            padded = functional.pad(x, (0, 0, 0, 0, layer.memory, later)).permute(0, 3, 1, 2)
            y = self.layers[number](padded).permute(0, 2, 3, 1).relu()
            x = y + x if layer.residual else y + self.place if number == 0 else y
        x = functional.dropout(torch.cat([x.amax(2), x.mean(2)], 2), 0.1, self.training)
        for layer, module in zip(TIME_LAYERS, self.layers[len(GRID_LAYERS) :], strict=True):
            y = module.along_steps(x, layer.gap).relu()
            x = y + x if layer.residual else y
        return self.out(x[:, DELAY_STEPS:])

    def arrays(self) -> dict[str, Floats]:
        layers = {str(number): module.fold() for number, module in enumerate(self.layers)}
        layers["place"] = self.place.T[:, None, None], torch.zeros(self.place.shape[1])
        return _arrays("sentry", layers | {"out": (self.out.weight[:, None, None], self.out.bias)})


def pretrained_weights() -> dict[str, Tensor]:
    from huggingface_hub import hf_hub_download
    from safetensors.torch import load_file

    return load_file(hf_hub_download(PRETRAINED, "model.safetensors"))


class JudgeNetwork(nn.Module):
    """Starts from a ResNet-18 that was trained on photographs."""

    def __init__(self, resnet: dict[str, Tensor]) -> None:
        super().__init__()
        resnet = resnet | {
            "conv1.weight": torch.einsum("octf,cp->optf", resnet["conv1.weight"], torch.tensor(_COLOURS))
        }
        self._parts: dict[str, Normalised] = {}
        self._adopt(resnet, "conv1", "conv1", "bn1", 2)
        for block, stride in BLOCKS.items():
            self._adopt(resnet, f"{block}.conv1", f"{block}.conv1", f"{block}.bn1", stride)
            self._adopt(resnet, f"{block}.conv2", f"{block}.conv2", f"{block}.bn2", 1)
            if stride > 1:
                self._adopt(
                    resnet, f"{block}.downsample", f"{block}.downsample.0", f"{block}.downsample.1", stride
                )
        self.layers = nn.ModuleList(self._parts.values())
        self.out = _output_layer(3 * self.layers[-1].norm.num_features)

    def _adopt(self, resnet: dict[str, Tensor], name: str, convolution: str, norm: str, stride: int) -> None:
        weights = resnet[f"{convolution}.weight"]
        outputs, inputs, taps, _ = weights.shape
        part = self._parts[name] = Normalised(inputs, outputs, taps, stride=stride, padding=taps // 2)
        part.convolve.load_state_dict({"weight": weights})
        part.norm.load_state_dict({key: resnet[f"{norm}.{key}"] for key in part.norm.state_dict()})

    def forward(self, pictures: Tensor) -> Tensor:
        """Logits (batch, kinds) from pictures (batch, frames, bins, planes)."""
        parts = self._parts
        x = functional.max_pool2d(parts["conv1"](pictures.permute(0, 3, 1, 2)), 2).relu_()
        for block, stride in BLOCKS.items():
            y = parts[f"{block}.conv2"](parts[f"{block}.conv1"](x).relu_())
            x = (y + (x if stride == 1 else parts[f"{block}.downsample"](x))).relu_()
        near = x[:, :, CANDIDATE_STEPS]
        pooled = torch.cat([near.amax((2, 3)), near.mean((2, 3)), x.mean((2, 3))], 1)
        return self.out(functional.dropout(pooled, 0.2, self.training))

    def arrays(self) -> dict[str, Floats]:
        layers = {name: part.fold() for name, part in self._parts.items()}
        return _arrays("judge", layers | {"out": (self.out.weight[:, None, None], self.out.bias)})
