import numpy as np
import pytest
import soundfile

from support.tones import RATE_HZ, breath, glide
from training.corpus import Interval, Recording
from training.published import fit_published
from wheezewatch.dsp.listening.analyzer import ChannelAnalyzer
from wheezewatch.dsp.listening.cas.published.candidates import CandidateFinder
from wheezewatch.dsp.listening.cas.published.svm import GAMMA, Svm, load_svm
from wheezewatch.dsp.listening.settings import CasSettings


def breathing(duration_s, seed=0):
    sound = breath(duration_s, seed)
    return 0.01 * sound * (0.4 + np.sin(np.pi * np.arange(len(sound)) / RATE_HZ / 1.5) ** 2)


def analyse(sound, model=None, first_index=0):
    analyzer = ChannelAnalyzer(RATE_HZ, first_index, CasSettings(detector="published", model=model))
    return analyzer.feed(sound) + analyzer.finish()


def components(hops):
    return [component for hop in hops for cas in hop.found for component in cas.components]


@pytest.mark.parametrize(("gain", "first_index"), [(1, 0), (-0.001, 0), (1, 31_257)])
def test_a_wheeze_across_hops_is_one_event_within_a_second(gain, first_index):
    hops = analyse(gain * (breathing(6) + 0.01 * glide(6, 3.0, 3.7, 380, 440)), first_index=first_index)
    offset_s = first_index / RATE_HZ
    (found,) = components(hops)
    assert (found.start_s - offset_s, found.end_s - offset_s) == pytest.approx((3.0, 3.7), abs=0.02)
    assert next(hop.end_s for hop in hops if hop.found) < found.end_s + 1


def test_a_wheeze_that_the_stream_ends_in_is_reported():
    (found,) = components(analyse(breathing(4) + 0.01 * glide(4, 3.5, 4.0, 380, 440)))
    assert found.end_s == pytest.approx(4.0, abs=0.03)


def test_breathing_and_silence_give_nothing():
    assert not components(analyse(np.append(breathing(8), np.zeros(9000))))


def test_features_relate_a_segment_to_the_last_seconds():
    finder, steps = CandidateFinder(0), np.ones((2, 4, 800))
    steps[0] = 100.0
    steps[:, 1, 720:770] = [[10.0], [15.0]]
    (found,) = [candidate for hop in np.split(steps, 8, axis=2) for candidate in finder.feed(hop)]
    assert (found.start_s, found.end_s) == pytest.approx((2.304, 2.464))
    er1, er2, dr = 750 / 1500, 750 / 3900, 10 / (75_500 / 800)
    assert np.exp(found.features[:5]) == pytest.approx([er1, er2, er1 * 800 / 50, dr, 0.16 / 10])
    assert found.features[5] == 2


def test_look_ahead_is_bounded_while_the_dispersion_keeps_falling():
    finder = CandidateFinder(0)
    for hop in range(60):
        finder.feed(np.full((2, 4, 100), 0.5**hop))
        assert 0.32 * (hop + 1) - finder.settled_s < 2.57


def test_numpy_decides_as_scikit_learn_does():
    from sklearn.svm import SVC

    features = np.random.default_rng(0).normal(size=(80, 6))
    fitted = SVC(gamma=GAMMA).fit(features, features[:, 0] * features[:, 1] > 0)
    svm = Svm(
        np.ones(6),
        np.full(6, 2),
        fitted.support_vectors_,
        fitted.dual_coef_[0],
        fitted.intercept_,
        np.zeros(3),
    )
    assert [svm.decide(2 * row + 1) for row in features] == pytest.approx(fitted.decision_function(features))


def test_a_fitted_model_finds_a_new_subjects_wheeze(tmp_path):
    intervals = (Interval(0.2, 2.8, "normal"), Interval(3.0, 4.0, "wheeze"), Interval(4.2, 6.0, "normal"))
    recordings = []
    for seed in range(9):
        sound = breathing(6, seed) + 0.01 * glide(6, 3.2, 3.6 + seed / 30, 300 + 20 * seed, 330 + 20 * seed)
        soundfile.write(path := tmp_path / f"{seed}.wav", sound, RATE_HZ)
        recordings.append(Recording(path, "clinic", f"subject-{seed}", "cas", 6, intervals))
    fit_published(recordings, tmp_path / "svm.npz")
    hops = analyse(breathing(6, 99) + 0.01 * glide(6, 3.2, 3.7, 370, 400), tmp_path / "svm.npz")
    assert any(component.mean_hz == pytest.approx(385, abs=3) for component in components(hops))


@pytest.mark.parametrize("content", [b"", b"not a model", None])
def test_another_file_is_refused_by_name(tmp_path, content):
    path = tmp_path / "other.npz"
    if content is None:
        np.savez(path, weights=np.zeros(3))
    else:
        path.write_bytes(content)
    with pytest.raises(ValueError, match=r"other\.npz is not a model of the published detector"):
        load_svm(path)
