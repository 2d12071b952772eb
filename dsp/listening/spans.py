"""Turns a run of logits into the spans in which something sounds."""

import math
from dataclasses import dataclass

LONGEST_SPAN_S = 8.0  # longer than any breath, so that cutting here bounds memory and splits no wheeze
_DEEPEST_FALL = 3.5  # a span is over this far below its peak, unless the logit is still positive
_NEW_RISE = 1.0  # above the valley since the last span
_PATIENCE_STEPS = 2


@dataclass(frozen=True)
class Span:
    start_s: float
    end_s: float
    score: float


@dataclass(frozen=True)
class Peak:
    """A span, with the time and the height of its highest logit."""

    start_s: float
    end_s: float
    at_s: float
    logit: float


def chance(logit: float) -> float:
    return 0.5 + 0.5 * math.tanh(logit / 2)


class PeakFinder:
    """Follows logits that are `step_s` apart, from step `first_step` on, where they exceed `least`."""

    def __init__(self, least: float, step_s: float, first_step: int) -> None:
        self._least, self._step_s, self._step = least, step_s, first_step
        self._run: list[float] = []
        self._valley = -math.inf

    @property
    def settled_s(self) -> float:
        """No peak that is still to come starts before this."""
        return (self._step - len(self._run)) * self._step_s

    def feed(self, logits: list[float]) -> list[Peak]:
        peaks = []
        for logit in logits:
            self._step += 1
            if not self._run and logit <= max(self._least, self._valley + _NEW_RISE):
                self._valley = min(self._valley, logit if logit > self._least else -math.inf)
                continue
            self._run.append(logit)
            fallen = max(self._run[-_PATIENCE_STEPS:]) < self._floor()
            if fallen or len(self._run) * self._step_s >= LONGEST_SPAN_S:
                peaks += self.finish()
                self._valley = logit if fallen else -math.inf
        return peaks

    def finish(self) -> list[Peak]:
        if not self._run:
            return []
        floor, logit, start_s = self._floor(), max(self._run), self.settled_s
        above = [step for step, each in enumerate(self._run) if each >= floor]
        at_s = start_s + (self._run.index(logit) + 0.5) * self._step_s
        self._run = []
        return [
            Peak(start_s + above[0] * self._step_s, start_s + (above[-1] + 1) * self._step_s, at_s, logit)
        ]

    def _floor(self) -> float:
        return max(self._least, min(max(self._run) - _DEEPEST_FALL, 0.0))
