"""What the analysis of one microphone yields. Times are seconds from the stream's sample 0."""

from dataclasses import dataclass
from typing import Literal

from wheezewatch.dsp.hilbert.spectrum import HilbertSpectrum
from wheezewatch.dsp.listening.cas.results import Cas

Effort = Literal["full", "no-tiles", "thin"]
Quality = Literal["good", "flat", "clipped", "rubbing", "detached", "drowned"]
SoundKind = Literal["cough", "crackles", "voice", "snore"]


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
