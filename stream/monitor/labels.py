"""What every finding of a bed is labelled with."""

from dataclasses import dataclass

from wheezewatch.stream.findings import stable_id
from wheezewatch.stream.monitor.timeline import Timeline


@dataclass(frozen=True)
class Labels:
    bed: str
    timeline: Timeline

    def time(self, start_s: float) -> float:
        return round(self.timeline.time_of(start_s), 3)

    def id(self, start_s: float, *parts: object) -> str:
        """The same for a replay of the same frames, and different in each new run of a live bed."""
        return stable_id(self.bed, f"{self.timeline.origin:.3f}", f"{start_s:.3f}", *parts)
