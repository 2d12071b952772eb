"""What the analysis of one microphone yields. Times are seconds from the stream's sample 0."""

from dataclasses import dataclass
from typing import Literal

from wheezewatch.dsp.hilbert.spectrum import HilbertSpectrum

Effort = Literal["full", "no-tiles", "thin"]
Quality = Literal["good", "flat", "clipped", "rubbing", "detached", "drowned"]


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


@dataclass(frozen=True)
class Hop:
    """One step of the sliding window. Hops follow each other without gaps.

    `level_db` is the sound's power in dB of full scale. `found` holds the CAS that were completed in this
    step; they lie before `end_s`, often in earlier hops. No later CAS will start before `settled_s`.
    """

    start_s: float
    end_s: float
    settled_s: float
    quality: Quality
    level_db: float
    spectrum: HilbertSpectrum | None
    found: tuple[Cas, ...]
