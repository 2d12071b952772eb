"""The published detector of one channel: candidate segments, an SVM, and the union over the modes."""

import math

from wheezewatch.dsp.listening.cas.published.candidates import (
    MODES,
    Candidate,
    CandidateFinder,
    dispersion_and_energy,
)
from wheezewatch.dsp.listening.cas.published.svm import load_svm
from wheezewatch.dsp.listening.history import Moment
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.dsp.listening.spans import LONGEST_SPAN_S, Span


class PublishedDetector:
    """`start` is the stretch's first analysis sample."""

    def __init__(self, settings: CasSettings, start: int) -> None:
        if settings.modes.modes < MODES:
            raise ValueError(f"the published detector needs {MODES} modes, not {settings.modes.modes}")
        self._settings = settings
        self._threshold = load_svm(settings.model).threshold(settings.sensitivity)
        self._finder = CandidateFinder(start)
        self._waiting: list[Span] = []  # for segments of other modes that may overlap them

    @property
    def settled_s(self) -> float:
        return min([self._finder.settled_s, *(span.start_s for span in self._waiting)])

    def feed(self, moment: Moment) -> list[Span]:
        return self._classify(self._finder.feed(dispersion_and_energy(moment.window, moment.modulation)))

    def finish(self) -> list[Span]:
        return self._classify(self._finder.finish())

    def _classify(self, candidates: list[Candidate]) -> list[Span]:
        for candidate in candidates:
            decision = load_svm(self._settings.model).decide(candidate.features)
            if decision >= self._threshold:
                self._waiting.append(Span(candidate.start_s, candidate.end_s, 1 / (1 + math.exp(-decision))))
        spans, self._waiting = _union(self._waiting), []
        while spans and spans[-1].end_s > self._finder.settled_s:
            if spans[-1].end_s - spans[-1].start_s >= LONGEST_SPAN_S:
                break
            self._waiting.append(spans.pop())
        return spans


def _union(spans: list[Span]) -> list[Span]:
    joined: list[Span] = []
    for span in sorted(spans, key=lambda span: span.start_s):
        if joined and span.start_s <= joined[-1].end_s:
            earlier = joined.pop()
            span = Span(earlier.start_s, max(earlier.end_s, span.end_s), max(earlier.score, span.score))
        joined.append(span)
    return joined
