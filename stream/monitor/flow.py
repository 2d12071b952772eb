"""A flow stream's breaths and phases on the bed's time line."""

import math
from collections import deque
from dataclasses import dataclass

from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.breath.results import TRACE_RATE_HZ, FlowStep
from wheezewatch.dsp.breath.settings import BreathSettings
from wheezewatch.dsp.breath.tracker import BreathTracker
from wheezewatch.stream.findings import Breath, FlowTrace, Phase, PhaseChange
from wheezewatch.stream.monitor.labels import Labels

KEPT_PHASE_CHANGES = 64


@dataclass(frozen=True)
class Breathing:
    """A step of the tracker that ends at `end_s` on the bed's time line. Its own times lack `offset_s`.

    The `first` of a stretch comes from a new tracker, though after a stall its times may follow on.
    """

    end_s: float
    offset_s: float
    step: FlowStep
    first: bool = False

    @property
    def start_s(self) -> float:
        return self.step.start_s + self.offset_s

    @property
    def phases(self) -> tuple[PhaseChange, ...]:
        return tuple(
            PhaseChange(
                start_s=round(change.start_s + self.offset_s, 3),
                phase=None if change.phase == "pause" else change.phase,
            )
            for change in self.step.phases
        )


class FlowStretch:
    """`previous` is the stretch before a gap, whose zero and breath size still hold."""

    def __init__(
        self, frame: Frame, settings: BreathSettings, labels: Labels, previous: "FlowStretch | None"
    ) -> None:
        self._labels, self._begun = labels, False
        learnt = None if previous is None else previous._tracker
        self._tracker: BreathTracker = BreathTracker(frame.rate_hz, frame.index, settings, previous=learnt)

    def feed(self, frame: Frame, offset_s: float) -> list[Breathing | FlowTrace | Breath]:
        return self._place(self._tracker.feed(frame.samples[:, 0]), offset_s)

    def finish(self, offset_s: float) -> list[Breathing | FlowTrace | Breath]:
        return self._place(self._tracker.finish(), offset_s)

    def _place(self, steps: list[FlowStep], offset_s: float) -> list[Breathing | FlowTrace | Breath]:
        labels = self._labels
        placed: list[Breathing | FlowTrace | Breath] = []
        for step in steps:
            breathing = Breathing(step.end_s + offset_s, offset_s, step, first=not self._begun)
            self._begun = True
            trace = FlowTrace(
                bed=labels.bed,
                time=labels.time(breathing.start_s),
                start_s=round(breathing.start_s, 3),
                step_s=1 / TRACE_RATE_HZ,
                flow_l_s=tuple(round(flow_l_s, 4) for flow_l_s in step.trace),
                phases=breathing.phases,
            )
            placed += [breathing, trace]
            placed += [
                Breath(
                    id=labels.id(breath.start_s + offset_s, "breath"),
                    bed=labels.bed,
                    time=labels.time(breath.start_s + offset_s),
                    start_s=round(breath.start_s + offset_s, 3),
                    inspiration_end_s=round(breath.inspiration_end_s + offset_s, 3),
                    end_s=round(breath.end_s + offset_s, 3),
                    peak_flow_l_s=round(breath.peak_flow_l_s, 3),
                    tidal_volume_l=round(breath.tidal_volume_l, 4),
                    ie_ratio=round(breath.ie_ratio, 2),
                    rate_per_min=None if breath.rate_per_min is None else round(breath.rate_per_min, 1),
                    valid=breath.valid,
                )
                for breath in step.breaths
            ]
        return placed


class PhaseLog:
    """The recent phases. They are known up to `settled_s`."""

    def __init__(self) -> None:
        self.settled_s = self.end_s = -math.inf
        self._changes: deque[PhaseChange] = deque(maxlen=KEPT_PHASE_CHANGES)

    def add(self, breathing: Breathing) -> None:
        if breathing.start_s > self.end_s + 0.25 and self._changes:
            self._changes.append(PhaseChange(start_s=self.end_s, phase=None))
        self._changes += breathing.phases
        self.settled_s, self.end_s = breathing.step.settled_s + breathing.offset_s, breathing.end_s

    def phase_of(self, start_s: float, middle_s: float) -> Phase | None:
        """The phase at a sound's middle or, if the flow has died away by then, the one in which it began."""
        if middle_s > self.settled_s:
            return None
        for change in reversed(self._changes):
            if change.start_s <= middle_s and (change.phase is not None or change.start_s <= start_s):
                return change.phase
        return None
