"""Fits the decision, on the tones that the monitor's own code finds in long examples."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from training.detector.examples import Example
from wheezewatch.dsp.arrays import Flags, Floats
from wheezewatch.dsp.listening.analyzer import ChannelAnalyzer
from wheezewatch.dsp.listening.networks.decision import CUES, OTHER_SOUNDS, Decision
from wheezewatch.dsp.listening.networks.sentry import AIRWAY
from wheezewatch.dsp.listening.results import Tone
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.dsp.listening.windows import HOP
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

LENGTH = 80 * HOP  # of an example: 26 s
UNDECIDED = Decision(np.zeros((len(CUES), 1)), np.zeros(1), np.zeros(1), np.array(-9.0), np.zeros(len(CUES)))
_UNITS, _UPDATES, _BATCH, _RATE, _DECAY = 32, 1500, 512, 0.02, 1e-3
# Real chests, and what fills a night, count for more than their share of the examples.
SCENE_WEIGHTS = {"cas": 1.3, "normal": 1.3, "crackles": 1.3, "speech": 2, "distant voice": 1.5, "snore": 3}
_ATTACK_SHARE, _ATTACK_RHYTHM = 0.55, 0.45  # a snore takes only the breath in
_BLUR = 0.3  # of each cue's spread, so that it leans on no one cue


@dataclass(frozen=True)
class Cases:
    """A row for each tone."""

    cues: Floats
    wheeze: Flags
    weight: Floats


def _label(example: Example, tone: Tone) -> tuple[bool, float]:
    """Whether it is wheeze, and how far that is known."""
    steps = example.within([(tone.start_s, tone.end_s)], 0.03)
    truth, weight, bags = (table[steps, AIRWAY] for table in (example.truth, example.weight, example.bags))
    if max((truth * weight).mean(), (bags > 0).mean()) > 0.3:
        return True, 1.0
    against = np.where(truth, 0, weight)
    return False, float(against.mean()) * ((against > 0).mean() > 0.7)


def cases_in(examples: Sequence[Example], model: Path) -> Cases:
    """`model` has the sentry, and any decision."""
    cues, labels = [], []
    for example in examples:
        analyzer = ChannelAnalyzer(ANALYSIS_RATE_HZ, 0, CasSettings(model=model))
        hops = analyzer.feed(example.sound, effort="no-tiles") + analyzer.finish()
        tones = [tone for hop in hops for tone in hop.tones if tone.cues is not None]
        cues += [tone.cues for tone in tones]
        # The tones of one example are much alike, so many are worth little more than a few.
        worth = SCENE_WEIGHTS.get(example.scene, 1.0) / max(len(tones), 1) ** 0.5
        labels += [(wheeze, worth * known) for wheeze, known in (_label(example, tone) for tone in tones)]
    wheeze, weight = np.reshape(labels, (-1, 2)).T
    known = weight > 0
    return Cases(np.array(cues)[known], wheeze[known] > 0, weight[known])


def _misnamed(cases: Cases) -> Cases:
    """With each tone of a plain attack once more, as if the sentry had taken it for a snore.

    The sentry knows the attacks that it learnt from, but gives that name to some that it has not met.
    """
    cue = dict(zip(CUES, cases.cues.T, strict=True))
    plain = (
        cases.wheeze & (np.exp(cue["tone_share"]) > _ATTACK_SHARE) & (cue["breath_rhythm"] > _ATTACK_RHYTHM)
    )
    if not len(snores := cases.cues[~cases.wheeze & (cue["snore_under"] > 0.5)]):
        return cases
    kinds = [name.startswith(OTHER_SOUNDS) for name in CUES]
    cues = np.where(kinds, np.random.default_rng(0).choice(snores, plain.sum()), cases.cues[plain])
    return Cases(
        np.concatenate([cases.cues, cues]),
        np.concatenate([cases.wheeze, cases.wheeze[plain]]),
        np.concatenate([cases.weight, cases.weight[plain]]),
    )


def fit_decision(cases: Cases, without: Collection[str] = ()) -> Decision:
    """It makes no use of the cues named in `without`."""
    cases = _misnamed(cases)
    mean, spread = cases.cues.mean(0), cases.cues.std(0) + 1e-3
    cues, wheeze, weight = (
        torch.tensor(column, dtype=torch.float32)
        for column in ((cases.cues - mean) / spread, cases.wheeze, cases.weight / cases.weight.mean())
    )
    signs = torch.tensor([[float(cue.sign)] for cue in CUES.values()])
    used = torch.tensor([[name not in without] for name in CUES])
    free = [
        0.1 * torch.randn(len(CUES), _UNITS),
        torch.zeros(_UNITS),
        0.3 * torch.rand(_UNITS),
        torch.zeros(()),
    ]

    def weights() -> tuple[Tensor, Tensor, Tensor, Tensor]:
        return torch.where(signs == 0, free[0], signs * free[0].abs()) * used, free[1], free[2].abs(), free[3]

    optimizer = torch.optim.Adam([each.requires_grad_() for each in free], _RATE)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, _UPDATES)
    for rows in torch.randint(len(cues), (_UPDATES, _BATCH)):
        hidden, hidden_offsets, out, offset = weights()
        blurred = cues[rows] + _BLUR * torch.randn(_BATCH, len(CUES))
        logits = torch.tanh(blurred @ hidden + hidden_offsets) @ out + offset
        loss = functional.binary_cross_entropy_with_logits(logits, wheeze[rows], weight[rows])
        optimizer.zero_grad()
        (loss + _DECAY * (hidden.square().sum() + out.square().sum())).backward()
        optimizer.step()
        schedule.step()
    first, offsets, last, bias = (each.detach().numpy() for each in weights())
    first = first / spread[:, None]
    return Decision(first, offsets - mean @ first, last, bias, np.median(cases.cues[cases.wheeze], axis=0))
