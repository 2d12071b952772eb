import json

import numpy as np
import pytest
import soundfile

from support.tones import RATE_HZ, breath
from training.corpus import Recording
from training.trials.attacks import RUNGS, with_attack
from wheezewatch.dsp.listening.networks.decision import CUES
from wheezewatch.dsp.listening.networks.model import SHIPPED, load_model, save_model
from wheezewatch.dsp.listening.networks.sentry import DELAY_STEPS, Sentry
from wheezewatch.dsp.listening.pictures import BINS, FRAMES, PLANES


def test_the_streaming_sentry_is_the_one_that_is_trained(torch, tmp_path):
    from training.detector.network import SentryNetwork

    torch.manual_seed(0)
    network, shipped = SentryNetwork(), load_model(SHIPPED)
    torch.nn.init.normal_(network.out.weight, std=0.1)
    for _ in range(30):  # so that the normalisation has something to fold in
        network(torch.randn(2, 2 * FRAMES, BINS, PLANES))
    arrays = network.eval().arrays() | {"blends": shipped.blends}
    save_model(tmp_path / "model.npz", arrays, shipped.decision, shipped.thresholds, None)
    picture = torch.randn(24 * FRAMES, BINS, PLANES)
    sentry, layers = Sentry(), load_model(tmp_path / "model.npz").layers
    streamed = np.concatenate([sentry.feed(layers, hop) for hop in np.split(picture.numpy(), 24)])
    expected = network(picture[None])[0, :-DELAY_STEPS].detach().numpy()
    assert expected.std(axis=0).min() > 0.3
    np.testing.assert_allclose(streamed[DELAY_STEPS:], expected, atol=0.03)


def test_the_running_decision_does_what_was_fitted_and_keeps_its_signs_against_the_data(torch):
    from training.detector.fit_decision import Cases, fit_decision

    torch.manual_seed(0)
    names, cues = list(CUES), np.random.default_rng(0).normal(50, 7, (4000, len(CUES))).astype(np.float32)
    tone, loud, modes = (names.index(name) for name in ("tone_peak", "intensity", "if_concentration"))
    wheeze = (cues[:, tone] > 50) & (cues[:, loud] < 60)  # as if loud tones were all voices
    cues[:, names.index("breath_rhythm")] = 0
    decision = fit_decision(Cases(cues, wheeze, np.ones(len(cues))), without=["if_concentration"])
    assert np.mean((decision.logit(cues) > 0) == wheeze) > 0.9
    steps = np.eye(len(CUES), dtype=np.float32)
    assert (decision.logit(cues + 20 * steps[loud]) >= decision.logit(cues) - 1e-4).all()
    np.testing.assert_array_equal(decision.logit(cues + 20 * steps[modes]), decision.logit(cues))


def test_one_seed_gives_one_model_which_says_what_made_it(torch, tmp_path):
    from training.detector.recipe import Recipe, Variant, train

    recordings = []
    for number, label in enumerate(["cas", "normal"] * 2):
        sound = with_attack(breath(10, number), RUNGS[1], number)[0] if label == "cas" else breath(10, number)
        soundfile.write(path := tmp_path / f"{number}.wav", 0.02 * sound, RATE_HZ)
        recordings.append(Recording(path, "clinic", f"p{number}", label, 10, ()))
    for name in "ab":
        train(recordings, [Variant(("model",))], Recipe(examples=24, streams=4, updates=40), tmp_path / name)
    first, second = (dict(np.load(tmp_path / name / "model.npz")) for name in "ab")
    np.testing.assert_equal(first, second)
    assert load_model(tmp_path / "a" / "model.npz").decision.hidden.any()
    origin = json.loads(str(first["origin"]))
    assert (origin["recipe"]["updates"], origin["data"]["clinic"]["subjects"]) == (40, 4)


def test_the_shipped_model_learnt_from_every_source_by_the_default_recipe(torch):
    from training.detector.recipe import Recipe

    origin = json.loads(str(np.load(SHIPPED)["origin"]))
    assert Recipe(**origin["recipe"]) == Recipe()
    assert {"sprsound", "icbhi", "kauh", "paced"} <= origin["data"].keys()
    assert not origin["without_folds"] + origin["without_cues"]


@pytest.mark.parametrize("name", [name for name, cue in CUES.items() if cue.sign])
def test_each_cue_moves_the_shipped_decision_only_its_own_way(name):
    decision, place = load_model(SHIPPED).decision, list(CUES).index(name)
    cues = decision.usual + np.random.default_rng(0).normal(0, 0.3, (200, len(CUES)))
    change = decision.logit(cues + np.eye(len(CUES))[place]) - decision.logit(cues)
    assert (CUES[name].sign * change >= 0).all()
