"""What every finding of a bed is labelled with."""

from dataclasses import dataclass

from wheezewatch.stream.findings import stable_id
from wheezewatch.stream.monitor.timeline import Timeline


@dataclass(frozen=True)
class Labels:
    bed: str
    timeline: Timeline
    run: int = 0

    def time(self, start_s: float) -> float:
        return round(self.timeline.time_of(start_s), 3)

    def id(self, start_s: float, *parts: object) -> str:
        """Differs with the time at which the bed began, so that no two alerts anywhere share an id."""
        return stable_id(self.bed, f"{self.timeline.origin:.3f}", f"{start_s:.3f}", *parts)

    def event_id(self, start_s: float, *parts: object) -> str:
        """The same whenever the same sound is played to the same run of a bed. `parts` describe the sound."""
        return stable_id(self.bed, self.run, f"{start_s:.3f}", *parts)
