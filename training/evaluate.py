"""Scores a detector on labelled recordings, through the same streaming path as `wheezewatch analyze`.

A recording is wheezy at a wheeze rate of 3%. A labelled interval is detected when events cover 50 ms of it.
"""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path

from training.corpus import FOLDS, load_corpora
from training.scores import report, report_with_held_out
from training.tables import CorpusError
from training.trials.outcomes import hear
from wheezewatch.dsp.listening.analyzer import warm_up
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.dsp.modes.window import ModeSettings
from wheezewatch.stream.processes import process_pool, usable_cores


def out_of_fold(settings: CasSettings, folder: Path, fold: int) -> CasSettings:
    """With the models in `folder` that never heard this fold."""
    rhythm = folder / f"rhythm{fold}.npz"
    return replace(
        settings, model=folder / f"fold{fold}.npz", rhythm_model=rhythm if rhythm.exists() else None
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m training.evaluate", description=__doc__)
    parser.add_argument("corpus", nargs="*", type=Path, help="folders of labelled recordings")
    models = parser.add_mutually_exclusive_group()
    models.add_argument(
        "--models", type=Path, help="a folder of fold0.npz and so on: each judges its own fold"
    )
    models.add_argument("--model", type=Path, help="one model for all; the default is the shipped one")
    parser.add_argument("--detector", choices=["default", "published"], default="default")
    parser.add_argument("--sensitivity", choices=["low", "normal", "high"], default="normal")
    parser.add_argument("--method", choices=["eemd", "ceemd", "iceemdan"], default=ModeSettings.method)
    parser.add_argument("--light", action="store_true", help="the preset for small boards")
    parser.add_argument("--sets", nargs="+", help="only these")
    parser.add_argument("--folds", nargs="+", type=int, default=range(FOLDS), help="only these")
    parser.add_argument("--results", type=Path, help="also write the lines of `analyze --json` here")
    return parser


def main() -> None:
    options = _parser().parse_args()
    try:
        corpus = load_corpora(options.corpus)
    except CorpusError as error:
        sys.exit(str(error))
    recordings = [
        r
        for r in corpus
        if r.label != "poor" and r.fold in options.folds and r.set in (options.sets or [r.set])
    ]
    base = CasSettings.light() if options.light else CasSettings()
    modes = replace(base.modes, method=options.method)
    base = replace(base, detector=options.detector, sensitivity=options.sensitivity, modes=modes)
    base = replace(base, model=options.model)
    settings = [out_of_fold(base, options.models, r.fold) if options.models else base for r in recordings]
    try:
        for each in set(settings):
            warm_up(each)
    except ValueError as error:
        sys.exit(str(error))
    with process_pool(usable_cores()) as pool:
        results = list(pool.map(hear, recordings, settings, chunksize=8))
    if options.results:
        options.results.write_text("".join(json.dumps(result) + "\n" for result in results))
    if failures := [result["error"] for result in results if "error" in result]:
        sys.exit(f"{len(failures)} recordings could not be read; the first: {failures[0]}")
    scored = list(zip(recordings, results, strict=True))
    report_with_held_out(report, scored)


if __name__ == "__main__":
    main()
