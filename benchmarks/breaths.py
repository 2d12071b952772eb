"""Breath starts against a ventilator's own marks, apnoeas against a CPAP machine's, and random starts.

Run: python -m benchmarks.breaths
"""

from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from pathlib import Path

import edfio
import numpy as np

from training.common import data_folder, print_table
from wheezewatch.devices.files.signal import read_signal
from wheezewatch.devices.flow_units import check_flow_unit
from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.breath.results import FlowStep
from wheezewatch.dsp.breath.tracker import BreathTracker
from wheezewatch.stream.findings import Alert, Breath
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames

TOLERANCE_S = 0.2
APNOEA_S = 10
NIGHT_RATE_HZ = 25
STARTS, SETTLING_S, FOLLOWED_S = 200, 30, 300


@dataclass(frozen=True)
class Findings:
    """Times are seconds into the whole night. An alert is its kind, its start and its end."""

    starts_s: Floats
    alerts: list[tuple[str, float, float]]


@dataclass(frozen=True)
class Agreement:
    """The breaths of the whole night and of a run that began later, those of both, and its own alerts."""

    expected: int
    found: int
    agreed: int
    false_alerts: list[str]


def track(path: Path) -> list[FlowStep]:
    flow = read_signal(path, "flow")
    tracker = BreathTracker(flow.rate_hz, 0)
    return tracker.feed(flow.samples * check_flow_unit(flow.unit, "the unit")) + tracker.finish()


def match_ventilator(folder: Path) -> tuple[int, int, int]:
    """How many starts are marked, how many found, and how many pairs of them agree."""
    marked = np.loadtxt(folder / "ventilator-onsets.csv", skiprows=1)
    found = np.array([breath.start_s for step in track(folder / "ventilator.csv") for breath in step.breaths])
    close = np.abs(found[:, None] - marked) <= TOLERANCE_S
    return len(marked), len(found), int(min(close.any(axis=0).sum(), close.any(axis=1).sum()))


def apnoeas(steps: list[FlowStep]) -> list[tuple[float, float]]:
    runs = groupby(steps, lambda step: step.quality == "good" and step.still_s >= APNOEA_S)
    lasts = [list(run)[-1] for is_apnoea, run in runs if is_apnoea]
    return [(step.end_s - step.still_s, step.end_s) for step in lasts]


def marked_apnoeas(folder: Path) -> list[tuple[float, float]]:
    """The machine marks an apnoea's end, in a file that starts a little before the flow's."""
    marks, flow = (edfio.read_edf(folder / name) for name in ("cpap-night-events.edf", "cpap-night.edf"))
    lead = datetime.combine(date.min, flow.starttime) - datetime.combine(date.min, marks.starttime)
    ends = [
        (mark.onset - lead.seconds, mark.duration or 0) for mark in marks.annotations if "Apnea" in mark.text
    ]
    return [(end_s - length_s, end_s) for end_s, length_s in ends]


def monitor(night_l_s: Floats, start_s: float = 0, length_s: float = np.inf) -> Findings:
    """What a monitor with an adult's limits finds, if it sees nothing before `start_s`."""
    first = round(start_s * NIGHT_RATE_HZ)
    flow_l_s = night_l_s[first : first + int(min(length_s * NIGHT_RATE_HZ, len(night_l_s))), None]
    frames = (
        Frame("bed", "flow", "flow", NIGHT_RATE_HZ, ("flow",), index, flow_l_s[index : index + 250])
        for index in range(0, len(flow_l_s), 250)
    )
    starts_s, alerts = [], {}
    for finding in monitor_frames(frames, MonitorSettings()):
        if isinstance(finding, Breath):
            starts_s.append(start_s + finding.start_s)
        elif isinstance(finding, Alert):
            began_s = start_s + (finding.start_s or 0)
            lasted_s = (finding.ended_time or np.inf) - finding.time
            alerts[finding.id] = finding.kind, began_s, began_s + lasted_s
    return Findings(np.array(starts_s), list(alerts.values()))


def start_at(night_l_s: Floats, whole: Findings, start_s: float, length_s: float = FOLLOWED_S) -> Agreement:
    # The breaths of the last seconds are cut short, so they are run through and not compared.
    late = monitor(night_l_s, start_s, length_s + SETTLING_S)
    expected, found = (
        each.starts_s[(each.starts_s >= start_s + SETTLING_S) & (each.starts_s < start_s + length_s)]
        for each in (whole, late)
    )
    agreed, also_agreed = (
        int((np.abs(some[:, None] - others.starts_s) <= TOLERANCE_S).any(axis=1).sum())
        for some, others in ((expected, late), (found, whole))
    )
    false_alerts = [
        kind
        for kind, first_s, last_s in late.alerts
        if not any(
            kind == known and since < last_s and first_s < until for known, since, until in whole.alerts
        )
    ]
    return Agreement(len(expected), agreed + len(found) - also_agreed, agreed, false_alerts)


def print_random_starts(path: Path) -> None:
    night_l_s = read_signal(path, "flow").samples
    whole, last = monitor(night_l_s), len(night_l_s) - (FOLLOWED_S + SETTLING_S) * NIGHT_RATE_HZ
    starts_s = np.random.default_rng(0).integers(last, size=STARTS) / NIGHT_RATE_HZ
    runs = [start_at(night_l_s, whole, start_s) for start_s in starts_s.tolist()]
    figures = {
        f"Random starts, each followed for {FOLLOWED_S} s": len(runs),
        "Those with an alert that the whole night lacks": sum(bool(run.false_alerts) for run in runs),
        f"Those in which every breath agrees after {SETTLING_S} s": sum(
            run.expected == run.found == run.agreed for run in runs
        ),
        "The whole night's breaths in those times": sum(run.expected for run in runs),
        f"Those not found within {TOLERANCE_S} s": sum(run.expected - run.agreed for run in runs),
        "Breaths found that the whole night lacks": sum(run.found - run.agreed for run in runs),
        "Most missed from one start": max(run.expected - run.agreed for run in runs),
    }
    print_table(["CPAP night", "Number"], figures.items())


def main() -> None:
    folder = data_folder() / "flow"
    marked, found, agreed = match_ventilator(folder)
    rows = [[f"ventilator, breath starts within {TOLERANCE_S} s", marked, found, agreed]]
    marks, ours = marked_apnoeas(folder), apnoeas(track(folder / "cpap-night.edf"))
    agreed = sum(
        any(start < mark_end and mark_start < end for start, end in ours) for mark_start, mark_end in marks
    )
    rows.append([f"CPAP night, apnoeas of {APNOEA_S} s", len(marks), len(ours), agreed])
    print_table(
        ["Recording", "Marked", "Found", "Both", "Sensitivity", "Precision"],
        [[*row, f"{row[3] / row[1]:.1%}", f"{row[3] / max(1, row[2]):.1%}"] for row in rows],
    )
    print()
    print_random_starts(folder / "cpap-night.edf")


if __name__ == "__main__":
    main()
