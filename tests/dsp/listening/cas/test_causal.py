from itertools import product
from pathlib import Path

import numpy as np
import pytest

from support.tones import RATE_HZ, breath, glide
from wheezewatch.dsp.listening.analyzer import ChannelAnalyzer
from wheezewatch.dsp.listening.cas.causal.features import PLANES
from wheezewatch.dsp.listening.cas.causal.model import load_causal_model
from wheezewatch.dsp.listening.cas.causal.network import GRID_LAYERS, TIME_LAYERS, StreamingNetwork
from wheezewatch.dsp.listening.pictures import BINS
from wheezewatch.dsp.listening.settings import CasSettings

FORMAT_1 = Path(__file__).parents[3] / "release" / "models" / "format-1.npz"


def plain_network(weights, x):
    """One member over a whole recording, a tap at a time."""
    for number, layer in enumerate(GRID_LAYERS + TIME_LAYERS):
        if number == len(GRID_LAYERS):
            x = np.concatenate([x.max(1), x.mean(1)], 1)[:, None]
        steps, bands, channels = x.shape
        padded = np.pad(x, ((layer.memory, 0), (layer.band_reach,) * 2, (0, 0)))
        taps = weights[f"weights_{number}"].reshape(layer.steps, layer.bands, channels, -1)
        y = weights[f"bias_{number}"] + sum(
            padded[i * layer.step_gap :, j * layer.band_gap :][:steps, :bands] @ taps[i, j]
            for i, j in product(range(layer.steps), range(layer.bands))
        )
        x = np.maximum(y, 0) + (x if layer.residual else 0) + (weights["place"] if number == 0 else 0)
        if layer.halves_bands:
            x = x.reshape(steps, bands // 2, 2, -1).max(2)
    return (x[:, 0] @ weights["out_weights"] + weights["out_bias"])[:, 0]


def test_the_network_in_pieces_equals_its_plain_twin_in_one_pass():
    weights = load_causal_model(FORMAT_1).weights
    features = np.random.default_rng(0).normal(0, 0.5, (120, BINS // 2, 4 * PLANES)).astype(np.float32)
    members = [{name: array[m] for name, array in weights.items()} for m in range(len(weights["place"]))]
    network = StreamingNetwork()
    logits = np.concatenate([network.feed(weights, piece) for piece in np.split(features, [1, 11, 50])])
    np.testing.assert_allclose(logits, np.mean([plain_network(m, features) for m in members], 0), atol=1e-3)


def test_the_light_preset_runs_the_first_network_alone():
    light = load_causal_model(FORMAT_1, CasSettings.light().networks).weights
    for name, array in load_causal_model(FORMAT_1).weights.items():
        np.testing.assert_array_equal(light[name], array[:1])


def test_a_model_of_format_1_finds_a_wheeze():
    swell = 0.15 + np.abs(np.sin(np.pi * np.arange(8 * RATE_HZ) / RATE_HZ / 1.6))
    analyzer = ChannelAnalyzer(RATE_HZ, 0, CasSettings(model=FORMAT_1))
    hops = analyzer.feed(breath(8) * swell + glide(8, 3.6, 4.5, 430, 380, snr_db=3)) + analyzer.finish()
    [wheeze] = [component for hop in hops for cas in hop.found for component in cas.components]
    assert (wheeze.start_s, wheeze.end_s) == pytest.approx((3.6, 4.5), abs=0.03)


def test_arrays_that_do_not_fit_are_refused(tmp_path):
    np.savez(tmp_path / "model.npz", **dict(np.load(FORMAT_1)) | {"weights_3": np.zeros((1, 5, 5))})
    with pytest.raises(ValueError, match="is not a model of the default"):
        ChannelAnalyzer(RATE_HZ, 0, CasSettings(model=tmp_path / "model.npz"))
