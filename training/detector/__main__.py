"""Trains the sentry and the judge: on everyone, for the monitor, and without each fold, to be scored on it.

It writes model.npz, and fold0.npz to fold4.npz for `python -m training.evaluate --models`.
"""

import argparse
import sys
from pathlib import Path

from training.corpus import CHOOSING_FOLDS, load_corpora
from training.detector.recipe import Recipe, Variant, build_pool, train_all
from training.tables import CorpusError
from wheezewatch.stream.processes import usable_cores

LEFT_OUT = (CHOOSING_FOLDS, (1,), (3, 4))  # folds share fits, since each takes a quarter of an hour


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.detector", description=__doc__)
    parser.add_argument("corpus", nargs="*", type=Path, help="folders of labelled recordings")
    parser.add_argument("--output", type=Path, default=Path("build/models"))
    parser.add_argument("--seed", type=int, default=Recipe.seed)
    parser.add_argument("--examples", type=int, default=Recipe.examples, help="altered examples to make")
    parser.add_argument("--updates", type=int, default=Recipe.updates, help="of each sentry")
    parser.add_argument("--threshold", type=float, default=Recipe.threshold, help="the logit that scores 0.5")
    parser.add_argument("--jobs", type=int, default=usable_cores())
    parser.add_argument("--studies", action="store_true", help="also fit a model that never hears ICBHI")
    options = parser.parse_args()
    recipe = Recipe(options.seed, options.examples, options.updates, options.threshold, options.jobs)
    try:
        pool = build_pool(load_corpora(options.corpus), recipe)
    except CorpusError as error:
        sys.exit(str(error))
    folder = options.output
    folder.mkdir(parents=True, exist_ok=True)
    variants = [Variant(tuple(folder / f"fold{fold}.npz" for fold in folds), folds) for folds in LEFT_OUT]
    variants.insert(1, Variant((folder / "model.npz",)))
    if options.studies:
        variants.append(Variant((folder / "without-icbhi.npz",), without_set="icbhi"))
    train_all(pool, variants, recipe)


if __name__ == "__main__":
    main()
