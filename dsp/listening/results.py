"""What the analysis of one microphone yields. Times are seconds from the stream's sample 0."""

from dataclasses import dataclass
from typing import Literal

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.hilbert.spectrum import HilbertSpectrum
from wheezewatch.dsp.listening.cas.results import Cas

Effort = Literal["full", "no-tiles", "thin"]
Quality = Literal["good", "flat", "clipped", "rubbing", "detached", "drowned"]
SoundKind = Literal["cough", "crackles", "voice", "snore"]


@dataclass(frozen=True)
class Noticed:
    """A sound other than CAS."""

    kind: SoundKind
    start_s: float
    end_s: float
    score: float


@dataclass(frozen=True)
class Hop:
    """One step of the sliding window. Hops follow each other without gaps.

    `level_db` is the sound's power in dB of full scale. `found` holds the CAS that were completed in this
    step; they lie before `end_s`, often in earlier hops. No later CAS will start before `settled_s`.
    `behind` has the start and the spectrum of each hop around them. `breathing` is the chance that breaths
    were heard in the last seconds, `voice_s` is when a voice was last heard, and
    `envelopes` are what the rates are found in.
    """

    start_s: float
    end_s: float
    settled_s: float
    quality: Quality
    level_db: float
    spectrum: HilbertSpectrum | None
    breathing: float
    voice_s: float
    envelopes: Floats | None
    found: tuple[Cas, ...] = ()
    behind: tuple[tuple[float, HilbertSpectrum], ...] = ()
    noticed: tuple[Noticed, ...] = ()
