"""Runs the sentry on one channel, and has the judge decide on the tones and coughs that it points out."""

import math
from collections import deque
from pathlib import Path

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.history import History, Moment
from wheezewatch.dsp.listening.networks.judge import AFTER_FRAMES, BEFORE_FRAMES, judge
from wheezewatch.dsp.listening.networks.model import load_model
from wheezewatch.dsp.listening.networks.sentry import (
    BODY,
    BREATH,
    COUGH,
    CRACKLES,
    DELAY_STEPS,
    SNORE,
    STEP,
    STEP_S,
    TONE,
    VOICE,
    Sentry,
)
from wheezewatch.dsp.listening.pictures import BINS, FRAME, FRAMES, PLANES
from wheezewatch.dsp.listening.results import Noticed, SoundKind
from wheezewatch.dsp.listening.spans import Peak, PeakFinder, Span, chance
from wheezewatch.dsp.listening.windows import HOP
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

_FRAME_S = FRAME / ANALYSIS_RATE_HZ
_SOUNDS: dict[int, SoundKind] = {COUGH: "cough", CRACKLES: "crackles", VOICE: "voice", SNORE: "snore"}
# The sentry's logit from which on a kind is followed.
LEAST_LOGITS = {TONE: -2.0, COUGH: -1.5, CRACKLES: -1.5, VOICE: -1.0, SNORE: -1.0}
_JUDGED = (TONE, COUGH)
_ONE_COUGH_S = 0.35  # many coughs end in a second, voiced burst


class Lookout:
    """`start` is the stretch's first analysis sample. A tone needs a blended logit of `threshold`.

    Without one, tones are left to another detector. `body` and `breathing` are the chances, in the last
    hop, that the microphone hears a body, and that it hears breaths. It last heard a voice at `voice_s`.
    """

    def __init__(self, path: Path, history: History, start: int, threshold: float | None) -> None:
        self.body = self.breathing = 0.0
        self.voice_s = self._cough_s = -math.inf
        self._path, self._history, self._threshold = path, history, threshold
        self._sentry = Sentry()
        self._step = self._stop_step = start // STEP
        self._next_number = start // HOP
        kinds = [kind for kind in LEAST_LOGITS if kind != TONE or threshold is not None]
        self._finders = {kind: PeakFinder(LEAST_LOGITS[kind], STEP_S, self._step) for kind in kinds}
        self._waiting: dict[int, deque[Peak]] = {kind: deque() for kind in kinds}

    @property
    def settled_s(self) -> float:
        """No tone that is still to come starts before this."""
        return self._earliest_s(TONE)

    @property
    def needed_s(self) -> float:
        """The judge may still look back to here."""
        return min(map(self._earliest_s, _JUDGED)) - (BEFORE_FRAMES + 1) * _FRAME_S

    def feed(self, moment: Moment) -> tuple[list[Span], list[Noticed]]:
        """The tones and the other sounds that are now decided."""
        self._stop_step = -(-moment.window.stop // STEP)
        logits = self._hear(moment.picture)
        self.body, self.breathing = chance(float(logits[-1, BODY])), chance(float(logits[-1, BREATH]))
        return self._decide(moment.end_s)

    def finish(self) -> tuple[list[Span], list[Noticed]]:
        self._hear(np.zeros((FRAMES, BINS, PLANES), np.float32))
        for kind, finder in self._finders.items():
            self._waiting[kind] += finder.finish()
        return self._decide(math.inf)

    def _earliest_s(self, kind: int) -> float:
        if kind not in self._finders:
            return math.inf
        return self._waiting[kind][0].start_s if self._waiting[kind] else self._finders[kind].settled_s

    def _hear(self, picture: Floats) -> Floats:
        logits = self._sentry.feed(load_model(self._path).layers, picture)
        first = self._next_number * HOP // STEP - DELAY_STEPS
        self._next_number += 1
        own = logits[self._step - first : max(self._stop_step - first, 0)].T.tolist()
        self._step += len(own[0])
        if max(own[VOICE], default=0.0) > 0:
            self.voice_s = self._step * STEP_S
        for kind, finder in self._finders.items():
            self._waiting[kind] += finder.feed(own[kind])
        return logits

    def _decide(self, heard_s: float) -> tuple[list[Span], list[Noticed]]:
        tones, noticed = [], []
        for kind, waiting in self._waiting.items():
            wait_s = AFTER_FRAMES * _FRAME_S if kind in _JUDGED else 0.0
            while waiting and waiting[0].at_s + wait_s <= heard_s + 1e-6:
                peak = waiting.popleft()
                if kind == COUGH and peak.at_s < self._cough_s + _ONE_COUGH_S:
                    continue
                logit = self._weigh(kind, peak)
                if kind != TONE and logit >= 0:
                    self._cough_s = peak.at_s if kind == COUGH else self._cough_s
                    noticed.append(Noticed(_SOUNDS[kind], peak.start_s, peak.end_s, chance(logit)))
                elif kind == TONE and self._threshold is not None and logit >= self._threshold:
                    tones.append(Span(peak.start_s, peak.end_s, chance(logit)))
        return tones, noticed

    def _weigh(self, kind: int, peak: Peak) -> float:
        model = load_model(self._path)
        if kind not in _JUDGED:
            return model.blend(kind, peak.logit)
        frame = round(peak.at_s / _FRAME_S)
        picture = self._history.picture(frame - BEFORE_FRAMES, frame + AFTER_FRAMES)
        return model.blend(kind, peak.logit, float(judge(model.layers, picture)[kind]))
