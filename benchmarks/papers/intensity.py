"""Whether the simulated patient's known slope, left-right difference and response are recovered."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from training.common import print_table
from wheezewatch.devices.frame import Frame
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import SITES, PatientSettings
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames
from wheezewatch.stream.takes.comparison import Comparison, compare_takes
from wheezewatch.stream.takes.curves import curves_of
from wheezewatch.stream.takes.take import Take

BASES = ("left-base", "right-base")
MANOEUVRE_S, HOLD_S = 116, 7
# Lozano's thesis, chapter 2: the slopes of Table 3, and the mean differences between the sides.
HEALTHY = {"slope_db_per_l_s": 10.0, "left_db": -2.3, "right_db": 0.0, "wheeze_amount": 0.0}
PARALYSED = {"slope_db_per_l_s": 5.5, "left_db": -9.5, "right_db": 4.0, "wheeze_amount": 0.0}
OBSTRUCTED = {"slope_db_per_l_s": 10.0, "left_db": -4.0, "right_db": -2.0, "wheeze_amount": 0.7}
RELIEVED = {"slope_db_per_l_s": 10.0, "left_db": 0.0, "right_db": 0.0, "wheeze_amount": 0.1}


def frames_of(settings: PatientSettings, start_s: float, end_s: float) -> Iterator[Frame]:
    columns = [SITES.index(site) for site in BASES]
    for frame in SimulatedPatient(settings).frames(end_s, 1.0):
        if frame.index >= start_s * frame.rate_hz:
            yield (
                frame
                if frame.kind == "flow"
                else replace(frame, channels=BASES, samples=frame.samples[:, columns])
            )


@cache
def take_of(seed: int, left_db: float, right_db: float, holds: bool = True, **patient: Any) -> Take:
    gains_db = 0, 0, 0, left_db, right_db
    settings = PatientSettings(seed=seed, manoeuvre=True, episodes=False, site_gains_db=gains_db, **patient)
    span_s = (0, MANOEUVRE_S) if holds else (HOLD_S - 1, MANOEUVRE_S - HOLD_S - 4)
    return Take.of(monitor_frames(frames_of(settings, *span_s), MonitorSettings()))


def _row(name: str, known: float, recovered: list[float]) -> list[str]:
    worst = np.abs(np.array(recovered) - known).max()
    return [name, f"{known:+.1f}", f"{np.mean(recovered):+.2f}", f"{worst:.2f}"]


def _recovered(seeds: range, responses: dict[str, list[Comparison]]) -> Iterator[list[str]]:
    for name, patient in (("healthy", HEALTHY), ("one side paralysed", PARALYSED), ("wheezing", OBSTRUCTED)):
        curves = [curves_of(take_of(seed, **patient)) for seed in seeds]
        slopes = [site.fit.slope_db_per_l_s for each in curves for site in each.sites.values()]
        yield _row(f"Slope, {name}, dB per L/s", patient["slope_db_per_l_s"], slopes)
        differences = [each.pairs["base"].difference_db for each in curves]
        yield _row(f"Left less right, {name}, dB", patient["left_db"] - patient["right_db"], differences)
    for name, comparisons in responses.items():
        for site, key in zip(BASES, ("left_db", "right_db"), strict=True):
            rows = [row for each in comparisons for row in each.rows if row.site == site]
            changes = [row.measures["intensity_db"].change for row in rows]
            known = RELIEVED[key] - OBSTRUCTED[key]
            yield _row(f"{name} at {site}, dB", known, [each for each in changes if each is not None])


def _reported(name: str, comparisons: list[Comparison]) -> list[str]:
    def count(*measures: str) -> str:
        found = (
            any(row.measures[measure].found for row in each.rows for measure in measures or row.measures)
            for each in comparisons
        )
        return str(sum(found))

    return [name, str(len(comparisons)), count(), count("intensity_db"), count("cas_share")]


def report(short: bool) -> None:
    seeds = range(2 if short else 10)
    later = len(seeds)
    responses = {
        name: [
            compare_takes(take_of(seed, **OBSTRUCTED), take_of(seed + later, holds=holds, **RELIEVED))
            for seed in seeds
        ]
        for name, holds in (("Response", True), ("Response with no hold after", False))
    }
    print(f"\nThe simulated manoeuvre, {len(seeds)} seeds each; responses overall and in each quartile\n")
    print_table(("Figure", "Known", "Mean recovered", "Largest error"), _recovered(seeds, responses))
    unchanged = {
        f"No change, {name}": [
            compare_takes(take_of(first, **patient), take_of(second, **patient))
            for first, second in combinations(seeds, 2)
        ]
        for name, patient in (
            ("healthy", HEALTHY),
            ("one side paralysed", PARALYSED),
            ("wheezing", OBSTRUCTED),
        )
    }
    print()
    print_table(
        ("Pairs of takes", "Pairs", "Reporting any change", "In breath sound", "In breaths with CAS"),
        (_reported(name, comparisons) for name, comparisons in (responses | unchanged).items()),
    )
