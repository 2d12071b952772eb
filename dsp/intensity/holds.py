"""Finds breath holds in airflow. In them a microphone hears its background alone."""

from wheezewatch.dsp.breath.results import FlowStep

SHORTEST_HOLD_S = 3.0
LONGEST_HOLD_S = 6.0
_STILL_SHARE = 0.1
_FIRST_PEAK_L_S = 0.5  # stands in until a breath has been seen
_EDGE_S = 0.35
_GAP_S = 0.25


class HoldFinder:
    """A pause between phases will not do: it may hide breaths that were too shallow to count."""

    def __init__(self) -> None:
        self._peak_l_s = _FIRST_PEAK_L_S
        self._still_s: tuple[float, float] | None = None
        self._given = False

    def feed(self, step: FlowStep, offset_s: float = 0.0) -> tuple[float, float] | None:
        """Gives the inner part of each hold once: when it ends, or has lasted `LONGEST_HOLD_S`."""
        start_s, end_s = step.start_s + offset_s, step.end_s + offset_s
        if step.breaths:
            self._peak_l_s = step.breaths[-1].peak_flow_l_s
        still = sum(map(abs, step.trace)) <= _STILL_SHARE * self._peak_l_s * len(step.trace)
        if not still or (self._still_s is not None and abs(start_s - self._still_s[1]) > _GAP_S):
            return self.finish()
        self._still_s = start_s if self._still_s is None else self._still_s[0], end_s
        return self._give(LONGEST_HOLD_S)

    def finish(self) -> tuple[float, float] | None:
        hold = self._give(SHORTEST_HOLD_S)
        self._still_s, self._given = None, False
        return hold

    def _give(self, least_s: float) -> tuple[float, float] | None:
        if self._given or self._still_s is None or self._still_s[1] - self._still_s[0] < least_s:
            return None
        self._given = True
        return self._still_s[0] + _EDGE_S, self._still_s[1] - _EDGE_S
