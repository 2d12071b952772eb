"""Joins what a bed's streams yield, in order of time, into events, vitals, minutes and alerts."""

import math
from collections.abc import Sequence

from wheezewatch.devices.limits import MAX_CHANNELS
from wheezewatch.dsp.listening.rhythm.tracker import Rates, RhythmTracker
from wheezewatch.stream.findings import (
    Alert,
    CasEvent,
    ChannelVitals,
    Finding,
    Memory,
    Series,
    Sound,
    Source,
    Vitals,
)
from wheezewatch.stream.monitor.flow import Breathing, PhaseLog
from wheezewatch.stream.monitor.hearing.events import EventMaker
from wheezewatch.stream.monitor.hearing.repetition import LATEST_S
from wheezewatch.stream.monitor.hearing.sounds import SoundMaker
from wheezewatch.stream.monitor.intensity.balance import Balance
from wheezewatch.stream.monitor.intensity.tracker import IntensityTracker
from wheezewatch.stream.monitor.labels import Labels
from wheezewatch.stream.monitor.rules.conditions import RaisedAlerts
from wheezewatch.stream.monitor.rules.flow_rules import FlowRules
from wheezewatch.stream.monitor.rules.pace import PaceRules
from wheezewatch.stream.monitor.rules.sound_rules import SoundRules
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.sound import Found, Heard
from wheezewatch.stream.monitor.summary import SETTLING_S, WINDOW_S, Summary
from wheezewatch.stream.monitor.thresholds import Thresholds

STALE_S = 3.0

Observation = Breathing | Heard | Found


class Assessor:
    def __init__(
        self, labels: Labels, settings: MonitorSettings, inherited: tuple[Alert, ...], memory: Memory
    ) -> None:
        self._labels, thresholds = labels, settings.thresholds
        ongoing = {alert.kind for alert in inherited}
        self._summary = Summary(labels)
        self._phases = PhaseLog()
        self._sound = SoundRules(thresholds, self._summary, ongoing, memory)
        self._flow = FlowRules(thresholds, memory.breath_l, apnoea="apnoea" in ongoing)
        self._balance = Balance(thresholds, inherited)
        self._intensity = IntensityTracker(labels, self._balance)
        self._alerts = RaisedAlerts(labels, inherited)
        self._pace = PaceRules(thresholds, ongoing)
        self._events, self._sounds = EventMaker(labels, self._phases), SoundMaker(labels, self._phases)
        self._rhythms, self._rates = RhythmTracker(settings.cas.rhythm_model), Rates()
        self._unheard_s: dict[str | None, float] = {}  # by channel, with None for the flow
        self._now_s = self._vitals_due_s = -math.inf

    def set_thresholds(self, thresholds: Thresholds) -> None:
        self._sound.thresholds = self._flow.thresholds = self._pace.thresholds = thresholds
        self._balance.set_thresholds(thresholds)

    def memory(self, time: float) -> Memory:
        return Memory(
            bed=self._labels.bed,
            time=time,
            usual_db=self._sound.fading.usual_db,
            watch_s=round(self._sound.fading.watch_s, 1),
            faded=self._sound.fading.faded,
            breaths_heard_s=round(self._sound.breaths_heard_s, 1),
            breath_l=self._flow.breath_l,
        )

    def take(self, observations: list[Observation]) -> list[Finding]:
        """Take everything that became known at one moment."""
        findings: list[Finding] = []
        for observation in observations:
            if isinstance(observation, Heard):
                findings += self._hear(observation)
            elif isinstance(observation, Breathing):
                self._summary.breathe(observation)
                self._phases.add(observation)
                self._flow.breathe(observation)
                self._unheard_s[None] = 0.0
            else:
                self._events.add(observation)
        elapsed_s = min(max(observations[0].end_s - self._now_s, 0.0), 1.0)
        self._now_s = max(self._now_s, observations[0].end_s)
        self._unheard_s = {sensor: unheard_s + elapsed_s for sensor, unheard_s in self._unheard_s.items()}
        self._drop([sensor for sensor, unheard_s in self._unheard_s.items() if unheard_s > STALE_S])
        if self._now_s >= self._vitals_due_s:
            self._take_rates()
        findings += [
            *self._new_events(self._now_s),
            *self._intensity.take(observations, self._now_s),
            *self._changed_alerts(elapsed_s),
        ]
        if self._now_s >= self._vitals_due_s:
            self._vitals_due_s = math.floor(self._now_s) + 1
            findings += [self._vitals(), *self._summary.close_minutes(self._now_s - SETTLING_S - LATEST_S)]
        return findings

    def flush(self) -> list[Finding]:
        """Report what was waiting for more input."""
        events: list[Finding] = [*self._new_events(math.inf), *self._intensity.flush()]
        alerts = self._changed_alerts(0.0) if events else []
        return [*events, *alerts, *self._summary.close_minutes(self._now_s, partial=True)]

    def forget(self, sensors: Sequence[str | None]) -> list[Finding]:
        """These channels, or with None the flow, are known to have gone silent."""
        self._drop(sensors)
        if not self._sound.latest:
            self._rates = Rates()
        return [*self._changed_alerts(0.0), self._vitals()] if math.isfinite(self._now_s) else []

    def _drop(self, sensors: Sequence[str | None]) -> None:
        """The last state of a sensor that no longer delivers must not pass for the present one."""
        for sensor in sensors:
            self._unheard_s.pop(sensor, None)
            if sensor is None:
                self._flow.forget()
                continue
            self._sound.forget([sensor])
            self._intensity.forget([sensor])
            if len(self._summary.channels) > MAX_CHANNELS:
                self._summary.channels.pop(sensor, None)

    def _changed_alerts(self, elapsed_s: float) -> list[Alert]:
        conditions = [
            *self._sound.conditions(self._now_s, elapsed_s, airflow=self._flow.good),
            *self._flow.conditions(self._now_s, self._rhythms.breathing_since),
            *self._pace.conditions(*self._breathing_rate(), elapsed_s),
            *self._balance.conditions(),
        ]
        return self._alerts.follow(conditions, self._now_s)

    def _hear(self, heard: Heard) -> list[Sound]:
        self._summary.hear(heard)
        self._sound.hear(heard)
        self._rhythms.feed(
            heard.channel, heard.end_s, heard.envelopes, usable=heard.quality not in ("flat", "clipped")
        )
        self._unheard_s[heard.channel] = 0.0
        sounds = self._sounds.make(heard)
        for sound in sounds:
            self._summary.overhear(sound)
        return sounds

    def _new_events(self, now_s: float) -> list[CasEvent | Series]:
        messages, counted = self._events.make(now_s)
        for event in counted:
            self._summary.add(event)
            self._sound.add(event)
        return messages

    def _take_rates(self) -> None:
        """A clock and music have their rhythms too, so a rate needs a microphone that is on a body."""
        on_body = any(heard.quality not in ("detached", "flat") for heard in self._sound.latest)
        self._rates = self._rhythms.rates(self._now_s) if on_body else Rates()
        self._summary.pace(self._now_s, self._rates)

    def _breathing_rate(self) -> tuple[float | None, Source | None]:
        """Airflow wins where there is any."""
        if self._flow.good and not self._flow.slipped:
            return self._flow.rate_per_min, None if self._flow.rate_per_min is None else "flow"
        return self._rates.breathing_per_min, None if self._rates.breathing_per_min is None else "sound"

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
        (rate, source), heart = self._breathing_rate(), self._rates.heart_per_min
        trusted = self._flow.good and not self._flow.slipped
        return Vitals(
            bed=self._labels.bed,
            time=self._labels.time(self._now_s),
            start_s=round(self._now_s, 3),
            wheeze_rate=self._summary.total.wheeze_rate(*window) if hears else None,
            breathing_rate_per_min=None if rate is None else round(rate, 1),
            usable_share=self._summary.usable_share(*window) if heard else None,
            flow="absent" if self._flow.latest is None else "good" if trusted else "doubtful",
            channels=channels,
            breathing_source=source,
            heart_rate_per_min=None if heart is None else round(heart, 1),
            coughs_last_hour=self._summary.coughs_last_hour(self._now_s) if hears else None,
        )
