from itertools import product

import numpy as np
import pytest

from wheezewatch.dsp.listening.cas.learned.features import BINS, PLANES, STEP_S
from wheezewatch.dsp.listening.cas.learned.model import SHIPPED, load_model
from wheezewatch.dsp.listening.cas.learned.network import GRID_LAYERS, TIME_LAYERS, StreamingNetwork
from wheezewatch.dsp.listening.cas.learned.trigger import Trigger
from wheezewatch.dsp.listening.cas.spans import LONGEST_SPAN_S
from wheezewatch.dsp.listening.settings import CasSettings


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
    weights = load_model().weights
    features = np.random.default_rng(0).normal(0, 0.5, (120, BINS // 2, 4 * PLANES)).astype(np.float32)
    members = [{name: array[m] for name, array in weights.items()} for m in range(len(weights["place"]))]
    network = StreamingNetwork()
    logits = np.concatenate([network.feed(weights, piece) for piece in np.split(features, [1, 11, 50])])
    np.testing.assert_allclose(logits, np.mean([plain_network(m, features) for m in members], 0), atol=1e-3)


def test_the_light_preset_runs_the_first_network_alone():
    light = load_model(None, CasSettings.light().networks).weights
    for name, array in load_model().weights.items():
        np.testing.assert_array_equal(light[name], array[:1])


def spans_of(*runs):
    """From (logit, steps) pairs."""
    trigger = Trigger(0.0, 0)
    return trigger.feed(np.repeat(*zip(*runs, strict=True))) + trigger.finish()


def test_a_short_dip_does_not_split_a_span():
    [span] = spans_of((-5, 20), (4, 10), (-3, 2), (4, 10), (-5, 20))
    assert (span.start_s, span.end_s) == pytest.approx((20 * STEP_S, 42 * STEP_S), abs=1.01 * STEP_S)


@pytest.mark.parametrize(("pause_steps", "count"), [(60, 2), (3000, 1)])
def test_a_doubtful_span_counts_only_soon_after_a_clear_one(pause_steps, count):
    assert len(spans_of((5, 10), (-6, pause_steps), (-0.5, 10), (-6, 10))) == count


def test_a_span_far_below_the_threshold_is_marked_doubtful():
    spans = spans_of((5, 10), (-6, 30), (-0.5, 10), (-6, 30), (-1.5, 10), (-6, 10))
    assert [span.doubtful for span in spans] == [False, False, True]


def test_doubtful_spans_alone_give_nothing():
    assert spans_of(*[(-0.5, 10), (-6, 60)] * 5) == []


def test_an_endless_tone_is_cut_into_bounded_spans():
    spans = spans_of((5, 1000))
    assert len(spans) == 4
    assert max(span.end_s - span.start_s for span in spans) < LONGEST_SPAN_S + 2 * STEP_S


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 2}, "has format 2"), ({"weights_3": np.zeros((1, 5, 5))}, "is not a model of the default")],
)
def test_a_foreign_model_is_refused_with_the_cause(tmp_path, change, message):
    np.savez(tmp_path / "model.npz", **dict(np.load(SHIPPED)) | change)
    with pytest.raises(ValueError, match=message):
        load_model(tmp_path / "model.npz")


def test_a_missing_model_is_refused_with_the_cause(tmp_path):
    with pytest.raises(ValueError, match="No such file"):
        load_model(tmp_path / "none.npz")
