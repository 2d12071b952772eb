"""Senders whose samples say whose they are, and a stand-in for the signal processing that reads them."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from wheezewatch.devices.frame import Frame
from wheezewatch.stream.findings import CasEvent, ChannelVitals, Minute, Refusal, Series, Tally, Vitals
from wheezewatch.stream.monitor.labels import Labels
from wheezewatch.stream.monitor.order import FrameOrder
from wheezewatch.stream.monitor.rules.conditions import Condition, RaisedAlerts
from wheezewatch.stream.monitor.timeline import Timeline

RATE_HZ = 200
NOBODY, STRANGER = 0, -1  # in place of a patient's number
_WHEEZE = Condition("wheeze", "medium", "Repeated wheeze")


@dataclass(eq=False)
class Sender:
    """It sends a second of samples at a time. `faults` counts those that it has of each kind."""

    bed: str
    stream: str
    kind: str = "sound"
    position: float = 0.0
    speed: float = 1.0
    faults: dict = field(default_factory=dict)
    last: Frame | None = None

    def send(self, patient, wheezing, serial):
        index, self.position = int(self.position), self.position + RATE_HZ * self.speed
        if self.faults.get("sender stops"):
            return None
        if self.last is None or not self.faults.get("sender sticks"):
            samples = np.zeros((int(self.position) - index, 1), np.float32)
            samples[:3, 0] = patient, wheezing, serial
            self.last = Frame(self.bed, self.stream, self.kind, RATE_HZ, (self.stream,), index, samples)
        return self.last


@dataclass(eq=False)
class Bedside:
    """How things truly stand at a bed. A `wired` one has its source in the monitor's configuration."""

    name: str
    senders: list[Sender]
    wired: bool = False
    patient: int = NOBODY
    wheezing: int = 0
    twins: list[Sender] = field(default_factory=list)
    off_by_hand: bool = False
    scheduled: bool = False


class StandInMonitor:
    """It orders frames, follows clocks and raises alerts with the real monitor's parts.

    Like that one it holds sound back for a while, so that it would carry one patient's to the next if it
    were not replaced. Each finding has the number of the patient who made the sound as its channel.
    """

    def __init__(self, settings, inherited, memory, faults):
        self._run, self._inherited, self._faults = settings.run, tuple(inherited), faults
        self._labels = self._alerts = self._isolated = None
        self._orders, self._heard_s, self._held = {}, {}, deque()
        self._began_s = self._now_s = 0.0
        self._seconds = 0

    def feed(self, frame, arrival, **_):
        if self._faults.get("analysis fails"):
            raise ArithmeticError
        if self._labels is None:
            self._labels = Labels(frame.bed, Timeline(frame, arrival), self._run)
            self._alerts = RaisedAlerts(self._labels, self._inherited)
            self._began_s = arrival.steady_s - frame.end_index / frame.rate_hz
        order = self._orders.get(frame.stream) or self._orders.setdefault(frame.stream, FrameOrder())
        findings = []
        for verdict in order.admit(frame, arrival):
            findings += [verdict] if isinstance(verdict, Refusal) else self._hear(verdict.frame, arrival)
        return findings

    def end_stream(self, name):
        self._heard_s.pop(name, None)
        return self._release(0)

    def finish(self):
        return self._release(0)

    def set_thresholds(self, thresholds):
        pass

    def _hear(self, frame, arrival):
        labels, self._now_s = self._labels, arrival.steady_s - self._began_s
        labels.timeline.follow_clocks(frame, arrival, 0.0)
        self._heard_s[frame.stream] = self._now_s
        channels = tuple(
            ChannelVitals(channel=stream, quality="good", level_db=None, wheeze_rate=None)
            for stream, heard_s in self._heard_s.items()
            if heard_s > self._now_s - 1.5
        )
        unknown = dict.fromkeys(("wheeze_rate", "breathing_rate_per_min", "usable_share"))
        vitals = Vitals(**self._stamp(), start_s=self._now_s, channels=channels, **unknown)
        if frame.kind == "flow":
            return [vitals]
        patient, wheezing, serial = map(int, frame.samples[:3, 0])
        self._held.append((patient, serial))
        return [vitals, *self._release(2), *self._alerts.follow([_WHEEZE] * bool(wheezing), self._now_s)]

    def _release(self, keep):
        findings = []
        while len(self._held) > keep:
            patient, serial = self._held.popleft()
            self._seconds += 1
            if self._seconds % 8 == 1:
                findings += self._event(str(patient), serial)
            if self._seconds % 60 == 0:
                tally, minute_id = Tally(usable_s=60), self._labels.id(self._now_s, serial)
                sums = {"monitored_s": 60, "total": tally, "channels": {str(patient): tally}}
                findings.append(Minute(id=minute_id, **self._stamp(), **sums))
        return findings

    def _event(self, channel, serial):
        """Every other one is isolated, until the next."""
        event_id = self._labels.event_id(self._now_s, serial, channel)
        sound = {"start_s": 0, "end_s": 1, "mean_hz": 400, "intensity_db": 9, "kind": "wheeze", "score": 1}
        earlier, self._isolated = self._isolated, None if self._isolated else event_id
        event = CasEvent(
            id=event_id, group=event_id, channel=channel, isolated=not earlier, **self._stamp(), **sound
        )
        return [event, Series(id=event_id, events=(earlier,), **self._stamp())] if earlier else [event]

    def _stamp(self):
        return {"bed": self._labels.bed, "time": self._labels.time(self._now_s)}
