"""Fits the published detector's SVM.

python -m training.published [--output FILE] [--without-folds 0 2]
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from sklearn.svm import SVC

from training.common import data_folder
from training.corpus import Recording, load_corpus
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.hilbert.instantaneous import demodulate
from wheezewatch.dsp.listening.cas.published.candidates import (
    Candidate,
    CandidateFinder,
    dispersion_and_energy,
)
from wheezewatch.dsp.listening.cas.published.svm import GAMMA, PENALTY, SHIPPED, Svm
from wheezewatch.dsp.listening.windows import Windower
from wheezewatch.dsp.modes.window import ModeSettings, decompose_window
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

SPECIFICITIES = (0.98, 0.95, 0.90)  # of the presets low, normal and high
OTHER_RECORDINGS = 900  # beside all that hold CAS
NEGATIVES_A_POSITIVE = 5
MIN_OVERLAP_S = 0.05
_Q = 4  # the column of the feature Q


@dataclass(frozen=True)
class Bag:
    """The candidates of one labelled interval: candidates x features."""

    features: Floats
    cas: bool
    subject: str


@cache
def candidates_of(recording: Recording, modes: ModeSettings) -> list[Candidate]:
    """As the monitor finds them."""
    samples, rate_hz = recording.read()
    windower, finder = Windower(rate_hz, 0), CandidateFinder(0)
    candidates = []
    for window in windower.feed(samples) + windower.finish():
        modulation = demodulate(decompose_window(window.sound, window.first_index, modes), ANALYSIS_RATE_HZ)
        candidates += finder.feed(dispersion_and_energy(window, modulation))
    return candidates + finder.finish()


def bags_of(recording: Recording, modes: ModeSettings) -> list[Bag]:
    bags = []
    for interval in recording.intervals:
        rows = [
            candidate.features
            for candidate in candidates_of(recording, modes)
            if min(candidate.end_s, interval.end_s) - max(candidate.start_s, interval.start_s)
            >= MIN_OVERLAP_S
        ]
        bags.append(Bag(np.reshape(rows, (-1, 6)), interval.cas, recording.subject))
    return bags


def fit_svm(bags: Sequence[Bag], rng: np.random.Generator) -> Svm:
    """The thesis had a label for each segment. An interval's label goes to its likeliest segment here."""
    positive = [bag.features for bag in bags if bag.cas and len(bag.features)]
    negatives = rng.permutation(np.vstack([np.empty((0, 6)), *(bag.features for bag in bags if not bag.cas)]))
    if not positive or not len(negatives):
        raise ValueError("fitting needs labelled intervals with and without CAS, from several subjects")
    negatives = negatives[: NEGATIVES_A_POSITIVE * len(positive)]
    labels = np.arange(len(positive) + len(negatives)) < len(positive)
    chosen = [rows[rows[:, _Q].argmax()] for rows in positive]
    for _ in range(2):
        features = np.vstack((chosen, negatives))
        mean, scale = features.mean(axis=0), features.std(axis=0) + 1e-6
        fitted = SVC(C=PENALTY, gamma=GAMMA, class_weight="balanced").fit((features - mean) / scale, labels)
        svm = Svm(mean, scale, fitted.support_vectors_, fitted.dual_coef_[0], fitted.intercept_, np.zeros(3))
        chosen = [max(rows, key=svm.decide) for rows in positive]
    return svm


def best_decision(svm: Svm, bag: Bag) -> float:
    return max(map(svm.decide, bag.features), default=-10.0)


def fit_published(recordings: Sequence[Recording], path: Path, *, seed: int = 0) -> None:
    """Write a model to `path`. Its thresholds come from subjects that a fit left out, a third at a time."""
    rng = np.random.default_rng(seed)
    labelled = [r for r in recordings if r.intervals and r.label != "poor"]
    others = [r for r in labelled if r.label != "cas"]
    chosen = [r for r in labelled if r.label == "cas"]
    chosen += [others[index] for index in rng.permutation(len(others))[:OTHER_RECORDINGS]]
    bags = [bag for recording in chosen for bag in bags_of(recording, ModeSettings())]
    subjects = rng.permutation(sorted({bag.subject for bag in bags}))
    decisions = []
    for left_out in map(set, np.array_split(subjects, 3)):
        svm = fit_svm([bag for bag in bags if bag.subject not in left_out], rng)
        decisions += [best_decision(svm, bag) for bag in bags if bag.subject in left_out and not bag.cas]
    replace(fit_svm(bags, rng), thresholds=np.quantile(decisions, SPECIFICITIES)).save(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=SHIPPED)
    parser.add_argument("--without-folds", type=int, nargs="+", default=(), help="to score the model on them")
    options = parser.parse_args()
    corpus = load_corpus(data_folder() / "lung")
    # RespAnno's patients are unknown, so they could be in any fold.
    fit_published(
        [r for r in corpus if r.set != "respanno" and r.fold not in options.without_folds], options.output
    )
    print(f"wrote {options.output}")
