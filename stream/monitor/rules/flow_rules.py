"""The conditions that come from a bed's flow sensor."""

import math
from collections.abc import Callable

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
    """Apnoea is judged only while the signal is known good. When it is not, that is said."""

    def __init__(self, thresholds: Thresholds) -> None:
        self.thresholds = thresholds
        self.latest: Breathing | None = None
        self.slipped = False
        self._asked_s = self._heard_s = -math.inf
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

    @property
    def good(self) -> bool:
        return self.latest is not None and self.latest.step.quality == "good"

    @property
    def rate_per_min(self) -> float | None:
        return self.latest.step.rate_per_min if self.latest is not None and self.good else None

    def conditions(self, breathing_since: Callable[[float], bool]) -> list[Condition]:
        """`breathing_since` says whether breaths have plainly been heard from a time until now."""
        if self.latest is None:
            return []
        step, limit_s = self.latest.step, self.thresholds.apnoea_s
        conditions = []
        still = self.good and step.still_s >= limit_s
        if still and (now_s := self.latest.end_s) >= self._asked_s + 1:
            self._asked_s = now_s
            self._heard_s = now_s if breathing_since(now_s - limit_s) else self._heard_s
        # Should the breath sounds stop as well, the apnoea is still raised within its limit.
        self.slipped = still and self.latest.end_s < self._heard_s + limit_s / 2
        if self.slipped:
            text = "No airflow, though breathing is heard: check the patient and the mask"
            conditions.append(Condition("flow-doubtful", "medium", text, "mask"))
        elif still:
            text = f"No breath for {limit_s:g} s"
            conditions.append(Condition("apnoea", "high", text, start_s=self.latest.end_s - step.still_s))
        if self._doubtful.holds:
            text = f"The flow signal {self._doubt}: check the patient and the sensor"
            conditions.append(Condition("flow-doubtful", "medium", text))
        elif self._inverted.holds:
            text = "The flow signal looks upside down: phases may be swapped"
            conditions.append(Condition("flow-doubtful", "low", text, "sign"))
        return conditions
