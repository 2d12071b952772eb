"""The conditions that come from a bed's flow sensor."""

import math
from collections import deque
from collections.abc import Callable
from statistics import median

from wheezewatch.dsp.breath.results import FlowStep
from wheezewatch.stream.monitor.flow import Breathing
from wheezewatch.stream.monitor.rules.conditions import Condition, Persistence
from wheezewatch.stream.monitor.thresholds import Thresholds

LEAST_BREATH_SHARE = 0.13  # of the usual volume; the heartbeat moves less
FIRST_BREATH_S = 10.0  # a breath is reported only when it is over
STIRRED_S = 0.3  # in still air, the tracker's count trails a stretch's length by less
RECENT_BREATHS = 21

_DOUBTS = {
    "waiting": "shows no breathing",
    "flat": "is flat",
    "offset": "is stuck far from zero",
    "noisy": "is too noisy",
}


class FlowRules:
    """Apnoea begins only while the signal is known good, and ends only with a breath, seen or heard.

    `breath_l` is the usual breath as an earlier monitor knew it. A new tracker has no such yardstick, and in
    still air takes the heartbeat for breathing. So it is not believed until it shows a breath of that size.
    """

    def __init__(self, thresholds: Thresholds, breath_l: float | None, *, apnoea: bool) -> None:
        self.thresholds = thresholds
        self.latest: Breathing | None = None
        self.slipped = False
        self._apnoea = apnoea
        self._volumes_l = deque([breath_l] if breath_l else [], maxlen=RECENT_BREATHS)
        self._unproven_s = 0.0 if breath_l or apnoea else None
        self._still_s = self._carried_s = 0.0
        self._stretch_s, self._end_s = 0.0, -math.inf
        self._asked_s = self._heard_s = -math.inf
        self._doubtful = Persistence(10.0, 5.0)
        self._inverted = Persistence(60.0, 10.0)
        self._doubt = ""

    @property
    def breath_l(self) -> float | None:
        return round(median(self._volumes_l), 4) if self._volumes_l else None

    @property
    def good(self) -> bool:
        trusted = ("good",) if self._unproven_s is None else ("good", "waiting")
        return self.latest is not None and self.latest.step.quality in trusted

    @property
    def rate_per_min(self) -> float | None:
        believed = self.good and self._unproven_s is None
        return self.latest.step.rate_per_min if self.latest is not None and believed else None

    def breathe(self, breathing: Breathing) -> None:
        self.latest, step = breathing, breathing.step
        elapsed_s = step.end_s - step.start_s
        self._follow_breaths(step, elapsed_s)
        self._follow_stillness(breathing, elapsed_s)
        self._doubt = _DOUBTS.get(step.quality, self._doubt)
        # A first breath takes time to see, and is no fault.
        self._doubtful.update(not self.good, elapsed_s / (2 if step.quality == "waiting" else 1))
        self._inverted.update(step.looks_inverted and self._unproven_s is None, elapsed_s)

    def forget(self) -> None:
        """The sensor no longer delivers, which is an alert of its own."""
        self.latest, self.slipped = None, False
        self._doubtful, self._inverted = Persistence(10.0, 5.0), Persistence(60.0, 10.0)

    def conditions(self, now_s: float, breathing_since: Callable[[float], bool]) -> list[Condition]:
        """`breathing_since` says whether breaths have plainly been heard from a time until now."""
        limit_s, conditions = self.thresholds.apnoea_s, []
        still = self.good and self._still_s >= limit_s
        if (still or self._apnoea) and now_s >= self._asked_s + 1:
            self._asked_s = now_s
            self._heard_s = now_s if breathing_since(now_s - limit_s) else self._heard_s
        # Should the breath sounds stop as well, the apnoea is still raised within its limit.
        heard = now_s < self._heard_s + limit_s / 2
        self.slipped, self._apnoea = still and heard, (still or self._apnoea) and not heard
        if self.slipped:
            text = "No airflow, though breathing is heard: check the patient and the mask"
            conditions.append(Condition("flow-doubtful", "medium", text, "mask"))
        elif self._apnoea:
            text = f"No breath for {limit_s:g} s"
            conditions.append(Condition("apnoea", "high", text, start_s=self._end_s - self._still_s))
        if self._doubtful.holds:
            text = f"The flow signal {self._doubt}: check the patient and the sensor"
            conditions.append(Condition("flow-doubtful", "medium", text))
        elif self._inverted.holds:
            text = "The flow signal looks upside down: phases may be swapped"
            conditions.append(Condition("flow-doubtful", "low", text, "sign"))
        return conditions

    def _follow_breaths(self, step: FlowStep, elapsed_s: float) -> None:
        for breath in step.breaths:
            if self._unproven_s is None or breath.tidal_volume_l >= LEAST_BREATH_SHARE * (self.breath_l or 0):
                self._unproven_s = None
                self._volumes_l.append(breath.tidal_volume_l)
        if self._unproven_s is not None:
            self._unproven_s += elapsed_s * self.good
        elif step.quality == "waiting":
            self._volumes_l.clear()  # the tracker has taken its first breaths back

    def _follow_stillness(self, breathing: Breathing, elapsed_s: float) -> None:
        """The tracker counts from the start of its stretch, so the count is carried over a short gap."""
        step = breathing.step
        if breathing.first:
            short = breathing.start_s < self._end_s + self.thresholds.apnoea_s
            self._stretch_s, self._carried_s = 0.0, self._still_s * short
        self._stretch_s, self._end_s = self._stretch_s + elapsed_s, breathing.end_s
        if self._unproven_s is not None:
            self._still_s = max(step.still_s, self._unproven_s - FIRST_BREATH_S)
            return
        if step.still_s < self._stretch_s - STIRRED_S:
            self._carried_s = 0.0
            self._apnoea &= not (self.good and step.still_s < elapsed_s)
        self._still_s = self._carried_s + step.still_s
