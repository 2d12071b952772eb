"""Tells wheeze, which returns with the breaths, from a squeak, a word or a murmur."""

import math
from collections import deque
from dataclasses import dataclass, field

from wheezewatch.stream.findings import CasEvent

SOONEST_S, LATEST_S = 0.6, 15.0  # from one wheeze to the next: an infant's breath, and a few slow ones
SAME_SOUND_S = 0.15  # events with less silence between them are one wheeze
LIKE_OCTAVES = 0.75
CLEAR_SCORE, CLEAR_S = 0.6, 0.15  # a wheeze that is more doubtful, or briefer, counts in part
SERIES_WEIGHT = 1.5
BEAT_TOLERANCE = 0.12
_LONGEST_S = 4.0  # sound that goes on and on is many breaths' worth, not one


@dataclass
class Wheeze:
    """The events of one breath, however many pitches and microphones they have."""

    start_s: float
    end_s: float
    events: list[CasEvent] = field(default_factory=list)
    counts: bool = False
    with_heart: bool = False

    @classmethod
    def gather(cls, wheezes: deque["Wheeze"], event: CasEvent) -> "Wheeze":
        """Put `event` into the wheeze that it is part of, which may be a new one."""
        if (wheeze := next((each for each in reversed(wheezes) if each._takes(event)), None)) is None:
            wheezes.append(wheeze := cls(event.start_s, event.end_s))
        wheeze.events.append(event)
        wheeze.end_s = max(wheeze.end_s, event.end_s)
        return wheeze

    @property
    def weight(self) -> float:
        """1 for a clear wheeze."""
        return max(
            min(event.score / CLEAR_SCORE, 1) * min((event.end_s - event.start_s) / CLEAR_S, 1)
            for event in self.events
        )

    def _takes(self, event: CasEvent) -> bool:
        touches = event.start_s < self.end_s + SAME_SOUND_S and self.start_s < event.end_s + SAME_SOUND_S
        close = touches or abs(event.start_s - self.start_s) < SOONEST_S
        return close and event.start_s < self.start_s + _LONGEST_S

    def is_like(self, other: "Wheeze") -> bool:
        pairs = ((a.mean_hz, b.mean_hz) for a in self.events for b in other.events)
        return any(abs(math.log2(a_hz / b_hz)) <= LIKE_OCTAVES for a_hz, b_hz in pairs)


class Repetition:
    def __init__(self) -> None:
        self._wheezes: deque[Wheeze] = deque()

    def add(self, event: CasEvent, beat_s: float | None = None) -> list[CasEvent]:
        """The events that count from now on: perhaps this one, and earlier ones that began its series.

        `beat_s` is the time between heartbeats, where that is known and unlike the time between breaths.
        """
        while self._wheezes and self._wheezes[0].end_s < event.start_s - LATEST_S:
            self._wheezes.popleft()
        wheeze = Wheeze.gather(self._wheezes, event)
        if wheeze.counts:
            return [event]
        alike = [other for other in self._wheezes if other is not wheeze and other.is_like(wheeze)]
        for other in alike:
            if beat_s and abs(abs(wheeze.start_s - other.start_s) / beat_s - 1) < BEAT_TOLERANCE:
                wheeze.with_heart = other.with_heart = True
        series = [each for each in (*alike, wheeze) if not each.with_heart]
        if wheeze.with_heart or sum(each.weight for each in series) < SERIES_WEIGHT:
            return []
        begun = [each for each in series if not each.counts]
        for each in begun:
            each.counts = True
        return [event for each in begun for event in each.events]
