"""What the first modes' instantaneous amplitude adds to the sentry in telling breaths with crackles.

Each span that the sentry points out in SPRSound, out of fold, gets its logit and how peaked the amplitude of
each of the first three modes is. A logistic regression joins them, fitted on folds 0 and 2. A labelled
interval takes the score of its best span. The features do not use its bounds, which a monitor would not know.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

from benchmarks.common import print_table
from training.corpus import CHOOSING_FOLDS, Recording, load_corpora
from training.scores import detected
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.history import History, Moment
from wheezewatch.dsp.listening.lookout import LEAST_LOGITS
from wheezewatch.dsp.listening.networks.model import load_model
from wheezewatch.dsp.listening.networks.sentry import CRACKLES, DELAY_STEPS, STEP_S, Sentry
from wheezewatch.dsp.listening.pictures import Painter
from wheezewatch.dsp.listening.spans import PeakFinder
from wheezewatch.dsp.listening.windows import Windower
from wheezewatch.dsp.modes.window import ModeSettings

SPECIFICITY = 0.93
FEATURES = 10  # the logit, then three percentiles of three modes

Labelled = tuple[bool, Floats]  # whether an interval has crackles, and its spans x FEATURES


def _intervals(recording: Recording, model: Path) -> list[Labelled]:
    samples, rate_hz = recording.read()
    windower, painter, sentry, history = Windower(rate_hz, 0), Painter(), Sentry(), History()
    logits = []
    for window in windower.feed(samples) + windower.finish():
        history.add(moment := Moment(window, None, painter.paint(window.sound), ModeSettings(), usable=True))
        logits += sentry.feed(load_model(model).layers, moment.picture)[:, CRACKLES].tolist()
    finder = PeakFinder(LEAST_LOGITS[CRACKLES], STEP_S, 0)
    peaks = finder.feed(logits[DELAY_STEPS:]) + finder.finish()
    labelled = []
    for interval in recording.intervals:
        rows = []
        for peak in (peak for peak in peaks if detected(interval, [vars(peak)])):
            amplitude = history.excerpt(peak.start_s, peak.end_s).amplitude[:3] + 1e-12
            crests = np.percentile(amplitude, (90, 99, 100), axis=1) / np.median(amplitude, axis=1)
            rows.append([peak.logit, *np.log(crests).ravel()])
        labelled.append((interval.crackles, np.reshape(rows, (-1, FEATURES))))
    return labelled


def _sensitivity(choosing: Sequence[Labelled], held_out: Sequence[Labelled], columns: slice) -> str:
    features = np.vstack([spans[:, columns] for _, spans in choosing])
    fit = LogisticRegression().fit(features, [crackles for crackles, spans in choosing for _ in spans])
    scores = np.array([(spans[:, columns] @ fit.coef_[0]).max(initial=-1e9) for _, spans in held_out])
    truth = np.array([crackles for crackles, _ in held_out])
    return f"{(scores[truth] > np.quantile(scores[~truth], SPECIFICITY)).mean():.2f}"


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.crackles", description=__doc__)
    parser.add_argument("models", type=Path, help="a folder of fold0.npz and so on")
    folder = parser.parse_args().models
    choosing, held_out = [], []
    for r in load_corpora():
        if r.set == "sprsound" and r.label != "poor":
            intervals = _intervals(r, folder / f"fold{r.fold}.npz")
            (choosing if r.fold in CHOOSING_FOLDS else held_out).extend(intervals)
    evidence = {"The sentry": slice(1), "With the modes' amplitude": slice(FEATURES)}
    rows = [[name, _sensitivity(choosing, held_out, columns)] for name, columns in evidence.items()]
    print_table(["Evidence", f"Folds 1, 3, 4: sensitivity at a specificity of {SPECIFICITY}"], rows)


if __name__ == "__main__":
    main()
