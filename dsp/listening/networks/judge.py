"""The second network of a format 2 model: three stages of a ResNet-18, on two seconds around a candidate."""

from collections.abc import Mapping

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.networks.convolution import Convolution

BEFORE_FRAMES, AFTER_FRAMES = 80, 48  # 1.28 and 0.77 s, around the candidate's clearest moment
# The residual blocks, by their names in the ResNet, and their strides.
BLOCKS = {"layer1.0": 1, "layer2.0": 2, "layer2.1": 1, "layer3.0": 2, "layer3.1": 1}
CANDIDATE_STEPS = slice(4, 7)  # of the last stage's eight


def judge(layers: Mapping[str, Convolution], picture: Floats) -> Floats:
    """A logit for each kind. `picture` is frames x bins x planes, the last of which is the modes' IF."""

    def convolve(name: str, x: Floats, stride: int = 1, *, rectify: bool = True) -> Floats:
        layer = layers[f"judge.{name}"]
        return layer(_padded(x, layer.steps // 2), (stride, stride), rectify=rectify)

    x = convolve("conv1", picture, 2)
    x = np.maximum(x[::2], x[1::2])
    x = np.maximum(x[:, ::2], x[:, 1::2])
    for block, stride in BLOCKS.items():
        y = convolve(f"{block}.conv2", convolve(f"{block}.conv1", x, stride), rectify=False)
        y += x if stride == 1 else convolve(f"{block}.downsample", x, stride, rectify=False)
        x = np.maximum(y, 0, out=y)
    near = x[CANDIDATE_STEPS]
    pooled = np.concatenate([near.max((0, 1)), near.mean((0, 1)), x.mean((0, 1))])
    logits: Floats = convolve("out", pooled[None, None], rectify=False)[0, 0]
    return logits


def _padded(x: Floats, margin: int) -> Floats:
    steps, bands, channels = x.shape
    padded = np.zeros((steps + 2 * margin, bands + 2 * margin, channels), np.float32)
    padded[margin : margin + steps, margin : margin + bands] = x
    return padded
