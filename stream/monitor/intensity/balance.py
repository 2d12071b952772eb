"""Left against right, breath by breath, and the alert when one side stays much the quieter."""

from collections import deque
from collections.abc import Mapping
from statistics import median

from wheezewatch.dsp.intensity.sides import pair_sides
from wheezewatch.stream.findings import Alert, SiteIntensity
from wheezewatch.stream.monitor.rules.conditions import Condition
from wheezewatch.stream.monitor.thresholds import Thresholds

JUDGED_BREATHS = 12
AGREEING_BREATHS = 10
MAX_SPAN_S = 300.0  # breaths further apart than this are not judged together
RELEASE_SHARE = 0.75


class Balance:
    """Breaths in which either side could not be measured neither raise the alert nor clear it."""

    def __init__(self, thresholds: Thresholds, inherited: tuple[Alert, ...] = ()) -> None:
        self._thresholds = thresholds
        self._recent: dict[str, deque[tuple[float, float]]] = {}
        self._texts = {alert.subject: alert.text for alert in inherited if alert.kind == "asymmetry"}
        self.set_thresholds(thresholds)

    def set_thresholds(self, thresholds: Thresholds) -> None:
        if thresholds.microphone_gains_db != self._thresholds.microphone_gains_db:
            self._recent.clear()
        if not thresholds.asymmetry_alert:
            self._texts.clear()
        self._thresholds = thresholds

    def add(self, start_s: float, sites: Mapping[str, SiteIntensity]) -> dict[str, float]:
        """Left less right, for each pair of microphones that measured this breath in the same band."""
        gains_db, differences_db = self._thresholds.microphone_gains_db, {}
        for place, (left, right) in pair_sides(sites).items():
            left_db, right_db = sites[left].level_db, sites[right].level_db
            if left_db is None or right_db is None or sites[left].band_hz != sites[right].band_hz:
                continue
            difference_db = left_db + gains_db.get(left, 0) - right_db - gains_db.get(right, 0)
            differences_db[place] = round(difference_db, 2)
            self._recent.setdefault(place, deque(maxlen=JUDGED_BREATHS)).append((start_s, difference_db))
            if self._thresholds.asymmetry_alert:
                self._judge(place, left, right)
        return differences_db

    def conditions(self) -> list[Condition]:
        return [Condition("asymmetry", "low", text, place) for place, text in self._texts.items()]

    def _judge(self, place: str, left: str, right: str) -> None:
        recent, limit_db = self._recent[place], self._thresholds.asymmetry_db
        if len(recent) < JUDGED_BREATHS or recent[-1][0] - recent[0][0] > MAX_SPAN_S:
            return
        usual_db = median(difference_db for _, difference_db in recent)
        sign, quiet, loud = (-1, left, right) if usual_db < 0 else (1, right, left)
        agreeing = sum(sign * difference_db >= RELEASE_SHARE * limit_db for _, difference_db in recent)
        if abs(usual_db) >= limit_db and agreeing >= AGREEING_BREATHS:
            self._texts[place] = f"Breath sounds are {abs(usual_db):.0f} dB quieter at {quiet} than at {loud}"
        elif abs(usual_db) < RELEASE_SHARE * limit_db:
            self._texts.pop(place, None)
