"""Trains the default detector: one network for each fold left out, and their ensemble.

It writes fold0.npz to fold4.npz, for `python -m training.evaluate --models`, and model.npz, for the monitor.
"""

import argparse
import sys
from pathlib import Path

from benchmarks.common import data_folder
from training.corpus import FOLDS, load_corpus
from training.detector.recipe import Recipe, Variant, build_pool, save_ensemble, train_all
from training.tables import CorpusError
from wheezewatch.dsp.listening.cas.learned.features import HILBERT_PLANE, PLANES
from wheezewatch.stream.processes import usable_cores

STUDY_FOLDS = (0, 2)


def studies(folder: Path, recipe: Recipe) -> list[Variant]:
    """A network that never heard ICBHI, and shorter fits with all, some and only the EEMD-IF evidence."""
    everything = tuple(range(PLANES))
    evidence = {
        "all": everything,
        "spectra": tuple(plane for plane in everything if plane != HILBERT_PLANE),
        "eemd-if": (HILBERT_PLANE,),
    }
    return [Variant(folder / "without-icbhi.npz", recipe.updates, without_set="icbhi")] + [
        Variant(folder / f"evidence-{name}.npz", recipe.updates // 3, STUDY_FOLDS, planes=planes)
        for name, planes in evidence.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.detector", description=__doc__)
    parser.add_argument("corpus", nargs="*", type=Path, help="folders of labelled recordings")
    parser.add_argument("--output", type=Path, default=Path("build/models"))
    parser.add_argument("--seed", type=int, default=Recipe.seed)
    parser.add_argument("--examples", type=int, default=Recipe.examples, help="altered examples to make")
    parser.add_argument("--updates", type=int, default=Recipe.updates, help="of each network")
    parser.add_argument("--threshold", type=float, default=Recipe.threshold, help="the logit that scores 0.5")
    parser.add_argument("--jobs", type=int, default=usable_cores())
    parser.add_argument("--studies", action="store_true", help="also fit the networks of the ablations")
    options = parser.parse_args()
    recipe = Recipe(options.seed, options.examples, options.updates, options.threshold, options.jobs)

    folders = options.corpus or [data_folder() / "lung"]
    try:
        pool = build_pool([recording for folder in folders for recording in load_corpus(folder)], recipe)
    except CorpusError as error:
        sys.exit(str(error))
    options.output.mkdir(parents=True, exist_ok=True)
    folds = [Variant(options.output / f"fold{fold}.npz", recipe.updates, (fold,)) for fold in range(FOLDS)]
    train_all(pool, folds + (studies(options.output, recipe) if options.studies else []), recipe)
    save_ensemble([fold.path for fold in folds], options.output / "model.npz")


if __name__ == "__main__":
    main()
