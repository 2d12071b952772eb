"""What the fits of both networks share."""

from collections.abc import Callable

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

DOUBT = 0.1  # the odds that a label on an interval has nothing to be heard behind it


def missed(logits: Tensor, doubt: Tensor | float) -> Tensor:
    """The loss of what is labelled as present, which stops growing where the label may be wrong."""
    return -torch.log(doubt + (1 - doubt) * torch.sigmoid(logits) + 1e-6)


def varied(rng: Generator, pictures: Tensor) -> Tensor:
    """Each plane at another contrast, and sometimes with a band blanked, as on an unfamiliar device."""
    count, _, bins, planes = pictures.shape
    gains = np.exp(rng.normal(0, 0.12, (count, 1, 1, planes))).astype(np.float32).repeat(bins, 2)
    for row in np.flatnonzero(rng.random(count) < 0.3):
        gains[row, :, rng.integers(55, bins) :] = 0
    return pictures.mul_(torch.from_numpy(gains))


def descend(network: nn.Module, loss_of_batch: Callable[[], Tensor], updates: int, peak_rate: float) -> None:
    network.to(memory_format=torch.channels_last).train()
    optimizer = torch.optim.AdamW(network.parameters(), peak_rate, weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, peak_rate, total_steps=updates, pct_start=0.15)
    for _ in range(updates):
        optimizer.zero_grad()
        loss_of_batch().backward()
        nn.utils.clip_grad_norm_(network.parameters(), 3.0)
        optimizer.step()
        schedule.step()
    network.eval()
