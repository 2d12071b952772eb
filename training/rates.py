"""Scores breathing rate and heart rate from sound, through the same streaming path as `wheezewatch analyze`.

A recording is answered if it has a rate at any time, and its figure is the mean of its rates over time.
Ranges are 95% intervals from resampling subjects.
"""

import argparse
import json
import sys
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

from benchmarks.common import data_folder, print_table
from training.corpus import CHOOSING_FOLDS, FOLDS
from training.evaluate import out_of_fold
from training.rhythm.cases import Case, gather_cases
from training.rhythm.clips import load_labelled
from training.scores import share
from training.tables import CorpusError
from wheezewatch.cli.batch import Job, Result
from wheezewatch.devices import ChannelChoice
from wheezewatch.dsp.listening.rhythm.envelopes import band_envelopes
from wheezewatch.dsp.listening.rhythm.model import load_model
from wheezewatch.dsp.listening.rhythm.tracker import Rates, RhythmTracker
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.dsp.listening.windows import Windower
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.processes import process_pool, usable_cores

BREATHING_WITHIN_PER_MIN, HEART_WITHIN_PER_MIN = 2, 5


def _rates_of(result: Result) -> Rates:
    return Rates(result["breathing_rate_per_min"], result["heart_rate_per_min"])


def _monitored(case: Case, settings: CasSettings) -> Rates:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "case.wav"
        soundfile.write(path, case.sound, case.rate_hz, "FLOAT")
        return _rates_of(Job(ChannelChoice(), MonitorSettings(cas=settings)).analyze([path]))


def _ungated(case: Case, settings: CasSettings) -> Rates:
    windower, tracker, answers = Windower(case.rate_hz, 0), RhythmTracker(settings.rhythm_model), []
    for window in windower.feed(case.sound) + windower.finish():
        tracker.feed("chest", window.stop / ANALYSIS_RATE_HZ, band_envelopes(window))
        answers.append(tracker.rates(window.stop / ANALYSIS_RATE_HZ))
    breathing = [each.breathing_per_min for each in answers if each.breathing_per_min]
    heart = [each.heart_per_min for each in answers if each.heart_per_min]
    return Rates(*(float(np.mean(rates)) if rates else None for rates in (breathing, heart)))


def _columns(answers: Sequence[tuple[Case, float | None, float | None]], within_per_min: float) -> list[str]:
    """Of (case, true rate, answer): the share that is answered, and of those the share that is right."""
    right = [
        (case.subject, abs(answer - truth) <= within_per_min * case.speed)
        for case, truth, answer in answers
        if truth and answer
    ]
    return [share([(case.subject, answer is not None) for case, _, answer in answers]), share(right)]


def report(scored: Sequence[tuple[Case, Rates]]) -> None:
    groups = defaultdict(list)
    for case, rates in scored:
        groups[case.group].append((case, rates))
    rows = []
    for name, group in sorted(groups.items()):
        breathing = [(case, case.truth.breathing_per_min, rates.breathing_per_min) for case, rates in group]
        heart = [(case, case.truth.heart_per_min, rates.heart_per_min) for case, rates in group]
        rows.append(
            [name, *_columns(breathing, BREATHING_WITHIN_PER_MIN), *_columns(heart, HEART_WITHIN_PER_MIN)]
        )
    header = ["Breathing rate given", f"Within {BREATHING_WITHIN_PER_MIN} a minute"]
    print_table(["Set", *header, "Heart rate given", f"Within {HEART_WITHIN_PER_MIN} a minute"], rows)
    if off_body := [(case.subject, rates != Rates()) for case, rates in scored if not case.on_body]:
        print(f"\nRoom sounds and music given either rate: {share(off_body)}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m training.rates", description=__doc__)
    parser.add_argument(
        "--models", type=Path, help="a folder of fold0.npz, rhythm0.npz and so on: each judges its own fold"
    )
    parser.add_argument("--folds", nargs="+", type=int, default=range(FOLDS), help="only these")
    parser.add_argument("--sets", nargs="+", help="only the rows whose names start so")
    parser.add_argument(
        "--ungated", action="store_true", help="the rhythm tracker alone, which is far quicker"
    )
    parser.add_argument(
        "--results", type=Path, help="of `training.evaluate --results`: these are not run again"
    )
    parser.add_argument("--jobs", type=int, default=usable_cores())
    return parser


def _read_results(path: Path | None) -> dict[Path | None, Rates]:
    results = map(json.loads, path.read_text().splitlines() if path else ())
    return {Path(result["file"]): _rates_of(result) for result in results}


def main() -> None:
    options = _parser().parse_args()
    try:
        known = _read_results(options.results)
        corpus = [each for each in load_labelled(data_folder()) if each.recording.fold in options.folds]
        settings = dict.fromkeys(options.folds, CasSettings())
        for fold in options.folds if options.models else ():
            load_model(options.models / f"rhythm{fold}.npz")  # or the shipped one would stand in for it
            settings[fold] = out_of_fold(settings[fold], options.models, fold)
    except (CorpusError, OSError, ValueError) as error:
        sys.exit(str(error))
    cases = [case for case in gather_cases(corpus) if case.group.startswith(tuple(options.sets or [""]))]
    new = [case for case in cases if case.path not in known]
    with process_pool(options.jobs) as pool:
        score = _ungated if options.ungated else _monitored
        found = pool.map(score, new, [settings[case.fold] for case in new], chunksize=8)
        scored = [(case, known.get(case.path) or next(found)) for case in cases]
    report(scored)
    if 0 < len(held_out := [each for each in scored if each[0].fold not in CHOOSING_FOLDS]) < len(scored):
        print("\nFolds 1, 3 and 4, which took no part in choosing thresholds and rules:\n")
        report(held_out)


if __name__ == "__main__":
    main()
