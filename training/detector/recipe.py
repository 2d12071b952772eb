"""From recordings to model files. The same seed gives the same files, whatever the number of jobs."""

import multiprocessing
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from training.corpus import CHECK_ONLY_SETS, Recording
from training.detector.examples import Source
from training.detector.fit_judge import fit_judge
from training.detector.fit_sentry import fit_sentry, sentry_logits
from training.detector.networks import pretrained_weights
from training.detector.pool import Painted
from training.detector.scenes import Director, Stage
from training.tables import CorpusError
from wheezewatch.dsp.listening.networks.model import save_model
from wheezewatch.dsp.listening.networks.sentry import KINDS

# Chosen on folds 0 and 2: the weights of the sentry's and the judge's logits and an offset, and the blended
# logit of a tone that each sensitivity asks for.
BLENDS = {
    "tone": (0.5, 0.31, -0.5),  # a logistic regression, so that the score is a chance
    "cough": (0.5, 0.5, 0.0),
    "voice": (1.0, 0.0, -1.0),  # an infant's wheeze sounds a little like a voice
    "snore": (1.0, 0.0, -1.0),
}
PRESETS = {"low": -1.0, "normal": -1.7, "high": -2.3}
_SENTRY_ALONE = (1.0, 0.0, 0.0)
_CHUNK = 250


@dataclass(frozen=True)
class Recipe:
    seed: int = 0
    examples: int = 14_000
    updates: int = 2000
    threshold: float = 0.0
    jobs: int = 1


@dataclass(frozen=True)
class Variant:
    """One model, the files that it is written to, and what is kept from it."""

    paths: tuple[Path, ...]
    without_folds: tuple[int, ...] = ()
    without_set: str | None = None

    def takes(self, item: Painted) -> bool:
        barred = self.without_set and any(name.startswith(self.without_set) for name in item.example.sets)
        return not barred and item.example.fold not in self.without_folds


_task: Callable[[int], Any]


def _run_task(number: int) -> Any:
    torch.set_num_threads(1)
    with threadpool_limits(1):
        return _task(number)


def _for_each(task: Callable[[int], Any], count: int, jobs: int) -> list[Any]:
    """Forked workers inherit the task, so that its gigabytes of examples are not copied."""
    global _task
    _task = task
    if jobs == 1 or "fork" not in multiprocessing.get_all_start_methods():
        return [_run_task(number) for number in range(count)]
    with multiprocessing.get_context("fork").Pool(jobs) as workers:
        return workers.map(_run_task, range(count), chunksize=1)


def build_pool(recordings: Sequence[Recording], recipe: Recipe) -> list[Painted]:
    used = [r for r in recordings if r.label != "poor" and r.set not in CHECK_ONLY_SETS]
    for content in ("cas", "normal"):
        if len({r.fold for r in used if r.content == content}) < 2:
            raise CorpusError(f"training needs {content} recordings of subjects in two folds or more")
    print(f"making {recipe.examples} examples from {len(used)} recordings", flush=True)
    wheezers = {r.subject for r in used if r.label == "cas"}
    stage = Stage(Source(r, r.sound(), r.subject in wheezers) for r in used)

    def chunk(number: int) -> list[Painted]:
        director = Director(stage, np.random.default_rng([recipe.seed, number]))
        return [Painted.of(director.example()) for _ in range(min(_CHUNK, recipe.examples - number * _CHUNK))]

    return [item for items in _for_each(chunk, -(-recipe.examples // _CHUNK), recipe.jobs) for item in items]


def blends(recipe: Recipe) -> np.ndarray:
    table = np.array([BLENDS.get(kind, _SENTRY_ALONE) for kind in KINDS])
    table[KINDS.index("tone"), 2] -= recipe.threshold
    return table


def train_all(pool: Sequence[Painted], variants: Sequence[Variant], recipe: Recipe) -> None:
    resnet = pretrained_weights()

    def train(number: int) -> None:
        variant = variants[number]
        seed = 100 * recipe.seed + sum(2**fold for fold in variant.without_folds)
        rng, taken = np.random.default_rng(seed), list(filter(variant.takes, pool))
        torch.manual_seed(seed)
        sentry = fit_sentry(taken, recipe.updates, rng)
        judge = fit_judge(taken, sentry_logits(sentry, taken), resnet, recipe.updates // 2, rng)
        for path in variant.paths:
            save_model(path, sentry.arrays() | judge.arrays() | {"blends": blends(recipe)}, PRESETS)
            print(f"wrote {path}", flush=True)

    _for_each(train, len(variants), recipe.jobs)
