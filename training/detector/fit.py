"""Fits one network. Labels are weak, so a labelled stretch is judged by its best-scoring steps."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from training.detector.network import Network
from training.detector.pool import Bag, Batches, Featured
from wheezewatch.dsp.listening.cas.learned.features import PLANES

_TOP_STEPS = 3
_PEAK_RATE = 6e-3
_DOUBT = 0.08  # the odds that a CAS label has nothing to be heard behind it


def _loss(logits: Tensor, bags: list[tuple[int, Bag]]) -> Tensor:
    logits = logits[[row for row, _ in bags]]
    steps = torch.from_numpy(np.array([bag.steps for _, bag in bags]))
    cas, throughout, weight = torch.tensor([(b.cas, b.throughout, b.weight) for _, b in bags]).T
    ranked = logits.masked_fill(~steps, -30).sort(descending=True).values
    peak = ranked[:, :_TOP_STEPS].mean(1)

    # A CAS lasts: beyond its peak, the best part of its interval should score too.
    counts = torch.where(throughout > 0, steps.sum(1), (steps.sum(1) // 3).clamp(_TOP_STEPS, 10))
    best = torch.arange(steps.shape[1]) < counts[:, None]
    doubt = _DOUBT * (1 - throughout)
    missed = -torch.log(doubt + (1 - doubt) * torch.sigmoid(peak) + 1e-6)
    faint = -torch.log(doubt[:, None] + (1 - doubt[:, None]) * torch.sigmoid(ranked) + 1e-6)
    positive = 0.6 * missed + 0.5 * (faint * best).sum(1) / counts
    negative = functional.softplus(peak) + (functional.softplus(logits) * steps).sum(1) / 40
    return (weight * torch.where(cas > 0, positive, negative)).sum() / 32


def fit_network(pool: Sequence[Featured], updates: int, seed: int, planes: Sequence[int]) -> Network:
    """The network sees only the evidence in `planes`."""
    unseen = [channel for channel in range(4 * PLANES) if channel // 4 not in planes]
    torch.manual_seed(seed)
    batches = Batches(pool, np.random.default_rng(seed))
    network = Network().to(memory_format=torch.channels_last)
    optimizer = torch.optim.AdamW(network.parameters(), _PEAK_RATE, weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, _PEAK_RATE, total_steps=updates, pct_start=0.15)
    bfloat16 = torch.cpu._is_avx512_bf16_supported()
    for _ in range(updates):
        crops, bags = batches.draw()
        features = torch.from_numpy(crops).to(torch.bfloat16 if bfloat16 else torch.float32)
        features[..., unseen] = 0
        with torch.autocast("cpu", enabled=bfloat16):
            logits = network(features)
        batches.learn_from(logits.detach().amax(1).sigmoid().numpy())
        optimizer.zero_grad()
        _loss(logits, bags).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        optimizer.step()
        schedule.step()
    network.grid[0].convolve.weight.data[:, unseen] = 0
    return network.eval()
