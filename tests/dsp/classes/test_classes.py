import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal

from training import classes as training
from training.corpus import Interval, Recording, load_corpus
from wheezewatch.dsp.classes import classify, hjorth
from wheezewatch.dsp.classes.classifier import SHIPPED, clip_features, load_classifier

RATE_HZ = 4000
TIME_S = np.arange(2 * RATE_HZ) / RATE_HZ


def make(name, seed):
    rng = np.random.default_rng(seed)
    breath = signal.lfilter(
        *signal.butter(2, [80, 300], "band", fs=RATE_HZ), rng.standard_normal(len(TIME_S))
    )
    added = {
        "breath": 0,
        "whistle": np.sin(2 * np.pi * rng.uniform(300, 600) * TIME_S) / 2,
        "clicks": 8 * (rng.random(len(TIME_S)) < 0.003),
    }
    return (breath + added[name]) / 20


def test_hjorth_descriptors_of_a_tone_of_noise_and_of_a_constant():
    x = [
        3 * np.sin(0.2 * np.arange(50_000)),
        np.random.default_rng(0).standard_normal(50_000),
        np.ones(50_000),
    ]
    np.testing.assert_allclose(hjorth(x).T, [[4.5, 0.2, 1], [1, 2**0.5, 1.5**0.5], [0, 0, 0]], rtol=0.01)


def test_features_ignore_gain_and_polarity():
    sound = make("whistle", 0)
    np.testing.assert_array_equal(clip_features(-sound / 1024, RATE_HZ), clip_features(sound, RATE_HZ))


@pytest.mark.parametrize("sound", [np.full(8000, 0.2), make("breath", 0)[:1000]], ids=["flat", "short"])
def test_a_clip_with_nothing_to_judge_has_no_class(sound):
    assert classify(sound, RATE_HZ) is None


def test_a_lone_click_in_digital_silence_has_finite_features():
    assert np.isfinite(clip_features(np.arange(8000) == 4000, RATE_HZ)).all()


def test_the_source_rate_hardly_changes_the_score():
    sound = make("whistle", 0)
    slow, fast = classify(sound, RATE_HZ), classify(soxr.resample(sound, RATE_HZ, 44_100), 44_100)
    assert (fast.name, fast.score) == (slow.name, pytest.approx(slow.score, abs=0.05))


def test_the_shipped_model_fits_todays_features(data):
    # It was trained on these, so this shows only that model and features have not drifted apart.
    rhonchi = [r for r in load_corpus(data / "lung") if any(one.label == "rhonchi" for one in r.intervals)]
    clips = [clip for r in rhonchi[::2] for clip in training.clips_of(r) if clip.label == "rhonchi"]
    assert np.mean([classify(clip.sound, clip.rate_hz).name == "rhonchi" for clip in clips]) > 0.5


def test_the_shipped_model_knows_six_classes():
    assert list(load_classifier().names) == [
        "crackle",
        "normal",
        "pleural-rub",
        "rhonchi",
        "stridor",
        "wheeze",
    ]


@pytest.mark.parametrize("names", [["breath", "whistle"], ["breath", "clicks", "whistle"]])
def test_a_user_trains_classes_of_their_own(tmp_path, capsys, monkeypatch, names):
    monkeypatch.setattr(training, "STEPS", 100)
    for name in names:
        (tmp_path / name).mkdir()
        (tmp_path / name / "notes.txt").write_text("not a recording")
        for subject in range(8):
            soundfile.write(tmp_path / name / f"p{subject}_take.wav", make(name, subject), RATE_HZ)
    training.train(tmp_path, tmp_path / "own.npz")
    assert f"{8 * len(names)} clips of 8 subjects" in capsys.readouterr().out
    assert [classify(make(name, 99), RATE_HZ, tmp_path / "own.npz").name for name in names] == names


def test_scoring_never_sees_the_fold_that_it_scores(monkeypatch):
    monkeypatch.setattr(training, "STEPS", 100)
    folds = np.repeat([0, 1, 2], 10)
    labels = np.array(["a", "b", "c"])[folds]
    assert not np.any(training.cross_validate(np.eye(3)[folds], labels, folds) == labels)


def test_normal_clips_stay_clear_of_other_labels(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.tile(make("breath", 0), 5), RATE_HZ)
    labels = [(0, 1, "normal"), (3, 4, "normal"), (4.2, 4.5, "fine-crackle"), (8, 9, "wheeze+crackle")]
    recording = Recording(
        tmp_path / "a.wav", "set", "a", "cas", 10.0, tuple(Interval(*one) for one in labels)
    )
    clips = [(clip.label, len(clip.sound)) for clip in training.clips_of(recording)]
    assert clips == [("normal", 8000), ("crackle", 8000)]


def test_a_wrong_model_file_is_refused_in_a_sentence(tmp_path):
    (tmp_path / "text.npz").write_text("hello")
    np.savez(tmp_path / "other.npz", weights=np.ones(3))
    np.savez(tmp_path / "old.npz", **dict(np.load(SHIPPED), format=0))
    causes = {"text": "not a model", "other": "not a model", "old": "train it again", "none": "cannot read"}
    for name, cause in causes.items():
        with pytest.raises(ValueError, match=cause):
            load_classifier(tmp_path / f"{name}.npz")
