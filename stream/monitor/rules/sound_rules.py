"""The conditions that come from a bed's microphones."""

import math

from wheezewatch.stream.findings import Alert, CasEvent
from wheezewatch.stream.monitor.rules.breathless import BreathWatch
from wheezewatch.stream.monitor.rules.conditions import Condition, Persistence
from wheezewatch.stream.monitor.rules.fading import ChannelLoudness
from wheezewatch.stream.monitor.rules.wheeze import WheezeRule
from wheezewatch.stream.monitor.sound import Heard
from wheezewatch.stream.monitor.summary import WINDOW_S, Summary
from wheezewatch.stream.monitor.thresholds import Thresholds

AFTER_WHEEZE_S = 900.0
ESCALATION_USABLE_S = 30.0
KNOWN_BREATHS_S = 10.0


class _Microphone:
    def __init__(self, heard: Heard) -> None:
        self.latest = heard
        self.flat = Persistence(1.5, 1.0)
        self.detached = Persistence(15.0, 5.0)
        self.clipped = Persistence(10.0, 10.0)
        self.loudness = ChannelLoudness()
        self.breaths = BreathWatch()


class SoundRules:
    def __init__(self, thresholds: Thresholds, summary: Summary, inherited: tuple[Alert, ...]) -> None:
        self.thresholds = thresholds
        self._summary = summary
        self._microphones: dict[str, _Microphone] = {}
        self._wheeze = WheezeRule(thresholds.wheeze_breaths)
        self._stridor = WheezeRule(thresholds.wheeze_breaths)
        self._wheeze.active = any(alert.kind == "wheeze" for alert in inherited)
        self._stridor.active = any(alert.kind == "stridor" for alert in inherited)
        self._deaf = Persistence(30.0, 10.0)
        self._breathless, self._breaths_heard_s = Persistence(30.0, 5.0), 0.0
        self._severe = self._faded = False
        self._wheezed_s = -math.inf

    @property
    def latest(self) -> list[Heard]:
        return [microphone.latest for microphone in self._microphones.values()]

    def hear(self, heard: Heard) -> None:
        if (microphone := self._microphones.get(heard.channel)) is None:
            microphone = self._microphones[heard.channel] = _Microphone(heard)
        microphone.latest = heard
        elapsed_s = heard.end_s - heard.start_s
        microphone.flat.update(heard.quality == "flat", elapsed_s)
        microphone.detached.update(heard.quality == "detached", elapsed_s)
        microphone.clipped.update(heard.quality == "clipped", elapsed_s)
        microphone.breaths.hear(heard)
        after_wheeze = heard.end_s < self._wheezed_s + AFTER_WHEEZE_S
        microphone.loudness.hear(
            heard, self._summary.total.cas, self.thresholds.fading_db, after_wheeze=after_wheeze
        )

    def add(self, event: CasEvent) -> None:
        self._wheeze.add(event)
        if event.kind == "stridor":
            self._stridor.add(event)

    def forget(self, channels: list[str]) -> None:
        """These microphones no longer deliver, which is an alert of its own."""
        for channel in channels:
            self._microphones.pop(channel, None)

    def conditions(self, now_s: float, elapsed_s: float, *, airflow: bool) -> list[Condition]:
        """With `airflow`, that says whether the patient breathes."""
        usable = any(heard.quality == "good" for heard in self.latest)
        breathless = self._is_breathless(elapsed_s, usable and not airflow)
        return self._of_patient(now_s, usable) + self._of_sensors(elapsed_s, usable, breathless)

    def _is_breathless(self, elapsed_s: float, listening: bool) -> bool:
        """Whether breaths that were heard have stopped, while a heartbeat still shows a body."""
        watches = [microphone.breaths for microphone in self._microphones.values()]
        self._breaths_heard_s += elapsed_s * (listening and any(watch.clear for watch in watches))
        known = self._breaths_heard_s > KNOWN_BREATHS_S
        stopped = listening and known and all(watch.unheard for watch in watches)
        return self._breathless.update(stopped, elapsed_s)

    def _of_patient(self, now_s: float, usable: bool) -> list[Condition]:
        conditions = []
        self._wheeze.breaths = self._stridor.breaths = self.thresholds.wheeze_breaths
        wheezing = self._wheeze.update(now_s, usable=usable)
        self._severe = wheezing and (self._severe or self._wheezes_much(now_s))
        if wheezing:
            self._wheezed_s = now_s
        if self._severe:
            text = f"Wheeze for over {self.thresholds.high_wheeze_rate:.0%} of the time"
            conditions.append(Condition("wheeze", "high", text))
        elif wheezing:
            conditions.append(Condition("wheeze", "medium", "Repeated wheeze"))
        if self._stridor.update(now_s, usable=usable):
            conditions.append(Condition("stridor", "high", "Repeated stridor"))
        if faded := [each.loudness.faded for each in self._microphones.values() if not each.flat.holds]:
            self._faded = 2 * sum(faded) > len(faded)
        if self._faded:
            text = "Breath sounds have faded after wheeze: check the patient now"
            conditions.append(Condition("silent-chest", "high", text))
        return conditions

    def _wheezes_much(self, now_s: float) -> bool:
        total, since_s = self._summary.total, now_s - WINDOW_S
        heard_enough = total.usable.seconds(since_s, now_s) >= ESCALATION_USABLE_S
        return heard_enough and (total.wheeze_rate(since_s, now_s) or 0) >= self.thresholds.high_wheeze_rate

    def _of_sensors(self, elapsed_s: float, usable: bool, breathless: bool) -> list[Condition]:
        conditions = []
        for name, microphone in self._microphones.items():
            if microphone.flat.holds:
                conditions.append(
                    Condition("sensor-detached", "medium", f"Microphone {name} gives no signal", name)
                )
            elif microphone.detached.holds:
                # Breathing that has stopped, or has become too quiet, sounds the same as a loose sensor.
                text = f"No breathing is heard at microphone {name}: check the patient and the microphone"
                conditions.append(Condition("sensor-detached", "medium", text, name))
            if microphone.clipped.holds:
                text = f"Microphone {name} is overloaded: turn its gain down"
                conditions.append(Condition("sensor-clipped", "low", text, name))
        explained = sum(condition.kind == "sensor-detached" for condition in conditions) == len(
            self._microphones
        )
        if (self._deaf.update(not usable and not explained, elapsed_s) or breathless) and not explained:
            text = "No breathing is heard, so wheeze would be missed: check the patient and the microphone"
            conditions.append(Condition("cannot-hear", "medium", text))
        return conditions
