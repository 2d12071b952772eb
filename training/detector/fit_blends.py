"""Fits how the sentry's logits become the scores of coughs, voice and snoring."""

from collections.abc import Iterator, Sequence

import numpy as np
from sklearn.linear_model import LogisticRegression

from training.detector.examples import Example
from training.detector.fit_sentry import Painted, logits_of
from training.detector.network import SentryNetwork
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.lookout import LEAST_LOGITS, WAITS_S, crying
from wheezewatch.dsp.listening.networks.sentry import AIRWAY, COUGH, KINDS, SNORE, STEP_S, VOICE
from wheezewatch.dsp.listening.spans import PeakFinder

_COUGHS_KEPT = 0.85  # of those that the sentry points out
_WHEEZES_SPARED = 0.97  # from being called a voice, which would cost them their clip, or a snore
_MOST_EXAMPLES = 4000


def _bursts(example: Example, logits: Floats) -> Iterator[tuple[float, float, bool]]:
    """The sentry's logit, the second opinion, and whether it is a cough."""
    finder = PeakFinder(LEAST_LOGITS[COUGH], STEP_S, 0)
    for peak in finder.feed(logits[:, COUGH].tolist()) + finder.finish():
        step = int(peak.at_s / STEP_S)
        if example.weight[step, COUGH] >= 1:
            yield (
                peak.logit,
                crying(logits[: step + round(WAITS_S[COUGH] / STEP_S)]),
                example.truth[step, COUGH],
            )


def fit_blends(sentry: SentryNetwork, pool: Sequence[Painted]) -> Floats:
    """Kinds x 3, as `Model.blends`."""
    chosen = [item for item in pool if item.example.scene in ("cough", "cry", "cas", "off")][:_MOST_EXAMPLES]
    heard = [(item.example, logits_of(sentry, item)) for item in chosen]
    blends = np.tile([1.0, 0.0, 0.0], (len(KINDS), 1))
    wheezes = [logits[e.bags[:, AIRWAY] > 0] for e, logits in heard if e.scene == "cas"]
    if len(during := np.concatenate(wheezes)):
        blends[[VOICE, SNORE], 2] = -np.quantile(during[:, [VOICE, SNORE]], _WHEEZES_SPARED, axis=0).clip(0)
    bursts = np.reshape([burst for each in heard for burst in _bursts(*each)], (-1, 3))
    opinions, cough = bursts[:, :2], bursts[:, 2] > 0
    if cough.any() and not cough.all():
        weights = blends[COUGH, :2] = LogisticRegression().fit(opinions, cough).coef_[0]
        blends[COUGH, 2] = -np.quantile(opinions[cough] @ weights, 1 - _COUGHS_KEPT)
    return blends
