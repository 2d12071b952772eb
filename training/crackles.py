"""What the first modes' instantaneous amplitude adds to the sentry in telling breaths with crackles.

Each labelled SPRSound interval gets the sentry's highest logit, out of fold, and how peaked the amplitude of
each of the first three modes is. A logistic regression joins them, fitted on folds 0 and 2.
"""

import argparse
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

from benchmarks.common import print_table
from training.corpus import CHOOSING_FOLDS, Recording, load_corpora
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.history import Moment
from wheezewatch.dsp.listening.networks.model import load_model
from wheezewatch.dsp.listening.networks.sentry import CRACKLES, DELAY_STEPS, STEP_S, Sentry
from wheezewatch.dsp.listening.pictures import Painter
from wheezewatch.dsp.listening.windows import Windower
from wheezewatch.dsp.modes.window import ModeSettings
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

SPECIFICITY = 0.93
EVERY_NORMAL = 4  # sifting all of them would take long, and add little


def _features(recording: Recording, model: Path) -> list[list[float]]:
    samples, rate_hz = recording.read()
    windower, painter, sentry = Windower(rate_hz, 0), Painter(), Sentry()
    windows = windower.feed(samples) + windower.finish()
    moments = [Moment(each, None, painter.paint(each.sound), ModeSettings(), usable=True) for each in windows]
    logits = np.concatenate([sentry.feed(load_model(model).layers, m.picture) for m in moments])[DELAY_STEPS:]
    amplitude = np.hstack([m.modulation.amplitude[:3, m.window.own] for m in moments]) + 1e-12
    rows = []
    for interval in recording.intervals:
        steps = logits[int(interval.start_s / STEP_S) : int(interval.end_s / STEP_S) + 1, CRACKLES]
        part = amplitude[:, int(interval.start_s * ANALYSIS_RATE_HZ) : int(interval.end_s * ANALYSIS_RATE_HZ)]
        if len(steps) and part.size:
            crests = np.log(np.percentile(part, (90, 99, 100), axis=1) / np.median(part, axis=1))
            rows.append([interval.crackles, recording.fold in CHOOSING_FOLDS, steps.max(), *crests.ravel()])
    return rows


def _sensitivity(features: Floats, truth: Floats, choosing: Floats) -> str:
    scores = LogisticRegression().fit(features[choosing], truth[choosing]).decision_function(features)
    least = np.quantile(scores[~choosing & ~truth], SPECIFICITY)
    return f"{(scores[~choosing & truth] > least).mean():.2f}"


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.crackles", description=__doc__)
    parser.add_argument("models", type=Path, help="a folder of fold0.npz and so on")
    folder = parser.parse_args().models
    children = [r for r in load_corpora() if r.set == "sprsound" and r.label != "poor"]
    chosen = [r for n, r in enumerate(children) if r.content == "crackles" or n % EVERY_NORMAL == 0]
    table = np.array([row for r in chosen for row in _features(r, folder / f"fold{r.fold}.npz")])
    truth, choosing = table[:, :2].T > 0
    evidence = {"The sentry": table[:, 2:3], "The modes' amplitude": table[:, 3:], "Both": table[:, 2:]}
    rows = [[name, _sensitivity(features, truth, choosing)] for name, features in evidence.items()]
    print_table(["Evidence", f"Folds 1, 3, 4: sensitivity at a specificity of {SPECIFICITY}"], rows)


if __name__ == "__main__":
    main()
