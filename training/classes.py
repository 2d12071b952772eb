"""Trains the classifier of sound classes, and scores it on subjects that it never saw.

python -m training.classes [FOLDER --output FILE] [--compare]

FOLDER is a corpus (see corpus.py), or holds one folder of recordings for each class. There a file's subject
is its name up to the first underscore.
"""

import argparse
import sys
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import StratifiedKFold
from sklearn.neural_network import MLPClassifier

from training.common import data_folder, print_table
from training.corpus import FOLDS, Interval, Recording, load_corpus
from wheezewatch.dsp.arrays import Floats, Integers
from wheezewatch.dsp.classes.classifier import CLIP_S, SHIPPED, Perceptron, clip_features
from wheezewatch.dsp.classes.descriptors import IMFS, log_hjorth
from wheezewatch.dsp.modes import emd
from wheezewatch.dsp.resample import to_analysis_band

HIDDEN_UNITS = 25  # Rizal 2017
PENALTY, STEPS = 1.0, 3000
PRIOR_POWER = 0.5  # halfway between the classes' shares in the data, and equal shares
SAME_CLASS = {"fine-crackle": "crackle", "coarse-crackle": "crackle"}
MANIKIN = "manikin"  # helps to train, but is no patient to be scored on

Names = NDArray[np.str_]


@dataclass(frozen=True, eq=False)
class Clip:
    recording: Recording
    label: str
    sound: Floats
    rate_hz: int
    features: Floats


def load_class_folders(folder: Path) -> list[Recording]:
    recordings = []
    for path in sorted(folder.glob("[!.]*/[!.]*")):
        if path.suffix[1:].upper() in soundfile.available_formats():
            label, duration_s = path.parent.name, soundfile.info(path).duration
            whole = (Interval(0, duration_s, label),)
            recordings.append(Recording(path, folder.name, path.stem.split("_")[0], label, duration_s, whole))
    return recordings


def clips_of(recording: Recording) -> Iterator[Clip]:
    """Clips of one length around each label, since a label's own length would give its class away.

    Labels of two classes at once are left out, and so are normal clips that reach into another label.
    """
    samples, rate_hz = recording.read()
    abnormal = [other for other in recording.intervals if other.label != "normal"]
    for interval in (one for one in recording.intervals if "+" not in one.label):
        count = max(1, int((interval.end_s - interval.start_s) / CLIP_S))
        first_s = (interval.start_s + interval.end_s - count * CLIP_S) / 2
        for start_s in np.maximum(
            np.minimum(first_s + CLIP_S * np.arange(count), recording.duration_s - CLIP_S), 0
        ):
            if interval.label == "normal" and any(o.start_s - CLIP_S < start_s < o.end_s for o in abnormal):
                continue
            sound = samples[round(start_s * rate_hz) :][: round(CLIP_S * rate_hz)]
            if len(sound) and (features := clip_features(sound, rate_hz)) is not None:
                yield Clip(
                    recording, SAME_CLASS.get(interval.label, interval.label), sound, rate_hz, features
                )


def fit(features: Floats, labels: Names) -> Perceptron:
    names, counts = np.unique(labels, return_counts=True)
    if len(names) < 2:
        raise ValueError(f"training needs clips of two or more classes, but found {len(names)}")
    mean, scale = features.mean(axis=0), features.std(axis=0) + 1e-3
    epochs = STEPS // -(-len(labels) // 200)
    network = MLPClassifier(
        HIDDEN_UNITS, alpha=PENALTY, learning_rate_init=2e-3, max_iter=max(epochs, 10), random_state=0
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        network.fit((features - mean) / scale, labels)
    (hidden, output), (hidden_bias, output_bias) = network.coefs_, network.intercepts_
    if len(names) == 2:  # scikit-learn then has a single output, for the second class
        output, output_bias = np.c_[0 * output, output], np.r_[0, output_bias]
    hidden = hidden / scale[:, None]
    return Perceptron(
        names, hidden, hidden_bias - mean @ hidden, output, output_bias - PRIOR_POWER * np.log(counts)
    )


def cross_validate(features: Floats, labels: Names, folds: Integers) -> Names:
    """Each clip's class by a model that did not see its fold. A fold of -1 is always trained on."""
    found = np.full_like(labels, "")
    for fold in set(folds[folds >= 0]):
        model = fit(features[folds != fold], labels[folds != fold])
        found[folds == fold] = model.names[model.scores(features[folds == fold]).argmax(axis=1)]
    return found


def accuracy_cells(labels: Names, found: Names, subjects: Names) -> list[str]:
    """The accuracy with its 95% interval over subjects, and the mean of the classes' recalls."""
    index = np.unique(subjects, return_inverse=True)[1]
    right, total = np.bincount(index, labels == found), np.bincount(index)
    draws = np.random.default_rng(0).integers(len(total), size=(1000, len(total)))
    low, high = np.quantile(right[draws].sum(axis=1) / total[draws].sum(axis=1), [0.025, 0.975])
    recall = np.mean([np.mean(found[labels == name] == name) for name in set(labels)])
    return [f"{np.mean(labels == found):.1%} ({low:.1%} to {high:.1%})", f"{recall:.1%}"]


def print_confusion(labels: Names, found: Names, subjects: Names) -> None:
    names = sorted({*labels, *found})
    rows = []
    for name in sorted(set(labels)):
        counts = [np.sum(found[labels == name] == other) for other in names]
        hits, calls = counts[names.index(name)], np.sum(found == name)
        shares = f"{hits / sum(counts):.0%}", f"{hits / calls:.0%}" if calls else "-"
        rows.append([name, len(set(subjects[labels == name])), *counts, *shares])
    print_table(["Label", "Subjects", *(f"Called {name}" for name in names), "Recall", "Precision"], rows)


def published_features(clip: Clip) -> Floats:
    """Activity, mobility and complexity of ten modes by plain EMD. Missing modes are zero."""
    sound = to_analysis_band(clip.sound, clip.rate_hz)
    imfs = emd(sound / sound.std(), max_imfs=IMFS).imfs
    return log_hjorth(np.pad(imfs, ((0, IMFS - len(imfs)), (0, 0)))).ravel()


def _teaching_accuracy(clips: Sequence[Clip], features: Floats) -> str:
    """As in the paper: teaching recordings in three folds. Here their clips vote."""
    paths, recording = np.unique([str(clip.recording.path) for clip in clips], return_inverse=True)
    labels = np.array([clip.label for clip in clips])
    truth = labels[np.unique(recording, return_index=True)[1]]
    folds = np.zeros(len(paths), int)
    for fold, (_, chosen) in enumerate(StratifiedKFold(3, shuffle=True, random_state=0).split(paths, truth)):
        folds[chosen] = fold
    found = cross_validate(features, labels, folds[recording])
    votes = [np.unique(found[recording == k], return_counts=True) for k in range(len(paths))]
    return f"{np.mean([names[counts.argmax()] for names, counts in votes] == truth):.0%} of {len(paths)}"


def evaluate(clips: Sequence[Clip], *, compare: bool) -> None:
    labels, subjects = np.transpose([(clip.label, clip.recording.subject) for clip in clips])
    folds = np.where(subjects == MANIKIN, -1, [clip.recording.fold for clip in clips])
    scored, teaching = folds >= 0, [clip for clip in clips if clip.recording.subject == MANIKIN]
    choices = {"Ours": np.array([clip.features for clip in clips])}
    if compare:
        published = np.array([published_features(clip) for clip in clips])
        choices |= {"The paper's 30": published, "The paper's 10 activities": published[:, :IMFS]}
    found = {name: cross_validate(features, labels, folds)[scored] for name, features in choices.items()}
    labels, subjects = labels[scored], subjects[scored]
    commonest = max(set(labels), key=list(labels).count)
    rows = [
        [
            name,
            *accuracy_cells(labels, found[name], subjects),
            _teaching_accuracy(teaching, features[~scored]) if teaching else "-",
        ]
        for name, features in choices.items()
    ]
    rows.append(
        [f"Always {commonest}", *accuracy_cells(labels, np.full_like(labels, commonest), subjects), "-"]
    )
    print(f"\n{len(labels):,} clips of {len(set(subjects))} subjects, in {FOLDS} folds by subject\n")
    print_table(["Features", "Accuracy", "Mean recall", "Manikin recordings"], rows)
    print()
    print_confusion(labels, found["Ours"], subjects)


def train(folder: Path, output: Path, *, compare: bool = False) -> None:
    recordings = load_corpus(folder) if (folder / "recordings.csv").exists() else load_class_folders(folder)
    # RespAnno's patients are unknown, so they could be in any fold.
    clips = [clip for r in recordings if r.intervals and r.set != "respanno" for clip in clips_of(r)]
    fit(np.array([clip.features for clip in clips]), np.array([clip.label for clip in clips])).save(output)
    print(f"wrote {output}")
    try:
        evaluate(clips, compare=compare)
    except ValueError:
        print("There are too few subjects to score the model on unseen ones.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, help="the public recordings by default")
    parser.add_argument("--output", type=Path, help="the shipped model by default")
    parser.add_argument("--compare", action="store_true", help="score the paper's own features too")
    given = parser.parse_args()
    if given.folder and not given.output:
        parser.error("a folder of your own needs --output")
    try:
        train(given.folder or data_folder() / "lung", given.output or SHIPPED, compare=given.compare)
    except (OSError, ValueError, soundfile.SoundFileError) as error:
        sys.exit(str(error))
