"""Examples as the network sees them, and batches drawn from them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from training.detector.examples import Example, Span, balanced_odds
from wheezewatch.dsp.arrays import Flags, Floats
from wheezewatch.dsp.hilbert.instantaneous import demodulate
from wheezewatch.dsp.listening.cas.learned.features import STEP, STEP_S, Evidence
from wheezewatch.dsp.listening.windows import HOP, MARGIN, WINDOW
from wheezewatch.dsp.modes.window import ModeSettings, decompose_window
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

CROP_STEPS = 128
BATCH_KINDS = ("cas",) * 5 + ("normal",) * 5 + ("made-up cas",) * 2 + ("noise",) * 4
_RECORDED_ODDS = {"cas": 0.25, "normal": 1.5, "noise": 0.4}  # against altered examples of the kind
_UNLABELLED_WEIGHT, _NOISE_WEIGHT = 0.35, 2.0
_GUARD_S = 0.07  # around a CAS, where a label's edge cannot be trusted


@dataclass(frozen=True)
class Featured:
    example: Example
    features: Floats
    recorded: bool


@dataclass(frozen=True)
class Bag:
    """Steps of one crop that share a label."""

    steps: Flags
    cas: bool
    weight: float = 1.0
    throughout: bool = False


def featured(example: Example, modes: ModeSettings, *, recorded: bool) -> Featured:
    count = len(example.sound)
    sound = np.pad(example.sound.astype(np.float32), (MARGIN, WINDOW), "reflect")
    evidence, steps = Evidence(), []
    for start in range(0, count, HOP):
        window = sound[start : start + WINDOW]
        modulation = demodulate(decompose_window(window, start - MARGIN, modes), ANALYSIS_RATE_HZ)
        steps.append(evidence.features(window, modulation.amplitude, modulation.kay_hz))
    features = np.concatenate(steps)[: -(-count // STEP)].astype(np.float16)
    return Featured(replace(example, sound=example.sound.astype(np.float32)), features, recorded)


def _bags(item: Featured, first: int) -> list[Bag]:
    example = item.example
    times_s = (first + np.arange(CROP_STEPS) + 0.5) * STEP_S

    def within(spans: Iterable[Span], guard_s: float = 0.0) -> Flags:
        inside = np.zeros(CROP_STEPS, bool)
        for start_s, end_s in spans:
            inside |= (times_s > start_s - guard_s) & (times_s < end_s + guard_s)
        return inside & (times_s < example.duration_s)

    bags = []
    for span in example.holds_cas + example.is_cas:
        steps = within([span])
        # A crop that holds only part of an interval may have missed its CAS.
        if steps.sum() >= max(3, 0.8 * min((span[1] - span[0]) / STEP_S, CROP_STEPS)):
            bags.append(Bag(steps, cas=True, throughout=span in example.is_cas))
    free = within([(0, example.duration_s)]) & ~within(example.holds_cas + example.is_cas, _GUARD_S)
    weight = _NOISE_WEIGHT if example.kind == "noise" else 1.0
    bags += [Bag(within([span]) & free, cas=False, weight=weight) for span in example.clear]
    if example.quiet:
        bags.append(Bag(free & ~within(example.clear), cas=False, weight=_UNLABELLED_WEIGHT))
    return [bag for bag in bags if bag.steps.sum() >= 3]


class Batches:
    def __init__(self, pool: Sequence[Featured], rng: Generator) -> None:
        self._pool, self._rng = pool, rng
        recorded = np.array([item.recorded for item in pool])
        kinds = np.array([item.example.kind for item in pool])
        self._odds = {}
        for kind in dict.fromkeys(BATCH_KINDS):
            if not (kinds == kind).any():
                continue
            # Altered examples were drawn in balance already.
            odds = (~recorded & (kinds == kind)).astype(float)
            odds /= max(odds.sum(), 1)
            if (recorded & (kinds == kind)).any():
                share = _RECORDED_ODDS[kind]
                odds[recorded] = share * balanced_odds([item.example for item in pool if item.recorded], kind)
            self._odds[kind] = odds
        self._difficulty = np.ones(len(pool))
        self._drawn: list[int] = []

    def draw(self) -> tuple[Floats, list[tuple[int, Bag]]]:
        """Crops of features, and their bags with the crop that each belongs to."""
        kinds = [kind for kind in BATCH_KINDS if kind in self._odds]
        crops = np.zeros((len(kinds), CROP_STEPS, *self._pool[0].features.shape[1:]), np.float16)
        bags, self._drawn = [], []
        for row, kind in enumerate(kinds):
            odds = self._odds[kind] * self._difficulty
            self._drawn.append(self._rng.choice(len(odds), p=odds / odds.sum()))
            item = self._pool[self._drawn[-1]]
            first = self._first_step(item)
            crop = item.features[first : first + CROP_STEPS]
            crops[row, : len(crop)] = crop
            bags += [(row, bag) for bag in _bags(item, first)]
        return crops, bags

    def learn_from(self, peak_scores: Floats) -> None:
        """Draw again what fooled the network in the last batch. Only noise is sure to hold no CAS."""
        for number, score in zip(self._drawn, peak_scores, strict=True):
            if self._pool[number].example.kind == "noise":
                self._difficulty[number] = 0.25 + 12 * min(score, 0.5)

    def _first_step(self, item: Featured) -> int:
        last = max(len(item.features) - CROP_STEPS, 0)
        example = item.example
        spans = [
            (start_s, end_s)
            for start_s, end_s in example.holds_cas or example.is_cas or example.clear
            if 0 < (start_s + end_s) / 2 < example.duration_s
        ]
        if not spans:
            return int(self._rng.integers(last + 1))
        start_s, end_s = spans[self._rng.integers(len(spans))]
        bounds = sorted((start_s / STEP_S, end_s / STEP_S - CROP_STEPS))
        return int(np.clip(self._rng.uniform(*bounds), 0, last))
