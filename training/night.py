"""Scores the wheeze alert on streams made of labelled recordings, each heard by a model that never saw it.

The night is all normal SPRSound recordings, joined end to end, with each fold as one part. The recordings
are too short to show what happens when a sound goes on, so some are also played over and over.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from benchmarks.common import data_folder, print_table
from training.corpus import FOLDS, Recording, load_corpus
from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.stream.findings import Alert, CasEvent
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames
from wheezewatch.stream.processes import process_pool, usable_cores

LOOP_S = 75


def _joined(recordings: Sequence[Recording]) -> Iterator[Frame]:
    index = 0
    for recording in recordings:
        samples, rate_hz = recording.read()
        yield Frame("night", "chest", "sound", rate_hz, ("chest",), index, samples[:, None])
        index += len(samples)


def listen(recordings: Sequence[Recording], model: Path) -> tuple[list[CasEvent], list[Alert]]:
    events, alerts = [], {}
    for finding in monitor_frames(_joined(recordings), MonitorSettings(cas=CasSettings(model=model))):
        if isinstance(finding, CasEvent):
            events.append(finding)
        elif isinstance(finding, Alert) and finding.kind in ("wheeze", "stridor"):
            alerts[finding.id] = finding
    return events, list(alerts.values())


def first_alert_s(recording: Recording, model: Path) -> float | None:
    """When the recording is repeated for `LOOP_S`."""
    _, alerts = listen([recording] * math.ceil(LOOP_S / recording.duration_s), model)
    return min((at_s for alert in alerts if (at_s := alert.start_s or 0.0) <= LOOP_S), default=None)


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.night", description=__doc__)
    parser.add_argument("models", type=Path, help="a folder of fold0.npz and so on")
    folder = parser.parse_args().models
    models = [folder / f"fold{fold}.npz" for fold in range(FOLDS)]
    corpus = load_corpus(data_folder() / "lung")
    normal = [r for r in corpus if (r.set, r.label) == ("sprsound", "normal")]
    repeated = [r for r in corpus if r.repeats_cas]
    looped = {
        "SPRSound, three or more CAS": [r for r in repeated if r.set == "sprsound"],
        "ICBHI, three or more CAS": [r for r in repeated if r.set == "icbhi"],
        "SPRSound, normal (every 15th)": normal[::15],
    }
    with process_pool(usable_cores()) as pool:
        parts = [[r for r in normal if r.fold == fold] for fold in range(FOLDS)]
        heard = list(pool.map(listen, parts, models))
        hours = sum(r.duration_s for r in normal) / 3600
        events, alerts = (sum(map(len, column)) for column in zip(*heard, strict=True))
        print(f"{len(normal)} normal recordings, {hours:.1f} h: {events} events, {alerts} wheeze alerts\n")
        rows = []
        for name, recordings in looped.items():
            firsts_s = pool.map(first_alert_s, recordings, [models[r.fold] for r in recordings])
            waits_s = [at_s for at_s in firsts_s if at_s is not None]
            median_s = f"{median(waits_s):.0f}" if waits_s else "-"
            rows.append([name, f"{len(waits_s)} of {len(recordings)}", median_s])
    print_table([f"Repeated for {LOOP_S} s", "Raise an alert", "After (median, s)"], rows)


if __name__ == "__main__":
    main()
