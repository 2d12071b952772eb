"""The input that waits for one bed's monitor."""

from collections import deque
from dataclasses import dataclass

from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.listening.results import Effort
from wheezewatch.stream.analysis.overload import MAX_LAG_S, MAX_QUEUED_BYTES
from wheezewatch.stream.findings import Finding
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.monitor.timeline import Arrival

TURN_S = 1.0  # of sound, after which a bed lets the others have the core
_OVERHEAD_BYTES = 1000


@dataclass(frozen=True)
class Input:
    """A frame, the name of a stream that has ended, new thresholds, or None for the end of all input."""

    content: Frame | str | Thresholds | None
    arrival: Arrival

    @property
    def size(self) -> int:
        return _OVERHEAD_BYTES + (self.content.samples.nbytes if isinstance(self.content, Frame) else 0)

    def give_to(self, monitor: BedMonitor, effort: Effort, watched: bool) -> list[Finding]:
        if isinstance(self.content, Frame):
            return monitor.feed(self.content, self.arrival, effort=effort, watched=watched)
        if isinstance(self.content, str):
            return monitor.end_stream(self.content)
        if self.content is None:
            return monitor.finish()
        monitor.set_thresholds(self.content)
        return []


class Inbox:
    """A queue bounded in bytes and in waiting time. Past either, its oldest frames are dropped."""

    def __init__(self) -> None:
        self._queue: deque[Input] = deque()
        self._bytes = 0

    def __bool__(self) -> bool:
        return bool(self._queue)

    def lag_s(self, now_s: float) -> float:
        return now_s - self._queue[0].arrival.steady_s

    def add(self, entry: Input) -> int:
        """Gives the number of frames that were dropped."""
        self._queue.append(entry)
        self._bytes += entry.size
        if self._bytes <= MAX_QUEUED_BYTES and self.lag_s(entry.arrival.steady_s) <= MAX_LAG_S:
            return 0
        # Half the backlog goes at once: a frame here and there would cut the rest into useless scraps.
        oldest = [self._pop() for _ in range((len(self._queue) + 1) // 2)]
        kept = [
            Input(each.content, oldest[-1].arrival) for each in oldest if not isinstance(each.content, Frame)
        ]
        self._queue.extendleft(reversed(kept))
        self._bytes += sum(each.size for each in kept)
        return len(oldest) - len(kept)

    def take_turn(self) -> list[Input]:
        entries, sound_s = [], 0.0
        while self._queue and sound_s < TURN_S:
            entries.append(self._pop())
            if isinstance(frame := entries[-1].content, Frame) and frame.kind == "sound":
                sound_s += len(frame.samples) / frame.rate_hz
        return entries

    def _pop(self) -> Input:
        self._bytes -= self._queue[0].size
        return self._queue.popleft()
