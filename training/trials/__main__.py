"""Scores the alerts on longer streams, each heard by a model that never saw its subjects.

Children's recordings are joined, never looped. Voices, snores and rooms are mixed over real breathing.
"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from benchmarks.common import print_table
from training.corpus import CHOOSING_FOLDS, FOLDS, load_corpora
from training.evaluate import out_of_fold
from training.trials.outcomes import Outcome, run
from training.trials.streams import trials
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.stream.processes import process_pool, usable_cores


def _cells(outcomes: Sequence[Outcome]) -> list[str]:
    firsts_s = [raised_s[0] for _, raised_s in outcomes if raised_s]
    hours = sum(length_s for length_s, _ in outcomes) / 3600
    alerts = sum(len(raised_s) for _, raised_s in outcomes)
    wait = f"{median(firsts_s):.0f}" if firsts_s else "-"
    return [f"{len(firsts_s)} of {len(outcomes)}", wait, f"{alerts} in {hours:.1f} h"]


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.trials", description=__doc__)
    parser.add_argument("models", type=Path, help="a folder of fold0.npz and so on")
    parser.add_argument("--folds", nargs="+", type=int, default=range(FOLDS), help="only these")
    options = parser.parse_args()
    chosen = [trial for trial in trials(load_corpora()) if trial.fold in options.folds]
    with process_pool(usable_cores()) as pool:
        settings = [out_of_fold(CasSettings(), options.models, trial.fold) for trial in chosen]
        every, held_out = defaultdict(list), defaultdict(list)
        for trial, outcome in zip(chosen, pool.map(run, chosen, settings, chunksize=4), strict=True):
            every[trial.name].append(outcome)
            if trial.fold not in CHOOSING_FOLDS:
                held_out[trial.name].append(outcome)
    columns = ["Raise an alert", "After (median, s)", "Alerts"]
    rows = [[name, *_cells(outcomes), *_cells(held_out[name])] for name, outcomes in every.items()]
    print_table(["Streams", *columns, f"Folds 1, 3, 4: {columns[0].lower()}", *columns[1:]], rows)


if __name__ == "__main__":
    main()
