"""What the analysis of one microphone yields. Times are seconds from the stream's sample 0."""

from dataclasses import dataclass, field
from typing import Literal

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.hilbert.spectrum import HilbertSpectrum
from wheezewatch.dsp.listening.cas.results import Cas
from wheezewatch.dsp.listening.networks.decision import Reason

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
class Tone:
    """One that was weighed. `why` says what kept it from being an event, and `cues` what it was judged by."""

    start_s: float
    end_s: float
    score: float
    why: Reason | None
    cues: Floats | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Hop:
    """One step of the sliding window. Hops follow each other without gaps.

    `level_db` is the sound's power in dB of full scale. `found` holds the CAS that were completed in this
    step; they lie before `end_s`, often in earlier hops. No later CAS will start before `settled_s`.
    `behind` has the start and the spectrum of each hop around them. `breathing` is the chance that breaths
    were heard in the last seconds, `voice_s` is when a voice was last heard, and `envelopes` are what the
    rates are found in. While loud tones come in the rhythm of breathing, it is `noisy`.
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
    tones: tuple[Tone, ...] = ()
    noisy: bool = False
