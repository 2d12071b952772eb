"""Counts the wheeze alerts over all normal SPRSound recordings, joined end to end as one night.

Each fold's recordings are one part of the night, heard by the model that never saw them.
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.common import data_folder
from training.corpus import FOLDS, Recording, load_corpus
from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.cas.settings import CasSettings
from wheezewatch.stream.findings import Alert, CasEvent
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames
from wheezewatch.stream.processes import process_pool, usable_cores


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


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.night", description=__doc__)
    parser.add_argument("models", type=Path, help="a folder of fold0.npz and so on")
    folder = parser.parse_args().models
    normal = [r for r in load_corpus(data_folder() / "lung") if (r.set, r.label) == ("sprsound", "normal")]
    parts = [[r for r in normal if r.fold == fold] for fold in range(FOLDS)]
    with process_pool(usable_cores()) as pool:
        heard = list(pool.map(listen, parts, [folder / f"fold{fold}.npz" for fold in range(FOLDS)]))
    hours = sum(r.duration_s for r in normal) / 3600
    events, alerts = (sum(map(len, column)) for column in zip(*heard, strict=True))
    print(f"{len(normal)} normal recordings, {hours:.1f} h: {events} events, {alerts} wheeze alerts")


if __name__ == "__main__":
    main()
