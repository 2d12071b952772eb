"""Scores the measured tones of one microphone, and says why those that are no events are not."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wheezewatch.dsp.listening.cas.results import Cas
from wheezewatch.dsp.listening.decision.cues import Evidence
from wheezewatch.dsp.listening.history import Excerpt, History
from wheezewatch.dsp.listening.lookout import Lookout
from wheezewatch.dsp.listening.networks.decision import Reason
from wheezewatch.dsp.listening.networks.model import load_model
from wheezewatch.dsp.listening.presence import Presence
from wheezewatch.dsp.listening.results import Tone
from wheezewatch.dsp.listening.room import RoomFilter
from wheezewatch.dsp.listening.settings import Sensitivity
from wheezewatch.dsp.listening.spans import chance

LEAST_SCORE = 0.04  # of an event
# A detector that has no decision needs more of a faint tone, which is often a distant voice.
_FAINT_DB, _FAINT_SCORES = (-20.0, -4.0), (0.6, 0.0)


class Weigher:
    """By the decision of the model in `path`. Without one, a tone keeps the score that its detector gave."""

    def __init__(
        self, path: Path | None, sensitivity: Sensitivity, history: History, lookout: Lookout
    ) -> None:
        self._path, self._sensitivity = path, sensitivity
        self._evidence, self._room = Evidence(history, lookout), RoomFilter()

    def weigh(self, cas: Cas, excerpt: Excerpt, presence: Presence) -> tuple[Tone, Cas | None]:
        """What became of it, and what is left of it as an event. A wheeze is a sign to `presence`."""
        tone = self._scored(cas, excerpt)
        sources = [self._room.source_of(part, excerpt) for part in cas.components]
        kept = tuple(part for part, source in zip(cas.components, sources, strict=True) if source is None)
        usable = excerpt.usable[excerpt.between(cas.start_s, cas.end_s)]
        why: Reason | None = tone.why if kept else sources[0]
        if why is None and not (2 * usable.sum() > len(usable) and presence.hear_wheeze(tone.score)):
            why = "unusable"
        if why is not None:
            return replace(tone, why=why), None
        return tone, Cas(kept, tone.score, cas.polyphonic and len(kept) > 1)

    def _scored(self, cas: Cas, excerpt: Excerpt) -> Tone:
        if self._path is None or (decision := (model := load_model(self._path)).decision) is None:
            level_db = max(part.intensity_db for part in cas.components)
            faint = cas.score < np.interp(level_db, _FAINT_DB, _FAINT_SCORES)
            return Tone(cas.start_s, cas.end_s, cas.score, "unclear" if faint else None)
        cues = self._evidence.cues(cas, excerpt)
        score = chance(float(decision.logit(cues)) - model.thresholds[self._sensitivity])
        return Tone(
            cas.start_s, cas.end_s, score, decision.doubt(cues) if score < LEAST_SCORE else None, cues
        )
