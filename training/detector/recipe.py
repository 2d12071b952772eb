"""From recordings to model files. The same seed gives the same files, whatever the number of jobs."""

import hashlib
import multiprocessing
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from training.corpus import CHECK_ONLY_SETS, Recording
from training.detector import fit_decision, fit_sentry
from training.detector.examples import Example, Source
from training.detector.fit_blends import fit_blends
from training.detector.fit_sentry import Painted
from training.detector.scenes import Director
from training.detector.stage import Stage
from training.tables import CorpusError
from wheezewatch.dsp.listening.networks.decision import CUES
from wheezewatch.dsp.listening.networks.model import Thresholds, save_model

PRESET_STEP = 1.0  # from one sensitivity's logit to the next
WITHOUT_IF = "without-if"  # the folder of the same models, with decisions that ignore the modes
_CHUNK = 100

Made = TypeVar("Made")


@dataclass(frozen=True)
class Recipe:
    """The sentry learns from so many `examples`, and the decision from so many longer `streams`."""

    seed: int = 0
    examples: int = 18_000
    streams: int = 1400
    updates: int = 2800
    threshold: float = 0.0


@dataclass(frozen=True)
class Variant:
    """One model, the names of its files, and what is kept from it."""

    names: tuple[str, ...]
    without_folds: tuple[int, ...] = ()
    without_sources: tuple[str, ...] = ()

    def takes(self, fold: int, sources: set[str]) -> bool:
        return fold not in self.without_folds and sources.isdisjoint(self.without_sources)


_task: Callable[[int], Any]


def _run_task(number: int) -> Any:
    torch.set_num_threads(1)
    with threadpool_limits(1):
        return _task(number)


def _for_each(task: Callable[[int], Made], count: int, jobs: int) -> list[Made]:
    """Forked workers inherit the task, so that its gigabytes of examples are not copied."""
    global _task
    _task = task
    if jobs == 1 or "fork" not in multiprocessing.get_all_start_methods():
        return [_run_task(number) for number in range(count)]
    with multiprocessing.get_context("fork").Pool(jobs) as workers:
        return workers.map(_run_task, range(count), chunksize=1)


def _examples(used: Sequence[Recording], recipe: Recipe, jobs: int) -> tuple[list[Painted], list[Example]]:
    wheezers = {r.subject for r in used if r.label == "cas"}
    stage = Stage(Source.of(r, wheezer=r.subject in wheezers) for r in used)

    def made(count: int, length: int, finish: Callable[[Example], Made]) -> list[Made]:
        def chunk(number: int) -> list[Made]:
            director = Director(stage, np.random.default_rng([recipe.seed, length, number]), length)
            return [finish(director.example()) for _ in range(min(_CHUNK, count - number * _CHUNK))]

        return [item for items in _for_each(chunk, -(-count // _CHUNK), jobs) for item in items]

    painted = made(recipe.examples, fit_sentry.LENGTH, Painted.of)
    return painted, made(recipe.streams, fit_decision.LENGTH, lambda example: example)


def _described(recordings: Sequence[Recording]) -> dict[str, Any]:
    """Each set's size, and a digest of its sound and its labels."""
    sets = defaultdict(list)
    for recording in recordings:
        sets[recording.set].append(recording)
    described = {}
    for name, members in sorted(sets.items()):
        digest = hashlib.sha256()
        for r in members:
            digest.update(r.path.read_bytes() + repr((r.subject, r.label, r.intervals)).encode())
        subjects = len({r.subject for r in members})
        described[name] = {
            "recordings": len(members),
            "subjects": subjects,
            "sha256": digest.hexdigest()[:16],
        }
    return described


def _code_digest() -> str:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]


def train(
    recordings: Sequence[Recording], variants: Sequence[Variant], recipe: Recipe, folder: Path, jobs: int = 1
) -> None:
    usable = [r for r in recordings if r.label != "poor" and r.set not in CHECK_ONLY_SETS]
    heard = [[r for r in usable if variant.takes(r.fold, {r.source})] for variant in variants]
    for content in ("cas", "normal"):
        if not all(any(r.content == content for r in each) for each in heard):
            raise CorpusError(f"training needs {content} recordings of subjects in more folds")
    used = list(dict.fromkeys(r for each in heard for r in each))
    made_with = {"recipe": asdict(recipe), "code": _code_digest()}
    made_with |= {"versions": {name: version(name) for name in ("wheezewatch", "torch", "numpy", "scipy")}}
    logit = recipe.threshold
    thresholds: Thresholds = {"low": logit + PRESET_STEP, "normal": logit, "high": logit - PRESET_STEP}
    (folder / WITHOUT_IF).mkdir(parents=True, exist_ok=True)
    print(f"making examples from {len(used)} recordings", flush=True)
    pool, streams = _examples(used, recipe, jobs)

    def fit(number: int) -> None:
        variant = variants[number]
        origin = made_with | asdict(variant) | {"data": _described(heard[number])}
        taken = [item for item in pool if variant.takes(item.example.fold, item.example.sources)]
        torch.manual_seed(recipe.seed)
        sentry = fit_sentry.fit_sentry(taken, recipe.updates, np.random.default_rng(recipe.seed))
        arrays = sentry.arrays() | {"blends": fit_blends(sentry, taken)}
        with tempfile.TemporaryDirectory() as scratch:
            save_model(
                half_made := Path(scratch, "model.npz"), arrays, fit_decision.UNDECIDED, thresholds, None
            )
            cases = fit_decision.cases_in([e for e in streams if variant.takes(e.fold, e.sources)], half_made)
        for place, without in ((folder, []), (folder / WITHOUT_IF, [c for c in CUES if c.startswith("if_")])):
            torch.manual_seed(recipe.seed)
            decision = fit_decision.fit_decision(cases, without)
            for name in variant.names:
                save_model(
                    place / f"{name}.npz", arrays, decision, thresholds, origin | {"without_cues": without}
                )
        print(f"wrote {', '.join(variant.names)}", flush=True)

    _for_each(fit, len(variants), jobs)
