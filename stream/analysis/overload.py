"""How much work to give up while a bed's frames have to wait."""

import math
from dataclasses import dataclass

from wheezewatch.dsp.listening.results import Effort
from wheezewatch.stream.findings import Priority

CALM_LAG_S = 0.5
CALM_S = 10.0
MAX_QUEUED_BYTES = 32_000_000  # for one bed
MAX_LAG_S = 15.0  # frames that have waited longer are dropped, which leaves a gap


@dataclass(frozen=True)
class Level:
    from_lag_s: float
    effort: Effort
    priority: Priority = "low"
    text: str | None = None


LEVELS = (
    Level(0.0, "full"),
    Level(2.0, "no-tiles", "low", "Analysis is behind: less detail until it catches up"),
    Level(4.0, "thin", "low", "Analysis is behind: less detail until it catches up"),
    Level(math.inf, "thin", "medium", "Analysis is behind: some of the signal is being skipped"),
)


class Overload:
    """Steps up as soon as the lag calls for it, and down one level after each calm spell."""

    def __init__(self) -> None:
        self._rank = 0
        self._calm_since_s = 0.0

    def judge(self, lag_s: float, now_s: float) -> Level:
        """A frame that was dropped has an infinite lag."""
        self._rank = max(self._rank, sum(lag_s >= level.from_lag_s for level in LEVELS) - 1)
        if lag_s > CALM_LAG_S:
            self._calm_since_s = now_s
        elif spells := int((now_s - self._calm_since_s) / CALM_S):
            self._rank, self._calm_since_s = max(self._rank - spells, 0), now_s
        return LEVELS[self._rank]
