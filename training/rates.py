"""Scores breathing rate and heart rate from sound, through the same streaming path as `wheezewatch analyze`.

A recording is answered if it has a rate at any time, and its figure is the mean of its rates over time.
Seconds with a rate are counted from the tenth. Ranges are 95% intervals from resampling subjects.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from training.common import data_folder, print_table
from training.corpus import FOLDS
from training.evaluate import out_of_fold
from training.rhythm.cases import Case, gather_cases
from training.rhythm.clips import load_labelled
from training.scores import report_with_held_out, share
from training.tables import CorpusError
from wheezewatch.devices import ChannelChoice
from wheezewatch.dsp.listening.rhythm.envelopes import band_envelopes
from wheezewatch.dsp.listening.rhythm.model import load_model
from wheezewatch.dsp.listening.rhythm.tracker import Rates, RhythmTracker
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.dsp.listening.windows import Windower
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ
from wheezewatch.stream.findings import Vitals
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import FRAME_S, monitor_frames
from wheezewatch.stream.offline.samples import recording_of
from wheezewatch.stream.processes import process_pool, usable_cores

WITHIN_PER_MIN = {"breathing_per_min": 2, "heart_per_min": 5}
SETTLED_S = 10

Scored = Sequence[tuple[Case, Sequence[Rates]]]  # with the rates of each second


def _monitored(case: Case, settings: CasSettings) -> list[Rates]:
    frames = recording_of(case.sound, case.rate_hz, None, ChannelChoice(), "bed").frames(FRAME_S)
    return [
        Rates(each.breathing_rate_per_min, each.heart_rate_per_min)
        for each in monitor_frames(frames, MonitorSettings(cas=settings))
        if isinstance(each, Vitals)
    ]


def _ungated(case: Case, settings: CasSettings) -> list[Rates]:
    windower, tracker = Windower(case.rate_hz, 0), RhythmTracker(settings.rhythm_model)
    seconds: list[Rates] = []
    for window in windower.feed(case.sound) + windower.finish():
        now_s = window.stop / ANALYSIS_RATE_HZ
        tracker.feed("chest", now_s, band_envelopes(window))
        if now_s >= len(seconds):
            seconds.append(tracker.rates(now_s))
    return seconds


def _row(group: Scored, rhythm: str) -> list[str]:
    answered, right, known_s, right_s = [], [], [], []
    for case, seconds in group:
        truth, rates = getattr(case.truth, rhythm), [getattr(each, rhythm) for each in seconds]
        given, within = np.array([rate for rate in rates if rate]), WITHIN_PER_MIN[rhythm] * case.speed
        answered.append((case.subject, len(given) > 0))
        known_s += [rate is not None for rate in rates[SETTLED_S:]]
        if truth and len(given):
            right.append((case.subject, abs(given.mean() - truth) <= within))
            right_s += list(abs(given - truth) <= within)
    by_second = (f"{np.mean(each):.3f}" if each else "-" for each in (known_s, right_s))
    return [share(answered), share(right), *by_second]


def report(scored: Scored) -> None:
    groups = defaultdict(list)
    for case, seconds in scored:
        groups[case.group].append((case, seconds))
    for rhythm, within in WITHIN_PER_MIN.items():
        print_table(
            [rhythm, "Answered", f"Of those, within {within}", "Seconds with a rate", "Of those, right"],
            ([name, *_row(group, rhythm)] for name, group in sorted(groups.items())),
        )
        print()
    rooms = [(case.subject, set(seconds) != {Rates()}) for case, seconds in scored if not case.on_body]
    print(f"Room sounds and music given either rate: {share(rooms)}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m training.rates", description=__doc__)
    parser.add_argument(
        "--models", type=Path, help="a folder of fold0.npz, rhythm0.npz and so on: each judges its own fold"
    )
    parser.add_argument("--folds", nargs="+", type=int, default=range(FOLDS), help="only these")
    parser.add_argument("--sets", nargs="+", help="only the rows whose names start so")
    parser.add_argument(
        "--ungated", action="store_true", help="the tracker alone, with no test for a body: far quicker"
    )
    parser.add_argument("--jobs", type=int, default=usable_cores())
    return parser


def main() -> None:
    options = _parser().parse_args()
    try:
        corpus = [each for each in load_labelled(data_folder()) if each.recording.fold in options.folds]
        settings = dict.fromkeys(options.folds, CasSettings())
        for fold in options.folds if options.models else ():
            load_model(options.models / f"rhythm{fold}.npz")  # or the shipped one would stand in for it
            settings[fold] = out_of_fold(settings[fold], options.models, fold)
    except (CorpusError, OSError, ValueError) as error:
        sys.exit(str(error))
    cases = [case for case in gather_cases(corpus) if case.group.startswith(tuple(options.sets or [""]))]
    with process_pool(options.jobs) as pool:
        score = _ungated if options.ungated else _monitored
        found = pool.map(score, cases, [settings[case.fold] for case in cases], chunksize=8)
        scored = list(zip(cases, found, strict=True))
    report_with_held_out(report, scored)


if __name__ == "__main__":
    main()
