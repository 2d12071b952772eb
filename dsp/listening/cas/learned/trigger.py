"""Turns the network's logits into spans, with hysteresis and a memory of the last breaths."""

import math
from collections import deque

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.cas.learned.features import STEP_S
from wheezewatch.dsp.listening.cas.spans import LONGEST_SPAN_S, Span

_HYSTERESIS = 1.0  # a span must reach the threshold, and lasts while it stays within this of it
_DEEPEST_FALL = 5.0  # a clear CAS is over at the threshold itself, which gets it reported sooner
_BRIDGE_STEPS = 2
_SMOOTHING_STEPS = 3  # about the 100 ms that a CAS lasts by definition
# Wheeze comes back breath after breath, so a clear one lowers the threshold for the next few.
_MOST_CREDIT, _CREDIT_SHARE = 2.5, 0.75
_CREDIT_DECAY = math.exp(-STEP_S / 20.0)


class Trigger:
    """`first_step` is the position of the first logit."""

    def __init__(self, threshold: float, first_step: int) -> None:
        self._threshold = threshold
        self._credit = 0.0
        self._recent = deque([-10.0] * _SMOOTHING_STEPS, _SMOOTHING_STEPS)
        self._step = first_step - _SMOOTHING_STEPS // 2
        self._first: int | None = None
        self._last = 0
        self._peak = -math.inf

    @property
    def settled_s(self) -> float:
        return (self._step if self._first is None else self._first) * STEP_S

    def feed(self, logits: Floats) -> list[Span]:
        spans = []
        for logit in logits.tolist():
            self._recent.append(logit)
            self._credit *= _CREDIT_DECAY
            level = sum(self._recent) / _SMOOTHING_STEPS
            lasting = max(self._threshold - max(self._credit, _HYSTERESIS), self._peak - _DEEPEST_FALL)
            if level > min(lasting, self._threshold):
                self._first = self._step if self._first is None else self._first
                self._last, self._peak = self._step, max(self._peak, level)
            if self._first is not None and (
                self._step - self._last >= _BRIDGE_STEPS
                or (self._step - self._first) * STEP_S >= LONGEST_SPAN_S
            ):
                spans += self.finish()
            self._step += 1
        return spans

    def finish(self) -> list[Span]:
        first, peak = self._first, self._peak
        self._first, self._peak = None, -math.inf
        if first is None or peak < self._threshold - self._credit:
            return []
        # Credit comes from the network's own verdict, so doubtful spans cannot keep each other alive.
        self._credit = max(self._credit, min(_CREDIT_SHARE * (peak - self._threshold), _MOST_CREDIT))
        score, doubtful = 1 / (1 + math.exp(-peak)), peak < self._threshold - _HYSTERESIS
        return [Span(first * STEP_S, (self._last + 1) * STEP_S, score, doubtful)]
