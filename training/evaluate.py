"""Scores a detector on labelled recordings, through the same streaming path as `wheezewatch analyze`.

A labelled interval counts as detected when events cover 50 ms of it. Ranges are 95% intervals from
resampling subjects.
"""

import argparse
import json
import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import data_folder, print_table
from training.corpus import FOLDS, REPEATED_INTERVALS, Interval, Recording, load_corpus
from training.tables import CorpusError
from wheezewatch.cli.batch import Job, Result
from wheezewatch.devices import ChannelChoice
from wheezewatch.dsp.listening.analyzer import warm_up
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.dsp.modes.window import ModeSettings
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.processes import process_pool, usable_cores

MIN_OVERLAP_S = 0.05

Scored = tuple[Recording, Result]


def detected(interval: Interval, result: Result) -> bool:
    covered_s, reached_s = 0.0, interval.start_s
    for event in result["events"]:
        stop_s = min(interval.end_s, event["end_s"])
        covered_s += max(0.0, stop_s - max(reached_s, event["start_s"]))
        reached_s = max(reached_s, stop_s)
    return covered_s >= MIN_OVERLAP_S


def share(outcomes: Sequence[tuple[str, bool]]) -> str:
    """Of (subject, outcome) pairs: the share that is true, its interval, and their number."""
    if not outcomes:
        return "-"
    subject = np.unique([name for name, _ in outcomes], return_inverse=True)[1]
    hits, counts = np.bincount(subject, [hit for _, hit in outcomes]), np.bincount(subject)
    draws = np.random.default_rng(0).integers(len(counts), size=(2000, len(counts)))
    low, high = np.percentile(hits[draws].sum(1) / counts[draws].sum(1), [2.5, 97.5])
    spread = f" ({low:.2f}-{high:.2f})" if len(counts) > 1 else ""
    return f"{hits.sum() / counts.sum():.3f}{spread} of {len(outcomes)}"


def _row(name: str, scored: Sequence[Scored]) -> list[str]:
    found = [(r.subject, i.cas, detected(i, result)) for r, result in scored for i in r.intervals]
    clean = [(r, result) for r, result in scored if r.label != "cas"]
    minutes = sum(r.duration_s for r, _ in clean) / 60
    return [
        name,
        share([(subject, hit) for subject, cas, hit in found if cas]),
        share([(subject, not hit) for subject, cas, hit in found if not cas]),
        share([(r.subject, bool(result["events"])) for r, result in clean]),
        f"{sum(len(result['events']) for _, result in clean) / minutes:.2f}" if clean else "-",
    ]


def report(scored: Sequence[Scored]) -> None:
    sets = defaultdict(list)
    for recording, result in scored:
        sets[recording.set].append((recording, result))
    header = [
        "Set",
        "Sensitivity",
        "Specificity",
        "Recordings without CAS that have an event",
        "Their events a minute",
    ]
    print_table(header, [_row(name, rows) for name, rows in sorted(sets.items())])

    repeated = [
        (r, result) for r, result in scored if r.repeats_cas and (r.set == "sprsound" or len(sets) == 1)
    ]
    waits_s = [
        min(starts_s) - min(i.start_s for i in r.intervals if i.cas)
        for r, result in repeated
        if (starts_s := [alert["start_s"] for alert in result["alerts"] if alert["kind"] == "wheeze"])
    ]
    if waits_s:
        print(
            f"\n{len(waits_s)} of {len(repeated)} recordings with {REPEATED_INTERVALS} or more CAS "
            f"intervals raised a wheeze alert, a median of {np.median(waits_s):.1f} s after the first."
        )


def _analyze(recording: Recording, settings: CasSettings) -> Result:
    return Job(ChannelChoice(), MonitorSettings(cas=settings)).analyze([recording.path])


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m training.evaluate", description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, help="a folder of labelled recordings")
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
        corpus = load_corpus(options.corpus or data_folder() / "lung")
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
    models = [options.models / f"fold{r.fold}.npz" if options.models else options.model for r in recordings]
    try:
        for path in set(models):
            warm_up(replace(base, model=path))
    except ValueError as error:
        sys.exit(str(error))
    with process_pool(usable_cores()) as pool:
        results = list(
            pool.map(_analyze, recordings, [replace(base, model=path) for path in models], chunksize=8)
        )
    if options.results:
        options.results.write_text("".join(json.dumps(result) + "\n" for result in results))
    if failures := [result["error"] for result in results if "error" in result]:
        sys.exit(f"{len(failures)} recordings could not be read; the first: {failures[0]}")
    report(list(zip(recordings, results, strict=True)))


if __name__ == "__main__":
    main()
