"""Fits the judge, on the moments that the sentry points out in the examples."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator
from scipy import signal, special
from torch import Tensor
from torch.nn import functional

from training.detector.examples import Example
from training.detector.fit import DOUBT, descend, missed, varied
from training.detector.networks import JudgeNetwork
from training.detector.pool import Painted
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.networks.sentry import COUGH, KINDS, STEP_FRAMES, TONE

_BATCH, _PEAK_RATE = 24, 1.5e-3
_LEAST_LOGIT = -3.2
_APART_STEPS = 6
# Each group's share of what is drawn.
_SHARES = {"cas": 0.27, "made-up cas": 0.06, "chest": 0.27, "mixed in": 0.25, "cough": 0.06, "no cough": 0.09}
_KIND_WEIGHTS = {"tone": 1.0, "cough": 0.7, "voice": 0.3, "snore": 0.3, "murmur": 0.1, "rubbing": 0.1}


@dataclass(frozen=True)
class _Case:
    item: Painted
    step: int
    group: str
    odds: float


def _peaks(logits: Floats) -> list[int]:
    return (signal.find_peaks(np.r_[-99, logits, -99], _LEAST_LOGIT, distance=_APART_STEPS)[0] - 1).tolist()


def _cases(item: Painted, logits: Floats) -> Iterator[_Case]:
    example, tone, chances = item.example, logits[:, TONE], special.expit(logits)
    for step in _peaks(tone):
        if bag := example.bags[step, TONE]:
            # A labelled interval vouches for its best moment, and for others that are nearly as good.
            if tone[step] >= min(tone[example.bags[:, TONE] == bag].max(), 0):
                yield _Case(
                    item,
                    step,
                    "cas" if example.scene == "cas" else "made-up cas",
                    1.15 - chances[step, TONE] / 2,
                )
        elif example.truth[step, TONE]:
            yield _Case(item, step, "made-up cas", 1.15 - chances[step, TONE])
        elif weight := example.weight[step, TONE]:
            # The likeliest tones on a normal chest may well be wheeze. What was mixed in never is.
            group, power = (
                ("chest", 0.6) if example.scene in ("cas", "crackles", "normal") else ("mixed in", 0.9)
            )
            yield _Case(item, step, group, weight * chances[step, TONE] ** power)
    for step in _peaks(logits[:, COUGH]):
        if example.truth[step, COUGH]:
            yield _Case(item, step, "cough", 1.0)
        elif (weight := example.weight[step, COUGH]) and example.scene != "cough":
            yield _Case(item, step, "no cough", weight * chances[step, COUGH] ** 0.8)


def _targets(example: Example, step: int, group: str) -> tuple[Floats, Floats, float]:
    truth, weight = example.truth[step].astype(np.float32), example.weight[step].copy()
    if group in ("cas", "made-up cas"):
        truth[TONE] = weight[TONE] = 1
    elif group in ("chest", "mixed in"):
        weight[TONE] = 1
    elif group == "no cough":
        weight[COUGH] = 1
    return truth, weight, DOUBT * (group == "cas")


def fit_judge(
    pool: Sequence[Painted], sentry_logits: Floats, resnet: dict[str, Tensor], updates: int, rng: Generator
) -> JudgeNetwork:
    cases = [case for item, logits in zip(pool, sentry_logits, strict=True) for case in _cases(item, logits)]
    totals = Counter[str]()
    for case in cases:
        totals[case.group] += case.odds
    odds = np.array([_SHARES[case.group] * case.odds / totals[case.group] for case in cases])
    # Evenly spaced draws give each case its share, and no case many more turns than that.
    turns = np.searchsorted(
        np.cumsum(odds / odds.sum()), (np.arange(updates * _BATCH) + 0.5) / (updates * _BATCH)
    )
    batches = iter(rng.permutation(turns).reshape(updates, _BATCH))
    network = JudgeNetwork(resnet)
    kind_weights = torch.tensor([_KIND_WEIGHTS.get(kind, 0.0) for kind in KINDS])

    def loss_of_batch() -> Tensor:
        drawn = [cases[number] for number in next(batches)]
        pictures = np.stack(
            [case.item.around(case.step * STEP_FRAMES + rng.integers(-3, 8)) for case in drawn]
        )
        targets = zip(*(_targets(case.item.example, case.step, case.group) for case in drawn), strict=True)
        truth, weight, doubt = (torch.tensor(np.array(column, np.float32)) for column in targets)
        logits = network(varied(rng, torch.from_numpy(pictures)))
        losses = torch.where(truth > 0, missed(logits, doubt[:, None]), functional.softplus(logits))
        return ((losses * weight) @ kind_weights).mean()

    descend(network, loss_of_batch, updates, _PEAK_RATE)
    return network
