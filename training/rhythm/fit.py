"""Fits one rhythm's network."""

from collections.abc import Sequence

import numpy as np
import torch
from torch.nn import functional

from training.rhythm.examples import Clip, Examples
from training.rhythm.network import Network
from wheezewatch.dsp.listening.rhythm.envelopes import FRAMES
from wheezewatch.dsp.listening.rhythm.rhythms import Rhythm

BATCH = 24
_BLUR = 0.7  # of the target, in candidates


def fit(clips: Sequence[Clip], rhythm: Rhythm, updates: int, seed: int) -> Network:
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(seed)
    examples, network = Examples(clips, rhythm, rng), Network(rhythm)
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.05, betas=(0.9, 0.98), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.008, total_steps=updates, pct_start=0.1)
    log_rates = np.log(rhythm.rates_per_min)
    losses = []
    for update in range(1, updates + 1):
        hops = int(min(rng.uniform(0.24, 1.35), 1) * rhythm.steps * rhythm.frames / FRAMES)
        contrasts, rates = map(
            np.array, zip(*(examples.draw(hops * FRAMES) for _ in range(BATCH)), strict=True)
        )
        away = (np.log(rates)[:, None] - log_rates) / (log_rates[1] - log_rates[0])
        closeness = np.column_stack(
            (np.nan_to_num(-0.5 * (away / _BLUR) ** 2, nan=-1e9), np.full(BATCH, -1e6))
        )
        logits = functional.pad(network(torch.from_numpy(contrasts)), (0, 1))
        loss = functional.cross_entropy(logits, torch.from_numpy(closeness).float().softmax(1))
        optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimizer.step()
        schedule.step()
        losses.append(loss.item())
        if update % 500 == 0:
            print(f"{rhythm.name}: update {update}, loss {np.mean(losses[-500:]):.3f}", flush=True)
    return network
