"""A bed with the real monitor and its rules, whose patient falls ill in each way while things go wrong."""

from collections import Counter

import numpy as np

from support.simulation.bedside import Bedside, Sender
from support.simulation.illnesses import CHANNELS, ILLNESSES, RATE_HZ, RECOVERY_S, WELL, kinds_with
from wheezewatch.devices.frame import Frame
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.ward.packing import pack, unpack

RIGHT_FOR_S = 90
BACKLOG_S = 10  # after an interruption, for held and queued frames to be analysed
REST_AFTER_S = 25  # unheard for so long, the bed stops sending until all is mended, so that time can leap
STALE_S = 600  # the rules know nothing of an illness that began, with no alert yet, in a longer silence


class Sensor(Sender):
    """It sends what the patient does."""

    def send(self, state, now_s):
        index, self.position = int(self.position), self.position + RATE_HZ * self.speed
        if state is None or self.faults.get("sender stops"):
            return None
        if self.last is None or not self.faults.get("sender sticks"):
            times_s = now_s + np.linspace(0, 1, int(self.position) - index, endpoint=False)
            samples = state.samples(self.kind, times_s).astype(np.float32)
            self.last = Frame(self.bed, self.stream, self.kind, RATE_HZ, CHANNELS[self.kind], index, samples)
        return self.last


class MovableMonitor:
    """The real one. It fails with the stand-in, and moves to another worker as a checkpoint."""

    def __init__(self, settings, inherited, memory, faults):
        self._monitor, self._faults = BedMonitor(settings, inherited, memory), faults

    def __getattr__(self, name):
        return getattr(self._monitor, name)

    def feed(self, frame, arrival, **how):
        if self._faults.get("analysis fails"):
            raise ArithmeticError
        if self._faults.pop("worker moves", False):
            self._monitor = unpack(pack(self._monitor), BedMonitor)
        return self._monitor.feed(frame, arrival, **how)


class Sickbed(Bedside):
    """It sends only in the course of an illness, which lasts until its alert has been right for long enough.

    `heard_s` is the time since the last interruption. The course is a generator that takes a second a step.
    """

    def __init__(self, name):
        super().__init__(name, [Sensor(name, kind, kind) for kind in CHANNELS])
        self.counts, self.heard_s, self.state = Counter(), 0, WELL
        self._course, self._alerts, self._interruptions = None, {}, 0
        self._heard_at_s = self._unheard_s = 0

    @property
    def sends(self):
        return self._course is not None and self._unheard_s < REST_AFTER_S

    def frames(self, now_s):
        """A second sender has a healthy person at its end."""
        self.senders[1].speed = self.senders[0].speed  # one clock, or phases would slip in a leap
        states = [(sensor, self.state) for sensor in self.senders] + [(twin, WELL) for twin in self.twins]
        return [sensor.send(state if self.sends else None, now_s) for sensor, state in states]

    def fall_ill(self, kind):
        if self._course is None:
            self._course, self.heard_s, self._heard_at_s = self._illness(kind), 0, None

    def interrupt(self):
        self._interruptions += self.heard_s > 0
        self.heard_s = 0

    def give_up(self, why):
        """Nothing is promised of this illness any more, except that its alert ends with it."""
        if self._course is not None:
            self.counts[f"illnesses given up: {why}"] += 1
            self.state, self._course = WELL, self._recovery()

    def follow(self, world, now_s):
        """Once a second, whether the monitor runs or not."""
        if self._course is None:
            return
        if world.service is not None and world.is_calm(self):
            self._heard_at_s = self._heard_at_s or now_s
            if now_s > self._heard_at_s + STALE_S and not self._alerts:
                self.give_up("unheard for ten minutes before any alert")
            self.heard_s, self._unheard_s, self._heard_at_s = self.heard_s + 1, 0, now_s
        else:
            self.interrupt()
            self._unheard_s += 1
        if world.service is not None:
            self._alerts = {
                alert.kind: alert.id
                for alert in world.service.open_alerts()
                if alert.bed == self.name and alert.category == "physiological" and not alert.ended_time
            }
            if next(self._course, "over") == "over":
                self._course = None

    def _illness(self, kind):
        illness = ILLNESSES[kind]
        yield from self._recovery()  # from an earlier illness, whose alert a failing disk may have kept
        for seconds, self.state in illness.before:
            self.heard_s = 0
            while self.heard_s < seconds:
                assert self._alerts.keys() <= kinds_with(kind) - {kind}, f"false alerts: {self._alerts}"
                yield
        self.state, self.heard_s, self._interruptions = illness.state, 0, 0
        while kind not in self._alerts:
            assert self.heard_s <= illness.within_s + BACKLOG_S, f"the alert does not come: {kind}"
            yield
        self.counts["interruptions of an illness before its alert"] += self._interruptions
        alert_id, self.heard_s, self._interruptions = self._alerts[kind], 0, 0
        while self.heard_s < RIGHT_FOR_S + BACKLOG_S:
            assert self._alerts.get(kind) == alert_id, f"the alert ends while its cause lasts: {kind}"
            assert self._alerts.keys() <= kinds_with(kind), f"false alerts: {self._alerts}"
            yield
        self.counts["interruptions of an illness during its alert"] += self._interruptions
        self.counts[f"illnesses seen through: {kind}"] += 1
        yield from self._recovery()

    def _recovery(self):
        self.state, self.heard_s = WELL, 0
        while self._alerts or self.heard_s < BACKLOG_S:
            assert self.heard_s <= RECOVERY_S + BACKLOG_S, f"the alert outlasts its cause: {self._alerts}"
            yield
