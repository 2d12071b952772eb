"""The recordings that examples are made of, and how they are drawn."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from training.detector.examples import Example, Source, balanced_odds, breaths_of
from training.detector.mixing import block_levels_db
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ as RATE_HZ

_COUGH_SPACING_S = 0.3
_NEAR_COUGH_DB = 28.0


def cough_onsets_s(sound: Floats) -> list[float]:
    """Where a loud burst begins after a lull. The recordings of coughs are not labelled in time."""
    block = 50
    levels_db = block_levels_db(sound, block)
    onsets_s: list[float] = []
    for at in np.flatnonzero(levels_db > levels_db.max() - 14):
        lull_db, at_s = (
            levels_db[max(at - 5, 0) : at].min(initial=np.inf if at else -np.inf),
            at * block / RATE_HZ,
        )
        if not onsets_s or (levels_db[at] > lull_db + 15 and at_s > onsets_s[-1] + _COUGH_SPACING_S):
            onsets_s.append(at_s)
    return onsets_s


def holds_near_cough(sound: Floats) -> bool:
    """Many recordings of coughs hold only a distant one, or none. The patient's own bursts out of a lull."""
    levels_db = block_levels_db(sound, 50)
    before = sliding_window_view(np.r_[np.full(6, levels_db[:3].min()), levels_db], 6)[:-1].min(1)
    return bool((levels_db - before)[levels_db > levels_db.max() - 8].max() >= _NEAR_COUGH_DB)


class Stage:
    """The recordings by what they hold. A scene that lacks its recordings makes do with made-up sound."""

    def __init__(self, sources: Iterable[Source]) -> None:
        self._cast: dict[tuple[str, int | None], list[Source]] = defaultdict(list)
        self._takes: dict[tuple[str, str, str], list[Source]] = defaultdict(list)
        for source in sources:
            recording = source.recording
            if recording.content == "cough" and not holds_near_cough(source.sound):
                continue
            for fold in (recording.fold, None):
                self._cast[recording.content, fold].append(source)
            self._takes[recording.set, recording.subject, recording.label].append(source)
        self._odds = {key: self._odds_of(cast) for key, cast in self._cast.items()}

    @staticmethod
    def _odds_of(cast: Sequence[Source]) -> Floats:
        recordings = [source.recording for source in cast]
        weights = [sum(i.cas or i.crackles for i in r.intervals) or r.duration_s / 10 for r in recordings]
        return balanced_odds(recordings, np.sqrt(weights))

    def draw(self, rng: Generator, content: str, fold: int | None = None) -> Source | None:
        cast = self._cast.get((content, fold))
        return cast[rng.choice(len(cast), p=self._odds[content, fold])] if cast else None

    def breaths(self, rng: Generator, content: str, length: int, fold: int | None = None) -> Example | None:
        if (source := self.draw(rng, content, fold)) is None:
            return None
        recording = source.recording
        others = self._takes[recording.set, recording.subject, recording.label]
        telling = [i for i in recording.intervals if (i.cas if content == "cas" else i.crackles)]
        sources = [source, *(others[n] for n in rng.permutation(len(others))[:8])]
        return breaths_of(rng, sources, telling[rng.integers(len(telling))] if telling else None, length)
