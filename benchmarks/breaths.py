"""Breath starts against a ventilator's own marks, and apnoeas against a CPAP machine's.

Run: python -m benchmarks.breaths
"""

from datetime import date, datetime
from itertools import groupby
from pathlib import Path

import edfio
import numpy as np

from benchmarks.common import data_folder, print_table
from wheezewatch.devices.files.signal import read_signal
from wheezewatch.devices.flow_units import check_flow_unit
from wheezewatch.dsp.breath.results import FlowStep
from wheezewatch.dsp.breath.tracker import BreathTracker

TOLERANCE_S = 0.2
APNOEA_S = 10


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


if __name__ == "__main__":
    main()
