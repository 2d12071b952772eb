"""Breathing that stays too fast or too slow, whether airflow or sound says so."""

from collections.abc import Collection

from wheezewatch.stream.findings import AlertKind, Source
from wheezewatch.stream.monitor.rules.conditions import Condition, Persistence
from wheezewatch.stream.monitor.thresholds import Thresholds

UNKNOWN_WEIGHT = 0.2  # sound often gives no rate for fast breathing, which is little sign that it has slowed


class PaceRules:
    """Time without a rate ends no alert. `ongoing` are the kinds that an earlier monitor had raised."""

    def __init__(self, thresholds: Thresholds, ongoing: Collection[AlertKind] = ()) -> None:
        self.thresholds = thresholds
        self._fast = Persistence(30.0, 15.0, holds="fast-breathing" in ongoing)
        self._slow = Persistence(30.0, 15.0, holds="slow-breathing" in ongoing)

    def conditions(
        self, rate_per_min: float | None, source: Source | None, elapsed_s: float
    ) -> list[Condition]:
        limits, conditions = self.thresholds, []
        if rate_per_min is None:
            elapsed_s *= 0 if self._fast.holds or self._slow.holds else UNKNOWN_WEIGHT
        by = ", by its sound" if source == "sound" else ""
        if self._fast.update(rate_per_min is not None and rate_per_min > limits.max_rate_per_min, elapsed_s):
            text = f"Breathing faster than {limits.max_rate_per_min:g} a minute{by}"
            conditions.append(Condition("fast-breathing", "medium", text))
        if self._slow.update(rate_per_min is not None and rate_per_min < limits.min_rate_per_min, elapsed_s):
            text = f"Breathing slower than {limits.min_rate_per_min:g} a minute{by}"
            conditions.append(Condition("slow-breathing", "medium", text))
        return conditions
