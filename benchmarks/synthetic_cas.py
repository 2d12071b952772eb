"""Errors of duration and pitch on the 109 synthetic CAS of Lozano 2016.

"detected" rows go through the streaming path; "given" rows leave the detector out.

python -m benchmarks.synthetic_cas [--models FOLDER] [--draws N] [--method NAME]
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np

from training.common import data_folder, print_table
from training.corpus import load_corpus
from training.trials.synthetic import SAME_PITCH, Trial, trials
from wheezewatch.dsp.hilbert.instantaneous import demodulate
from wheezewatch.dsp.listening.analyzer import ChannelAnalyzer
from wheezewatch.dsp.listening.cas.measure.components import Method, measure_cas
from wheezewatch.dsp.listening.cas.results import Cas, Component
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.dsp.modes.window import decompose_window
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ, to_analysis_band

REPORTED_FOLDS = (2, 3, 4)  # the method was tuned on breaths of the other subjects
SPAN_ERROR_S = 0.05
HARD_SNRS_DB = (-4, -2)


@dataclass(frozen=True)
class Outcome:
    """Of one tone. `pitch_error_hz` is None if it was missed."""

    snr_db: int
    duration_error_ms: float
    pitch_error_hz: float | None
    detected: bool


def streamed(trial: Trial, method: Method, models: Path | None) -> list[Cas]:
    model = models / f"fold{trial.recording.fold}.npz" if models else None
    analyzer = ChannelAnalyzer(trial.rate_hz, 0, CasSettings(model=model, edges=method))
    hops = analyzer.feed(trial.sound, effort="no-tiles") + analyzer.finish()
    return [cas for hop in hops for cas in hop.found]


def with_given_span(trial: Trial, method: Method, rng: np.random.Generator) -> list[Cas]:
    """As if a detector never missed, but put each end of its span off by chance."""
    start_s, end_s = rng.normal((trial.onset_s, trial.end_s), SPAN_ERROR_S).tolist()
    end_s = max(end_s, start_s + 0.1)
    first, stop = round((start_s - 0.5) * ANALYSIS_RATE_HZ), round((end_s + 0.3) * ANALYSIS_RATE_HZ)
    sound = to_analysis_band(trial.sound, trial.rate_hz)[first:stop]
    modes = demodulate(decompose_window(sound, first, CasSettings().modes), ANALYSIS_RATE_HZ)
    where = {"start_s": first / ANALYSIS_RATE_HZ, "span_s": (start_s, end_s)}
    return list(measure_cas(sound, modes.amplitude, modes.kay_hz, **where, score=1.0, method=method))


def outcomes(trial: Trial, found: list[Component]) -> Iterator[Outcome]:
    """A tone that came out in pieces is judged by its longest piece."""
    for tone in trial.tones:
        near = [component for component in found if abs(component.mean_hz / tone.mean_hz - 1) < SAME_PITCH]
        match = max(near, key=lambda component: component.end_s - component.start_s, default=None)
        error_s = abs((match.end_s - match.start_s if match else 0.0) - tone.duration_s)
        pitch_error_hz = abs(match.mean_hz - tone.mean_hz) if match else None
        yield Outcome(trial.snr_db, 1000 * error_s, pitch_error_hz, bool(found))


def figures(chosen: list[Trial], analyse: Callable[[Trial], list[Cas]]) -> list[str]:
    results: list[Outcome] = []
    extra = 0
    for trial in chosen:
        heard = (component for cas in analyse(trial) for component in cas.components)
        found = [part for part in heard if part.start_s < trial.end_s and part.end_s > trial.onset_s]
        judged = list(outcomes(trial, found))
        results += judged
        extra += len(found) - sum(outcome.pitch_error_hz is not None for outcome in judged)
    errors_ms = np.array([outcome.duration_error_ms for outcome in results])
    hard = np.array([outcome.snr_db in HARD_SNRS_DB for outcome in results])
    pitch_hz = [outcome.pitch_error_hz for outcome in results if outcome.pitch_error_hz is not None]
    return [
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
    header = ["Span", "Method", "Duration error, ms", "without -4 and -2 dB", "at -4 and -2 dB", "median"]
    header += ["Pitch error, Hz", "Tones missed", "with no event at all", "Extra events a signal"]
    rows = []
    for method in methods:
        analyse = partial(with_given_span, method=method, rng=np.random.default_rng(0))
        rows.append(["given", method, *figures(chosen, analyse)])
    for method in methods:
        analyse = partial(streamed, method=method, models=options.models)
        rows.append(["detected", method, *figures(chosen, analyse)])
    print_table(header, rows)
    print(f"\n{len(chosen)} signals; {'out-of-fold models' if options.models else 'the shipped model'}")


if __name__ == "__main__":
    main()
