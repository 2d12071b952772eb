"""Analyses recordings a little at a time, in a process of its own, so that one can overtake another."""

import json
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wheezewatch.devices.files.channels.choice import ChannelChoice
from wheezewatch.devices.files.recording import open_recording
from wheezewatch.devices.frame import SourceError
from wheezewatch.stream.findings import Alert, Breath, CasEvent, Finding, Series, Sound, Vitals
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import FRAME_S
from wheezewatch.stream.offline.gathering import Gathering
from wheezewatch.stream.offline.pictures.unusable import Unusable

TURN_S = 0.3


@dataclass
class Report:
    """How an analysis stands. `news` holds what was found since the last report, each in JSON."""

    done: bool = False
    error: str | None = None
    analysed_s: float = 0.0
    figures: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    news: list[str] = field(default_factory=list)


_begun: dict[str, Iterator[Report]] = {}


def take_turn(id: str, paths: Sequence[Path], choice: ChannelChoice, settings: MonitorSettings) -> Report:
    """Goes on from where the last turn with this `id` stopped."""
    try:
        report = next(_begun.setdefault(id, _reports(paths, choice, settings)))
    except SourceError as error:
        report = Report(done=True, error=str(error))
    if report.done:
        del _begun[id]
    return report


def _reports(paths: Sequence[Path], choice: ChannelChoice, settings: MonitorSettings) -> Iterator[Report]:
    recording, monitor, gathering = open_recording(paths, choice), BedMonitor(settings), Gathering()
    unusable = Unusable()
    news: list[str] = []

    def take(findings: list[Finding]) -> None:
        for finding in findings:
            gathering.add(finding)
            news.extend(_told(finding, unusable))

    def report(analysed_s: float, done: bool = False) -> Report:
        figures = gathering.figures(recording.duration_s) | gathering.counts()
        told, news[:] = list(news), []
        return Report(done, None, analysed_s, figures, recording.warnings, told)

    began = time.monotonic()
    for frame in recording.frames(FRAME_S):
        if time.monotonic() - began > TURN_S:
            yield report(frame.index / frame.rate_hz)
            began = time.monotonic()
        take(monitor.feed(frame, effort="no-tiles"))
    take(monitor.finish())
    yield report(recording.duration_s, done=True)


def _told(finding: Finding, unusable: Unusable) -> Iterator[str]:
    """What the page draws. Of the vitals, that is each unusable span, as it begins and as it ends."""
    if isinstance(finding, CasEvent | Series | Sound | Alert):
        yield finding.model_dump_json(exclude={"bed"})
    elif isinstance(finding, Breath):
        yield finding.model_dump_json(include={"type", "start_s", "inspiration_end_s", "end_s"})
    elif isinstance(finding, Vitals):
        yield from (json.dumps({"type": "unusable"} | vars(span)) for span in unusable.add(finding))
