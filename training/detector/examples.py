"""Stretches of sound with what is known about them, step by step, and how recordings become such."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import soxr
from numpy.random import Generator

from training.corpus import Interval, Recording
from training.detector.sounds import log_uniform
from wheezewatch.dsp.arrays import Flags, Floats, Integers
from wheezewatch.dsp.listening.networks.sentry import (
    BODY,
    BREATH,
    COUGH,
    CRACKLES,
    KINDS,
    SNORE,
    STEP,
    STEP_S,
    TONE,
    VOICE,
)
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ as RATE_HZ

STEPS = 130
LENGTH = STEPS * STEP  # 26 hops, or 8.3 s
TIMES_S = (np.arange(STEPS) + 0.5) * STEP_S
_GUARD_S = 0.1  # around a label, whose edges cannot be trusted
# Annotators skip some breaths, and a patient who wheezes in one recording may do so in the others.
_UNLABELLED_WEIGHT, _WHEEZER_WEIGHT = 0.8, 0.3

Span = tuple[float, float]


@dataclass
class Example:
    """`truth` and `weight` are steps x kinds, with no weight where nothing is known.

    Steps that share a number above 0 in `bags` hold that kind somewhere, but not throughout.
    """

    fold: int
    sets: set[str]
    sound: Floats
    scene: str = ""
    truth: Flags = field(default_factory=lambda: np.zeros((STEPS, len(KINDS)), bool))
    weight: Floats = field(default_factory=lambda: np.ones((STEPS, len(KINDS)), np.float32))
    bags: Integers = field(default_factory=lambda: np.zeros((STEPS, len(KINDS)), np.int8))

    def mark(self, kind: int, steps: Flags) -> None:
        """It sounds in these steps. Their neighbours might go either way."""
        self.weight[widened(steps) & ~self.truth[:, kind], kind] = 0
        self.truth[steps, kind], self.weight[steps, kind] = True, 1

    def add_bag(self, kind: int, span: Span) -> None:
        steps = within([span])
        self.weight[within([span], _GUARD_S), kind] = 0
        # Only part of an interval may well lack what it was labelled for.
        if steps.sum() >= max(2, 0.75 * min((span[1] - span[0]) / STEP_S, STEPS)):
            self.bags[steps, kind] = self.bags[:, kind].max() + 1

    def cover(self, steps: Flags) -> None:
        """Something loud hides any wheeze or crackles here."""
        for kind in (TONE, CRACKLES):
            hidden = np.isin(self.bags[:, kind], self.bags[steps, kind])
            self.bags[hidden, kind] = 0
            self.weight[steps & self.truth[:, kind], kind] = 0


def within(spans: Iterable[Span], guard_s: float = 0.0) -> Flags:
    inside = np.zeros(STEPS, bool)
    for start_s, end_s in spans:
        inside |= (start_s - guard_s < TIMES_S) & (end_s + guard_s > TIMES_S)
    return inside


def widened(steps: Flags) -> Flags:
    return np.convolve(steps, np.ones(3), "same") > 0


@dataclass(frozen=True)
class Source:
    """A recording in the analysis band. A `wheezer` has CAS in some recording."""

    recording: Recording
    sound: Floats
    wheezer: bool


def at_speed(rng: Generator, sound: Floats, spread: float) -> tuple[Floats, float]:
    speed = log_uniform(rng, 1 / spread, spread) if rng.random() < 0.75 else 1.0
    return soxr.resample(sound, RATE_HZ * speed, RATE_HZ, "MQ"), speed


def breaths_of(rng: Generator, sources: Sequence[Source], around: Interval | None) -> Example:
    """Chest recordings of one subject, joined while they are too short, from a random point or `around`."""
    first, pieces, labelled, at_s = sources[0], [], [], 0.0
    while at_s < 1.3 * LENGTH / RATE_HZ * (len(pieces) > 1) or at_s < LENGTH / RATE_HZ:
        source = sources[len(pieces) % len(sources)]
        pieces.append(source.sound)
        labelled += [Interval(at_s + i.start_s, at_s + i.end_s, i.label) for i in source.recording.intervals]
        at_s += len(source.sound) / RATE_HZ
    sound, speed = at_speed(rng, np.concatenate(pieces), 1.28)
    last = max(len(sound) - LENGTH, 0)
    skip = rng.uniform(0, last)
    if around is not None:
        bounds = sorted((around.start_s / speed * RATE_HZ, around.end_s / speed * RATE_HZ - LENGTH))
        skip = np.clip(rng.uniform(*bounds), 0, last)
    sound = sound[int(skip) : int(skip) + LENGTH]
    heard_s = len(sound) / RATE_HZ
    example = Example(
        first.recording.fold, {first.recording.set}, np.pad(sound, (0, LENGTH - len(sound)), "reflect")
    )
    moved = [
        Interval(i.start_s / speed - skip / RATE_HZ, i.end_s / speed - skip / RATE_HZ, i.label)
        for i in labelled
    ]
    _label(example, first, moved)
    example.weight[heard_s < TIMES_S, TONE] = example.weight[heard_s < TIMES_S, CRACKLES] = 0
    return example


def _label(example: Example, source: Source, intervals: Sequence[Interval]) -> None:
    labelled, label = within((i.start_s, i.end_s) for i in intervals), source.recording.label
    example.truth[:, [BODY, BREATH]] = True
    example.weight[:, TONE] = np.where(labelled, 1, 0 if label == "cas" else _UNLABELLED_WEIGHT)
    example.weight[:, TONE] *= _WHEEZER_WEIGHT if source.wheezer else 1
    example.weight[:, CRACKLES] = np.where(labelled, 1, 0.3 * (label == "normal"))
    # Between the labelled breaths a child may talk, cry or cough.
    example.weight[~labelled, VOICE], example.weight[~labelled, SNORE] = 0.03, 0.3
    example.weight[~labelled, COUGH] = 0.1 if intervals else 1
    for interval in intervals:
        if interval.cas:
            example.add_bag(TONE, (interval.start_s, interval.end_s))
            example.weight[within([(interval.start_s, interval.end_s)]), CRACKLES] = 0
        if interval.crackles:
            example.add_bag(CRACKLES, (interval.start_s, interval.end_s))


def balanced_odds(recordings: Sequence[Recording], weights: Floats) -> Floats:
    """Odds of drawing each, such that no one subject or set dominates."""
    for groups, damping in (([r.subject for r in recordings], 0.5), ([r.set for r in recordings], 0.4)):
        group = np.unique(groups, return_inverse=True)[1]
        weights = weights / np.bincount(group, weights)[group] ** damping
    return weights / weights.sum()
