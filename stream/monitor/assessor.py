"""Joins what a bed's streams yield, in order of time, into events, vitals, minutes and alerts."""

import math
from collections.abc import Sequence

from wheezewatch.devices.limits import MAX_CHANNELS
from wheezewatch.dsp.listening.cas.naming import name_cas
from wheezewatch.dsp.listening.cas.results import Component
from wheezewatch.stream.findings import Alert, CasEvent, ChannelVitals, Finding, Vitals
from wheezewatch.stream.monitor.flow import Breathing, PhaseLog
from wheezewatch.stream.monitor.intensity.balance import Balance
from wheezewatch.stream.monitor.intensity.tracker import IntensityTracker
from wheezewatch.stream.monitor.labels import Labels
from wheezewatch.stream.monitor.rules.conditions import RaisedAlerts
from wheezewatch.stream.monitor.rules.flow_rules import FlowRules
from wheezewatch.stream.monitor.rules.sound_rules import SoundRules
from wheezewatch.stream.monitor.sound import Found, Heard
from wheezewatch.stream.monitor.summary import SETTLING_S, WINDOW_S, Summary
from wheezewatch.stream.monitor.thresholds import Thresholds

MAX_PHASE_WAIT_S = 1.0
MAX_TRACK_POINTS = 16
STALE_S = 3.0

Observation = Breathing | Heard | Found


class Assessor:
    def __init__(self, labels: Labels, thresholds: Thresholds, inherited: tuple[Alert, ...]) -> None:
        self._labels = labels
        self._summary = Summary(labels)
        self._phases = PhaseLog()
        self._sound = SoundRules(thresholds, self._summary, inherited)
        self._flow = FlowRules(thresholds)
        self._balance = Balance(thresholds, inherited)
        self._intensity = IntensityTracker(labels, self._balance)
        self._alerts = RaisedAlerts(labels, inherited)
        self._waiting: list[Found] = []
        self._unheard_s: dict[str | None, float] = {}  # by channel, with None for the flow
        self._now_s = self._vitals_due_s = -math.inf

    def set_thresholds(self, thresholds: Thresholds) -> None:
        self._sound.thresholds = self._flow.thresholds = thresholds
        self._balance.set_thresholds(thresholds)

    def take(self, observations: list[Observation]) -> list[Finding]:
        """Take everything that became known at one moment."""
        for observation in observations:
            if isinstance(observation, Heard):
                self._summary.hear(observation)
                self._sound.hear(observation)
                self._unheard_s[observation.channel] = 0.0
            elif isinstance(observation, Breathing):
                self._summary.breathe(observation)
                self._phases.add(observation)
                self._flow.breathe(observation)
                self._unheard_s[None] = 0.0
            else:
                self._waiting.append(observation)
        elapsed_s = min(max(observations[0].end_s - self._now_s, 0.0), 1.0)
        self._now_s = max(self._now_s, observations[0].end_s)
        self._unheard_s = {sensor: unheard_s + elapsed_s for sensor, unheard_s in self._unheard_s.items()}
        self._drop([sensor for sensor, unheard_s in self._unheard_s.items() if unheard_s > STALE_S])
        findings: list[Finding] = [
            *self._events(everything=False),
            *self._intensity.take(observations, self._now_s),
            *self._changed_alerts(elapsed_s),
        ]
        if self._now_s >= self._vitals_due_s:
            self._vitals_due_s = math.floor(self._now_s) + 1
            findings += [self._vitals(), *self._summary.close_minutes(self._now_s - SETTLING_S)]
        return findings

    def flush(self) -> list[Finding]:
        """Report what was waiting for more input."""
        events: list[Finding] = [*self._events(everything=True), *self._intensity.flush()]
        alerts = self._changed_alerts(0.0) if events else []
        return [*events, *alerts, *self._summary.close_minutes(self._now_s, partial=True)]

    def forget(self, sensors: Sequence[str | None]) -> list[Finding]:
        """These channels, or with None the flow, are known to have gone silent."""
        self._drop(sensors)
        return [*self._changed_alerts(0.0), self._vitals()] if math.isfinite(self._now_s) else []

    def _drop(self, sensors: Sequence[str | None]) -> None:
        """The last state of a sensor that no longer delivers must not pass for the present one."""
        for sensor in sensors:
            self._unheard_s.pop(sensor, None)
            if sensor is None:
                self._flow = FlowRules(self._flow.thresholds)
                continue
            self._sound.forget([sensor])
            self._intensity.forget([sensor])
            if len(self._summary.channels) > MAX_CHANNELS:
                self._summary.channels.pop(sensor, None)

    def _changed_alerts(self, elapsed_s: float) -> list[Alert]:
        conditions = self._sound.conditions(self._now_s, elapsed_s) + self._flow.conditions()
        return self._alerts.follow(conditions + self._balance.conditions(), self._now_s)

    def _events(self, *, everything: bool) -> list[CasEvent]:
        events = []
        while self._waiting and (everything or self._has_phase(self._waiting[0])):
            found = self._waiting.pop(0)
            events += [self._event(found, component) for component in found.cas.components]
        for event in events:
            self._summary.add(event)
            self._sound.add(event)
        return events

    def _has_phase(self, found: Found) -> bool:
        """Whether the phase is as well known as it will ever be."""
        middle_s = max(part.start_s + part.end_s for part in found.cas.components) / 2 + found.offset_s
        no_flow = self._phases.end_s < self._now_s - MAX_PHASE_WAIT_S
        return no_flow or self._phases.settled_s >= middle_s or self._now_s >= found.end_s + MAX_PHASE_WAIT_S

    def _event(self, found: Found, part: Component) -> CasEvent:
        start_s, end_s = part.start_s + found.offset_s, part.end_s + found.offset_s
        phase = self._phases.phase_of(start_s, (start_s + end_s) / 2)
        stride = math.ceil(len(part.track) / MAX_TRACK_POINTS) or 1
        track = (*part.track[:-1:stride], *part.track[-1:])
        return CasEvent(
            id=self._labels.event_id(start_s, found.group, f"{end_s:.3f}", f"{part.mean_hz:.1f}"),
            bed=self._labels.bed,
            time=self._labels.time(start_s),
            group=found.group,
            channel=found.channel,
            start_s=round(start_s, 3),
            end_s=round(end_s, 3),
            mean_hz=round(part.mean_hz, 1),
            intensity_db=round(part.intensity_db, 1),
            kind=name_cas(part.mean_hz, found.channel, phase),
            score=round(found.cas.score, 3),
            phase=phase,
            polyphonic=found.cas.polyphonic,
            harmonics=part.harmonics,
            track=tuple((round(at_s - part.start_s, 3), round(hz, 1)) for at_s, hz in track),
        )

    def _vitals(self) -> Vitals:
        window = (self._now_s - WINDOW_S, self._now_s)
        heard = {hop.channel: hop for hop in self._sound.latest}
        channels = tuple(
            ChannelVitals(
                channel=name,
                quality=heard[name].quality,
                level_db=round(max(heard[name].level_db, -200.0), 1),
                wheeze_rate=account.wheeze_rate(*window),
            )
            if name in heard
            else ChannelVitals(channel=name, quality="silent", level_db=None, wheeze_rate=None)
            for name, account in self._summary.channels.items()
        )
        # A figure from a minute ago must not stand in for a patient who cannot be heard now.
        hears = heard and self._summary.total.usable.seconds(self._now_s - SETTLING_S, self._now_s) > 0
        step = None if self._flow.latest is None else self._flow.latest.step
        rate = step.rate_per_min if step is not None and step.quality == "good" else None
        return Vitals(
            bed=self._labels.bed,
            time=self._labels.time(self._now_s),
            start_s=round(self._now_s, 3),
            wheeze_rate=self._summary.total.wheeze_rate(*window) if hears else None,
            breathing_rate_per_min=None if rate is None else round(rate, 1),
            usable_share=self._summary.usable_share(*window) if heard else None,
            flow="absent" if step is None else "good" if step.quality == "good" else "doubtful",
            channels=channels,
        )
