"""A CAS as it was measured. Times are seconds from the stream's sample 0."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Component:
    """One pitch of a CAS, with its harmonics folded in.

    `intensity_db` is its power over the breath sound around it. `track` holds (seconds, hertz) pairs.
    """

    start_s: float
    end_s: float
    mean_hz: float
    intensity_db: float
    harmonics: int
    track: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Cas:
    """Components that overlap in time, in order of start. More than one pitch at once is polyphonic."""

    components: tuple[Component, ...]
    score: float
    polyphonic: bool

    @property
    def start_s(self) -> float:
        return self.components[0].start_s

    @property
    def end_s(self) -> float:
        return max(component.end_s for component in self.components)
