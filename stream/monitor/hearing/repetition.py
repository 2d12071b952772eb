"""Tells wheeze, which returns with the breaths, from a lone squeak."""

from collections import deque
from dataclasses import dataclass, field

from wheezewatch.stream.findings import CasEvent

SOONEST_S, LATEST_S = 0.6, 15.0  # from one wheeze to the next: an infant's breath, and a few slow ones
SAME_SOUND_S = 0.15  # events with less silence between them are one wheeze
WINDOW_S = 30.0
SERIES_SCORE = 1.4  # chosen on folds 0 and 2, and on the hospitals that were left out
_LONGEST_S = 4.0  # sound that goes on and on is many breaths' worth, not one


@dataclass
class Wheeze:
    """The events of one breath, however many pitches and microphones they have."""

    start_s: float
    end_s: float
    events: list[CasEvent] = field(default_factory=list)
    counts: bool = False

    @classmethod
    def gather(cls, wheezes: deque["Wheeze"], event: CasEvent) -> "Wheeze":
        """Put `event` into the wheeze that it is part of, which may be a new one."""
        if (wheeze := next((each for each in reversed(wheezes) if each._takes(event)), None)) is None:
            wheezes.append(wheeze := cls(event.start_s, event.end_s))
        wheeze.events.append(event)
        wheeze.end_s = max(wheeze.end_s, event.end_s)
        return wheeze

    @property
    def score(self) -> float:
        return max(event.score for event in self.events)

    def _takes(self, event: CasEvent) -> bool:
        touches = event.start_s < self.end_s + SAME_SOUND_S and self.start_s < event.end_s + SAME_SOUND_S
        close = touches or abs(event.start_s - self.start_s) < SOONEST_S
        return close and event.start_s < self.start_s + _LONGEST_S


class Repetition:
    """Two or more wheezes within `LATEST_S` count, once those of `WINDOW_S` score `SERIES_SCORE` in all."""

    def __init__(self) -> None:
        self._wheezes: deque[Wheeze] = deque()

    def add(self, event: CasEvent) -> list[CasEvent]:
        """The events that count from now on: perhaps this one, and earlier ones that began its series."""
        while self._wheezes and self._wheezes[0].end_s < event.start_s - WINDOW_S:
            self._wheezes.popleft()
        if Wheeze.gather(self._wheezes, event).counts:
            return [event]
        series = [each for each in self._wheezes if each.end_s >= event.start_s - LATEST_S]
        if len(series) < 2 or sum(each.score for each in self._wheezes) < SERIES_SCORE:
            return []
        begun = [each for each in series if not each.counts]
        for each in begun:
            each.counts = True
        return [event for each in begun for event in each.events]
