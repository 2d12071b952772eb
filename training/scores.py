"""Tables of how results of `analyze` agree with the labels.

Ranges are 95% intervals from resampling subjects.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from training.common import print_table
from training.corpus import CHECK_ONLY_SETS, CHOOSING_FOLDS, Interval, Recording
from wheezewatch.cli.batch import Result

MIN_OVERLAP_S = 0.05
WHEEZY_SHARE = 0.03
SCORE_EDGES = (0.0, 0.3, 0.5, 0.7, 0.9, 1.01)

Scored = tuple[Recording, Result]


def detected(interval: Interval, events: Sequence[Result]) -> bool:
    covered_s, reached_s = 0.0, interval.start_s
    for event in events:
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


def _counted(result: Result) -> list[Result]:
    return [event for event in result["events"] if not event["isolated"]]


def sounds_of(result: Result, kind: str) -> list[Result]:
    return [sound for sound in result["sounds"] if sound["kind"] == kind]


def wheezy(result: Result) -> bool:
    return (result["wheeze_rate"] or 0) >= WHEEZY_SHARE


def _of_recordings(scored: Sequence[Scored], test: Callable[[Result], object]) -> str:
    return share([(recording.subject, bool(test(result))) for recording, result in scored])


def _a_minute(scored: Sequence[Scored], count: Callable[[Result], int], times: int = 1) -> str:
    minutes = sum(recording.duration_s for recording, _ in scored) / 60
    return f"{times * sum(count(result) for _, result in scored) / minutes:.2f}" if scored else "-"


def _of_intervals(
    scored: Sequence[Scored], label: str, events: Callable[[Result], list[Result]]
) -> list[str]:
    found = [
        (r.subject, getattr(i, label), detected(i, events(result)))
        for r, result in scored
        for i in r.intervals
    ]
    return [
        share([(subject, hit) for subject, truth, hit in found if truth]),
        share([(subject, not hit) for subject, truth, hit in found if not truth]),
    ]


def _wheeze_row(scored: Sequence[Scored]) -> list[str]:
    clean = [(r, result) for r, result in scored if r.label != "cas"]
    return [
        _of_recordings([(r, result) for r, result in scored if r.label == "cas"], wheezy),
        _of_recordings([(r, result) for r, result in scored if r.repeats_cas], wheezy),
        _of_recordings(clean, lambda result: not wheezy(result)),
        _of_recordings(clean, _counted),
        _of_recordings(clean, lambda result: any(alert["kind"] == "wheeze" for alert in result["alerts"])),
        _a_minute(clean, lambda result: len(_counted(result))),
        *_of_intervals(scored, "cas", lambda result: result["events"]),
    ]


def _sounds_row(scored: Sequence[Scored]) -> list[str]:
    return [
        _of_recordings(scored, lambda result: sounds_of(result, "cough")),
        _of_recordings(scored, lambda result: len(sounds_of(result, "cough")) == 1),
        _a_minute(scored, lambda result: len(sounds_of(result, "cough")), 60),
        *(_of_recordings(scored, partial(sounds_of, kind=kind)) for kind in ("voice", "snore")),
        *_of_intervals(scored, "crackles", lambda result: sounds_of(result, "crackles")),
        _of_recordings(
            scored, lambda r: any(a["kind"] in ("sensor-detached", "cannot-hear") for a in r["alerts"])
        ),
    ]


def calibration(scored: Sequence[Scored]) -> list[tuple[float, float, int]]:
    """For bins of score: the mean score, the share of events that are in a CAS interval, and their number.

    The unlabelled time of a recording with CAS says nothing either way, and is left out.
    """
    pairs = []
    for recording, result in scored:
        for event in {event["group"]: event for event in result["events"]}.values():
            touched = [interval.cas for interval in recording.intervals if detected(interval, [event])]
            if recording.intervals and (touched or recording.label != "cas"):
                pairs.append((event["score"], any(touched)))
    scores, right = np.reshape(pairs, (-1, 2)).T
    bins = [np.digitize(scores, SCORE_EDGES) == number for number in range(1, len(SCORE_EDGES))]
    return [(scores[each].mean(), right[each].mean(), each.sum()) for each in bins if each.any()]


def report(scored: Sequence[Scored]) -> None:
    sets = defaultdict(list)
    for recording, result in scored:
        murmur = recording.content == "murmur"
        sets[recording.set + " murmurs" * murmur].append((recording, result))
    verdicts = ["Wheezy, with CAS", "With three or more", "Not wheezy, without", "With a counted event"]
    header = [
        "Set",
        *verdicts,
        "With an alert",
        "False events a minute",
        "Intervals: sensitivity",
        "Specificity",
    ]
    print_table(header, [[name, *_wheeze_row(rows)] for name, rows in sorted(sets.items())])
    print()
    coughs = ["With a cough", "With just one", "Coughs an hour"]
    header = [
        "Set",
        *coughs,
        "With voice",
        "With snoring",
        "Crackles: sensitivity",
        "Specificity",
        "Sensor alert",
    ]
    print_table(header, [[name, *_sounds_row(rows)] for name, rows in sorted(sets.items())])
    print()
    points = calibration([(r, result) for r, result in scored if r.set not in CHECK_ONLY_SETS])
    print_table(
        ["Mean score", "Share in a CAS interval", "Events"],
        [[f"{a:.2f}", f"{b:.2f}", n] for a, b, n in points],
    )


def report_with_held_out(report: Callable[[Sequence[Any]], None], scored: Sequence[Any]) -> None:
    """Each of `scored` starts with something that has a `fold`."""
    report(scored)
    if 0 < len(held_out := [each for each in scored if each[0].fold not in CHOOSING_FOLDS]) < len(scored):
        print("\nFolds 1, 3 and 4, which took no part in choosing thresholds and rules:\n")
        report(held_out)
