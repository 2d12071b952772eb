"""Stretches of sound with what is known about them, step by step, and how recordings become such."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import soxr
from numpy.random import Generator

from training.corpus import Interval, Recording
from training.detector.sounds import log_uniform
from training.detector.wheezes import Span, ridges_of
from wheezewatch.dsp.arrays import Flags, Floats
from wheezewatch.dsp.listening.networks.sentry import (
    AIRWAY,
    BODY,
    BREATH,
    COUGH,
    CRACKLES,
    CRY,
    KINDS,
    ROOM,
    SNORE,
    STEP,
    STEP_S,
    TONE,
    VOICE,
)
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ as RATE_HZ

WHEEZE = (TONE, AIRWAY)
_GUARD_S = 0.1  # around a label, whose edges cannot be trusted
_BREATH_S = 4.0  # a recording that is labelled only as a whole is taken to hold a wheeze in each such time
# Annotators skip some breaths, and a patient who wheezes in one recording may do so in the others.
_UNLABELLED_WEIGHT, _WHEEZER_WEIGHT = 0.8, 0.3
_UNLABELLED_TONE_WEIGHT = 0.15  # they also skip the time in which a child talks or cries


class Example:
    """`truth` and `weight` are steps x kinds, with no weight where nothing is known.

    Steps that share a number above 0 in `bags` hold that kind somewhere, but not throughout. `sources` are
    those of all the recordings that went into it, and `ridges` is the part of a real wheeze that is tones.
    """

    def __init__(self, fold: int, sources: set[str], sound: Floats) -> None:
        self.fold, self.sources, self.sound, self.scene = fold, sources, sound, ""
        self.ridges: Floats = np.zeros(len(sound), np.float32)
        shape = len(sound) // STEP, len(KINDS)
        self.truth, self.weight = np.zeros(shape, bool), np.ones(shape, np.float32)
        self.bags = np.zeros(shape, np.int8)

    def within(self, spans: Iterable[Span], guard_s: float = 0.0) -> Flags:
        times_s, inside = (np.arange(len(self.truth)) + 0.5) * STEP_S, np.zeros(len(self.truth), bool)
        for start_s, end_s in spans:
            inside |= (start_s - guard_s < times_s) & (end_s + guard_s > times_s)
        return inside

    def mark(self, steps: Flags, *kinds: int) -> None:
        """They sound in these steps. Their neighbours might go either way."""
        for kind in kinds:
            self.weight[widened(steps) & ~self.truth[:, kind], kind] = 0
            self.truth[steps, kind], self.weight[steps, kind] = True, 1

    def add_bag(self, span: Span, *kinds: int) -> None:
        steps = self.within([span])
        for kind in kinds:
            self.weight[self.within([span], _GUARD_S), kind] = 0
            # Only part of an interval may well lack what it was labelled for.
            if steps.sum() >= max(2, 0.75 * min((span[1] - span[0]) / STEP_S, len(steps))):
                self.bags[steps, kind] = self.bags[:, kind].max() + 1

    def cover(self, steps: Flags) -> None:
        """Something loud hides any wheeze or crackles here."""
        for kind in (*WHEEZE, CRACKLES):
            hidden = np.isin(self.bags[:, kind], self.bags[steps, kind])
            self.bags[hidden, kind] = 0
            self.weight[steps & self.truth[:, kind], kind] = 0


def widened(steps: Flags) -> Flags:
    return np.convolve(steps, np.ones(3), "same") > 0


@dataclass(frozen=True)
class Source:
    """A recording in the analysis band. A `wheezer` has CAS in some recording."""

    recording: Recording
    sound: Floats
    ridges: Floats
    wheezer: bool

    @classmethod
    def of(cls, recording: Recording, *, wheezer: bool) -> "Source":
        sound = recording.sound()
        spans = [(i.start_s, i.end_s) for i in _intervals(recording) if i.cas]
        ridges = ridges_of(sound, spans) if spans and len(sound) > RATE_HZ / 4 else np.zeros_like(sound)
        return cls(recording, sound, ridges, wheezer)


def _intervals(recording: Recording) -> Sequence[Interval]:
    if recording.intervals or recording.label != "cas":
        return recording.intervals
    edges_s = np.linspace(0, recording.duration_s, max(round(recording.duration_s / _BREATH_S), 1) + 1)
    return [Interval(start_s, end_s, "cas") for start_s, end_s in pairwise(edges_s)]


def at_speed(rng: Generator, sound: Floats, spread: float, slowest: float = 1.0) -> tuple[Floats, float]:
    speed = log_uniform(rng, min(1 / spread, slowest), spread) if rng.random() < 0.75 else 1.0
    return soxr.resample(sound, RATE_HZ * speed, RATE_HZ, "MQ"), speed


def breaths_of(rng: Generator, sources: Sequence[Source], around: Interval | None, length: int) -> Example:
    """Chest recordings of one subject, joined while they are too short, from a random point or `around`."""
    first, at_s = sources[0], 0.0
    pieces: list[Floats] = []
    labelled: list[Interval] = []
    while at_s < 1.3 * length / RATE_HZ * (len(pieces) > 1) or at_s < length / RATE_HZ:
        source = sources[len(pieces) % len(sources)]
        pieces.append(np.column_stack([source.sound, source.ridges]))
        labelled += [
            Interval(at_s + i.start_s, at_s + i.end_s, i.label) for i in _intervals(source.recording)
        ]
        at_s += len(source.sound) / RATE_HZ
    # A child, slowed down, has the pace and the pitches of an adult.
    both, speed = at_speed(rng, np.concatenate(pieces), 1.28, 0.55 if rng.random() < 0.3 else 1.0)
    last = max(len(both) - length, 0)
    skip = rng.uniform(0, last)
    if around is not None:
        low, high = sorted((around.start_s / speed * RATE_HZ, around.end_s / speed * RATE_HZ - length))
        skip = np.clip(rng.uniform(low, high), 0, last)
    both = both[int(skip) : int(skip) + length]
    sound, ridges = np.pad(both, ((0, length - len(both)), (0, 0)), "reflect").T
    example = Example(first.recording.fold, {first.recording.source}, sound)
    moved = [
        Interval(i.start_s / speed - skip / RATE_HZ, i.end_s / speed - skip / RATE_HZ, i.label)
        for i in labelled
    ]
    _label(example, first, moved)
    example.ridges = ridges
    example.weight[len(both) // STEP :, [*WHEEZE, CRACKLES]] = 0
    return example


def _label(example: Example, source: Source, intervals: Sequence[Interval]) -> None:
    labelled, label = example.within((i.start_s, i.end_s) for i in intervals), source.recording.label
    example.truth[:, [BODY, BREATH]] = True
    for kind, unlabelled in ((TONE, _UNLABELLED_TONE_WEIGHT), (AIRWAY, _UNLABELLED_WEIGHT)):
        example.weight[:, kind] = np.where(labelled, 1, 0 if label == "cas" else unlabelled)
        example.weight[:, kind] *= _WHEEZER_WEIGHT if source.wheezer else 1
    example.weight[:, CRACKLES] = np.where(labelled, 1, 0.3 * (label == "normal"))
    # Between the labelled breaths a child may talk, cry or cough, and a room may be heard at any time.
    example.weight[~labelled, VOICE] = example.weight[~labelled, CRY] = 0.03
    example.weight[~labelled, SNORE], example.weight[:, ROOM] = 0.3, np.where(labelled, 0.5, 0.1)
    example.weight[~labelled, COUGH] = 0.1 if intervals else 1
    for interval in intervals:
        span = interval.start_s, interval.end_s
        if interval.cas:
            example.add_bag(span, *WHEEZE)
            example.weight[example.within([span]), CRACKLES] = 0
        if interval.crackles:
            example.add_bag(span, CRACKLES)


def balanced_odds(recordings: Sequence[Recording], weights: Floats) -> Floats:
    """Odds of drawing each, such that no one subject or source dominates."""
    for groups, damping in (([r.subject for r in recordings], 0.5), ([r.source for r in recordings], 0.4)):
        group = np.unique(groups, return_inverse=True)[1]
        weights = weights / np.bincount(group, weights)[group] ** damping
    return weights / weights.sum()
