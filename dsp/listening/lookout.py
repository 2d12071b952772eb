"""Runs the sentry on one channel, and picks the tones and the other sounds out of its logits."""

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
    CRY,
    DELAY_STEPS,
    SNORE,
    STEP,
    STEP_S,
    TONE,
    VOICE,
    Sentry,
)
from wheezewatch.dsp.listening.pictures import BINS, FRAME_S, FRAMES, PLANES
from wheezewatch.dsp.listening.results import Noticed, SoundKind
from wheezewatch.dsp.listening.settings import Sensitivity
from wheezewatch.dsp.listening.spans import Peak, PeakFinder, Span, chance
from wheezewatch.dsp.listening.windows import HOP

RECENT_S = 30.0
_SOUNDS: dict[int, SoundKind] = {COUGH: "cough", CRACKLES: "crackles", VOICE: "voice", SNORE: "snore"}
# The sentry's logit from which on a kind is followed.
LEAST_LOGITS = {TONE: -2.5, COUGH: -1.25, CRACKLES: -1.5, VOICE: -1.0, SNORE: -1.0}
WAITS_S = {TONE: AFTER_FRAMES * FRAME_S, COUGH: 2.0}  # these are weighed with what follows them
_CRYING_STEPS = 80
_ONE_COUGH_S = 0.35  # many coughs end in a second, voiced burst


def crying(logits: Floats) -> float:
    """The second opinion on a cough: how clearly an infant cried in the last five seconds."""
    return float(np.logaddexp(0, np.sort(logits[-_CRYING_STEPS:, CRY])[-4:].mean() + 2))


class Lookout:
    """`start` is the stretch's first analysis sample. Without a `sensitivity`, it looks for no tones.

    `body` and `breathing` are the chances, in the last hop, that the microphone hears a body, and that it
    hears breaths. It last heard a voice at `voice_s`. `recent` has the logits of the last `RECENT_S`.
    """

    def __init__(self, path: Path, history: History, start: int, sensitivity: Sensitivity | None) -> None:
        self.body = self.breathing = 0.0
        self.voice_s = self._cough_s = -math.inf
        self._path, self._history, self._sensitivity = path, history, sensitivity
        self.recent: Floats = np.empty((0, len(load_model(path).blends)), np.float32)
        self._sentry = Sentry()
        self._step = self._stop_step = start // STEP
        self._next_number = start // HOP
        kinds = [kind for kind in LEAST_LOGITS if kind != TONE or sensitivity]
        self._finders = {kind: PeakFinder(LEAST_LOGITS[kind], STEP_S, self._step) for kind in kinds}
        self._waiting: dict[int, deque[Peak]] = {kind: deque() for kind in kinds}

    @property
    def settled_s(self) -> float:
        """No tone that is still to come starts before this."""
        return self._earliest_s(TONE)

    @property
    def needed_s(self) -> float:
        """The judge of a format 2 model may still look back to here."""
        return min(map(self._earliest_s, WAITS_S)) - (BEFORE_FRAMES + 1) * FRAME_S

    def steps(self, start_s: float, end_s: float) -> slice:
        """Where that time lies in `recent`: at least one step."""
        first, count = self._step - len(self.recent), len(self.recent)
        start = min(max(int(start_s / STEP_S) - first, 0), count - 1)
        return slice(start, max(int(end_s / STEP_S) + 1 - first, start + 1))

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
        new = logits[self._step - first : max(self._stop_step - first, 0)]
        self.recent, own = np.concatenate([self.recent, new])[-round(RECENT_S / STEP_S) :], new.T.tolist()
        self._step += len(new)
        if max(own[VOICE], default=0.0) > 0:
            self.voice_s = self._step * STEP_S
        for kind, finder in self._finders.items():
            self._waiting[kind] += finder.feed(own[kind])
        return logits

    def _decide(self, heard_s: float) -> tuple[list[Span], list[Noticed]]:
        tones, noticed = [], []
        for kind, waiting in self._waiting.items():
            while waiting and waiting[0].at_s + WAITS_S.get(kind, 0.0) <= heard_s + 1e-6:
                peak = waiting.popleft()
                if kind == COUGH and peak.at_s < self._cough_s + _ONE_COUGH_S:
                    continue
                logit = self._weigh(kind, peak)
                if kind != TONE and logit >= 0:
                    self._cough_s = peak.at_s if kind == COUGH else self._cough_s
                    noticed.append(Noticed(_SOUNDS[kind], peak.start_s, peak.end_s, chance(logit)))
                elif kind == TONE and logit >= self._least_tone():
                    tones.append(Span(peak.start_s, peak.end_s, chance(logit)))
        return tones, noticed

    def _least_tone(self) -> float:
        """Where there is a decision, every tone goes on to it."""
        model = load_model(self._path)
        return model.thresholds[self._sensitivity] if self._sensitivity and not model.decision else -math.inf

    def _weigh(self, kind: int, peak: Peak) -> float:
        model = load_model(self._path)
        if kind not in WAITS_S:
            return model.blend(kind, peak.logit)
        if model.decision:
            return model.blend(kind, peak.logit, crying(self.recent))
        frame = round(peak.at_s / FRAME_S)
        picture = self._history.picture(frame - BEFORE_FRAMES, frame + AFTER_FRAMES)
        return model.blend(kind, peak.logit, float(judge(model.layers, picture)[kind]))
