from itertools import product

import numpy as np
import pytest

from wheezewatch.dsp.listening.networks.convolution import Convolution
from wheezewatch.dsp.listening.networks.model import SHIPPED, load_model
from wheezewatch.dsp.listening.networks.sentry import GRID_LAYERS, TIME_LAYERS, Sentry
from wheezewatch.dsp.listening.pictures import BINS, FRAMES, PLANES


def plain_convolution(x, weights, bias, stride=(1, 1), gap=1):
    _, steps, bands, _ = weights.shape
    kept = len(x) - (steps - 1) * gap, x.shape[1] - bands + 1
    taps = product(range(steps), range(bands))
    y = bias + sum(x[i * gap :, j:][: kept[0], : kept[1]] @ weights[:, i, j].T for i, j in taps)
    return y[:: stride[0], :: stride[1]]


@pytest.mark.parametrize(("outputs", "stride", "gap"), [(9, (1, 1), 1), (64, (2, 3), 1), (40, (1, 1), 4)])
def test_a_convolution_equals_its_plain_twin(outputs, stride, gap):
    rng = np.random.default_rng(0)
    x, weights, bias = (
        rng.normal(size=(17, 11, 5)),
        rng.normal(size=(outputs, 3, 2, 5)),
        rng.normal(size=outputs),
    )
    expected = plain_convolution(x, weights, bias, stride, gap)
    np.testing.assert_allclose(Convolution(weights, bias)(x, stride, gap, rectify=False), expected, atol=1e-4)
    np.testing.assert_allclose(Convolution(weights, bias)(x, stride, gap), expected.clip(0), atol=1e-4)


def test_the_sentry_hop_by_hop_equals_its_plain_twin_in_one_pass():
    arrays = {name: array.astype(float) for name, array in np.load(SHIPPED).items()}
    picture = x = np.random.default_rng(0).normal(0, 0.5, (24 * FRAMES, BINS, PLANES)).astype(np.float32)
    for number, layer in enumerate(GRID_LAYERS + TIME_LAYERS):
        if number == len(GRID_LAYERS):
            x = np.concatenate([x.max(1), x.mean(1)], 1)[:, None]
        padded = np.pad(x, ((layer.memory, 0), (layer.band_margin,) * 2, (0, 0)))
        weights, bias = arrays[f"sentry.{number}.weights"], arrays[f"sentry.{number}.bias"]
        y = plain_convolution(padded, weights, bias, layer.stride, layer.gap).clip(0)
        x = y + x if layer.residual else y + arrays["sentry.place.weights"][:, 0, 0].T if number == 0 else y
    expected = plain_convolution(x, arrays["sentry.out.weights"], arrays["sentry.out.bias"])[:, 0]
    sentry, layers = Sentry(), load_model(SHIPPED).layers
    logits = np.concatenate([sentry.feed(layers, hop) for hop in np.split(picture, 24)])
    np.testing.assert_allclose(logits, expected, atol=2e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 3}, "has format 3"),
        ({"judge.conv1.weights": np.zeros((64, 7, 7, 3))}, "do not fit"),
        ({"sentry.1.bias": np.zeros(5)}, "do not fit"),
        ({"blends": np.zeros(2)}, "do not fit"),
    ],
)
def test_a_foreign_model_is_refused_with_the_cause(tmp_path, change, message):
    np.savez(tmp_path / "model.npz", **dict(np.load(SHIPPED)) | change)
    with pytest.raises(ValueError, match=message):
        load_model(tmp_path / "model.npz")


def test_a_missing_model_is_refused_with_the_cause(tmp_path):
    with pytest.raises(ValueError, match="No such file"):
        load_model(tmp_path / "none.npz")
