"""Fits the sentry. Labels on intervals are weak, so an interval is judged by its best-scoring steps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from training.detector.examples import Example
from training.detector.network import SentryNetwork
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.networks.sentry import AIRWAY, BODY, BREATH, CRACKLES, KINDS, TONE
from wheezewatch.dsp.listening.pictures import Painter
from wheezewatch.dsp.listening.windows import HOP, MARGIN, WINDOW

LENGTH = 26 * HOP  # of an example: 8.3 s
_GRAIN = 1 / 22  # of a picture that is kept in bytes
_DOUBT = 0.1  # the odds that a label on an interval has nothing to be heard behind it
_BATCH, _PEAK_RATE = 12, 6e-3
_STEP_WEIGHTS = {"tone": 3, "airway": 3, "cough": 10, "crackles": 2, "voice": 1.5, "snore": 1.5, "body": 1.5}
_STEP_WEIGHTS |= {"breath": 0.7, "cry": 1, "room": 0.7, "murmur": 0.2, "rubbing": 0.5}
_FALSE_PEAK_WEIGHTS = {"tone": 0.4, "airway": 0.4, "cough": 0.2, "crackles": 0.5}
_BAG_WEIGHTS = {TONE: 0.45, AIRWAY: 0.45, CRACKLES: 0.45}
_FIRST_BODY_STEPS = 25  # too little has been heard to tell


@dataclass
class Painted:
    """An example as the sentry sees it. Its sound is let go."""

    example: Example
    picture: NDArray[np.int8]

    @classmethod
    def of(cls, example: Example) -> "Painted":
        sound, painter = np.pad(example.sound, MARGIN, "reflect"), Painter()
        picture = np.concatenate([painter.paint(sound[at : at + WINDOW]) for at in range(0, LENGTH, HOP)])
        example.sound = example.ridges = np.empty(0, np.float32)
        return cls(example, np.rint(picture / _GRAIN).clip(-127, 127).astype(np.int8))


def _missed(logits: Tensor) -> Tensor:
    """The loss of what is labelled as present, which stops growing where the label may be wrong."""
    return -torch.log(_DOUBT + (1 - _DOUBT) * torch.sigmoid(logits))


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
        lasting = (_missed(ranked) * (torch.arange(logits.shape[1]) < counts[:, None])).sum(1) / counts
        loss = loss + bag_weight * (0.6 * _missed(ranked[:, :2].mean(1)) + 0.4 * lasting).sum()
    return loss / len(examples)


def _varied(rng: Generator, items: Sequence[Painted], precision: torch.dtype) -> Tensor:
    """Each plane at another contrast, and sometimes with a band blanked, as on an unfamiliar device."""
    pictures = torch.from_numpy(np.stack([item.picture for item in items])).to(precision)
    count, _, bins, planes = pictures.shape
    gains = _GRAIN * np.exp(rng.normal(0, 0.12, (count, 1, 1, planes))).repeat(bins, 2)
    for row in np.flatnonzero(rng.random(count) < 0.3):
        gains[row, :, rng.integers(55, bins) :] = 0
    return pictures.mul_(torch.from_numpy(gains).to(precision))


def fit_sentry(pool: Sequence[Painted], updates: int, rng: Generator) -> SentryNetwork:
    network = SentryNetwork().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    optimizer = torch.optim.AdamW(network.parameters(), _PEAK_RATE, weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, _PEAK_RATE, total_steps=updates, pct_start=0.15)
    order = np.concatenate([rng.permutation(len(pool)) for _ in range(updates * _BATCH // len(pool) + 1)])
    halved = (
        torch.cpu._is_avx512_bf16_supported()
    )  # half as fast again where the CPU has it, and slow elsewhere
    for batch in order[: updates * _BATCH].reshape(updates, _BATCH):
        items = [pool[number] for number in batch]
        with torch.autocast("cpu", torch.bfloat16, enabled=halved):
            logits = network(_varied(rng, items, torch.bfloat16 if halved else torch.float32))
        optimizer.zero_grad()
        _loss(logits.float(), [item.example for item in items]).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 3.0)
        optimizer.step()
        schedule.step()
    return network.eval()


@torch.no_grad()
def logits_of(network: SentryNetwork, item: Painted) -> Floats:
    """Steps x kinds."""
    return np.asarray(network(torch.from_numpy(item.picture[None]) * _GRAIN)[0])
