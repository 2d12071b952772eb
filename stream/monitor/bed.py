"""One bed's monitor. Live capture, file analysis and ward workers all feed it frames."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby

from wheezewatch.devices.frame import Frame
from wheezewatch.devices.limits import shape_fault
from wheezewatch.dsp.listening.results import Effort
from wheezewatch.stream.findings import Alert, Finding, Gap, Memory, Refusal, Vitals
from wheezewatch.stream.monitor.assessor import Assessor, Observation
from wheezewatch.stream.monitor.flow import Breathing, FlowStretch
from wheezewatch.stream.monitor.labels import Labels
from wheezewatch.stream.monitor.order import Admitted, FrameOrder
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.sound import SoundStretch, Spread, Work
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.monitor.timeline import AHEAD_S, STALL_S, Arrival, Drift, Pace, Timeline

STEP_S = 0.32  # of the sound analyzers and the breath tracker alike
MAX_SKEW_S = 8.0  # a stream that is further behind the others is no longer waited for
OPENING_S = 0.75  # at the very start, the time that other streams get to appear
REMEMBER_EVERY_S = 5.0
FORGET_AFTER_S = 900.0  # after so long a stop, the sensors have probably been put on anew
_LEAST_WORK = Work("no-tiles", watched=False)


class _Stream:
    def __init__(self) -> None:
        self.order = FrameOrder()
        self.drift, self.pace = Drift(0.0), Pace()
        self.stamped = False
        self.stretch: SoundStretch | FlowStretch | None = None
        self.open = False
        self.end_s = -math.inf  # of the samples received
        self.observed_s = -math.inf  # of the samples analysed

    def lag_s(self, frame: Frame, arrival: Arrival, timeline: Timeline) -> float:
        return timeline.lag_s(frame.end_index / frame.rate_hz + self.drift.offset_s, arrival)


class BedMonitor:
    """Synchronous, with no clock, socket or thread, and made of plain data throughout.

    The same calls always give the same findings, with the same ids, wherever the streams were cut into
    frames. `inherited` are the ongoing alerts of a monitor that this one takes over from, and `memory` is the
    last `Memory` that it gave. Only a live monitor gives any.
    """

    def __init__(
        self, settings: MonitorSettings, inherited: Iterable[Alert] = (), memory: Memory | None = None
    ) -> None:
        self._settings = settings
        self._inherited, self._memory = tuple(inherited), memory
        self._remembered_s = -math.inf
        self._started: tuple[Labels, Assessor] | None = None
        self._streams: dict[str, _Stream] = {}
        self._pending: list[Observation] = []
        self._opening_ends_s = self._latest_start_s = 0.0

    def feed(
        self,
        frame: Frame,
        arrival: Arrival | None = None,
        *,
        effort: Effort = "full",
        spread: Spread = map,
        watched: bool = True,
    ) -> list[Finding]:
        """A live frame comes with its `arrival`. A pool's `map` as `spread` shares out the channels.

        Unless somebody has `watched` the bed, no tiles are made. All other findings are the same.
        """
        if fault := shape_fault(frame):
            return [Refusal("malformed", f"bed {frame.bed!r}: {fault}")]
        if not len(frame.samples):
            return []
        if frame.channels == (self._settings.ambient_channel,):
            return [
                Refusal("ambient-alone", f"bed {frame.bed!r} has its ambient channel in a stream of its own")
            ]
        if self._started is None:
            labels = Labels(frame.bed, Timeline(frame, arrival), self._settings.run)
            self._started = (
                labels,
                Assessor(labels, self._settings, self._inherited, self._recall(frame, arrival)),
            )
            self._opening_ends_s = frame.index / frame.rate_hz + OPENING_S
        stream = self._streams.get(frame.stream) or self._streams.setdefault(frame.stream, _Stream())
        verdicts = stream.order.admit(frame, arrival)
        findings = self._take(stream, verdicts, self._started[0], Work(effort, watched), spread)
        findings += self._assess()
        return findings + self._remember(self._started[1], arrival, findings)

    def end_stream(self, name: str) -> list[Finding]:
        """A stream has gone silent: report what it still held, and wait for it no longer."""
        stream = self._streams.get(name)
        if self._started is None or stream is None:
            return []
        labels, assessor = self._started
        findings = self._take(stream, stream.order.flush(), labels)
        if not stream.open:
            return findings
        findings += self._close(stream) + self._assess()
        if not any(other.open for other in self._streams.values()):
            findings += assessor.flush()
        stretch = stream.stretch
        return findings + assessor.forget(stretch.channels if isinstance(stretch, SoundStretch) else [None])

    def finish(self) -> list[Finding]:
        """The input is over. Alerts that are active stay so: nothing says that their cause has ended."""
        if self._started is None:
            return []
        findings: list[Finding] = []
        for stream in self._streams.values():
            findings += self._take(stream, stream.order.flush(), self._started[0]) + self._close(stream)
        return findings + self._assess() + self._started[1].flush()

    def set_thresholds(self, thresholds: Thresholds) -> None:
        self._settings = replace(self._settings, thresholds=thresholds)
        if self._started is not None:
            self._started[1].set_thresholds(thresholds)

    def _recall(self, frame: Frame, arrival: Arrival | None) -> Memory:
        """The wall clock may be wrong after a stop, so it cannot cut short a watch or an alert."""
        if (memory := self._memory) is not None:
            unwell = (
                memory.watch_s
                or memory.faded
                or any(alert.category == "physiological" for alert in self._inherited)
            )
            if unwell or arrival is None or arrival.time < memory.time + FORGET_AFTER_S:
                return memory
        return Memory(bed=frame.bed, time=0.0)

    def _remember(
        self, assessor: Assessor, arrival: Arrival | None, findings: list[Finding]
    ) -> list[Finding]:
        """Along with each change of an alert too, so that the two are stored together."""
        if arrival is None or not any(isinstance(finding, Alert | Vitals) for finding in findings):
            return []
        changed = any(isinstance(finding, Alert) for finding in findings)
        if not changed and arrival.steady_s < self._remembered_s + REMEMBER_EVERY_S:
            return []
        self._remembered_s = arrival.steady_s
        return [assessor.memory(arrival.time)]

    def _take(
        self,
        stream: _Stream,
        verdicts: list[Admitted | Refusal],
        labels: Labels,
        work: Work = _LEAST_WORK,
        spread: Spread = map,
    ) -> list[Finding]:
        findings: list[Finding] = []
        for each in verdicts:
            findings += (
                [each] if isinstance(each, Refusal) else self._analyze(stream, each, labels, work, spread)
            )
        return findings

    def _analyze(
        self, stream: _Stream, admitted: Admitted, labels: Labels, work: Work, spread: Spread
    ) -> list[Finding]:
        frame, findings = admitted.frame, []
        if admitted.step in ("jump", "restart") or not stream.open:
            findings = self._begin_stretch(stream, admitted, labels)
        if admitted.step == "clock-step":
            stream.drift = Drift(stream.drift.offset_s)
        if late_s := stream.drift.observe(frame, admitted.arrival):
            findings += self._begin_stretch(stream, replace(admitted, step="jump", late_s=late_s), labels)
        if admitted.arrival is not None:
            self._follow_pace(stream, frame, admitted.arrival, labels.timeline)
        offset_s = stream.drift.offset_s
        labels.timeline.follow_clocks(frame, admitted.arrival, offset_s)
        self._latest_start_s = max(self._latest_start_s, frame.index / frame.rate_hz + offset_s)
        stream.end_s = frame.end_index / frame.rate_hz + offset_s
        if isinstance(stream.stretch, SoundStretch):
            findings += self._sort(stream, stream.stretch.feed(frame, offset_s, work, spread))
        elif stream.stretch is not None:
            findings += self._sort(stream, stream.stretch.feed(frame, offset_s))
        return findings

    def _follow_pace(self, stream: _Stream, frame: Frame, arrival: Arrival, timeline: Timeline) -> None:
        """A stream that began with a backlog is ahead of the clock once it has caught up."""
        stream.stamped = frame.time is not None
        stream.pace.observe(stream.lag_s(frame, arrival, timeline), arrival)
        if stream.pace.settled_s is None or (ahead_s := -stream.pace.settled_s) < AHEAD_S:
            return
        timeline.set_back(ahead_s)
        for each in self._streams.values():
            behind_s = min(each.pace.least_s + ahead_s, ahead_s)  # one that had no backlog
            moved_s = behind_s if behind_s >= AHEAD_S and not each.stamped else 0.0
            each.drift, each.pace = Drift(each.drift.offset_s + moved_s), Pace()

    def _begin_stretch(self, stream: _Stream, admitted: Admitted, labels: Labels) -> list[Finding]:
        frame, findings = admitted.frame, self._close(stream)
        if admitted.step == "restart" and (stream.stretch is not None or len(self._streams) > 1):
            stream.drift = Drift(labels.timeline.place(frame, admitted.arrival, stream.end_s))
        stream.drift.offset_s += admitted.late_s
        lag_s = 0.0 if admitted.arrival is None else stream.lag_s(frame, admitted.arrival, labels.timeline)
        if admitted.step == "jump" and stream.pace.was_live and lag_s < -STALL_S:
            # A stream in real time cannot leap ahead of the clock: this is another sender's count.
            follows_s = stream.end_s - frame.index / frame.rate_hz
            stream.drift = Drift(max(stream.drift.offset_s + lag_s, follows_s))
        stream.observed_s = start_s = frame.index / frame.rate_hz + stream.drift.offset_s
        if stream.stretch is not None and admitted.step in ("jump", "restart"):
            gap = Gap(
                id=labels.id(stream.end_s, "gap", frame.stream),
                bed=labels.bed,
                time=labels.time(stream.end_s),
                duration_s=round(max(start_s - stream.end_s, 0.0), 3),
                cause="samples-lost" if admitted.step == "jump" else "sender-restart",
                stream=frame.stream,
            )
            findings.append(gap)
        previous, stream.open = stream.stretch, True
        if frame.kind == "flow":
            learnt = previous if isinstance(previous, FlowStretch) else None
            stream.stretch = FlowStretch(frame, self._settings.breath, labels, learnt)
        else:
            stream.stretch = SoundStretch(frame, self._settings, labels)
        return findings

    def _close(self, stream: _Stream) -> list[Finding]:
        if not stream.open or stream.stretch is None:
            return []
        stream.open = False
        return self._sort(stream, stream.stretch.finish(stream.drift.offset_s))

    def _sort(self, stream: _Stream, results: Iterable[Observation | Finding]) -> list[Finding]:
        """Findings go out at once. Observations wait until the other streams have caught up."""
        findings = []
        for result in results:
            if isinstance(result, Observation):
                self._pending.append(result)
                stream.observed_s = max(stream.observed_s, result.end_s)
            else:
                findings.append(result)
        return findings

    def _assess(self) -> list[Finding]:
        if not self._pending or self._started is None:
            return []
        until_s = math.inf
        if streams := [stream for stream in self._streams.values() if stream.open]:
            if self._latest_start_s <= self._opening_ends_s:
                return []
            leader_s = max(stream.end_s for stream in streams)
            # Nothing still to come can be known sooner than one step after what a stream last gave.
            until_s = max(min(stream.observed_s for stream in streams) + STEP_S - 1e-3, leader_s - MAX_SKEW_S)
        due = sorted((each for each in self._pending if each.end_s < until_s), key=_order)
        self._pending = [each for each in self._pending if each.end_s >= until_s]
        assessor = self._started[1]
        return [finding for _, moment in groupby(due, _moment) for finding in assessor.take(list(moment))]


def _moment(observation: Observation) -> float:
    return round(observation.end_s, 4)


def _order(observation: Observation) -> tuple[float, bool]:
    return _moment(observation), not isinstance(observation, Breathing)
