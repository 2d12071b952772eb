"""The conditions that come from a bed's microphones."""

from wheezewatch.devices.limits import MAX_CHANNELS
from wheezewatch.stream.findings import AlertKind, CasEvent, Memory
from wheezewatch.stream.monitor.rules.breathless import BreathWatch
from wheezewatch.stream.monitor.rules.conditions import Condition, Persistence
from wheezewatch.stream.monitor.rules.fading import Fading
from wheezewatch.stream.monitor.rules.wheeze import WheezeRule
from wheezewatch.stream.monitor.sound import Heard
from wheezewatch.stream.monitor.summary import WINDOW_S, Summary
from wheezewatch.stream.monitor.thresholds import Thresholds

ESCALATION_USABLE_S = 30.0
KNOWN_BREATHS_S = 10.0


class _Microphone:
    def __init__(self, heard: Heard, breaths: BreathWatch | None) -> None:
        self.latest = heard
        self.flat = Persistence(1.5, 1.0)
        self.detached = Persistence(15.0, 5.0)
        self.clipped = Persistence(10.0, 10.0)
        self.breaths = breaths or BreathWatch()


class SoundRules:
    def __init__(
        self, thresholds: Thresholds, summary: Summary, ongoing: set[AlertKind], memory: Memory
    ) -> None:
        self.thresholds = thresholds
        self._summary = summary
        self._microphones: dict[str, _Microphone] = {}
        self._unheard: dict[str, BreathWatch] = {}  # of those that went silent while they heard no breaths
        self._wheeze = WheezeRule(thresholds.wheeze_breaths)
        self._stridor = WheezeRule(thresholds.wheeze_breaths)
        self._wheeze.active = "wheeze" in ongoing
        self._stridor.active = "stridor" in ongoing
        self._noisy = Persistence(20.0, 30.0, holds="noisy-breathing" in ongoing)
        self._deaf = Persistence(30.0, 10.0)
        self._breathless, self.breaths_heard_s = Persistence(30.0, 5.0), memory.breaths_heard_s
        self._severe = False
        self.fading = Fading(memory, faded="silent-chest" in ongoing)

    @property
    def latest(self) -> list[Heard]:
        return [microphone.latest for microphone in self._microphones.values()]

    def hear(self, heard: Heard) -> None:
        if (microphone := self._microphones.get(heard.channel)) is None:
            breaths = self._unheard.pop(heard.channel, None)
            microphone = self._microphones[heard.channel] = _Microphone(heard, breaths)
        microphone.latest = heard
        elapsed_s = heard.end_s - heard.start_s
        microphone.flat.update(heard.quality == "flat", elapsed_s)
        microphone.detached.update(heard.quality == "detached", elapsed_s)
        microphone.clipped.update(heard.quality == "clipped", elapsed_s)
        microphone.breaths.hear(heard)
        self.fading.hear(heard, self._summary.total.cas, self.thresholds.fading_db)

    def add(self, event: CasEvent) -> None:
        self._wheeze.add(event)
        if event.kind == "stridor":
            self._stridor.add(event)

    def forget(self, channels: list[str]) -> None:
        """These microphones no longer deliver, which is an alert of its own."""
        for channel in channels:
            gone = self._microphones.pop(channel, None)
            if gone is not None and gone.breaths.unheard and len(self._unheard) < MAX_CHANNELS:
                self._unheard[channel] = gone.breaths

    def conditions(self, now_s: float, elapsed_s: float, *, airflow: bool) -> list[Condition]:
        """With `airflow`, that says whether the patient breathes."""
        usable = any(heard.quality == "good" for heard in self.latest)
        breathless = self._is_breathless(elapsed_s, usable and not airflow)
        return self._of_patient(now_s, elapsed_s, usable) + self._of_sensors(elapsed_s, usable, breathless)

    def _is_breathless(self, elapsed_s: float, listening: bool) -> bool:
        """Whether breaths that were heard have stopped, while a heartbeat still shows a body."""
        watches = [microphone.breaths for microphone in self._microphones.values()]
        self.breaths_heard_s += elapsed_s * (listening and any(watch.clear for watch in watches))
        known = self.breaths_heard_s > KNOWN_BREATHS_S
        stopped = listening and known and all(watch.unheard for watch in watches)
        return self._breathless.update(stopped, elapsed_s)

    def _of_patient(self, now_s: float, elapsed_s: float, usable: bool) -> list[Condition]:
        conditions, noisy = [], any(heard.noisy for heard in self.latest)
        self._noisy.update(noisy, elapsed_s * (noisy or usable))
        self._wheeze.breaths = self._stridor.breaths = self.thresholds.wheeze_breaths
        wheezing = self._wheeze.update(now_s, usable=usable, noisy=noisy)
        self._severe = wheezing and (self._severe or self._wheezes_much(now_s))
        if self._severe:
            text = f"Wheeze for over {self.thresholds.high_wheeze_rate:.0%} of the time"
            conditions.append(Condition("wheeze", "high", text))
        elif wheezing:
            conditions.append(Condition("wheeze", "medium", "Repeated wheeze"))
        elif self._noisy.holds:
            text = "A loud sound comes with each breath. It may be wheeze, snoring or crying"
            conditions.append(Condition("noisy-breathing", "medium", text))
        if self._stridor.update(now_s, usable=usable, noisy=noisy):
            conditions.append(Condition("stridor", "high", "Repeated stridor"))
        working = [name for name, each in self._microphones.items() if not each.flat.holds]
        if self.fading.update(now_s, working, wheezing=wheezing):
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
