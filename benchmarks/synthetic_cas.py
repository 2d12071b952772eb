"""Errors of duration and pitch on the 109 synthetic CAS of Lozano 2016, through the streaming path.

python -m benchmarks.synthetic_cas [--models FOLDER] [--draws N] [--method NAME]
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np

from benchmarks.common import data_folder, print_table
from benchmarks.synthetic_signals import Trial, trials
from training.corpus import load_corpus
from wheezewatch.dsp.cas.analyzer import ChannelAnalyzer
from wheezewatch.dsp.cas.measure.components import Method
from wheezewatch.dsp.cas.results import Component
from wheezewatch.dsp.cas.settings import CasSettings

REPORTED_FOLDS = (2, 3, 4)  # the method was tuned on breaths of the other subjects
HARD_SNRS_DB = (-4, -2)
SAME_PITCH = 0.2  # a component further off than this share is another sound, and the tone was missed


@dataclass(frozen=True)
class Outcome:
    """Of one tone. `pitch_error_hz` is None if it was missed."""

    snr_db: int
    duration_error_ms: float
    pitch_error_hz: float | None
    detected: bool


def components_of(trial: Trial, settings: CasSettings) -> list[Component]:
    """Those that overlap the synthetic signal."""
    analyzer = ChannelAnalyzer(trial.rate_hz, 0, settings)
    hops = analyzer.feed(trial.sound, effort="no-tiles") + analyzer.finish()
    found = [component for hop in hops for cas in hop.found for component in cas.components]
    end_s = trial.onset_s + trial.tones[0].duration_s
    return [component for component in found if component.start_s < end_s and component.end_s > trial.onset_s]


def outcomes(trial: Trial, found: list[Component]) -> Iterator[Outcome]:
    """A tone that came out in pieces is judged by its longest piece."""
    for tone in trial.tones:
        near = [component for component in found if abs(component.mean_hz / tone.mean_hz - 1) < SAME_PITCH]
        match = max(near, key=lambda component: component.end_s - component.start_s, default=None)
        error_s = abs((match.end_s - match.start_s if match else 0.0) - tone.duration_s)
        pitch_error_hz = abs(match.mean_hz - tone.mean_hz) if match else None
        yield Outcome(trial.snr_db, 1000 * error_s, pitch_error_hz, bool(found))


def row(method: Method, chosen: list[Trial], models: Path | None) -> list[str]:
    results: list[Outcome] = []
    extra = 0
    for trial in chosen:
        model = models / f"fold{trial.recording.fold}.npz" if models else None
        found = components_of(trial, CasSettings(model=model, edges=method))
        judged = list(outcomes(trial, found))
        results += judged
        extra += len(found) - sum(outcome.pitch_error_hz is not None for outcome in judged)
    errors_ms = np.array([outcome.duration_error_ms for outcome in results])
    hard = np.array([outcome.snr_db in HARD_SNRS_DB for outcome in results])
    pitch_hz = [outcome.pitch_error_hz for outcome in results if outcome.pitch_error_hz is not None]
    return [
        method,
        *(f"{errors.mean():.1f}" for errors in (errors_ms, errors_ms[~hard], errors_ms[hard])),
        f"{np.median(errors_ms):.1f}",
        f"{np.mean(pitch_hz):.1f}",
        f"{1 - len(pitch_hz) / len(results):.1%}",
        f"{np.mean([not outcome.detected for outcome in results]):.1%}",
        f"{extra / len(chosen):.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--models", type=Path, help="a folder with out-of-fold models, fold0.npz to fold4.npz"
    )
    parser.add_argument("--draws", type=int, default=5, help="how many breaths each signal is added to")
    parser.add_argument("--method", choices=get_args(Method), help="only this one")
    options = parser.parse_args()
    corpus = load_corpus(data_folder() / "lung")
    breaths = [r for r in corpus if r.fold in REPORTED_FOLDS and r.set in ("sprsound", "icbhi")]
    chosen = [trial for seed in range(options.draws) for trial in trials(breaths, seed)]
    methods = [options.method] if options.method else get_args(Method)
    header = ["Method", "Duration error, ms", "without -4 and -2 dB", "at -4 and -2 dB", "median"]
    header += ["Pitch error, Hz", "Tones missed", "with no event at all", "Extra events a signal"]
    print_table(header, [row(method, chosen, options.models) for method in methods])
    print(f"\n{len(chosen)} signals; {'out-of-fold models' if options.models else 'the shipped model'}")


if __name__ == "__main__":
    main()
