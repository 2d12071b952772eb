"""Tries to tell inspiration from expiration by sound alone. The monitor does not use it.

An ICBHI cycle begins with its inspiration: its early part is taken as that, its late part as expiration.
Only RespAnno's few breaths have their phases labelled.
"""

import sys
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from training.common import data_folder, print_table
from training.corpus import FOLDS, Interval, Recording, load_corpus
from training.rhythm.clips import envelopes_of
from training.scores import share
from training.tables import CorpusError
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.rhythm.envelopes import BANDS, FRAME_S, contrasts

_INWARD, _OUTWARD = (0.08, 0.3), (0.55, 0.8)  # of a cycle
_EDGES = np.array([-200, -140, -100, -70, -48, -32, -20, -12, -4, 4, 12, 24])  # frames from a moment
_EVERY = 8  # frames
_SURE = 0.9


def _phases(recording: Recording) -> Iterator[tuple[Interval, bool]]:
    """Stretches, and whether each is inspiration."""
    intervals = sorted(recording.intervals, key=lambda each: each.start_s)
    if recording.set == "respanno":
        yield from ((each, each.label == "inspiration") for each in intervals if "piration" in each.label)
        return
    for cycle in intervals[1:-1]:  # the recording's ends cut the others short
        for part in (_INWARD, _OUTWARD):
            start_s, end_s = np.interp(part, (0, 1), (cycle.start_s, cycle.end_s))
            yield Interval(start_s, end_s, cycle.label), part is _INWARD


def _moments(recording: Recording) -> Iterator[tuple[Floats, bool, bool]]:
    """The bands' levels around each labelled moment, whether it is inspiration, and whether it has CAS."""
    levels = contrasts(envelopes_of(*recording.read()), np.zeros(BANDS), 0)
    levels = np.pad(levels, ((-_EDGES[0], _EDGES[-1]), (0, 0)))
    for stretch, inward in _phases(recording):
        for frame in range(int(stretch.start_s / FRAME_S), int(stretch.end_s / FRAME_S), _EVERY):
            means = np.array([levels[a:b].mean(axis=0) for a, b in pairwise(frame + _EDGES - _EDGES[0])])
            loudness = means[:, 2:7].mean(axis=1)
            yield np.hstack((means.ravel(), loudness, loudness - loudness[-3])), inward, stretch.cas


def _row(subjects: Floats, inward: Floats, chances: Floats) -> Sequence[str]:
    right, sure = (chances > 0.5) == inward, np.maximum(chances, 1 - chances) >= _SURE
    columns = ((subjects, right), (subjects, sure), (subjects[sure], right[sure]))
    return [share(list(zip(*column, strict=True))) for column in columns]


def main() -> None:
    try:
        corpus = [each for each in load_corpus(data_folder() / "lung") if each.set in ("icbhi", "respanno")]
    except CorpusError as error:
        sys.exit(str(error))
    moments = [
        (each.subject, each.fold if each.set == "icbhi" else FOLDS, *moment)
        for each in corpus
        for moment in _moments(each)
    ]
    subjects, folds, features, inward, cas = map(np.array, zip(*moments, strict=True))
    chances = np.empty(len(moments))
    for fold in np.unique(folds):
        known = (folds != fold) & (folds < FOLDS)
        trees = HistGradientBoostingClassifier(max_bins=32, min_samples_leaf=50, random_state=0)
        trees.fit(features[known], inward[known])
        chances[folds == fold] = trees.predict_proba(features[folds == fold])[:, 1]
    groups = {"icbhi": folds < FOLDS, "icbhi, cycles with CAS": cas, "respanno": folds == FOLDS}
    print_table(
        ["Moments", "Right", f"Sure, at {_SURE}", "Of those, right"],
        ([name, *_row(subjects[kept], inward[kept], chances[kept])] for name, kept in groups.items()),
    )


if __name__ == "__main__":
    main()
