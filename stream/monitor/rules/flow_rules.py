"""The conditions that come from a bed's flow sensor."""

from wheezewatch.stream.monitor.flow import Breathing
from wheezewatch.stream.monitor.rules.conditions import Condition, Persistence
from wheezewatch.stream.monitor.thresholds import Thresholds

_DOUBTS = {
    "waiting": "shows no breathing",
    "flat": "is flat",
    "offset": "is stuck far from zero",
    "noisy": "is too noisy",
}


class FlowRules:
    """Apnoea and the rate are judged only while the signal is known good. When it is not, that is said."""

    def __init__(self, thresholds: Thresholds) -> None:
        self.thresholds = thresholds
        self.latest: Breathing | None = None
        self._fast, self._slow = Persistence(30.0, 15.0), Persistence(30.0, 15.0)
        self._doubtful = Persistence(10.0, 5.0)
        self._inverted = Persistence(60.0, 10.0)
        self._doubt = ""

    def breathe(self, breathing: Breathing) -> None:
        self.latest, step = breathing, breathing.step
        elapsed_s = step.end_s - step.start_s
        self._doubt = _DOUBTS.get(step.quality, self._doubt)
        # A first breath takes time to see, and is no fault.
        self._doubtful.update(step.quality != "good", elapsed_s / (2 if step.quality == "waiting" else 1))
        self._inverted.update(step.looks_inverted, elapsed_s)
        rate = step.rate_per_min if step.quality == "good" else None
        self._fast.update(rate is not None and rate > self.thresholds.max_rate_per_min, elapsed_s)
        self._slow.update(rate is not None and rate < self.thresholds.min_rate_per_min, elapsed_s)

    def conditions(self) -> list[Condition]:
        if self.latest is None:
            return []
        step, limits = self.latest.step, self.thresholds
        conditions = []
        if step.quality == "good" and step.still_s >= limits.apnoea_s:
            text = f"No breath for {limits.apnoea_s:g} s"
            conditions.append(Condition("apnoea", "high", text, start_s=self.latest.end_s - step.still_s))
        if self._fast.holds:
            text = f"Breathing faster than {limits.max_rate_per_min:g} a minute"
            conditions.append(Condition("fast-breathing", "medium", text))
        if self._slow.holds:
            text = f"Breathing slower than {limits.min_rate_per_min:g} a minute"
            conditions.append(Condition("slow-breathing", "medium", text))
        if self._doubtful.holds:
            text = f"The flow signal {self._doubt}: check the patient and the sensor"
            conditions.append(Condition("flow-doubtful", "medium", text))
        elif self._inverted.holds:
            text = "The flow signal looks upside down: phases may be swapped"
            conditions.append(Condition("flow-doubtful", "low", text, "sign"))
        return conditions
