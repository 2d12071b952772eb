from itertools import product
from pathlib import Path

import numpy as np
import pytest

from support.tones import RATE_HZ, breath, glide
from wheezewatch.dsp.listening.analyzer import ChannelAnalyzer
from wheezewatch.dsp.listening.networks.convolution import Convolution
from wheezewatch.dsp.listening.networks.model import SHIPPED, load_model
from wheezewatch.dsp.listening.networks.sentry import GRID_LAYERS, TIME_LAYERS, Sentry
from wheezewatch.dsp.listening.pictures import BINS, FRAMES, PLANES
from wheezewatch.dsp.listening.settings import CasSettings

FORMAT_2 = Path(__file__).parents[2] / "release" / "models" / "format-2.npz"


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
    arrays = {name: array.astype(float) for name, array in np.load(SHIPPED).items() if name != "origin"}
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
        ({"format": 4}, "has format 4"),
        ({"format": 2}, "do not fit"),
        ({"decision.hidden": np.zeros((3, 32))}, "do not fit"),
        ({"decision.offset": np.nan}, "do not fit"),
        ({"sentry.1.bias": np.zeros(5)}, "do not fit"),
        ({"blends": np.zeros(2)}, "do not fit"),
    ],
)
def test_a_foreign_model_is_refused_with_the_cause(tmp_path, change, message):
    np.savez(tmp_path / "model.npz", **dict(np.load(SHIPPED)) | change)
    with pytest.raises(ValueError, match=message):
        load_model(tmp_path / "model.npz")


def test_a_judge_that_does_not_fit_is_refused(tmp_path):
    np.savez(
        tmp_path / "model.npz", **dict(np.load(FORMAT_2)) | {"judge.conv1.weights": np.zeros((64, 7, 7, 3))}
    )
    with pytest.raises(ValueError, match="do not fit"):
        load_model(tmp_path / "model.npz")


def test_a_model_of_format_2_finds_a_wheeze_with_its_own_judge():
    swell = 0.15 + np.abs(np.sin(np.pi * np.arange(8 * RATE_HZ) / RATE_HZ / 1.6))
    analyzer = ChannelAnalyzer(RATE_HZ, 0, CasSettings(model=FORMAT_2))
    hops = analyzer.feed(breath(8) * swell + glide(8, 3.6, 4.5, 430, 380, snr_db=3)) + analyzer.finish()
    [cas] = [cas for hop in hops for cas in hop.found]
    assert (cas.start_s, cas.end_s) == pytest.approx((3.6, 4.5), abs=0.03)
    assert cas.score == pytest.approx(0.521, abs=0.001)  # as release 1.1 gives


def test_a_missing_model_is_refused_with_the_cause(tmp_path):
    with pytest.raises(ValueError, match="No such file"):
        load_model(tmp_path / "none.npz")
