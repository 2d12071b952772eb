"""From recordings to model files. The same seed gives the same files, whatever the number of jobs."""

import multiprocessing
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from training.corpus import CHECK_ONLY_SETS, Recording
from training.detector.examples import Mixer, as_recorded
from training.detector.fit import fit_network
from training.detector.pool import Featured, featured
from training.tables import CorpusError
from wheezewatch.dsp.listening.cas.learned.features import PLANES
from wheezewatch.dsp.listening.cas.learned.model import Model, load_model
from wheezewatch.dsp.modes.window import ModeSettings

PRESETS = {"low": 1.0, "normal": 0.0, "high": -1.0}
_CHUNK = 100


@dataclass(frozen=True)
class Recipe:
    seed: int = 0
    examples: int = 8000
    updates: int = 1500
    threshold: float = -1.0  # chosen on folds 0 and 2
    jobs: int = 1


@dataclass(frozen=True)
class Variant:
    """One network, and what is kept from it."""

    path: Path
    updates: int
    without_folds: tuple[int, ...] = ()
    without_set: str | None = None
    planes: tuple[int, ...] = tuple(range(PLANES))

    def takes(self, item: Featured) -> bool:
        barred = self.without_set is not None and item.example.set.startswith(self.without_set)
        return not barred and item.example.fold not in self.without_folds


_task: Callable[[int], Any]


def _run_task(number: int) -> Any:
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


def build_pool(recordings: Sequence[Recording], recipe: Recipe) -> list[Featured]:
    recorded = [as_recorded(r) for r in recordings if r.label != "poor" and r.set not in CHECK_ONLY_SETS]
    for kind in ("cas", "normal"):
        if len({example.fold for example in recorded if example.kind == kind}) < 2:
            raise CorpusError(f"training needs {kind} recordings of subjects in two folds or more")
    print(f"making {recipe.examples} examples from {len(recorded)} recordings", flush=True)

    def chunk(number: int) -> list[Featured]:
        mixer = Mixer(recorded, np.random.default_rng([recipe.seed, number]))
        altered = islice(mixer.examples(), min(_CHUNK, recipe.examples - number * _CHUNK))
        return [featured(example, ModeSettings(), recorded=False) for example in altered] + [
            featured(example, ModeSettings(), recorded=True) for example in recorded[number::chunks]
        ]

    chunks = -(-recipe.examples // _CHUNK)
    return [item for items in _for_each(chunk, chunks, recipe.jobs) for item in items]


def train_all(pool: Sequence[Featured], variants: Sequence[Variant], recipe: Recipe) -> None:
    def train(number: int) -> None:
        variant = variants[number]
        torch.set_num_threads(1)
        seed = 100 * recipe.seed + sum(variant.without_folds)
        arrays = fit_network(
            list(filter(variant.takes, pool)), variant.updates, seed, variant.planes
        ).arrays()
        arrays["out_bias"] -= recipe.threshold
        Model({name: array[None] for name, array in arrays.items()}, PRESETS).save(variant.path)
        print(f"wrote {variant.path}", flush=True)

    _for_each(train, len(variants), recipe.jobs)


def save_ensemble(paths: Sequence[Path], output: Path) -> None:
    members = [load_model(path) for path in paths]
    weights = {name: np.concatenate([m.weights[name] for m in members]) for name in members[0].weights}
    replace(members[0], weights=weights).save(output)
    print(f"wrote {output}")
