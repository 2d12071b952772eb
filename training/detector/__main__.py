"""Trains the detector: on everyone, for the monitor, and without each fold and hospital, to be scored.

It writes model.npz, and the files that `python -m training.yardstick` scores.
"""

import argparse
import sys
from pathlib import Path

from training.corpus import CHOOSING_FOLDS, LEFT_OUT_SOURCES, load_corpora
from training.detector.recipe import Recipe, Variant, train
from training.tables import CorpusError
from wheezewatch.stream.processes import usable_cores

LEFT_OUT_FOLDS = (CHOOSING_FOLDS, (1,), (3, 4))  # folds share fits, since each takes minutes


def _without(folds: tuple[int, ...] = (), sources: tuple[str, ...] = ()) -> Variant:
    names = (*(f"fold{fold}" for fold in folds), *(f"without-{source}" for source in sources))
    return Variant(names or ("model",), folds, sources)


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.detector", description=__doc__)
    parser.add_argument("corpus", nargs="*", type=Path, help="folders of labelled recordings")
    parser.add_argument("--output", type=Path, default=Path("build/models"))
    parser.add_argument("--seed", type=int, default=Recipe.seed)
    parser.add_argument("--examples", type=int, help="altered examples to make")
    parser.add_argument("--updates", type=int, default=Recipe.updates, help="of each sentry")
    parser.add_argument("--threshold", type=float, default=Recipe.threshold, help="the logit that scores 0.5")
    parser.add_argument("--jobs", type=int, default=usable_cores())
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--studies", action="store_true", help="also fit models that never hear a hospital")
    form.add_argument("--quick", action="store_true", help="one model, without both hospitals and two folds")
    options = parser.parse_args()
    variants = [_without(), *map(_without, LEFT_OUT_FOLDS)]
    if options.studies:
        variants[1:1] = [_without(sources=(source,)) for source in LEFT_OUT_SOURCES]
    if options.quick:
        variants = [_without(CHOOSING_FOLDS, LEFT_OUT_SOURCES)]
    examples = options.examples or Recipe.examples // (2 if options.quick else 1)
    streams = Recipe.streams * examples // Recipe.examples
    recipe = Recipe(options.seed, examples, streams, options.updates, options.threshold)
    try:
        train(load_corpora(options.corpus), variants, recipe, options.output, options.jobs)
    except CorpusError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
