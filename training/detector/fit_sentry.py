"""Fits the sentry. Labels on intervals are weak, so an interval is judged by its best-scoring steps."""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from training.detector.examples import STEPS, Example
from training.detector.fit import DOUBT, descend, missed, varied
from training.detector.networks import SentryNetwork
from training.detector.pool import GRAIN, Painted
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.networks.sentry import BODY, BREATH, CRACKLES, KINDS, TONE

_BATCH, _PEAK_RATE = 12, 6e-3
_STEP_WEIGHTS = {
    "tone": 4,
    "cough": 10,
    "crackles": 2,
    "voice": 2,
    "snore": 2,
    "body": 1.5,
    "breath": 0.7,
    "murmur": 0.2,
    "rubbing": 0.5,
}
_FALSE_PEAK_WEIGHTS = {"tone": 0.6, "cough": 0.15, "crackles": 0.5}
_BAG_WEIGHTS = {TONE: 0.6, CRACKLES: 0.45}
_FIRST_BODY_STEPS = 25  # too little has been heard to tell


def _loss(logits: Tensor, examples: Sequence[Example]) -> Tensor:
    truth, weight, bags = (
        torch.from_numpy(np.stack([getattr(example, name) for example in examples]))
        for name in ("truth", "weight", "bags")
    )
    weight[:, :_FIRST_BODY_STEPS, [BODY, BREATH]] *= 0.2
    steps = functional.binary_cross_entropy_with_logits(logits, truth.float(), weight, reduction="none")
    loss = steps.mean(1) @ torch.tensor([float(_STEP_WEIGHTS[kind]) for kind in KINDS])
    false_peaks = (steps * ~truth).topk(2, dim=1).values.mean(1)
    loss = (loss + false_peaks @ torch.tensor([_FALSE_PEAK_WEIGHTS.get(kind, 0.0) for kind in KINDS])).sum()
    for kind, bag_weight in _BAG_WEIGHTS.items():
        rows, numbers = torch.nonzero(functional.one_hot(bags[..., kind].long()).any(1)[:, 1:]).T
        inside = bags[rows, :, kind] == numbers[:, None] + 1
        ranked = logits[rows, :, kind].masked_fill(~inside, -30).sort(descending=True).values
        # Such a sound lasts: beyond its peak, the best part of its interval should score too.
        counts = (inside.sum(1) // 3).clamp(2, 5)
        lasting = (missed(ranked, DOUBT) * (torch.arange(STEPS) < counts[:, None])).sum(1) / counts
        loss = loss + bag_weight * (0.6 * missed(ranked[:, :2].mean(1), DOUBT) + 0.4 * lasting).sum()
    return loss / len(examples)


def _pictures(items: Sequence[Painted]) -> Tensor:
    return torch.from_numpy(np.stack([item.picture for item in items])).float().mul_(GRAIN)


def fit_sentry(pool: Sequence[Painted], updates: int, rng: Generator) -> SentryNetwork:
    network = SentryNetwork()
    order = np.concatenate([rng.permutation(len(pool)) for _ in range(updates * _BATCH // len(pool) + 1)])
    batches = iter(order[: updates * _BATCH].reshape(updates, _BATCH))

    def loss_of_batch() -> Tensor:
        items = [pool[number] for number in next(batches)]
        return _loss(network(varied(rng, _pictures(items))), [item.example for item in items])

    descend(network, loss_of_batch, updates, _PEAK_RATE)
    return network


@torch.no_grad()
def sentry_logits(network: SentryNetwork, pool: Sequence[Painted]) -> Floats:
    """Examples x steps x kinds."""
    return np.concatenate([network(_pictures(pool[at : at + 8])).numpy() for at in range(0, len(pool), 8)])
