"""Prints the detector's figures beside their targets, all through the streaming path.

Each sound is heard by a model that never met its subjects; each of the two hospitals, by one that never
heard its devices. What lacks such a model in the folder is left out.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import mean, median

from training import scores
from training.common import print_table
from training.corpus import CHOOSING_FOLDS, FOLDS, LEFT_OUT_SOURCES, Recording, load_corpora
from training.evaluate import out_of_fold
from training.trials import synthetic
from training.trials.attacks import LIFTS_DB, RUNGS
from training.trials.outcomes import (
    EITHER_ALERT,
    SENSOR_ALERTS,
    WHEEZE_ALERTS,
    Case,
    counted_share,
    hear,
    raised_s,
    still_open,
)
from training.trials.streams import Trial, trials
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.stream.offline.gathering import Row
from wheezewatch.stream.processes import process_pool, usable_cores

Heard = Sequence[tuple[Case, Row]]
Line = tuple[str, str, str]  # what was measured, the figure, and its target


def _hospital(case: Case) -> str | None:
    return case.source if isinstance(case, Recording) and case.source in LEFT_OUT_SOURCES else None


class _Table:
    def __init__(self, heard: Heard) -> None:
        self._trials: dict[str, list[tuple[Trial, Row]]] = defaultdict(list)
        self._recordings: dict[str, list[scores.Scored]] = defaultdict(list)
        self._missed: list[bool] = []
        for case, result in heard:
            if isinstance(case, Trial):
                self._trials[case.name].append((case, result))
            elif isinstance(case, Recording):
                self._recordings[case.content if case.label == "noise" else case.set].append((case, result))
            else:
                self._missed += [synthetic.missed(case, tone, result["events"]) for tone in case.tones]

    def lines(self) -> Iterator[Line]:
        yield from self._of_severity()
        yield from self._of_recordings()
        yield from self._of_alerts()
        yield from self._of_sensors()

    def _count(self, name: str, test: Callable[[Row], object]) -> str:
        results = [result for _, result in self._trials[name] or self._recordings[name]]
        return f"{sum(bool(test(result)) for result in results)} of {len(results)}" if results else "-"

    def _told(self, name: str, kinds: tuple[str, ...], *, timed: bool = False) -> str:
        from_s = next((trial.from_s for trial, _ in self._trials[name]), 0.0)
        firsts_s = [at_s[0] for _, result in self._trials[name] if (at_s := raised_s(result, kinds, from_s))]
        wait = f", after {median(firsts_s):.0f} s" if timed and firsts_s else ""
        return self._count(name, lambda result: raised_s(result, kinds, from_s)) + wait

    def _of_severity(self) -> Iterator[Line]:
        for rung in RUNGS:
            name, target = f"Attack, {rung.name}", "90%" if rung is RUNGS[0] else "all"
            shares = [counted_share(result, trial.wheezes) for trial, result in self._trials[name]]
            yield f"{name}: told within 40 s", self._told(name, EITHER_ALERT, timed=True), target
            yield "As wheeze", self._told(name, WHEEZE_ALERTS), ""
            yield (
                "Its wheeze that counts",
                f"{mean(shares):.0%}" if shares else "-",
                "70%" * (rung is not RUNGS[-1]),
            )
            yield "With a sensor alert", self._told(name, SENSOR_ALERTS), "none"
        yield (
            "Alerts open 100 s after mild wheeze turns severe",
            self._count("Mild wheeze turns severe", still_open),
            "all",
        )
        for lift_db in LIFTS_DB:
            name = f"Ridges lifted by {lift_db} dB"
            yield f"{name}: either alert", self._told(name, EITHER_ALERT), "no fewer" * bool(lift_db)

    def _of_recordings(self) -> Iterator[Line]:
        def called(name: str, chosen: Callable[[Recording], bool], wheezy: bool) -> str:
            scored = self._recordings[name]
            return scores.share(
                [(r.subject, scores.wheezy(result) == wheezy) for r, result in scored if chosen(r)]
            )

        for name, least, most in (
            ("kauh", "0.65", "0.90"),
            ("kauh-filters", "within 0.10", ""),
            ("icbhi", "0.60", "0.90"),
        ):
            yield f"`{name}`: wheezy, with CAS", called(name, lambda r: r.label == "cas", True), least
            yield "Not wheezy, without", called(name, lambda r: r.label != "cas", False), most
        yield (
            "`sprsound`: wheezy, with repeated CAS",
            called("sprsound", lambda r: r.repeats_cas, True),
            "0.85",
        )
        yield "Not wheezy, without", called("sprsound", lambda r: r.label != "cas", False), "0.95"
        yield (
            "The paper's synthetic tones that are missed",
            f"{mean(self._missed):.1%}" if self._missed else "-",
            "8%",
        )
        for content, target in (("cry", "3%"), ("cough", "")):
            coughs = self._count(content, lambda result: scores.sounds_of(result, "cough"))
            yield f"Recordings of a {content} in which a cough is counted", coughs, target

    def _of_alerts(self) -> Iterator[Line]:
        for name, target in (("", "87%"), (" with a murmur", "80%"), (" who talk", "60%")):
            yield (
                f"Wheezy children{name}: wheeze alert",
                self._told(f"Wheezy children{name}", WHEEZE_ALERTS, timed=True),
                target,
            )
        normal = [result for _, result in self._trials["Children with no CAS"]]
        alerts, hours = (
            sum(len(raised_s(r, EITHER_ALERT)) for r in normal),
            sum(r["duration_s"] for r in normal) / 3600,
        )
        yield "Children with no CAS: either alert", f"{alerts} in {hours:.1f} h", "1 in 3.5 h"
        yield "Minutes of `paced`: either alert", self._told("paced", EITHER_ALERT), "1%"
        yield "Minutes of talking: either alert", self._told("Talking, a minute", EITHER_ALERT), "2%"
        for sound in ("Crying", "Distant crying", "Snoring", "Music"):
            yield (
                f"Minutes of {sound.lower()}: wheeze alert",
                self._told(f"{sound}, a minute", WHEEZE_ALERTS),
                "10%",
            )
            yield "Either alert", self._told(f"{sound}, a minute", EITHER_ALERT), "25%"

    def _of_sensors(self) -> Iterator[Line]:
        for name, target in (
            ("Falls off", "95%"),
            ("Starts off the body", "95%"),
            ("A heart takes the place of breaths", ""),
            ("Breaths stop beside a heart", ""),
            ("Breaths go on beside a heart", ""),
            ("Hearts taken for off the body", ""),
        ):
            yield f"{name}: sensor alert", self._told(name, SENSOR_ALERTS, timed=bool(target)), target
            if target:
                yield "Any alert", self._told(name, SENSOR_ALERTS + EITHER_ALERT), ""
        yield "Minutes of `paced`: sensor alert", self._told("paced", SENSOR_ALERTS), "2%"


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.yardstick", description=__doc__)
    parser.add_argument("models", type=Path, help="the folder that `training.detector` wrote")
    parser.add_argument(
        "--folds", nargs="*", type=int, default=range(FOLDS), help="only these, and the hospitals"
    )
    options = parser.parse_args()
    corpus = [r for r in load_corpora() if r.label != "poor"]
    breaths = [r for r in corpus if r.set == "sprsound"]
    cases: list[Case] = [
        *trials(corpus),
        *corpus,
        *(t for seed in range(5) for t in synthetic.trials(breaths, seed)),
    ]
    jobs = []
    for case in cases:
        settings = out_of_fold(CasSettings(), options.models, case.fold)
        if hospital := _hospital(case):
            settings = CasSettings(model=options.models / f"without-{hospital}.npz")
        if settings.model and settings.model.exists() and (hospital or case.fold in options.folds):
            jobs.append((case, settings))
    if not jobs:
        sys.exit(f"{options.models} holds no model such as fold0.npz or without-kauh.npz")
    with process_pool(usable_cores()) as pool:
        results = pool.map(hear, *zip(*jobs, strict=True), chunksize=8)
        heard = [(case, result) for (case, _), result in zip(jobs, results, strict=True)]
    held_out = [
        (case, result) for case, result in heard if case.fold not in CHOOSING_FOLDS and not _hospital(case)
    ]
    lines = zip(_Table(heard).lines(), _Table(held_out).lines(), strict=True)
    print_table(
        ["", "All", "Folds 1, 3, 4", "Target"],
        [[name, every, part[1], target] for (name, every, target), part in lines],
    )
    print()
    scores.report([(case, result) for case, result in heard if isinstance(case, Recording)])


if __name__ == "__main__":
    main()
